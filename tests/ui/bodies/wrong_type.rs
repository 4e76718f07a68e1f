#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(Pass)]
fn sync() -> u8 {
    "one"
}

#[intercept(Pass)]
async fn not_sync(early: bool) -> u8 {
    if early {
        return "one";
    }
    1
}

fn main() {}
