//! Our streams as symphonia takes them, and its errors as ours.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use symphonia::core::errors::Error;
use symphonia::core::io::{MediaSource, MediaSourceStream};

use crate::io::error::{ReadError, ReadErrorKind};
use crate::io::stream::Stream;

/// The mutex only makes it `Sync`, and is never locked.
struct Media {
    stream: Mutex<Stream>,
    size: Option<u64>,
}

/// With a size, symphonia may seek.
pub(super) fn media(stream: Stream, size: Option<u64>) -> MediaSourceStream<'static> {
    MediaSourceStream::new(Box::new(Media { stream: Mutex::new(stream), size }), Default::default())
}

impl Media {
    fn stream(&mut self) -> &mut Stream {
        self.stream.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Media {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream().read(buffer)
    }
}

impl Seek for Media {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.stream().seek(target)
    }
}

impl MediaSource for Media {
    fn is_seekable(&self) -> bool {
        self.size.is_some()
    }

    fn byte_len(&self) -> Option<u64> {
        self.size
    }
}

pub(super) fn failure(file: &str, error: Error) -> ReadError {
    let unsupported =
        |why: &str| ReadError::new(ReadErrorKind::Unsupported, file, format!("{why}; convert it to WAV or FLAC"));
    match error {
        Error::IoError(error) => ReadError::io(file, &error),
        Error::Unsupported(what) | Error::LimitError(what) => {
            unsupported(&format!("it is damaged, or of a kind that is not read ({what})"))
        }
        Error::ResetRequired => unsupported("another stream follows the first"),
        error => ReadError::new(ReadErrorKind::Malformed, file, format!("the file is damaged ({error})")),
    }
}
