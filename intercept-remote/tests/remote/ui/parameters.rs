use intercept::remote;
use intercept::remote::Error;

#[remote]
trait Library {
    fn body_of_a_get(&self, #[body] title: &str) -> Result<(), Error>;

    #[endpoint(post)]
    fn two_bodies(&self, #[body] a: u8, #[body] b: u8) -> Result<(), Error>;

    fn two_places(&self, #[query] #[header] a: u8) -> Result<(), Error>;

    #[endpoint(path = "{a}")]
    fn path_and_query(&self, #[query] a: u8) -> Result<(), Error>;

    fn bad_header(&self, #[header(name = "a b")] a: u8) -> Result<(), Error>;

    fn routing_header(&self, #[header] host: &str) -> Result<(), Error>;

    fn same_name(&self, a: u8, #[param(name = "a")] b: u8) -> Result<(), Error>;

    fn unknown_option(&self, #[query(rename = "b")] a: u8) -> Result<(), Error>;

    fn nameless(&self, _: u8) -> Result<(), Error>;

    fn local(&self, #[query] _a: u8) {}
}

fn main() {}
