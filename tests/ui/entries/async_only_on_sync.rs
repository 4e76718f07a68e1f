#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(AsyncOnly)]
fn pay() {}

fn main() {}
