#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept]
fn no_list() {}

#[intercept(boxed)]
#[intercept()]
async fn two_empty_lists() {}

#[intercept(Log Log)]
fn no_comma() {}

fn main() {}
