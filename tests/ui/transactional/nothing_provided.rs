use intercept::{Transactional, intercept};

struct Bank;

impl Bank {
    #[intercept(Transactional)]
    async fn balance(&mut self) -> rusqlite::Result<i64> {
        Ok(0)
    }
}

fn main() {}
