//! Receives a body, decompressing as it arrives and stopping at the size limit.
//!
//! reqwest's own `gzip` feature would switch decompression on for every client in the application.

use std::io::{self, Write};

use flate2::write::MultiGzDecoder;
use reqwest::Response;
use reqwest::header::CONTENT_ENCODING;

use super::transport::failure;
use crate::{Error, ErrorKind};

/// As much of the body as could be had, and whether that is all of it.
pub(super) async fn read(response: &mut Response, limit: usize) -> (Vec<u8>, Result<(), Error>) {
    let mut body = Bounded { bytes: Vec::new(), limit, overflowed: false };
    let outcome = receive(response, &mut body).await;
    let too_large = || {
        Err(Error::new(ErrorKind::TooLarge, format!("more than {limit} bytes; `Http::max_reply_size` sets the limit")))
    };
    (body.bytes, if body.overflowed { too_large() } else { outcome })
}

async fn receive(response: &mut Response, body: &mut Bounded) -> Result<(), Error> {
    let coding = response.headers().get(CONTENT_ENCODING).map(|value| value.as_bytes().to_ascii_lowercase());
    let coding = coding.as_deref().filter(|&coding| !matches!(coding, b"" | b"identity"));
    let announced = response.content_length().unwrap_or(0);
    if coding.is_none() && response.status().is_success() && announced > body.limit as u64 {
        body.overflowed = true;
        return Ok(());
    }
    // An empty body is empty in any coding.
    let Some(first) = response.chunk().await.map_err(failure)? else { return Ok(()) };
    match coding {
        None => copy(&first, response, body).await,
        Some(b"gzip" | b"x-gzip") => {
            let mut decoder = MultiGzDecoder::new(body);
            copy(&first, response, &mut decoder).await?;
            decoder.try_finish().map_err(corrupt)
        }
        Some(_) => Err(Error::decode("only gzip is supported", "the Content-Encoding header")),
    }
}

async fn copy(first: &[u8], response: &mut Response, sink: &mut impl Write) -> Result<(), Error> {
    let mut write = |chunk: &[u8]| sink.write_all(chunk).map_err(corrupt);
    write(first)?;
    while let Some(chunk) = response.chunk().await.map_err(failure)? {
        write(&chunk)?;
    }
    Ok(())
}

fn corrupt(error: io::Error) -> Error {
    Error::decode("it is corrupt or cut short", "the gzip stream").with_source(error)
}

struct Bounded {
    bytes: Vec<u8>,
    limit: usize,
    overflowed: bool,
}

impl Write for Bounded {
    fn write(&mut self, chunk: &[u8]) -> io::Result<usize> {
        let room = self.limit - self.bytes.len();
        self.bytes.extend_from_slice(&chunk[..chunk.len().min(room)]);
        self.overflowed |= chunk.len() > room;
        if self.overflowed { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(chunk.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
