#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Bank;

impl Bank {
    #[intercept(Metered)]
    fn pay(&mut self) {}
}

fn main() {}
