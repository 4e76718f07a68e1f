#![deny(deprecated)]

use intercept::{Cache, Caches, Fallback, intercept};

#[intercept(Cache.using(caches).key(()), Fallback.recover(|_: String| Ok(0)))]
fn cached_fallback(caches: &Caches) -> Result<u8, String> {
    Err(String::new())
}

#[intercept(Cache.using(&Caches::quick()))]
fn never_hits() {}

fn main() {}
