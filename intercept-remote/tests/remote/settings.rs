use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use intercept::remote::{ErrorKind, Http, Rest, reqwest};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;
use tokio::net::{TcpListener, TcpStream};

use crate::servers::{Probe, Server, rest, silent};

pub fn own_client() -> reqwest::ClientBuilder {
    reqwest::Client::builder().no_proxy()
}

#[tokio::test]
async fn default_headers_go_with_every_request() {
    let server = Server::always("null");
    let client = rest(Http::new(&server.url).header("x-tenant", "a").header("Accept", "application/hal+json"));
    client.value().await.unwrap();
    client.post().await.unwrap();
    for request in server.requests() {
        assert_eq!([&request.headers["x-tenant"], &request.headers["accept"]], ["a", "application/hal+json"]);
    }
}

#[tokio::test]
async fn a_users_client_is_used_and_the_limits_still_hold() {
    let server = Server::always("12345");
    let own = own_client().user_agent("mine").build().unwrap();
    let http = Http::new(&server.url).client(own.clone()).header("x-tenant", "a").max_reply_size(4);
    assert_eq!(rest(http).value().await.unwrap_err().kind(), ErrorKind::TooLarge);
    assert_eq!([&server.last().headers["user-agent"], &server.last().headers["x-tenant"]], ["mine", "a"]);

    let http = Http::new(silent()).client(own).timeout(Duration::from_millis(50));
    assert_eq!(rest(http).value().await.unwrap_err().kind(), ErrorKind::Timeout);
}

#[tokio::test]
async fn the_built_in_client_can_be_configured() {
    let server = Server::always("null");
    let http = Http::new(&server.url).configure(|builder| builder.user_agent("mine"));
    rest(http.timeout(Duration::MAX).max_reply_size(usize::MAX)).value().await.unwrap();
    assert_eq!(server.last().headers["user-agent"], "mine");
}

#[test]
fn unusable_settings_are_an_error() {
    let http = || Http::new("http://127.0.0.1");
    for http in [
        Http::new(""),
        Http::new("localhost:8080"),
        Http::new("ftp://127.0.0.1"),
        http().header("two words", "a"),
        http().header("a", "b\r\nc: d"),
        http().max_reply_depth(257),
        http().root_certificates("not PEM"),
        http().client(own_client().build().unwrap()).configure(|builder| builder),
    ] {
        assert_eq!(Rest::new(http).unwrap_err().kind(), ErrorKind::Config);
    }
}

#[tokio::test]
async fn https_verifies_the_server() {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
    let tls =
        ServerConfig::builder_with_provider(Arc::new(tokio_rustls::rustls::crypto::aws_lc_rs::default_provider()));
    let tls = tls.with_safe_default_protocol_versions().unwrap();
    let tls = tls.with_no_client_auth().with_single_cert(vec![identity.cert.der().clone()], key.into()).unwrap();
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(tls));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let http = Http::new(format!("https://{}", listener.local_addr().unwrap()));
    let plain = Server::always("7").url.replace("http://", "");
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            if let Ok(mut secure) = acceptor.accept(socket).await {
                let mut upstream = TcpStream::connect(&plain).await.unwrap();
                tokio::spawn(async move { tokio::io::copy_bidirectional(&mut secure, &mut upstream).await });
            }
        }
    });

    assert_eq!(rest(http.clone()).value().await.unwrap_err().kind(), ErrorKind::Connect);
    assert_eq!(rest(http.root_certificates(identity.cert.pem())).value().await.unwrap(), 7);
}

/// Runs itself again, since a process cannot safely change its own environment.
#[tokio::test]
async fn loopback_http_needs_neither_the_environments_proxy_nor_its_certificates() {
    if let Ok(url) = std::env::var("DIRECT_URL") {
        assert_eq!(rest(url).value().await.unwrap(), 7);
        return;
    }
    let (direct, proxy) = (Server::always("7"), Server::always("0"));
    let child = Command::new(std::env::current_exe().unwrap())
        .arg("loopback_http_needs_neither")
        .envs([("DIRECT_URL", &direct.url), ("HTTP_PROXY", &proxy.url), ("http_proxy", &proxy.url)])
        .envs([("NO_PROXY", ""), ("no_proxy", ""), ("SSL_CERT_FILE", "absent"), ("SSL_CERT_DIR", "absent")])
        .output()
        .unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stdout));
    assert_eq!((direct.requests().len(), proxy.requests().len()), (1, 0));
}
