use intercept::{Caches, Evict, Provide, intercept};

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Evict.method(Self::balanse))]
    fn balance(&self) -> i64 {
        0
    }
}

fn main() {}
