#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept(Log, boxed, boxed)]
async fn in_one_list() {}

#[intercept(Log, returns = u8)]
#[intercept(Log, returns = u16)]
fn in_two_lists() -> u8 {
    0
}

fn main() {}
