//! rpc/encoded, in both versions.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::process::Command;

use intercept::remote;
use intercept::remote::{Client, Error, Soap};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::{Stock, TEXTS, client};
use crate::servers::{Book, Peer, book};

#[remote]
trait Library {
    fn echo<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<T, Error>;
    fn describe(&self, value: impl Serialize) -> Result<String, Error>;
    fn twice(&self, value: &Book) -> Result<Vec<Book>, Error>;
    fn assoc(&self, value: &Book) -> Result<Book, Error>;
    fn user(&self) -> Result<String, Error>;
    fn nothing(&self) -> Result<Option<u8>, Error>;
    fn fail(&self) -> Result<(), Error>;
}

/// `check` also gets the version's code for a fault of the client.
fn in_both_versions(check: fn(&Client<Soap>, &str)) {
    let server = Peer::start(Command::new("php").arg("tests/remote/soap_peers/server.php"));
    let soap = Soap::new(&server.url, "urn:library").unwrap().rpc_encoded();
    check(&client(soap.clone()), "Client");
    check(&client(soap.version_1_2()), "Sender");
}

fn round_trip<T: Debug + PartialEq + Serialize + DeserializeOwned>(library: &Client<Soap>, value: T) {
    assert_eq!(library.echo(&value).unwrap(), value);
}

#[test]
#[ignore = "needs php-soap"]
fn values_come_back_as_they_went() {
    in_both_versions(|library, _| {
        TEXTS.into_iter().chain([""]).for_each(|text| round_trip(library, text.to_owned()));
        round_trip(library, (1_u64 << 40, -0.5, true, None::<u8>, book()));
        round_trip(library, BTreeMap::from([(1, "a".to_owned()), (20, "007".to_owned())]));
        round_trip(library, json!({ "a": [1, "007", null, [], { "b": false }], "c": { "d e": 1.5 }, "f": [[7]] }));
        assert_eq!(library.nothing().unwrap(), None);
        assert_eq!(library.user().unwrap(), "007");
    });
}

#[test]
#[ignore = "needs php-soap"]
fn lists_have_none_one_or_many_items() {
    in_both_versions(|library, _| {
        for count in 0..3 {
            round_trip(library, vec![String::new(); count]);
            round_trip(library, vec![book(); count]);
            round_trip(library, vec![vec![7_u8; count]; count]);
            round_trip(library, vec![None::<u8>; count]);
        }
    });
}

#[test]
#[ignore = "needs php-soap"]
fn values_arrive_with_their_own_types() {
    in_both_versions(|library, _| {
        let described = library.describe(("007", 7, 7.0, false, (), ["a"], serde_bytes::Bytes::new(b"ab")));
        assert_eq!(described.unwrap(), r#"["007",7,7.0,false,null,["a"],"ab"]"#);
    });
}

#[test]
#[ignore = "needs php-soap"]
fn references_and_associative_arrays_are_read() {
    in_both_versions(|library, _| {
        assert_eq!(library.twice(&book()).unwrap(), [book(), book()]);
        assert_eq!(library.assoc(&book()).unwrap(), book());
    });
}

#[test]
#[ignore = "needs php-soap"]
fn a_fault_has_its_code_and_detail() {
    in_both_versions(|library, blame| {
        let error = library.fail().unwrap_err();
        let fault = error.fault().unwrap();
        assert_eq!((fault.text_code(), fault.message()), (Some(blame), "sold out"));
        assert_eq!(error.decode_data::<Stock>().unwrap(), Stock { code: "007".into(), left: 0 });
    });
}
