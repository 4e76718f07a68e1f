use intercept::{Caches, Evict, Provide, intercept};

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Evict)]
    fn close(&self) -> bool {
        true
    }
}

fn main() {}
