//! Against Python's `xmlrpc.server`.

use std::process::Command;

use intercept::remote;
use intercept::remote::{Client, Error, Fault, Reply, XmlRpc};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use serde_json::json;

use crate::servers::{Book, Peer, book};

#[remote]
trait Python {
    fn echo<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<T, Error>;
    #[endpoint(name = "echo")]
    fn echo_raw(&self, value: &str) -> Result<Reply, Error>;
    fn describe(&self, value: impl Serialize) -> Result<String, Error>;
    #[endpoint(name = "math.subtract")]
    async fn subtract(&self, a: i32, b: i32) -> Result<i32, Error>;
    fn fail(&self) -> Result<(), Error>;
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "dateTime.iso8601")]
struct Stamp(String);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Item {
    Gap,
    Book(Book),
    Pair(bool, f64),
    Scan { at: Stamp, image: ByteBuf, note: Option<char> },
}

fn python(charset: &str) -> (Client<XmlRpc>, Peer) {
    let server = Peer::start(Command::new("python3").args(["-c", include_str!("xml_rpc_server.py"), charset]));
    (Client::new(XmlRpc::new(format!("{}/RPC2", server.url)).unwrap()), server)
}

#[tokio::test]
#[ignore = "needs python3"]
async fn a_renamed_procedure_gets_its_arguments_in_order() {
    let (client, _server) = python("utf-8");
    assert_eq!(client.subtract(2, 5).await.unwrap(), -3);
}

#[test]
#[ignore = "needs python3"]
fn values_come_back_as_they_went() {
    let (client, _server) = python("utf-8");
    let scan = Item::Scan { at: Stamp("19980717T14:08:55".into()), image: ByteBuf::from([0xFF; 99]), note: None };
    let items = vec![Item::Gap, Item::Book(book()), Item::Pair(true, 1e-20), scan];
    assert_eq!(client.echo(&items).unwrap(), items);
}

#[test]
#[ignore = "needs python3"]
fn values_arrive_with_their_own_types() {
    let (client, _server) = python("utf-8");
    assert_eq!(client.describe(1_u64 << 40).unwrap(), "int 1099511627776");
    assert_eq!(client.describe(2.0).unwrap(), "float 2.0");
    assert_eq!(client.describe(()).unwrap(), "NoneType None");
    assert_eq!(client.describe(["\r\n"]).unwrap(), r"list ['\r\n']");
    assert_eq!(client.describe(ByteBuf::from("ab")).unwrap(), "Binary ab");
    assert_eq!(client.describe(Stamp("19980717T14:08:55".into())).unwrap(), "DateTime 19980717T14:08:55");
}

#[test]
#[ignore = "needs python3"]
fn markup_in_an_argument_stays_data() {
    let (client, _server) = python("utf-8");
    let markup = " </string></value></param><methodName>fail</methodName>]]>&amp; ";
    let value = json!({ markup: markup });
    assert_eq!(client.echo(&value).unwrap(), value);
}

#[test]
#[ignore = "needs python3"]
fn a_fault_has_its_code_and_string() {
    let (client, _server) = python("utf-8");
    assert_eq!(client.fail().unwrap_err().fault(), Some(&Fault::new(4, "sold out", None)));
}

#[test]
#[ignore = "needs python3"]
fn compressed_replies_in_other_charsets_give_the_same_text() {
    let text = "é☃я".repeat(1000);
    for charset in ["utf-8", "iso-8859-1", "latin-1", "koi8-r", "utf-16"] {
        let (client, _server) = python(charset);
        assert_eq!(client.echo_raw(&text).unwrap().headers("content-encoding").next(), Some("gzip"));
        assert_eq!(client.echo(&text).unwrap(), text, "{charset}");
    }
}
