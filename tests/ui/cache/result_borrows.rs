use intercept::{Cache, Caches, Provide, intercept};

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Cache)]
    fn trim<'a>(&self, name: &'a str) -> &'a str {
        name.trim()
    }
}

fn main() {}
