#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Audit;

#[intercept(Pass, Audit, Pass)]
fn pay() {}

fn main() {}
