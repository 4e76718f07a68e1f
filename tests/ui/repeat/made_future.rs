#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Twice)]
fn length(text: &str) -> impl Future<Output = usize> {
    let length = text.len();
    async move { length }
}

fn main() {}
