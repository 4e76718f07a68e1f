use intercept::remote;
use intercept::remote::{Client, Error, Rest};

#[remote(client = LibraryClient)]
trait Library {
    fn book(&self) -> Result<(), Error>;
}

#[remote]
trait Bank {
    fn pay(&self) -> Result<(), Error>;
}

fn wrong_services(library: LibraryClient<Rest>, bank: Client<Rest>) {
    let _ = library.pay();
    let _ = bank.book();
}

fn main() {}
