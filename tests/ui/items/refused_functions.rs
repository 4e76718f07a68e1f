#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept(Log)]
const fn limit(#[secret] base: u8) -> u8 {
    base
}

#[intercept(Log)]
#[track_caller]
fn place() {}

trait Pay {
    #[intercept(Log)]
    fn pay(&self);
}

// The functions are still there, so these uses add no error.
fn main() {
    let _ = (limit(1), place(), <dyn Pay>::pay);
}
