struct Price;

#[derive(intercept::Key)]
struct Order {
    id: u64,
    price: Price,
}

fn main() {}
