#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept(Log, capacity = 100)]
fn assigned() {}

#[intercept(Log, boxd)]
async fn misspelt() {}

#[intercept(Log, boxed = yes)]
async fn wrong_value() {}

fn main() {}
