#[path = "../support/mod.rs"]
mod support;

use intercept::intercept;
use support::*;

struct Packed;

#[intercept::set]
impl intercept::Set for Packed {
    type Members = (Pass, Option<Compress>);

    fn members(self) -> Self::Members {
        (Pass, Some(Compress))
    }
}

#[intercept((Pass, Encrypt), Packed)]
async fn send() {}

fn main() {}
