//! Against other implementations of SOAP, which `scripts/with-soap-peers` installs.

mod php;
mod spyne;

use intercept::remote::{Client, Soap};
use serde::{Deserialize, Serialize};

#[derive(Serialize)]
struct Session {
    user: &'static str,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Stock {
    code: String,
    left: u8,
}

const TEXTS: [&str; 7] = ["007", "1e3", "true", " padded ", "é☃<&>]]>\"'", "a\r\nb\tc", "</value><fail/>"];

fn client(soap: Soap) -> Client<Soap> {
    Client::new(soap.header_block("Session", "urn:library", &Session { user: "007" }).unwrap())
}
