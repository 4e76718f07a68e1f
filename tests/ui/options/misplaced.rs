#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept(Log, boxed)]
fn not_async() {}

#[intercept(Log, only = pub)]
fn not_a_block() {}

#[intercept(Log, skip)]
fn nothing_to_skip() {}

struct Bank;

#[intercept(Log, returns = u8)]
impl Bank {
    fn pay(&self) {}
}

#[intercept(Log, only = pub)]
impl Drop for Bank {
    fn drop(&mut self) {}
}

fn main() {}
