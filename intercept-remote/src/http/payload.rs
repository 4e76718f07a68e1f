//! The body of a request, kept in a form that can be sent again.

use bytes::Bytes;
use futures_util::StreamExt;
use reqwest::header::{CONTENT_LENGTH, CONTENT_TYPE};
use reqwest::{Body, Method, RequestBuilder, multipart};

use super::deadline::Progress;
use crate::{Error, ErrorKind, Upload};

pub(crate) enum Payload {
    None,
    Bytes(Bytes),
    Upload(Upload),
    Multipart(Vec<NamedPart>),
}

pub(crate) struct NamedPart {
    pub(crate) name: String,
    pub(crate) content: PartContent,
}

pub(crate) enum PartContent {
    Text(String),
    Json(String),
    File(Upload),
}

impl Payload {
    /// Whether it has a stream that has been read, and so cannot be sent again.
    pub(super) fn is_spent(&self) -> bool {
        match self {
            Self::None | Self::Bytes(_) => false,
            Self::Upload(upload) => upload.is_spent(),
            Self::Multipart(parts) => {
                parts.iter().any(|part| matches!(&part.content, PartContent::File(upload) if upload.is_spent()))
            }
        }
    }

    pub(super) fn attach(
        &self,
        request: RequestBuilder,
        verb: &Method,
        progress: &Progress,
    ) -> Result<RequestBuilder, Error> {
        Ok(match self {
            Self::Bytes(bytes) if !bytes.is_empty() => request.body(bytes.clone()),
            // Without it, some servers answer 411.
            Self::None | Self::Bytes(_) if matches!(*verb, Method::POST | Method::PUT | Method::PATCH) => {
                request.header(CONTENT_LENGTH, 0)
            }
            Self::None | Self::Bytes(_) => request,
            Self::Upload(upload) => match open(upload, progress)? {
                (body, Some(length)) => request.header(CONTENT_LENGTH, length).body(body),
                (body, None) => request.body(body),
            },
            // The HTTP client would leave out the closing boundary.
            Self::Multipart(parts) if parts.is_empty() => {
                request.header(CONTENT_TYPE, "multipart/form-data; boundary=none").body("--none--\r\n")
            }
            Self::Multipart(parts) => {
                let mut form = multipart::Form::new().percent_encode_noop();
                for part in parts {
                    form = form.part(part.name.clone(), part.open(progress)?);
                }
                request.multipart(form)
            }
        })
    }
}

impl NamedPart {
    fn open(&self, progress: &Progress) -> Result<multipart::Part, Error> {
        let (part, media_type) = match &self.content {
            PartContent::Text(text) => return Ok(multipart::Part::text(text.clone())),
            PartContent::Json(json) => (multipart::Part::text(json.clone()), "application/json"),
            PartContent::File(upload) => {
                let part = match open(upload, progress)? {
                    (body, Some(length)) => multipart::Part::stream_with_length(body, length),
                    (body, None) => multipart::Part::stream(body),
                };
                // Servers read a part with no file name as text.
                (part.file_name(upload.name().unwrap_or(&self.name).to_owned()), upload.content_type())
            }
        };
        part.mime_str(media_type).map_err(|_| Error::new(ErrorKind::Argument, "an upload's media type is not valid"))
    }
}

fn open(upload: &Upload, progress: &Progress) -> Result<(Body, Option<u64>), Error> {
    let (pieces, length) = upload.open().map_err(|error| {
        Error::new(ErrorKind::Argument, format!("an upload cannot be read: {error}")).with_source(error)
    })?;
    let progress = progress.clone();
    Ok((Body::wrap_stream(pieces.inspect(move |_| progress.note())), length))
}
