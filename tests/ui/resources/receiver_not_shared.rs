#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Bank;

impl Bank {
    #[intercept(ReadsReceiver)]
    fn pay(&mut self) {}
}

fn main() {}
