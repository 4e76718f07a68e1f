#[path = "../support/mod.rs"]
mod support;

use intercept::{any_order, intercept};
use support::*;

#[intercept(Compress, Pass, Encrypt)]
fn by_the_rule() -> u8 {
    1
}

#[intercept(Encrypt, any_order(Compress))]
fn exempt() -> u8 {
    2
}

fn main() {
    assert_eq!((by_the_rule(), exempt()), (1, 2));
}
