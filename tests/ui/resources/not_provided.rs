#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[derive(intercept::Provide)]
struct Bank {
    #[provide]
    name: String,
}

impl Bank {
    #[intercept(Metered)]
    fn pay(&self) {}
}

fn main() {}
