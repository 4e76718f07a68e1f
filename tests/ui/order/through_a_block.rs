#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Link;

#[intercept(Encrypt)]
impl Link {
    #[intercept(Encrypt)]
    pub fn send(&self) {}
}

fn main() {}
