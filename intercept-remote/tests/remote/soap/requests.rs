use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Soap};
use serde::Serialize;
use serde_json::{Value, json};

use super::envelope;
use crate::servers::{Server, status};

#[remote]
trait Service {
    fn send(&self, value: impl Serialize) -> Result<(), Error>;
    #[endpoint(action = "urn:own")]
    fn whole(&self, #[param(flatten, skip_none)] request: Value) -> Result<(), Error>;
}

fn recorded() -> (Server, Soap) {
    let server = Server::always(envelope("<r/>"));
    let soap = Soap::new(&server.url, "urn:a&b").unwrap();
    (server, soap)
}

fn part(server: &Server, name: &str) -> String {
    let body = server.last().body;
    body.split_once(&format!("<soap:{name}>")).unwrap().1.split_once(&format!("</soap:{name}>")).unwrap().0.into()
}

#[test]
fn the_default_is_literal_and_qualified() {
    let (server, soap) = recorded();
    let value =
        json!({ "@id": "a\"\n", "@no": null, "b": [1, 2], "c": [], "d": null, "e": { "$text": "007", "@f": 1 } });
    Client::new(soap.clone()).send(value).unwrap();
    assert_eq!(
        part(&server, "Body"),
        r#"<send xmlns="urn:a&amp;b"><value id="a&quot;&#10;"><b>1</b><b>2</b><d xsi:nil="true"></d><e f="1">007</e></value></send>"#
    );
    Client::new(soap.unqualified()).whole(json!({ "@a": 1, "b": null, "c": true })).unwrap();
    assert_eq!(part(&server, "Body"), r#"<tns:whole a="1"><c>true</c></tns:whole>"#);
}

#[test]
fn each_version_carries_the_action_in_its_own_way() {
    let (server, soap) = recorded();
    let headers = || {
        let headers = server.last().headers;
        ["content-type", "soapaction"]
            .map(|name| headers.get(name).map_or("", |value| value.to_str().unwrap()).to_owned())
    };
    Client::new(soap.clone()).send(1).unwrap();
    assert_eq!(headers(), ["text/xml; charset=utf-8", r#""""#]);
    let soap = soap.action("urn:a/{name}");
    Client::new(soap.clone()).send(1).unwrap();
    assert_eq!(headers()[1], r#""urn:a/send""#);
    Client::new(soap.version_1_2()).whole(json!({})).unwrap();
    assert_eq!(headers(), [r#"application/soap+xml; charset=utf-8; action="urn:own""#, ""]);
    assert!(server.last().body.contains(r#"xmlns:soap="http://www.w3.org/2003/05/soap-envelope""#));
}

#[test]
fn a_header_block_has_its_namespace_and_its_credentials_are_redacted() {
    let fault = "<s:Fault><faultstring>hush-1?</faultstring><detail><got>hush-1</got></detail></s:Fault>";
    let server = Server::always((status(500), envelope(fault)));
    let login = json!({ "@soap:mustUnderstand": 1, "Password": "hush-1" });
    let client = Client::new(Soap::new(&server.url, "urn:a").unwrap().header_block("Login", "urn:b", &login).unwrap());
    let error = client.send(1).unwrap_err();
    assert_eq!(
        part(&server, "Header"),
        r#"<Login xmlns="urn:b" soap:mustUnderstand="1"><Password>hush-1</Password></Login>"#
    );
    assert_eq!(error.decode_data::<String>().unwrap(), "[redacted]");
    assert!(!format!("{client:?} {error:?} {:?} {:?}", error.fault(), error.body()).contains("hush"));
}

#[test]
fn what_xml_cannot_carry_is_refused_before_sending() {
    let (server, soap) = recorded();
    for value in [json!("\0"), json!({ "a><b": 1 }), json!({ "@a b": 1 }), json!({ "": 1 }), json!({ "@a": [1] })] {
        assert_eq!(Client::new(soap.clone()).send(value).unwrap_err().kind(), ErrorKind::Argument);
    }
    assert_eq!(Client::new(soap.clone().action("a\"\r\n")).send(1).unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(soap.header_block("a b", "urn:a", &1).unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(Soap::new(&server.url, "").unwrap_err().kind(), ErrorKind::Config);
    assert!(server.requests().is_empty());
}
