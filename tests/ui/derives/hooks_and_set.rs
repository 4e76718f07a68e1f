struct Audit;

#[intercept::hooks]
impl Audit {}

#[intercept::set]
struct Standard;

fn main() {}
