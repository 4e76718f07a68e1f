use std::future::{Ready, ready};

use intercept::{Log, intercept};

#[intercept(Log, future)]
fn named() -> Ready<u8> {
    ready(1)
}

#[intercept(Log, future)]
async fn already_async() {}

fn main() {}
