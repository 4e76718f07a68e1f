use intercept::{Caches, Provide, Transactional, intercept};

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Transactional)]
    fn balance(&self) -> rusqlite::Result<i64> {
        Ok(0)
    }
}

fn main() {}
