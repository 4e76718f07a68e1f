use intercept::{Cache, intercept};

struct Bank;

impl Bank {
    #[intercept(Cache)]
    fn balance(&self) -> i64 {
        0
    }
}

fn main() {}
