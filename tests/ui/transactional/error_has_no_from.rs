use intercept::{Database, Provide, Rusqlite, Transactional, intercept};

struct BankError;

#[derive(Provide)]
struct Bank {
    #[provide]
    db: Database<Rusqlite>,
}

impl Bank {
    #[intercept(Transactional)]
    fn balance(&self) -> Result<i64, BankError> {
        Ok(0)
    }
}

fn main() {}
