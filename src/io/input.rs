//! The bytes of a recording: a file, a pipe or memory, with gzip undone.

use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tempfile::{SpooledData, SpooledTempFile};

use super::error::{ReadError, ReadErrorKind, Result};
use super::gzip::{self, Gzip};
use super::stream::{Store, Stream};
use crate::types::message::Message;

/// Inputs up to this size are held in memory, so that a small file costs one read.
const SMALL: usize = 64 << 10;
/// Enough of a pipe to tell its format, and little enough not to wait for a slow one.
const PIPE_HEAD: usize = 512;
/// MPEG audio has no header, and is known only by several frames in a row.
const FRAMES_HEAD: usize = 8 << 10;

/// The bytes of one file or pipe, and its name for messages.
pub(crate) struct Input {
    name: String,
    path: Option<PathBuf>,
    head: Arc<Vec<u8>>,
    body: Body,
}

enum Body {
    Plain(Store),
    Gzip(Store),
    /// What follows the head, until a stream takes it.
    Pipe(Mutex<Option<Box<dyn Read + Send>>>),
}

impl Input {
    /// Opens a file as it is; see [`Self::decompressed`].
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let failed = |error| ReadError::io(&name, &error);
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        // Some file systems report no size for files that have content.
        let mut input = if metadata.is_file() && metadata.len() > 0 {
            let store = Store::of_file(file, metadata.len(), SMALL).map_err(failed)?;
            Self::from_store(&name, store)?
        } else {
            Self::from_read(&name, Box::new(file))?
        };
        input.path = Some(path.to_owned());
        Ok(input)
    }

    pub(crate) fn from_bytes(name: &str, bytes: Vec<u8>) -> Self {
        let head = Arc::new(bytes);
        let body = Body::Plain(Store::of_memory(Arc::clone(&head)));
        Self { name: name.to_owned(), path: None, head, body }
    }

    pub(crate) fn from_read(name: &str, mut read: Box<dyn Read + Send>) -> Result<Self> {
        let mut take = |count| first_bytes(&mut read, count).map_err(|error| ReadError::io(name, &error));
        let mut head = take(PIPE_HEAD)?;
        if head.len() == PIPE_HEAD && matches!(head[..], [0xff, 0xe0..=0xff, ..]) {
            head.extend(take(FRAMES_HEAD - PIPE_HEAD)?);
        }
        if head.len() != PIPE_HEAD && head.len() != FRAMES_HEAD {
            return Ok(Self::from_bytes(name, head));
        }
        let body = Body::Pipe(Mutex::new(Some(read)));
        Ok(Self { name: name.to_owned(), path: None, head: Arc::new(head), body })
    }

    pub(crate) fn from_store(name: &str, store: Store) -> Result<Self> {
        let head = store.head(FRAMES_HEAD).map_err(|error| ReadError::io(name, &error))?;
        Ok(Self { name: name.to_owned(), path: None, head, body: Body::Plain(store) })
    }

    pub(crate) fn is_gzip(&self) -> bool {
        self.head.starts_with(gzip::MAGIC)
    }

    /// The same input with gzip undone, if it has that layer.
    pub(crate) fn decompressed(self) -> Result<Self> {
        if !self.is_gzip() {
            return Ok(self);
        }
        let decoder = Gzip::new(self.stream()?);
        let mut inner = Self::from_read(&self.name, Box::new(decoder))?;
        if let (Body::Plain(store), Body::Pipe(_)) = (self.body, &inner.body) {
            inner.body = Body::Gzip(store);
        }
        Ok(Self { path: self.path, ..inner })
    }

    /// An input on which [`Self::stream`] may be called any number of times.
    pub(crate) fn rereadable(self) -> Result<Self> {
        if matches!(self.body, Body::Pipe(_)) { Ok(self.stored()?.0) } else { Ok(self) }
    }

    /// An input that can be read at any offset. A pipe or gzip goes to a temporary file for that.
    pub(crate) fn stored(mut self) -> Result<(Self, Store)> {
        let store = match &self.body {
            Body::Plain(store) => store.clone(),
            _ => self.spool(self.stream()?)?,
        };
        self.body = Body::Plain(store.clone());
        Ok((self, store))
    }

    /// Copies bytes derived from this input to memory if they are few, or else to a temporary file.
    pub(crate) fn spool(&self, bytes: impl Read) -> Result<Store> {
        let mut spool = Spool::new(self);
        spool.append(bytes)?;
        spool.finish()
    }

    /// A new stream from the first byte. A pipe has only one; see [`Self::rereadable`].
    pub(crate) fn stream(&self) -> Result<Stream> {
        match &self.body {
            Body::Plain(store) => Ok(store.stream()),
            Body::Gzip(store) => Ok(Stream::of_read(Gzip::new(store.stream()))),
            Body::Pipe(rest) => {
                let rest = rest.lock().ok().and_then(|mut rest| rest.take());
                let rest = rest.ok_or_else(|| self.unsupported("a pipe cannot be read twice"))?;
                Ok(Stream::of_read(Cursor::new(self.head.to_vec()).chain(rest)))
            }
        }
    }

    /// The name for messages.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The first 512 bytes or more, or all if there are fewer.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// The size in bytes. It is known exactly for those inputs whose streams can seek.
    pub(crate) fn size(&self) -> Option<u64> {
        self.store().map(Store::size)
    }

    /// The bytes at any offset, unless they come from a pipe or through gzip.
    pub(crate) fn store(&self) -> Option<&Store> {
        match &self.body {
            Body::Plain(store) => Some(store),
            _ => None,
        }
    }

    pub(crate) fn error(&self, kind: ReadErrorKind, message: impl Into<Message>) -> ReadError {
        ReadError::new(kind, &self.name, message)
    }

    pub(crate) fn malformed(&self, message: impl Into<Message>) -> ReadError {
        self.error(ReadErrorKind::Malformed, message)
    }

    pub(crate) fn unsupported(&self, message: impl Into<Message>) -> ReadError {
        self.error(ReadErrorKind::Unsupported, message)
    }

    pub(crate) fn io(&self, error: &io::Error) -> ReadError {
        ReadError::io(&self.name, error)
    }
}

