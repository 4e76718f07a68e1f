use intercept::remote;
use intercept::remote::Error;

#[remote]
trait Library {
    #[endpoint(path = "books/{isbn}")]
    fn unknown_placeholder(&self, id: u32) -> Result<(), Error>;

    #[endpoint(path = "books")]
    fn unplaced_parameter(&self, id: u32) -> Result<(), Error>;

    #[endpoint(path = "books/{id")]
    fn unclosed(&self, id: u32) -> Result<(), Error>;

    #[endpoint(path = "books/{}")]
    fn unnamed(&self, id: u32) -> Result<(), Error>;

    #[endpoint(path = "books?id={id}")]
    fn in_the_query(&self, id: u32) -> Result<(), Error>;

    #[endpoint(path = "../books")]
    fn leaves_the_base(&self) -> Result<(), Error>;

    #[endpoint(path = "http://localhost/books")]
    fn absolute(&self) -> Result<(), Error>;
}

// The trait is still there, so this is no further error.
fn _uses(library: &dyn Library) -> Result<(), Error> {
    library.unclosed(1)
}

fn main() {}
