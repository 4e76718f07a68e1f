#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[deny(dead_code)]
#[intercept(Pass)]
async fn never_called() {}

#[deny(unused_variables, unused_mut)]
#[intercept(Pass)]
#[must_use]
fn total(mut price: u8, tax: u8) -> u8 {
    price
}

#[intercept(Pass)]
async fn pay() {}

#[deny(unused_must_use)]
fn main() {
    total(1, 2);
    pay();
}
