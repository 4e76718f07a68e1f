use intercept::Provide;

#[derive(Provide)]
struct Unmarked(u8);

#[derive(Provide)]
struct Twice(#[provide] u8, #[provide] u8);

#[derive(Provide)]
struct Misspelt(#[provide(databse)] u8);

#[derive(Provide)]
enum Choice {}

fn main() {}
