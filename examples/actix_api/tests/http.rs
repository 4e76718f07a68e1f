//! The example service, over real HTTP.

#[path = "../src/service.rs"]
mod service;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use actix_web::{App, HttpServer, rt, web};

fn start() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, newsletter) = (listener.local_addr().unwrap(), web::Data::new(service::Newsletter::default()));
    std::thread::spawn(move || {
        let server = HttpServer::new(move || App::new().app_data(newsletter.clone()).configure(service::routes));
        rt::System::new().block_on(server.workers(1).disable_signals().listen(listener).unwrap().run())
    });
    address
}

fn send(address: SocketAddr, method: &str, header: &str, body: &str) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    let headers = format!("host: {address}\r\nconnection: close\r\ncontent-length: {}\r\n{header}", body.len());
    stream.write_all(format!("{method} /subscribers HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

#[test]
fn each_refusal_has_its_status_and_body() {
    let address = start();
    let subscribe =
        |email| send(address, "POST", "content-type: application/json", &format!(r#"{{"email":"{email}"}}"#));
    let invalid = subscribe("ann");
    assert!(
        invalid.starts_with("HTTP/1.1 422") && invalid.contains(r#"{"field":"email","problem":"email"}"#),
        "{invalid}"
    );

    let [first, second, third] = ["ann@example.com"; 3].map(subscribe);
    assert!(first.starts_with("HTTP/1.1 201") && second.starts_with("HTTP/1.1 201"), "{first}");
    assert!(third.starts_with("HTTP/1.1 429") && third.contains("retry-after: "), "{third}");
    assert!(third.ends_with(r#"{"error":"too many calls"}"#), "{third}");

    assert!(send(address, "GET", "authorization: Bearer wrong", "").starts_with("HTTP/1.1 403"));
    assert!(send(address, "GET", "authorization: Bearer demo", "").ends_with(r#"["ann@example.com"]"#));
}
