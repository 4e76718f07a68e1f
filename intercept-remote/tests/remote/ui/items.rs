use intercept::remote;
use intercept::remote::Error;

#[remote]
struct NotATrait;

#[remote]
trait Library {
    type Id;
    const SHELVES: u8;
    fn no_receiver() -> Result<(), Error>;
    fn no_result(&self);
    fn no_future(&self) -> impl Sized;
}

fn main() {
    let NotATrait = NotATrait;
}
