//! Document/literal wrapped, in both versions, with each request validated against the schema.

use std::process::Command;

use intercept::remote;
use intercept::remote::{Client, Error, Soap};
use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;

use super::{Session, Stock, TEXTS, client};
use crate::servers::Peer;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Book {
    #[serde(rename = "@id")]
    id: u32,
    code: String,
    price: f64,
    lent: bool,
    note: Option<String>,
    tag: Vec<String>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Division {
    quotient: u8,
    rest: u8,
}

#[remote]
trait Library {
    fn text(&self, value: Option<&str>) -> Result<Option<String>, Error>;
    fn book(&self, value: &Book) -> Result<Book, Error>;
    fn books(&self, #[param(item = "Book")] value: &[Book]) -> Result<Vec<Book>, Error>;
    fn wrapped(&self, #[param(item = "string")] value: &[&str]) -> Result<Vec<String>, Error>;
    fn repeated(&self, value: &[&str]) -> Result<Vec<String>, Error>;
    fn bytes(&self, value: &Bytes) -> Result<Vec<u8>, Error>;
    fn divide(&self, a: u8, b: u8) -> Result<Division, Error>;
    #[endpoint(name = "divide")]
    fn divide_to_pair(&self, a: &str, b: u8) -> Result<(u8, u8), Error>;
    fn user(
        &self,
        #[param(header_block, skip_none, name = "Session")] session: Option<Session>,
    ) -> Result<String, Error>;
    fn nothing(&self) -> Result<(), Error>;
    fn fail(&self) -> Result<(), Error>;
}

/// `check` also gets the version's code for a fault of the client.
fn in_both_versions(check: fn(&Client<Soap>, &str)) {
    let python = std::env::var("SPYNE_PYTHON").expect("run this under scripts/with-soap-peers");
    for (version, blame) in [("1.1", "Client"), ("1.2", "Sender")] {
        let server = Peer::start(Command::new(&python).args(["-c", include_str!("spyne_server.py"), version]));
        let soap = Soap::new(&server.url, "urn:library").unwrap();
        check(&client(if version == "1.2" { soap.version_1_2() } else { soap }), blame);
    }
}

fn book(tags: &[&str]) -> Book {
    let tag = tags.iter().map(|&tag| tag.into()).collect();
    Book { id: 7, code: "007".into(), price: 0.1, lent: true, note: None, tag }
}

#[test]
#[ignore = "needs spyne"]
fn values_come_back_as_they_went() {
    in_both_versions(|library, _| {
        for text in TEXTS.map(Some).into_iter().chain([Some(""), None]) {
            assert_eq!(library.text(text).unwrap().as_deref(), text);
        }
        assert_eq!(library.bytes(Bytes::new(&[0, 255])).unwrap(), [0, 255]);
        assert_eq!(library.divide(7, 2).unwrap(), Division { quotient: 3, rest: 1 });
        assert_eq!(library.divide_to_pair("7", 2).unwrap(), (3, 1));
        library.nothing().unwrap();
    });
}

#[test]
#[ignore = "needs spyne"]
fn lists_have_none_one_or_many_items() {
    in_both_versions(|library, _| {
        for count in 0..3 {
            let texts = &TEXTS[..count];
            assert_eq!(library.wrapped(texts).unwrap(), texts);
            assert_eq!(library.repeated(texts).unwrap(), texts);
            assert_eq!(library.book(&book(texts)).unwrap(), book(texts));
            let books = vec![book(texts); count];
            assert_eq!(library.books(&books).unwrap(), books);
        }
        assert_eq!(library.wrapped(&[""]).unwrap(), [""]);
    });
}

#[test]
#[ignore = "needs spyne"]
fn a_header_block_of_the_call_replaces_the_adapters() {
    in_both_versions(|library, _| {
        assert_eq!(library.user(None).unwrap(), "007");
        assert_eq!(library.user(Some(Session { user: "mary" })).unwrap(), "mary");
    });
}

#[test]
#[ignore = "needs spyne"]
fn a_fault_has_its_code_and_detail() {
    in_both_versions(|library, blame| {
        let error = library.fail().unwrap_err();
        let fault = error.fault().unwrap();
        assert_eq!((fault.text_code(), fault.message()), (Some(&*format!("{blame}.SoldOut")), "sold out"));
        assert_eq!(error.decode_data::<Stock>().unwrap(), Stock { code: "007".into(), left: 0 });
        assert_eq!(error.status(), Some(500));
    });
}

#[test]
#[ignore = "needs spyne"]
fn the_server_does_validate() {
    in_both_versions(|library, _| {
        let error = library.divide_to_pair("seven", 2).unwrap_err();
        assert!(error.to_string().contains("SchemaValidationError"), "{error}");
    });
}
