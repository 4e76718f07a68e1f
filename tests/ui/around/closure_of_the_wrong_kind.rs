use intercept::intercept;

#[intercept(around(async |next| next.run()))]
fn not_async() -> u8 {
    1
}

#[intercept(around(|_next| 2))]
async fn is_async() -> u8 {
    1
}

fn main() {}
