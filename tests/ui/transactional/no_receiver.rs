use intercept::{Transactional, intercept};

#[intercept(Transactional)]
fn balance() -> rusqlite::Result<i64> {
    Ok(0)
}

fn main() {}
