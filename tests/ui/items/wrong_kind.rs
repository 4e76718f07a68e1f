#[allow(unused_imports)]
use intercept::{Log, intercept};

#[intercept(Log)]
struct Bank;

#[intercept(Log)]
trait Pay {}

#[intercept(Log)]
const LIMIT: u8 = 1;

// The items are still there, so these uses add no error.
impl Pay for Bank {}

fn main() {
    let _ = LIMIT;
}
