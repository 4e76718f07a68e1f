//! Replies as real servers send them give the same result, through every adapter.

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use intercept::remote::{Client, ErrorKind, JsonRpc, Soap, XmlRpc};

use crate::servers::{Book, Probe, Server, book, chunked, gzip, rest, xml_response};

const JSON: &str = r#"{"title":"Les Misérables","extra":[{}],"year":1862}"#;
const XML: &str = "<struct><member><name>title</name><value>Les Misérables</value></member>\
    <member><name>extra</name><value><nil/></value></member>\
    <member><name>year</name><value><i4>1862</i4></value></member></struct>";

/// What each adapter makes of a book, with extra fields, that `send` puts on the wire.
async fn results(send: fn(String) -> Response) -> Vec<Result<Book, ErrorKind>> {
    let envelope = format!(r#"{{"id":1,"took":3,"result":{JSON},"jsonrpc":"2.0"}}"#);
    let [plain, json, xml] =
        [JSON.into(), envelope, xml_response(XML)].map(|text| Server::new(move |_| send(text.clone())));
    let results = [
        rest(plain.url).book().await,
        Client::new(JsonRpc::new(json.url).unwrap()).book().await,
        Client::new(XmlRpc::new(xml.url).unwrap()).book().await,
    ];
    results.into_iter().map(|result| result.map_err(|error| error.kind())).collect()
}

async fn assert_same_book(send: fn(String) -> Response) {
    assert_eq!(results(send).await, vec![Ok(book()); 3]);
}

async fn assert_undecodable(send: fn(String) -> Response) {
    assert_eq!(results(send).await, vec![Err(ErrorKind::Decode); 3]);
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

fn gzipped(body: impl Into<Body>) -> Response {
    ([("content-encoding", "gzip")], body.into()).into_response()
}

#[tokio::test]
async fn extra_fields_are_ignored() {
    assert_same_book(IntoResponse::into_response).await;
}

#[tokio::test]
async fn gzip_is_decompressed() {
    assert_same_book(|text| gzipped(gzip(text.as_bytes()))).await;
    assert_same_book(|text| gzipped([gzip(&text.as_bytes()[..9]), gzip(&text.as_bytes()[9..])].concat())).await;
}

#[tokio::test]
async fn chunks_may_split_characters_and_gzip_frames() {
    assert_same_book(|text| chunked(text.into()).into_response()).await;
    assert_same_book(|text| gzipped(chunked(gzip(text.as_bytes())))).await;
}

#[tokio::test]
async fn a_byte_order_mark_decides_the_encoding() {
    assert_same_book(|text| format!("\u{FEFF}{text}").into_response()).await;
    assert_same_book(|text| {
        let bytes: Vec<_> = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
        ([("content-type", "text/plain; charset=utf-8")], bytes).into_response()
    })
    .await;
}

#[tokio::test]
async fn a_declared_charset_is_honoured() {
    assert_same_book(|text| ([("content-type", "text/plain; Charset=\"ISO-8859-1\"")], latin1(&text)).into_response())
        .await;
    assert_same_book(|text| ([("content-type", "text/plain ; charset=latin1;")], latin1(&text)).into_response()).await;
    assert_same_book(|text| {
        let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        ([("content-type", "text/plain;charset=utf-16le")], bytes).into_response()
    })
    .await;
}

#[tokio::test]
async fn the_xml_declaration_names_the_charset_when_the_header_does_not() {
    let document = format!("<?xml version='1.0' encoding='iso-8859-1'?>\n{}", xml_response(XML));
    for server in [Server::always(latin1(&document)), Server::always(document)] {
        assert_eq!(Client::new(XmlRpc::new(server.url).unwrap()).book().await.unwrap(), book());
    }
}

#[tokio::test]
async fn text_that_is_not_in_its_charset_is_an_error_rather_than_mangled() {
    assert_undecodable(|text| latin1(&text).into_response()).await;
    assert_undecodable(|text| ([("content-type", "text/plain; charset=runes")], text).into_response()).await;
}

#[tokio::test]
async fn a_broken_or_unknown_compression_is_an_error() {
    assert_undecodable(gzipped).await;
    assert_undecodable(|text| gzipped(gzip(text.as_bytes()).split_last().unwrap().1.to_vec())).await;
    assert_undecodable(|text| ([("content-encoding", "br")], text).into_response()).await;
}

#[tokio::test]
async fn a_document_that_stops_early_or_goes_on_is_an_error() {
    assert_undecodable(|text| text[..text.len() - 1].to_owned().into_response()).await;
    assert_undecodable(|text| text.repeat(2).into_response()).await;
}

#[tokio::test]
async fn no_content_suits_unit_and_option_and_nothing_else() {
    async fn check(client: impl Probe) {
        client.unit().await.unwrap();
        assert_eq!(client.maybe().await.unwrap(), None);
        let error = client.book().await.unwrap_err();
        assert!(error.kind() == ErrorKind::Decode && error.to_string().contains("empty"), "{error}");
    }
    let compressed = Server::new(|_| gzipped(""));
    for server in [Server::always(StatusCode::NO_CONTENT), Server::always(""), Server::always("\r\n"), compressed] {
        check(rest(&server.url)).await;
    }
}

#[tokio::test]
async fn no_content_is_no_answer_to_a_procedure_call() {
    async fn check(client: impl Probe) {
        assert_eq!(client.unit().await.unwrap_err().kind(), ErrorKind::Decode);
        assert_eq!(client.maybe().await.unwrap_err().kind(), ErrorKind::Decode);
    }
    for server in [Server::always(StatusCode::NO_CONTENT), Server::always(""), Server::always("\r\n")] {
        check(Client::new(JsonRpc::new(&server.url).unwrap())).await;
        check(Client::new(XmlRpc::new(&server.url).unwrap())).await;
        check(Client::new(Soap::new(&server.url, "urn:a").unwrap())).await;
    }
}

#[tokio::test]
async fn a_unit_result_ignores_the_body_but_not_the_status() {
    assert!(rest(Server::always("Deleted.").url).unit().await.is_ok());
    assert_eq!(rest(Server::always(StatusCode::GONE).url).unit().await.unwrap_err().status(), Some(410));
}
