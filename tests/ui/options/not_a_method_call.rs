#[allow(unused_imports)]
use intercept::{Cache, intercept};

#[intercept(Cache(capacity = 100))]
fn square(n: u32) -> u32 {
    n * n
}

fn main() {}
