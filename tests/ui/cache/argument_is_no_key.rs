use intercept::{Cache, Caches, Provide, intercept};

struct Account(u64);

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Cache)]
    fn balance(&self, _year: u16, account: &Account) -> u64 {
        account.0
    }
}

fn main() {}
