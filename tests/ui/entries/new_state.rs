#[allow(unused_imports)]
use intercept::{Cache, Caches, intercept};

#[intercept(Cache.using(&Caches::default()))]
fn square(n: u32) -> u32 {
    n * n
}

fn main() {}
