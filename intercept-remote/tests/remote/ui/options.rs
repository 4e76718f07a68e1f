use intercept::remote;
use intercept::remote::Error;

#[remote(url = "x")]
trait Unknown {}

#[remote(namespace = "a", namespace = "b")]
trait Repeated {}

#[remote]
trait Library {
    #[endpoint(fetch)]
    fn unknown(&self) -> Result<(), Error>;

    #[endpoint(get, post)]
    fn two_verbs(&self) -> Result<(), Error>;

    #[endpoint(get = "books")]
    fn verb_with_value(&self) -> Result<(), Error>;

    #[endpoint("books")]
    fn unnamed(&self) -> Result<(), Error>;

    #[endpoint(path)]
    fn no_value(&self) -> Result<(), Error>;

    #[endpoint(name = books)]
    fn no_quotes(&self) -> Result<(), Error>;

    #[endpoint(path = "a")]
    #[endpoint(path = "b")]
    fn repeated(&self) -> Result<(), Error>;
}

fn main() {}
