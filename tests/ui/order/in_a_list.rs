#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Encrypt, Pass, Compress)]
fn send() {}

fn main() {}
