#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Pass)]
fn length(text: &str) -> usize {
    text.
}

fn main() {
    let _: usize = length("");
}
