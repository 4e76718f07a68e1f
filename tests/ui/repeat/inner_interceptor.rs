#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Twice, NotClone)]
fn pay() {}

fn main() {}
