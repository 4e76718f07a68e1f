#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Bank(u8);

impl Bank {
    #[intercept(Twice)]
    async fn pay(&mut self) {
        self.0 += 1;
    }
}

fn main() {}
