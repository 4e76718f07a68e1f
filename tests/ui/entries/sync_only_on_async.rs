#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

#[intercept(SyncOnly)]
async fn pay() {}

fn main() {}
