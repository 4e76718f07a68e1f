#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Guard)]
fn balance() -> i64 {
    0
}

fn main() {}
