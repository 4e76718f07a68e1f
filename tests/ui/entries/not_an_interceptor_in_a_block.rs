#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Audit;
struct Bank;

#[intercept(Audit, Pass)]
impl Bank {
    async fn pay(&self) {}
}

fn main() {}
