use intercept::remote;

#[remote]
trait Library {
    fn infallible(&self) -> u32;
    fn foreign_error(&self) -> Result<u32, String>;
}

fn main() {}
