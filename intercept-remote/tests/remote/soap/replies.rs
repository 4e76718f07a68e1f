use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Http, Soap};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::envelope;
use crate::servers::{Book, Server, status};

#[remote]
trait Service {
    fn get<T: DeserializeOwned>(&self) -> Result<T, Error>;
}

fn soap(document: String) -> Soap {
    Soap::new(Server::always(document).url, "urn:a").unwrap()
}

fn read<T: DeserializeOwned>(outputs: &str) -> Result<T, Error> {
    Client::new(soap(envelope(&format!(r#"<x:getResponse xmlns:x="urn:a">{outputs}</x:getResponse>"#)))).get()
}

#[derive(Debug, Default, PartialEq, Deserialize)]
struct Shelf {
    #[serde(default)]
    floor: u8,
    label: Vec<String>,
    book: Vec<Book>,
}

const BOOK: &str = "<title>007</title><year> 0007 </year>";

fn books(count: usize) -> Vec<Book> {
    vec![Book { title: "007".into(), year: 7 }; count]
}

#[test]
fn a_list_is_repeated_elements_or_a_wrapper_around_them() {
    for count in 0..3 {
        let repeated = format!("<book>{BOOK}</book>\n").repeat(count);
        let wrapped = format!("<book>\n{}</book>", repeated.replace("book>", "Book>"));
        for list in [repeated, wrapped] {
            assert_eq!(read::<Vec<Book>>(&list).unwrap(), books(count), "{list}");
            let shelf = Shelf { book: books(count), ..Shelf::default() };
            assert_eq!(read::<Shelf>(&list).unwrap(), shelf, "{list}");
            assert_eq!(read::<Shelf>(&format!("<result>{list}</result>")).unwrap(), shelf, "{list}");
        }
    }
    let mixed = read::<Shelf>("<label>a</label><floor>2</floor><label/><label>c</label>").unwrap();
    assert_eq!((mixed.floor, mixed.label), (2, vec!["a".into(), String::new(), "c".into()]));
}

#[test]
fn one_item_with_one_field_is_no_wrapper() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Named {
        name: String,
    }
    assert_eq!(read::<Vec<Named>>("<r><name>a</name></r>").unwrap(), [Named { name: "a".into() }]);
    assert_eq!(read::<Vec<String>>("<r><name>a</name></r>").unwrap(), ["a"]);
    assert_eq!(read::<Vec<Vec<u16>>>("<r><row><n>1</n><n>2</n></row></r>").unwrap(), [[1, 2]]);
}

#[test]
fn a_blank_element_is_an_empty_list_unless_the_item_asks_for_its_text() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Line {
        #[serde(rename = "$text")]
        text: String,
    }
    assert_eq!(read::<Vec<String>>("<r/>").unwrap(), [""; 0]);
    assert_eq!(read::<Vec<Line>>("<r/>").unwrap(), [Line { text: String::new() }]);
}

#[test]
fn a_map_takes_any_number_of_outputs() {
    for (outputs, count) in [("", 0), ("<a>1</a>", 1), ("<a>1</a><b>2</b>", 2), ("<r><a>1</a><b>2</b></r>", 2)] {
        assert_eq!(read::<std::collections::BTreeMap<String, u8>>(outputs).unwrap().len(), count);
    }
}

#[test]
fn nil_is_none_and_not_an_empty_string() {
    assert_eq!(read::<Option<String>>(r#"<r i:nil="true"/>"#).unwrap(), None);
    assert_eq!(read::<Option<String>>("").unwrap(), None);
    assert_eq!(read::<Option<String>>(r#"<r i:nil="false"/>"#).unwrap(), Some(String::new()));
    assert_eq!(read::<Vec<Option<u8>>>(r#"<r i:nil="1"/><r>2</r>"#).unwrap(), [None, Some(2)]);
    assert_eq!(read::<Vec<Book>>(r#"<r i:nil="1"/>"#).unwrap(), []);
    assert_eq!(read::<String>(r#"<r i:nil="1"/>"#).unwrap_err().kind(), ErrorKind::Decode);
}

#[test]
fn attributes_text_and_enums_are_read_under_any_prefix() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Kind {
        Net,
        Taxed(u8),
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Price {
        #[serde(rename = "@currency")]
        currency: String,
        #[serde(rename = "@a:kind")]
        kind: Kind,
        #[serde(rename = "$text")]
        amount: f64,
    }
    let price = read::<Price>(r#"<x:r xmlns:y="urn:b" y:currency="E&amp;" kind="Net">1.5</x:r>"#).unwrap();
    assert_eq!(price, Price { currency: "E&".into(), kind: Kind::Net, amount: 1.5 });
    assert_eq!(read::<Vec<Kind>>("<r>Net</r><r><x:Taxed>7</x:Taxed></r>").unwrap(), [Kind::Net, Kind::Taxed(7)]);

    let unprefixed =
        r#"<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><r xmlns=""><n>7</n></r></Body></Envelope>"#;
    assert_eq!(Client::new(soap(unprefixed.into())).get::<u8>().unwrap(), 7);
}

#[test]
fn text_stays_text_unless_its_type_is_stated() {
    let value =
        read::<Value>(r#"<r a="1"><b>007</b><b>true</b><c i:type="d:int">007</c><e><![CDATA[<]]>&#233;</e></r>"#);
    assert_eq!(value.unwrap(), json!({ "@a": "1", "b": ["007", "true"], "c": 7, "e": "<é" }));
    assert_eq!(read::<String>(r#"<r i:type="d:int">007</r>"#).unwrap(), "007");
}

#[test]
fn a_value_of_the_wrong_type_is_located_and_not_shown() {
    let error = read::<Vec<Book>>(&format!("<r>{BOOK}</r><r><title/><year>hush</year></r>")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "Service::get: could not decode the reply at [1].year: invalid value: text, expected u16"
    );
    assert_eq!(read::<Book>("<r><title>a</title></r>").unwrap_err().location(), Some("year"));
    for outputs in ["", "<r>1</r><r>2</r>", "<a>1</a><b>2</b>", "<r><n>1</n></r>"] {
        assert_eq!(read::<u8>(outputs).unwrap_err().kind(), ErrorKind::Decode, "{outputs}");
    }
}

#[test]
fn a_document_type_is_refused_with_its_entities() {
    let declarations = [r#"<!ENTITY a "b">"#, r#"<!ENTITY a SYSTEM "Cargo.toml">"#];
    let declared =
        declarations.map(|entity| format!("<!DOCTYPE s:Envelope [{entity}]>{}", envelope("<r><n>&a;</n></r>")));
    let undeclared = [envelope("<r><n>&a;</n></r>"), envelope(r#"<r><n b="&a;"/></r>"#)];
    let malformed =
        ["<html/>".into(), "<Envelope><Body/></Envelope>".into(), envelope("<r>"), envelope("<r/>").repeat(2)];
    for document in declared.into_iter().chain(undeclared).chain(malformed) {
        assert_eq!(
            Client::new(soap(document.clone())).get::<()>().unwrap_err().kind(),
            ErrorKind::Decode,
            "{document}"
        );
    }
}

#[test]
fn only_a_method_with_no_result_accepts_a_one_way_reply() {
    let client = Client::new(Soap::new(Server::always(status(202)).url, "urn:a").unwrap());
    client.get::<()>().unwrap();
    assert_eq!(client.get::<Option<u8>>().unwrap_err().kind(), ErrorKind::Decode);
}

#[test]
fn the_limits_of_size_and_depth_apply() {
    let nested = |depth: usize, limit: fn(Http) -> Http| {
        let body = format!("<w><r>{}1{}</r></w>", "<a>".repeat(depth), "</a>".repeat(depth));
        let soap = Soap::new(limit(Http::new(Server::always(envelope(&body)).url)), "urn:a").unwrap();
        [soap.clone(), soap.rpc_encoded()].map(|soap| Client::new(soap).get::<Value>().err().map(|error| error.kind()))
    };
    assert_eq!(nested(64, |http| http), [None; 2]);
    assert_eq!(nested(65, |http| http), [Some(ErrorKind::TooDeep); 2]);
    assert_eq!(nested(256, |http| http.max_reply_depth(256)), [None; 2]);
    assert_eq!(nested(100_000, |http| http.max_reply_depth(256)), [Some(ErrorKind::TooDeep); 2]);
    assert_eq!(nested(1, |http| http.max_reply_size(100)), [Some(ErrorKind::TooLarge); 2]);
}

#[test]
fn references_are_followed_within_the_limits() {
    let encoded = |values: &str| {
        let http = Http::new(Server::always(envelope(&format!(r##"<w><r href="#0"/></w>{values}"##))).url);
        let soap = Soap::new(http.max_reply_size(100_000), "urn:a").unwrap().rpc_encoded();
        Client::new(soap).get::<Value>().map_err(|error| error.kind())
    };
    assert_eq!(encoded(r##"<m id="0"><a href="#1"/></m><m id="1">007</m>"##), Ok(json!({ "a": "007" })));
    assert_eq!(encoded(""), Err(ErrorKind::Decode));
    assert_eq!(encoded(r##"<m id="0"><a href="#0"/></m>"##), Err(ErrorKind::TooDeep));
    let doubling = (0..50).map(|n| format!(r##"<m id="{n}"><a href="#{0}"/><a href="#{0}"/></m>"##, n + 1));
    assert_eq!(encoded(&(doubling.collect::<Vec<_>>().concat() + r#"<m id="50"/>"#)), Err(ErrorKind::TooLarge));
}

#[derive(Debug, PartialEq, Deserialize)]
struct Address {
    address: Option<String>,
    zip: String,
}

const ADDRESS: &str = "<address><address>1 Quay</address><zip>007</zip><floor>2</floor></address>";

fn address() -> Address {
    Address { address: Some("1 Quay".into()), zip: "007".into() }
}

#[test]
fn a_result_may_be_named_like_one_of_its_fields() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Outputs {
        address: Address,
    }
    assert_eq!(read::<Address>(ADDRESS).unwrap(), address());
    assert_eq!(read::<Option<Address>>("<address><zip>007</zip></address>").unwrap().unwrap().address, None);
    assert_eq!(read::<Outputs>(ADDRESS).unwrap().address, address());
}

#[test]
fn the_items_of_a_wrapped_list_may_be_named_like_one_of_their_fields() {
    for count in 0..3 {
        let expected: Vec<_> = (0..count).map(|_| address()).collect();
        assert_eq!(read::<Vec<Address>>(&format!("<r>{}</r>", ADDRESS.repeat(count))).unwrap(), expected);
        assert_eq!(read::<Vec<Address>>(&ADDRESS.repeat(count)).unwrap(), expected);
    }
}

#[test]
fn text_in_place_of_a_recursive_list_is_an_error() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Tree(Vec<Tree>);
    assert_eq!(read::<Tree>("<r><a/><a/></r>").unwrap(), Tree(vec![Tree(vec![]), Tree(vec![])]));
    assert_eq!(read::<Tree>("<r>text</r>").unwrap_err().kind(), ErrorKind::Decode);
}
