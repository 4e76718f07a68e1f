#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Metered)]
fn pay() {}

fn main() {}
