#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Bank(u8);

impl Bank {
    #[intercept(Twice)]
    fn vault(&mut self) -> &mut u8 {
        &mut self.0
    }
}

fn main() {}
