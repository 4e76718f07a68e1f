use std::error::Error as _;
use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use futures_util::stream;
use intercept::RetryVeto;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc};

use crate::servers::{Probe, Server, refusing, rest, silent, stalled, truncated};

fn impatient(url: &str) -> Http {
    Http::new(url).timeout(Duration::from_millis(150))
}

fn verdict<T: std::fmt::Debug>(result: Result<T, Error>) -> (ErrorKind, bool) {
    let error = result.unwrap_err();
    (error.kind(), error.is_retry_safe())
}

#[tokio::test]
async fn a_refused_connection_is_safe_to_retry_whatever_the_verb() {
    let (url, _socket) = refusing();
    assert_eq!(verdict(rest(&url).post().await), (ErrorKind::Connect, true));
    assert!(rest(&url).post().await.unwrap_err().source().is_some());
}

#[tokio::test]
async fn a_timeout_is_safe_to_retry_only_when_the_call_is_idempotent() {
    let client = rest(impatient(&silent()));
    assert_eq!(verdict(client.value().await), (ErrorKind::Timeout, true));
    assert_eq!(verdict(client.post().await), (ErrorKind::Timeout, false));
    assert_eq!(verdict(client.repeatable().await), (ErrorKind::Timeout, true));
}

#[tokio::test]
async fn a_write_with_an_unknown_outcome_vetoes_a_retry() {
    let (refused, _socket) = refusing();
    for (http, unknown) in
        [(impatient(&silent()), true), (Server::new(|_| truncated("1")).url.into(), true), (refused.into(), false)]
    {
        let (client, watch) = (rest(http), RetryVeto::watch());
        client.repeatable().await.unwrap_err();
        assert!(!watch.was_cast());
        client.post().await.unwrap_err();
        assert_eq!(watch.was_cast(), unknown);
    }
}

#[tokio::test]
async fn a_procedure_call_is_idempotent_only_when_marked() {
    let client = Client::new(JsonRpc::new(impatient(&silent())).unwrap());
    assert_eq!(verdict(client.value().await), (ErrorKind::Timeout, false));
    assert_eq!(verdict(client.repeatable().await), (ErrorKind::Timeout, true));
}

#[tokio::test]
async fn the_timeout_covers_a_body_that_stalls_or_trickles() {
    let trickle = || {
        stream::unfold((), async |()| {
            tokio::time::sleep(Duration::from_millis(10)).await;
            Some((Ok::<_, std::io::Error>(" "), ()))
        })
    };
    for server in [Server::new(|_| stalled("[1,")), Server::new(move |_| Body::from_stream(trickle()))] {
        assert_eq!(rest(impatient(&server.url)).value().await.unwrap_err().kind(), ErrorKind::Timeout);
    }
}

#[tokio::test(start_paused = true)]
async fn the_default_timeout_is_thirty_seconds() {
    let error = rest(silent()).value().await.unwrap_err();
    assert_eq!(error.to_string(), "Probe::value: timed out: no complete reply within 30s");
}

#[tokio::test]
async fn a_truncated_reply_is_an_error_even_if_its_start_would_decode() {
    let client = rest(Server::new(|_| truncated("12")).url);
    assert_eq!(verdict(client.value().await), (ErrorKind::Transport, true));
    assert_eq!(verdict(client.post().await), (ErrorKind::Transport, false));

    let short = Server::new(|_| ([("content-length", "4")], truncated("12")));
    assert_eq!(rest(short.url).value().await.unwrap_err().kind(), ErrorKind::Transport);
}

#[tokio::test]
async fn an_error_status_comes_with_its_body() {
    let charset = [("content-type", "text/plain; charset=iso-8859-1")];
    let server = Server::always((StatusCode::NOT_FOUND, charset, &b"\xE9puis\xE9"[..]));
    let error = rest(&server.url).maybe().await.unwrap_err();
    assert_eq!((error.kind(), error.status(), error.body()), (ErrorKind::Status, Some(404), Some("épuisé")));
    assert_eq!(error.to_string(), "Probe::maybe: HTTP status: 404 Not Found");
}

#[tokio::test]
async fn an_error_status_survives_a_body_that_is_cut_or_too_large() {
    let cut = Server::new(|_| (StatusCode::BAD_GATEWAY, truncated("upstr")));
    assert_eq!(rest(cut.url).value().await.unwrap_err().status(), Some(502));

    let long = Server::always((StatusCode::BAD_GATEWAY, "upstream is down"));
    let error = rest(Http::new(long.url).max_reply_size(8)).value().await.unwrap_err();
    assert_eq!((error.status(), error.body()), (Some(502), Some("upstream")));
}

#[tokio::test]
async fn only_a_passing_status_of_an_idempotent_call_is_safe_to_retry() {
    for (status, safe) in [(400, false), (404, false), (408, true), (429, true), (500, true), (501, false), (503, true)]
    {
        let client = rest(Server::new(move |_| StatusCode::from_u16(status).unwrap().into_response()).url);
        assert_eq!(verdict(client.value().await), (ErrorKind::Status, safe), "{status}");
        assert_eq!(verdict(client.post().await), (ErrorKind::Status, false), "{status}");
    }
}

#[tokio::test]
async fn a_value_of_the_wrong_type_is_located_by_its_path() {
    let server = Server::always(r#"[{"title":"a","year":1},{"title":"b","year":"soon"}]"#);
    let error = rest(server.url).books().await.unwrap_err();
    assert_eq!((error.kind(), error.location(), error.is_retry_safe()), (ErrorKind::Decode, Some("[1].year"), false));
    assert_eq!(
        error.to_string(),
        "Probe::books: could not decode the reply at [1].year: invalid type: a string, expected u16"
    );
}

#[tokio::test]
async fn malformed_json_is_located_by_line_and_column() {
    let error = rest(Server::always("[1,\n  ?]").url).value().await.unwrap_err();
    assert_eq!(error.location(), Some("line 2, column 3"));
}
