use intercept::{Cache, Caches, Provide, intercept};

struct Statement;

#[derive(Provide)]
struct Bank {
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Cache)]
    async fn statement(&self) -> Result<Statement, String> {
        Ok(Statement)
    }
}

fn main() {}
