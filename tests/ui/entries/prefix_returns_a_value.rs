use intercept::intercept;

#[intercept(prefix(|_, _| 7))]
fn balance() -> i64 {
    0
}

fn main() {}