/// A copy of bytes derived from an input: in memory while they are few, then in a temporary file.
pub(super) struct Spool<'a> {
    input: &'a Input,
    bytes: SpooledTempFile,
    size: u64,
}

impl<'a> Spool<'a> {
    const IN_MEMORY: usize = 1 << 20;

    pub(super) fn new(input: &'a Input) -> Self {
        Self { input, bytes: SpooledTempFile::new(Self::IN_MEMORY), size: 0 }
    }

    /// Appends all that `read` yields, and says where it lies.
    pub(super) fn append(&mut self, mut read: impl Read) -> Result<Range<u64>> {
        let start = self.size;
        loop {
            let block = first_bytes(&mut read, SMALL).map_err(|error| self.input.io(&error))?;
            self.write(&block)?;
            if block.len() < SMALL {
                return Ok(start..self.size);
            }
        }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.size += bytes.len() as u64;
        self.bytes.write_all(bytes).map_err(|error| {
            let message = format!("cannot make a temporary copy ({error}); set TMPDIR to a folder with room");
            self.input.error(ReadErrorKind::Io(error.kind()), message)
        })
    }

    pub(super) fn finish(self) -> Result<Store> {
        match self.bytes.into_inner() {
            SpooledData::InMemory(bytes) => Ok(Store::of_memory(Arc::new(bytes.into_inner()))),
            SpooledData::OnDisk(file) => Store::of_file(file, self.size, 0).map_err(|error| self.input.io(&error)),
        }
    }
}

/// The next `limit` bytes, or all if there are fewer.
pub(super) fn first_bytes(read: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit.min(SMALL));
    read.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
