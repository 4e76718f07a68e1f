//! A body or a part that is sent as it is read.

mod source;

use std::cell::Cell;
use std::path::Path;
use std::{fmt, io};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt};
use serde::{Serialize, Serializer};

pub(crate) use self::source::Pieces;
use self::source::{UploadSource, read_pieces};

/// A file or a stream to send, in constant memory. Needs the `remote` feature and the [`Rest`](crate::Rest) adapter.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, Rest, Upload};
///
/// #[remote]
/// trait Files {
///     #[endpoint(put, path = "files/{name}")]
///     fn store(&self, name: &str, #[body] content: Upload) -> Result<(), Error>;
///
///     #[endpoint(post, path = "photos")]
///     fn add_photo(&self, #[part] title: &str, #[part] photo: Upload) -> Result<(), Error>;
/// }
///
/// let files = Client::new(Rest::new("http://localhost:8080")?);
/// files.store("dump", Upload::file("dump.tar"))?;
/// files.add_photo("Harbour", Upload::bytes(vec![0xFF, 0xD8]).file_name("harbour.jpg"))?;
/// # Ok::<(), Error>(())
/// ```
///
/// Bytes and files can be sent again, by `Retry` or after a redirect. A stream or a reader can be sent once, and its
/// clones share that one time: when reading has begun, `Retry` gives up.
#[derive(Clone)]
#[must_use]
pub struct Upload {
    source: UploadSource,
    length: Option<u64>,
    file_name: Option<String>,
    media_type: Option<String>,
}

impl Upload {
    fn of(source: UploadSource) -> Self {
        Self { source, length: None, file_name: None, media_type: None }
    }

    /// Content that is in memory.
    pub fn bytes(content: impl Into<Bytes>) -> Self {
        Self::of(UploadSource::Bytes(content.into()))
    }

    /// The file at `path`, under its own name. It is opened by the call, which refuses it if that fails.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let file_name = path.file_name().map(|name| name.to_string_lossy().into_owned());
        Self { file_name, ..Self::of(UploadSource::File(path.into())) }
    }

    /// The chunks of a stream, such as a [`Download`](crate::Download).
    pub fn stream<B, E>(chunks: impl Stream<Item = Result<B, E>> + Send + 'static) -> Self
    where
        B: Into<Bytes> + 'static,
        E: Into<Box<dyn std::error::Error + Send + Sync>> + 'static,
    {
        Self::of(UploadSource::once(chunks.map_ok(B::into).map_err(io::Error::other).boxed()))
    }

    /// All that `reader` gives. It is read on a thread where it may block.
    pub fn reader(reader: impl io::Read + Send + 'static) -> Self {
        Self::of(UploadSource::once(read_pieces(reader)))
    }

    /// The number of bytes in a stream or a reader, for servers that refuse a chunked request. If it has more or
    /// fewer, the call fails.
    pub fn length(self, bytes: u64) -> Self {
        Self { length: Some(bytes), ..self }
    }

    /// The file name of a part. The default is that of the file, or else the part's name.
    pub fn file_name(self, name: impl Into<String>) -> Self {
        Self { file_name: Some(name.into()), ..self }
    }

    /// The media type. The default goes by the file name's extension, or else is `application/octet-stream`.
    pub fn media_type(self, media_type: impl Into<String>) -> Self {
        Self { media_type: Some(media_type.into()), ..self }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.file_name.as_deref()
    }

    pub(crate) fn content_type(&self) -> &str {
        let guessed = || mime_guess::from_path(self.name()?).first_raw();
        self.media_type.as_deref().or_else(guessed).unwrap_or("application/octet-stream")
    }

    /// Whether this could be sent once, and has been.
    pub(crate) fn is_spent(&self) -> bool {
        self.source.is_spent()
    }

    /// The content, and its length if that is known.
    pub(crate) fn open(&self) -> io::Result<(Pieces, Option<u64>)> {
        self.source.open(self.length)
    }

    /// The upload that has just called `serialize_newtype_struct(name, …)`, if it was one.
    pub(crate) fn being_serialized(name: &str) -> Option<Self> {
        if name == MARKER { SERIALIZED.take() } else { None }
    }
}

const MARKER: &str = "$intercept::Upload";

thread_local! {
    /// serde's data model has no streams, so the upload goes to the client's serializer beside it.
    static SERIALIZED: Cell<Option<Upload>> = const { Cell::new(None) };
}

/// This lets an upload stand in an `Option`, a list or a struct among a call's arguments. Any serializer other than the
/// client's gets an error.
impl Serialize for Upload {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SERIALIZED.set(Some(self.clone()));
        let result = serializer.serialize_newtype_struct(MARKER, &Unwritable);
        SERIALIZED.set(None);
        result
    }
}

struct Unwritable;

impl Serialize for Unwritable {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("an `Upload` can only be the body or a part of a REST request"))
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Upload").field("file_name", &self.file_name).finish_non_exhaustive()
    }
}
