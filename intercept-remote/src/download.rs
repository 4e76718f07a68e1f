//! A body that is read as it arrives.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use tokio::io::{AsyncRead, ReadBuf};

use crate::head::Head;
use crate::http::block_on;
use crate::reply::Chunks;
use crate::{Error, ErrorKind};

/// A result that is read as it arrives, in constant memory. Needs the `remote` feature.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Download, Error, Rest};
///
/// #[remote]
/// trait Files {
///     #[endpoint(path = "files/{*path}")]
///     fn file(&self, path: &str) -> Result<Download, Error>;
/// }
///
/// let mut download = Client::new(Rest::new("http://localhost:8080")?).file("2024/dump.tar")?;
/// std::io::copy(&mut download, &mut std::fs::File::create("dump.tar")?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The method returns once the headers of a success have arrived. Read the body with [`chunk`](Self::chunk), as a
/// `Stream`, through tokio's `AsyncRead`, or through `Read`, which blocks. No size limit applies, and the timeout is
/// for each chunk. A body that is cut short is an error.
pub struct Download {
    head: Head,
    chunks: Chunks,
    /// The rest of a chunk that did not fit a reader's buffer.
    unread: Bytes,
    /// Kept, so that a later read does not look like a clean end.
    failure: Option<Error>,
}

impl Download {
    pub(crate) fn new(head: Head, chunks: Chunks) -> Self {
        Self { head, chunks, unread: Bytes::new(), failure: None }
    }

    /// The HTTP status, which is one of 2xx.
    pub fn status(&self) -> u16 {
        self.head.status
    }

    /// The values of the header `name`, leaving out any that is not UTF-8.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.head.values(name)
    }

    /// The next piece of the body, or `None` at its end. Nothing is lost if the future is dropped.
    ///
    /// # Errors
    ///
    /// If the connection breaks, no chunk comes within the timeout, or gzip is corrupt.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        std::future::poll_fn(|cx| self.poll_at_most(cx, usize::MAX)).await
    }

    fn poll_at_most(&mut self, cx: &mut Context<'_>, length: usize) -> Poll<Result<Option<Bytes>, Error>> {
        while self.unread.is_empty() {
            if let Some(failure) = &self.failure {
                return Poll::Ready(Err(failure.clone()));
            }
            match ready!(self.chunks.poll_next_unpin(cx)) {
                Some(Ok(chunk)) => self.unread = chunk,
                Some(Err(error)) => self.failure = Some(error),
                None => return Poll::Ready(Ok(None)),
            }
        }
        Poll::Ready(Ok(Some(self.unread.split_to(length.min(self.unread.len())))))
    }
}

/// Status 200 and no headers, for a local implementation of the trait.
impl From<Vec<u8>> for Download {
    fn from(body: Vec<u8>) -> Self {
        Self::new(Head::local(), Box::pin(stream::iter([Ok(body.into())])))
    }
}

impl Stream for Download {
    type Item = Result<Bytes, Error>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.failure.is_some() {
            return Poll::Ready(None);
        }
        self.poll_at_most(cx, usize::MAX).map(Result::transpose)
    }
}

impl AsyncRead for Download {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let chunk = ready!(self.poll_at_most(cx, buffer.remaining())).map_err(|error| {
            let kind = if error.kind() == ErrorKind::Timeout { io::ErrorKind::TimedOut } else { io::ErrorKind::Other };
            io::Error::new(kind, error)
        })?;
        buffer.put_slice(&chunk.unwrap_or_default());
        Poll::Ready(Ok(()))
    }
}

impl io::Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut buffer = ReadBuf::new(buffer);
        block_on(std::future::poll_fn(|cx| Pin::new(&mut *self).poll_read(cx, &mut buffer)))?;
        Ok(buffer.filled().len())
    }
}

impl fmt::Debug for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Download").field("status", &self.status()).finish_non_exhaustive()
    }
}
