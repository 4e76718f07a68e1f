use intercept::{Database, Provide, Rusqlite, Transactional, intercept};

#[derive(Provide)]
struct Bank {
    #[provide]
    db: Database<Rusqlite>,
}

impl Bank {
    #[intercept(Transactional)]
    fn balance(&self) -> i64 {
        0
    }
}

fn main() {}
