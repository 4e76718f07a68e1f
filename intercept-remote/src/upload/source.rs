//! Where the content of an upload comes from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};

const PIECE: usize = 128 << 10;
const SPENT: &str = "a stream can be sent only once";

pub(crate) type Pieces = BoxStream<'static, io::Result<Bytes>>;

#[derive(Clone)]
pub(super) enum UploadSource {
    Bytes(Bytes),
    File(PathBuf),
    Once(Arc<Mutex<Option<Pieces>>>),
}

impl UploadSource {
    pub(super) fn once(pieces: Pieces) -> Self {
        Self::Once(Arc::new(Mutex::new(Some(pieces))))
    }

    pub(super) fn is_spent(&self) -> bool {
        matches!(self, Self::Once(slot) if slot.lock().unwrap_or_else(PoisonError::into_inner).is_none())
    }

    pub(super) fn open(&self, stated: Option<u64>) -> io::Result<(Pieces, Option<u64>)> {
        let (pieces, known) = match self {
            Self::Bytes(bytes) => {
                // In pieces, so that the timeout sees a slow upload advance.
                let (bytes, length) = (bytes.clone(), bytes.len());
                let pieces = (0..length).step_by(PIECE).map(move |at| Ok(bytes.slice(at..length.min(at + PIECE))));
                (stream::iter(pieces).boxed(), Some(length as u64))
            }
            Self::File(path) => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                if metadata.is_dir() {
                    return Err(io::ErrorKind::IsADirectory.into());
                }
                // A pipe or a file of the kernel says 0 whatever it holds. A log that grows is sent as it is now.
                let length = Some(metadata.len()).filter(|&length| length > 0);
                (read_pieces(file.take(length.unwrap_or(u64::MAX))), length.or(is_empty(path, &metadata).then_some(0)))
            }
            Self::Once(_) if self.is_spent() => return Err(io::Error::other(SPENT)),
            Self::Once(slot) => {
                // Taken at the first poll, so that a request that never connects leaves it for the next.
                let slot = slot.clone();
                let taken = stream::once(async move {
                    slot.lock().unwrap_or_else(PoisonError::into_inner).take().ok_or_else(|| io::Error::other(SPENT))
                });
                (taken.try_flatten().boxed(), None)
            }
        };
        Ok(match stated.or(known) {
            // Under a length of 0 the HTTP client would never look at the content.
            Some(0) if known != Some(0) => (exactly(pieces, 0), None),
            Some(length) => (exactly(pieces, length), Some(length)),
            None => (pieces, None),
        })
    }
}

fn is_empty(path: &Path, metadata: &std::fs::Metadata) -> bool {
    metadata.is_file() && File::open(path).and_then(|mut file| file.read(&mut [0])).is_ok_and(|read| read == 0)
}

pub(super) fn read_pieces(reader: impl Read + Send + 'static) -> Pieces {
    let next = async |mut reader| {
        let (piece, reader) = tokio::task::spawn_blocking(move || (read_piece(&mut reader), reader)).await?;
        piece.map(|piece| (!piece.is_empty()).then_some((piece, reader)))
    };
    stream::try_unfold(reader, next).boxed()
}

fn read_piece(reader: &mut impl Read) -> io::Result<Bytes> {
    let mut piece = vec![0; PIECE];
    loop {
        match reader.read(&mut piece) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => {
                piece.truncate(read?);
                piece.shrink_to_fit();
                return Ok(piece.into());
            }
        }
    }
}

/// Fails unless there are `length` bytes. The HTTP client would cut a longer body short, and report success.
fn exactly(pieces: Pieces, length: u64) -> Pieces {
    let wrong = move |how| io::Error::other(format!("the upload has {how} than its {length} bytes"));
    let pieces = pieces.try_filter(|piece| std::future::ready(!piece.is_empty())).fuse();
    let checked = stream::try_unfold((pieces, length), move |(mut pieces, left)| async move {
        let Some(piece) = pieces.try_next().await? else {
            return if left == 0 { Ok(None) } else { Err(wrong("fewer")) };
        };
        let left = left.checked_sub(piece.len() as u64).ok_or_else(|| wrong("more"))?;
        // The last piece is held back until the end is certain, since it completes the request.
        if left == 0 && pieces.try_next().await?.is_some() {
            return Err(wrong("more"));
        }
        Ok(Some((piece, (pieces, left))))
    });
    checked.boxed()
}
