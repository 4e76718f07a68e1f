//! Receives a body, decompressing as it arrives.
//!
//! reqwest's own `gzip` feature would switch decompression on for every client in the application.

use std::io::{self, Write};
use std::time::Duration;

use bytes::{Buf, Bytes};
use flate2::write::MultiGzDecoder;
use futures_util::{StreamExt, stream};
use reqwest::Response;
use tokio::runtime::Handle;

use crate::head::Head;
use crate::reply::Chunks;
use crate::{Error, ErrorKind};

pub(super) struct Incoming {
    response: Response,
    coding: Coding,
    /// Compressed bytes that the decoder has yet to take.
    undecoded: Bytes,
}

enum Coding {
    Identity,
    /// The decoder is there from the first byte to the last, since an empty body is empty in any coding.
    Gzip(Option<Box<MultiGzDecoder<Vec<u8>>>>),
    Unsupported,
}

impl Incoming {
    pub(super) fn new(response: Response, head: &Head) -> Self {
        let coding = match head.values("content-encoding").next().map(str::to_ascii_lowercase).as_deref() {
            None | Some("" | "identity") => Coding::Identity,
            Some("gzip" | "x-gzip") => Coding::Gzip(None),
            Some(_) => Coding::Unsupported,
        };
        Self { response, coding, undecoded: Bytes::new() }
    }

    /// As much of the body as could be had within `limit`, and whether that is all of it.
    pub(super) async fn read(mut self, limit: usize) -> (Vec<u8>, Result<(), Error>) {
        let mut body = Vec::new();
        let announced = self.response.content_length().filter(|_| matches!(self.coding, Coding::Identity));
        if self.response.status().is_success() && announced > Some(limit as u64) {
            return (body, Err(Error::too_large(limit)));
        }
        loop {
            let chunk = match self.next().await {
                Ok(Some(chunk)) => chunk,
                end => return (body, end.map(drop)),
            };
            let room = limit - body.len();
            body.extend_from_slice(&chunk[..chunk.len().min(room)]);
            if chunk.len() > room {
                return (body, Err(Error::too_large(limit)));
            }
        }
    }

    /// The body with no limit to its size, and a timeout for each chunk that `runtime` keeps.
    pub(super) fn stream(self, runtime: Handle, timeout: Duration) -> Chunks {
        let chunks = stream::try_unfold((self, runtime), move |(mut incoming, runtime)| async move {
            let next = {
                let _entered = runtime.enter();
                tokio::time::timeout(timeout, incoming.next())
            };
            let late = |_| Error::new(ErrorKind::Timeout, format!("no more of the body within {timeout:?}"));
            Ok(next.await.map_err(late)??.map(|chunk| (chunk, (incoming, runtime))))
        });
        Box::pin(chunks.fuse())
    }

    async fn next(&mut self) -> Result<Option<Bytes>, Error> {
        loop {
            if self.undecoded.is_empty() {
                match self.response.chunk().await.map_err(failure)? {
                    Some(chunk) => self.undecoded = chunk,
                    None => return self.finish(),
                }
            }
            let decoder = match &mut self.coding {
                Coding::Identity => return Ok(Some(std::mem::take(&mut self.undecoded))),
                Coding::Gzip(decoder) => decoder.get_or_insert_with(|| Box::new(MultiGzDecoder::new(Vec::new()))),
                Coding::Unsupported => {
                    return Err(Error::decode("only gzip is supported", "the Content-Encoding header"));
                }
            };
            // One write fills no more than the decoder's own buffer, however well the body compresses.
            match decoder.write(&self.undecoded).map_err(corrupt)? {
                0 if !self.undecoded.is_empty() => return Err(corrupt(io::ErrorKind::WriteZero.into())),
                taken => self.undecoded.advance(taken),
            }
            if self.undecoded.is_empty() {
                decoder.flush().map_err(corrupt)?;
            }
            if !decoder.get_ref().is_empty() {
                return Ok(Some(std::mem::take(decoder.get_mut()).into()));
            }
        }
    }

    fn finish(&mut self) -> Result<Option<Bytes>, Error> {
        let Coding::Gzip(decoder) = &mut self.coding else { return Ok(None) };
        decoder.take().map(|decoder| decoder.finish().map(Bytes::from).map_err(corrupt)).transpose()
    }
}

fn corrupt(error: io::Error) -> Error {
    Error::decode("it is corrupt or cut short", "the gzip stream").with_source(error)
}

pub(super) fn failure(error: reqwest::Error) -> Error {
    let is_from_upload = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source())
        .skip(1)
        .any(|cause| cause.downcast_ref().is_some_and(reqwest::Error::is_body));
    let (kind, message) = if error.is_request() && is_from_upload {
        (ErrorKind::Transport, "the upload could not be read to its end")
    } else if error.is_connect() {
        (ErrorKind::Connect, "the server could not be reached")
    } else if error.is_timeout() {
        (ErrorKind::Timeout, "the HTTP client gave up")
    } else if error.is_builder() {
        (ErrorKind::Argument, "the HTTP client refused the URL, which may be too long")
    } else {
        (ErrorKind::Transport, "the reply is incomplete or not HTTP")
    };
    Error::new(kind, message).with_source(error.without_url())
}
