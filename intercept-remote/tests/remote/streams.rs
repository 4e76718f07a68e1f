use std::io::{self, Read};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, Multipart};
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Json, Router};
use futures_util::{FutureExt, StreamExt, TryStreamExt, stream};
use intercept::remote::{Download, Error, ErrorKind, Http, Upload};
use intercept::{Retry, intercept, remote};

use crate::servers::{Server, chunked, gzip, refusing, rest, serve, stalled, status, truncated};

#[remote]
trait Files {
    #[endpoint(put)]
    #[intercept(Retry.delay(Duration::ZERO))]
    async fn store(&self, #[body] content: Upload) -> Result<u64, Error>;
    #[endpoint(post)]
    fn attach(&self, #[part] content: Upload) -> Result<u64, Error>;
    async fn fetch(&self) -> Result<Download, Error>;
    #[endpoint(path = "fetch")]
    fn fetch_blocking(&self) -> Result<Download, Error>;
}

fn pieces(pieces: &'static [&str]) -> Upload {
    Upload::stream(stream::iter(pieces).map(|&piece| Ok::<_, io::Error>(piece)))
}

async fn content(download: Result<Download, Error>) -> Result<Vec<u8>, ErrorKind> {
    let chunks: Vec<_> = download.unwrap().try_collect().await.map_err(|error| error.kind())?;
    Ok(chunks.concat())
}

#[tokio::test]
async fn an_upload_states_its_length_if_that_is_known() {
    let server = Server::always("0");
    let manifest = std::fs::read_to_string("Cargo.toml").unwrap();
    for (upload, body, is_known) in [
        (pieces(&["a", "", "b"]), "ab", false),
        (pieces(&["a", "b", ""]).length(2), "ab", true),
        (Upload::reader(&b"ab"[..]), "ab", false),
        (Upload::bytes(""), "", true),
        (Upload::file("Cargo.toml"), &manifest, true),
    ] {
        rest(&server.url).store(upload).await.unwrap();
        let length = server.last().headers.get("content-length").map(|length| length.to_str().unwrap().to_owned());
        assert_eq!((&*server.last().body, length), (body, is_known.then(|| body.len().to_string())));
    }
}

#[tokio::test]
async fn an_upload_that_breaks_off_or_has_another_length_never_completes() {
    let server = Server::always("0");
    let broken = Upload::stream(stream::iter([Ok("a"), Err("the disk failed")]));
    let lengths =
        [pieces(&["a", "b"]).length(1), pieces(&["ab"]).length(1), pieces(&["a"]).length(2), pieces(&["a"]).length(0)];
    for upload in lengths.into_iter().chain([broken]) {
        let error = rest(&server.url).store(upload).await.unwrap_err();
        assert!(error.to_string().contains("upload") && !error.is_retry_safe(), "{error:?}");
    }
    assert!(server.requests().is_empty());
}

#[tokio::test]
async fn a_file_is_sent_again_and_a_stream_is_not() {
    let failing_once = |first: u16| {
        let requests = Arc::new(AtomicU32::new(0));
        Server::new(move |request| match requests.fetch_add(1, SeqCst) {
            0 => Err((status(first), [("location", "/moved")])),
            _ => Ok(request.body.len().to_string()),
        })
    };
    let length = std::fs::metadata("Cargo.toml").unwrap().len();
    for first in [503, 307] {
        assert_eq!(rest(failing_once(first).url).store(Upload::file("Cargo.toml")).await.unwrap(), length);
        assert_eq!(rest(failing_once(first).url).store(pieces(&["a"])).await.unwrap_err().status(), Some(first));
    }
}

#[tokio::test]
async fn a_stream_outlives_a_failure_to_connect_and_is_then_sent_once() {
    let ((refused, _socket), server, upload) = (refusing(), Server::always("0"), pieces(&["a"]));
    assert!(rest(refused).store(upload.clone()).await.unwrap_err().is_retry_safe());
    rest(&server.url).store(upload.clone()).await.unwrap();
    assert_eq!(rest(&server.url).store(upload).await.unwrap_err().kind(), ErrorKind::Argument);
    assert_eq!(server.requests().into_iter().map(|request| request.body).collect::<Vec<_>>(), ["a"]);
}

#[tokio::test]
async fn an_upload_that_stalls_times_out() {
    let stalling = Upload::stream(stream::iter([Ok::<_, io::Error>("a")]).chain(stream::pending()));
    let client = rest(Http::new(Server::always("0").url).timeout(Duration::from_millis(50)));
    assert_eq!(client.store(stalling).await.unwrap_err().kind(), ErrorKind::Timeout);
}

#[tokio::test]
async fn a_download_starts_before_its_end_has_arrived() {
    let mut download = rest(Server::new(|_| ([("etag", "v1")], stalled("start"))).url).fetch().await.unwrap();
    assert_eq!((download.status(), download.headers("etag").next()), (200, Some("v1")));
    assert_eq!(download.chunk().await.unwrap().unwrap(), "start");
}

#[tokio::test]
async fn a_download_has_no_size_limit_and_is_decompressed() {
    let text = "0123456789".repeat(30_000);
    let packed = gzip(text.as_bytes());
    let (whole, bytewise) = (packed.clone(), packed);
    for server in [
        Server::always(text.clone()),
        Server::always(([("content-encoding", "gzip")], whole)),
        Server::new(move |_| ([("content-encoding", "gzip")], chunked(bytewise.clone()))),
    ] {
        let files = rest(Http::new(&server.url).max_reply_size(10));
        assert!(content(files.fetch().await).await.unwrap() == text.as_bytes());

        let (mut blocking, mut copied) = (String::new(), Vec::new());
        files.fetch().await.unwrap().read_to_string(&mut blocking).unwrap();
        tokio::io::copy(&mut files.fetch_blocking().unwrap(), &mut copied).await.unwrap();
        assert!(blocking == text && copied == text.as_bytes());
        assert_eq!(server.last().headers["accept-encoding"], "identity");
    }
}

#[tokio::test]
async fn a_download_that_is_cut_short_never_looks_whole() {
    // The cut comes once the head is here, so that the method itself succeeds.
    let cut = Arc::new(tokio::sync::Notify::new());
    let signal = cut.clone();
    let server = Server::new(move |_| {
        let ending = signal.clone().notified_owned().map(|()| Err(io::Error::other("cut")));
        Body::from_stream(stream::iter([Ok("a")]).chain(stream::once(ending)))
    });
    let mut download = rest(server.url).fetch().await.unwrap();
    cut.notify_one();
    download.read_to_end(&mut Vec::new()).unwrap_err();
    assert_eq!(download.chunk().await.unwrap_err().kind(), ErrorKind::Transport);

    let packed = gzip(b"some text");
    let server = Server::always(([("content-encoding", "gzip")], packed[..packed.len() - 1].to_vec()));
    assert_eq!(content(rest(server.url).fetch().await).await, Err(ErrorKind::Decode));
}

#[tokio::test]
async fn a_download_that_stalls_times_out() {
    let files = rest(Http::new(Server::new(|_| stalled("a")).url).timeout(Duration::from_millis(300)));
    let error = async { files.fetch().await?.try_collect::<Vec<_>>().await }.await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout);
}

#[tokio::test]
async fn an_error_status_is_no_download() {
    let error = rest(Server::always((status(404), "gone")).url).fetch().await.unwrap_err();
    assert_eq!((error.status(), error.body()), (Some(404), Some("gone")));
    let cut = Server::new(|_| (status(502), truncated("up")).into_response());
    assert_eq!(rest(cut.url).fetch().await.unwrap_err().status(), Some(502));
}

const GIGABYTE: u64 = 1 << 30;

/// Counts what it is sent, and sends a gigabyte.
fn counting_server() -> String {
    let store = async |body: Body| {
        Json(body.into_data_stream().try_fold(0, async |sum, chunk| Ok(sum + chunk.len())).await.unwrap())
    };
    let attach = async |mut parts: Multipart| {
        let part = parts.next_field().await.unwrap().unwrap();
        Json(part.try_fold(0, async |sum, chunk| Ok(sum + chunk.len())).await.unwrap())
    };
    let fetch =
        async || Body::from_stream(stream::repeat(Bytes::from(vec![7; 1 << 20])).take(1024).map(Ok::<_, io::Error>));
    let routes = Router::new().route("/store", put(store)).route("/attach", post(attach)).route("/fetch", get(fetch));
    serve(routes.layer(DefaultBodyLimit::disable()))
}

fn peak_kibibytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

/// The client runs in a process of its own, so that neither the server nor another test is measured.
#[tokio::test]
#[ignore = "moves five gigabytes, and needs Linux"]
async fn a_gigabyte_goes_up_and_down_in_constant_memory() {
    let Ok(url) = std::env::var("COUNTING_SERVER") else {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["a_gigabyte_goes", "--ignored", "--nocapture"]).env("COUNTING_SERVER", counting_server());
        let child = child.output().unwrap();
        let output = String::from_utf8_lossy(&child.stderr);
        assert!(child.status.success() && output.contains("peak memory"), "{output}");
        return println!("{output}");
    };
    let files = rest(url);
    files.store(Upload::bytes("warm")).await.unwrap();
    let before = peak_kibibytes();

    let path = format!("{}/gigabyte-{}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    std::fs::File::create(&path).unwrap().set_len(GIGABYTE).unwrap();
    let stored = files.store(Upload::file(&path)).await;
    std::fs::remove_file(path).unwrap();
    assert_eq!(stored.unwrap(), GIGABYTE);
    assert_eq!(files.attach(Upload::reader(io::repeat(7).take(GIGABYTE))).unwrap(), GIGABYTE);
    assert_eq!(io::copy(&mut files.fetch_blocking().unwrap(), &mut io::sink()).unwrap(), GIGABYTE);
    assert_eq!(files.store(Upload::stream(files.fetch().await.unwrap())).await.unwrap(), GIGABYTE);

    let growth = peak_kibibytes() - before;
    eprintln!("peak memory grew by {growth} KiB from {before} KiB");
    assert!(growth < 32 << 10);
}
