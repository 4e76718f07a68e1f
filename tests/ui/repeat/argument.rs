#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Receipt;

#[intercept(Twice, Pass)]
fn file(_shelf: u8, _receipt: Receipt) {}

fn main() {}
