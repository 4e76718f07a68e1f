use std::error::Error as _;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::response::IntoResponse;
use intercept::remote::{
    AfterReply, Client, Download, Error, ErrorKind, HookError, Http, HttpHook, JsonRpc, Outgoing, Reply, Rest, Upload,
};
use intercept::{Retry, intercept, remote};

use crate::servers::{Probe, Seen, Server, refusing, rest, status};

#[remote]
trait Service {
    fn blocking(&self) -> Result<u8, Error>;
    #[endpoint(post)]
    #[intercept(Retry.delay(Duration::ZERO))]
    async fn write(&self, #[body] content: Upload) -> Result<u8, Error>;
    async fn download(&self) -> Result<Download, Error>;
}

/// Gets its tokens from another remote client.
struct Bearer {
    issuer: Client<Rest>,
    token: tokio::sync::Mutex<String>,
}

impl HttpHook for Bearer {
    async fn on_request(&self, request: &mut Outgoing) -> Result<(), HookError> {
        Ok(request.set_header("authorization", &self.token.lock().await)?)
    }

    async fn on_reply(&self, request: &Outgoing, reply: &Reply) -> Result<AfterReply, HookError> {
        if reply.status() != 401 {
            return Ok(AfterReply::Continue);
        }
        let mut token = self.token.lock().await;
        if request.headers()["authorization"] == *token {
            *token = format!("Bearer {}", self.issuer.post().await?.as_str().ok_or("no token")?);
        }
        Ok(AfterReply::Resend)
    }
}

fn with_bearer(server: &Server, issuer: &str) -> Client<Rest> {
    rest(Http::new(&server.url).hook(Bearer { issuer: rest(issuer), token: "Bearer stale".to_owned().into() }))
}

fn guarded() -> Server {
    Server::new(|request| match request.headers["authorization"].to_str().unwrap() {
        "Bearer fresh" => Ok("7"),
        token => Err((status(401), format!("{} is not valid", &token[7..]))),
    })
}

#[tokio::test]
async fn a_token_is_refreshed_once_for_all_the_calls_that_met_a_401() {
    let issuer = Server::always(r#""fresh""#);
    let client = with_bearer(&guarded(), &issuer.url);
    let results = futures_util::future::try_join_all((0..8).map(|_| client.post())).await.unwrap();
    assert_eq!((results, issuer.requests().len()), (vec![7.into(); 8], 1));
}

#[tokio::test]
async fn every_kind_of_method_can_refresh_its_token() {
    let (server, issuer) = (guarded(), Server::always(r#""fresh""#));
    assert_eq!(with_bearer(&server, &issuer.url).blocking().unwrap(), 7);
    assert_eq!(with_bearer(&server, &issuer.url).download().await.unwrap().chunk().await.unwrap().unwrap(), "7");
    assert_eq!(with_bearer(&server, &issuer.url).write(Upload::bytes("again")).await.unwrap(), 7);
    assert_eq!(server.last().body, "again");
}

#[tokio::test]
async fn a_hook_has_one_resend_and_its_token_is_redacted() {
    let server = guarded();
    let error = with_bearer(&server, &Server::always(r#""wrong""#).url).value().await.unwrap_err();
    assert_eq!(
        (error.status(), error.body(), server.requests().len()),
        (Some(401), Some("[redacted] is not valid"), 2)
    );
}

#[tokio::test]
async fn a_stream_that_has_been_read_is_not_sent_again() {
    let server = guarded();
    let result = with_bearer(&server, &Server::always(r#""fresh""#).url).write(Upload::reader(&b"once"[..])).await;
    assert_eq!((result.unwrap_err().status(), server.requests().len()), (Some(401), 1));
}

#[tokio::test]
async fn a_hooks_error_is_the_source_and_lends_the_call_no_status() {
    let error = with_bearer(&guarded(), &Server::always(status(404)).url).value().await.unwrap_err();
    assert_eq!((error.kind(), error.status(), error.is_retry_safe()), (ErrorKind::Hook, None, false));
    assert_eq!(error.source().unwrap().downcast_ref::<Error>().unwrap().status(), Some(404));

    let (unreachable, _socket) = refusing();
    assert!(with_bearer(&guarded(), &unreachable).post().await.unwrap_err().is_retry_safe());
}

struct Always(fn() -> Result<AfterReply, HookError>);

impl HttpHook for Always {
    async fn on_reply(&self, _: &Outgoing, _: &Reply) -> Result<AfterReply, HookError> {
        self.0()
    }
}

#[tokio::test]
async fn no_hook_repeats_a_write_that_may_have_happened() {
    for code in [200, 302, 502, 504] {
        for hook in [Always(|| Ok(AfterReply::Resend)), Always(|| Err("audit failed".into()))] {
            let server = Server::always(status(code));
            rest(Http::new(&server.url).hook(hook)).write(Upload::bytes("")).await.unwrap_err();
            assert_eq!(server.requests().len(), 1, "{code}");
        }
    }
}

#[tokio::test]
async fn a_procedure_that_faulted_can_be_sent_again() {
    let server = Server::always(r#"{"id":1,"error":{"code":16,"message":"session expired"}}"#);
    let adapter = JsonRpc::new(Http::new(&server.url).hook(Always(|| Ok(AfterReply::Resend)))).unwrap();
    assert_eq!(Client::new(adapter).unit().await.unwrap_err().kind(), ErrorKind::Fault);
    assert_eq!(server.requests().len(), 2);
}

struct Trace;

impl HttpHook for Trace {
    async fn on_request(&self, request: &mut Outgoing) -> Result<(), HookError> {
        let span = tracing::Span::current().metadata().ok_or("no span")?.name();
        request.headers_mut().append("traceparent", span.try_into()?);
        Ok(())
    }
}

fn moved(request: &Seen) -> axum::response::Response {
    if request.target == "/moved" {
        "7".into_response()
    } else {
        (status(307), [("location", "/moved")]).into_response()
    }
}

#[tokio::test]
async fn a_hook_sees_the_callers_span_on_every_request() {
    use tracing::Instrument;

    let _subscriber = tracing::subscriber::set_default(tracing_subscriber::registry());
    let server = Server::new(moved);
    let client = rest(Http::new(&server.url).hook(Trace));
    client.value().instrument(tracing::info_span!("async")).await.unwrap();
    tracing::info_span!("blocking").in_scope(|| client.blocking()).unwrap();
    let requests = server.requests();
    let parents: Vec<_> = requests.iter().flat_map(|request| request.headers.get_all("traceparent")).collect();
    assert_eq!(parents, ["async", "async", "blocking", "blocking"]);
}

struct Note(&'static str, Arc<Mutex<Vec<String>>>);

impl HttpHook for Note {
    async fn on_request(&self, request: &mut Outgoing) -> Result<(), HookError> {
        let (name, verb, path) = (request.method().name(), request.verb(), request.url().path());
        self.1.lock().unwrap().push(format!("{} {name} {verb} {path} {:?}", self.0, request.body()));
        Ok(())
    }

    async fn on_reply(&self, _: &Outgoing, reply: &Reply) -> Result<AfterReply, HookError> {
        self.1.lock().unwrap().push(format!("{} {}", self.0, reply.text()?));
        Ok(AfterReply::Continue)
    }
}

#[tokio::test]
async fn the_first_hook_is_outermost() {
    let notes = Arc::default();
    let http = Http::new(Server::always("7").url)
        .hook(Note("a", Arc::clone(&notes)))
        .hook(Arc::new(Note("b", Arc::clone(&notes))));
    tokio::spawn(async { rest(http).post().await }).await.unwrap().unwrap();
    assert_eq!(*notes.lock().unwrap(), ["a post POST /post Some([])", "b post POST /post Some([])", "b 7", "a 7"]);
}
