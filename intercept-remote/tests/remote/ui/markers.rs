use intercept::remote;
use intercept::remote::Error;

#[remote]
trait Library {
    #[endpoint(post)]
    fn two_kinds(&self, #[form] a: u8, #[part] b: u8) -> Result<(), Error>;
    #[endpoint(post)]
    fn unknown_body(&self, #[body(form)] a: u8) -> Result<(), Error>;
    fn form_of_a_get(&self, #[form] a: u8) -> Result<(), Error>;
    #[endpoint(path = "books")]
    fn url_and_path(&self, #[url] link: &str) -> Result<(), Error>;
    #[endpoint(header = "accept")]
    fn no_colon(&self) -> Result<(), Error>;
    #[endpoint(header = "a: b\r\nc: d")]
    fn two_lines(&self) -> Result<(), Error>;
    fn no_option(&self, #[param] a: u8) -> Result<(), Error>;
    fn named_and_flat(&self, #[param(flatten, name = "b")] a: u8) -> Result<(), Error>;
}

fn main() {}
