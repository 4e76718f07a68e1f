use intercept::{Cache, Log, Transactional, intercept};

struct Bank;

impl Bank {
    #[intercept(Log, Cache, Transactional)]
    fn balance(&self, account: &str) -> rusqlite::Result<i64> {
        Ok(account.len() as i64)
    }
}

fn main() {}
