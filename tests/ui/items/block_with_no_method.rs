#[allow(unused_imports)]
use intercept::{Log, intercept};

struct Bank;

#[intercept(Log)]
impl Bank {
    fn open() {}
}

fn main() {}
