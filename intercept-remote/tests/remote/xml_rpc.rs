//! The dialects and mistakes that Python's server does not produce.

use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Fault, XmlRpc};
use serde_json::{Value, json};

use crate::servers::{Probe, Server, xml_response};

#[remote]
trait Echo {
    async fn echo(&self, value: Value) -> Result<(), Error>;
}

async fn read(document: String) -> Result<Value, Error> {
    Client::new(XmlRpc::new(Server::always(document).url).unwrap()).value().await
}

#[tokio::test]
async fn every_spelling_of_a_value_is_read() {
    for (xml, expected) in [
        (" bare ", json!(" bare ")),
        ("", json!("")),
        ("\n <string/> ", json!("")),
        ("<string>a&lt;&#233;&#x2603;<!-- c --><![CDATA[<&]]>\r\n&#13;</string>", json!("a<é☃<&\n\r")),
        ("<i4> +7 </i4>", json!(7)),
        ("<ex:i8>-9000000000</ex:i8>", json!(-9_000_000_000_i64)),
        ("<double>-.5e1</double>", json!(-5.0)),
        ("<boolean>0</boolean>", json!(false)),
        ("<ex:nil/>", json!(null)),
        ("<base64>\nAP\n8=\n</base64>", json!([0, 255])),
        ("<array><data/></array>", json!([])),
        ("<array><data><value>[</value><value><struct/></value><value/></data></array>", json!(["[", {}, ""])),
    ] {
        assert_eq!(read(xml_response(xml)).await.unwrap(), expected, "{xml}");
    }
    assert_eq!(read("<methodResponse><params/></methodResponse>".into()).await.unwrap(), json!(null));
}

#[tokio::test]
async fn a_malformed_response_is_located() {
    let values =
        ["<int>x</int>", "<double>nan</double>", "<what/>", "&nbsp;", "a<int>1</int>", "<int>1</i4>", "<nil/><nil/>"];
    let documents = ["<html/>".to_owned(), "<methodResponse>".into(), format!("<!DOCTYPE a>{}", xml_response(""))];
    for document in values.map(xml_response).into_iter().chain(documents) {
        let error = read(format!("\n{document}")).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Decode, "{document}");
        assert!(error.location().unwrap().starts_with("line 2, column "), "{error}");
    }
}

#[tokio::test]
async fn the_other_members_of_a_fault_are_its_data() {
    let members = [("faultCode", "<int>4</int>"), ("faultString", "no"), ("hint", "later")]
        .map(|(name, value)| format!("<member><name>{name}</name><value>{value}</value></member>"))
        .concat();
    let error =
        read(format!("<methodResponse><fault><value><struct>{members}</struct></value></fault></methodResponse>"));
    assert_eq!(error.await.unwrap_err().fault(), Some(&Fault::new(4, "no", Some(json!({ "hint": "later" })))));
}

#[tokio::test]
async fn a_value_that_xml_rpc_cannot_carry_is_refused_before_sending() {
    let server = Server::always("");
    let client = Client::new(XmlRpc::new(&server.url).unwrap());
    for value in [json!("\0"), json!({ "\u{1b}": 1 }), json!(["\u{FFFF}"]), json!(u64::MAX)] {
        assert_eq!(client.echo(value).await.unwrap_err().kind(), ErrorKind::Argument);
    }
    assert!(server.requests().is_empty());
}
