#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct BankError;

#[intercept(Guard)]
fn balance() -> Result<i64, BankError> {
    Ok(0)
}

fn main() {}
