use intercept::Bulkhead;

fn main() {}
