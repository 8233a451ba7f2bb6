//! Bytes at any offset, and buffered streams of bytes.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::Arc;

/// Small enough to stay in the processor's cache between the read and the conversion.
pub(super) const BLOCK: usize = 64 << 10;

/// A range of a file or of memory, which any number of streams can read at once.
#[derive(Clone)]
pub(crate) struct Store {
    medium: Medium,
    start: u64,
    size: u64,
}

#[derive(Clone)]
enum Medium {
    File(Arc<File>),
    Memory(Arc<Vec<u8>>),
}

impl Store {
    pub(super) fn of_memory(bytes: Arc<Vec<u8>>) -> Self {
        Self { start: 0, size: bytes.len() as u64, medium: Medium::Memory(bytes) }
    }

    /// A file of `size` bytes, which is loaded and closed if that is at most `small`.
    pub(super) fn of_file(file: File, size: u64, small: usize) -> io::Result<Self> {
        let store = Self { medium: Medium::File(Arc::new(file)), start: 0, size };
        if size <= small as u64 { Ok(Self::of_memory(store.head(small)?)) } else { Ok(store) }
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    /// Up to `size` bytes from `start` on.
    pub(crate) fn slice(&self, start: u64, size: u64) -> Self {
        let start = start.min(self.size);
        Self { medium: self.medium.clone(), start: self.start + start, size: size.min(self.size - start) }
    }

    /// At least the first `count` bytes, or all if there are fewer.
    pub(super) fn head(&self, count: usize) -> io::Result<Arc<Vec<u8>>> {
        match &self.medium {
            Medium::Memory(bytes) if bytes.len() as u64 == self.size => Ok(Arc::clone(bytes)),
            _ => self.slice(0, count as u64).to_vec().map(Arc::new),
        }
    }

    /// All bytes of a store that is known to be small.
    pub(super) fn to_vec(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.size as usize];
        self.read_exact_at(0, &mut bytes)?;
        Ok(bytes)
    }

    pub(crate) fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let offset = self.start + offset;
        match &self.medium {
            Medium::File(file) => read_file_at(file, offset, buffer),
            Medium::Memory(bytes) => {
                buffer.copy_from_slice(&bytes[offset as usize..][..buffer.len()]);
                Ok(())
            }
        }
    }

    pub(crate) fn stream(&self) -> Stream {
        Stream::new(Origin::Store(self.clone()))
    }
}

#[cfg(unix)]
fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

/// One reader owns all streams of a file, so no other thread moves the cursor between the calls.
#[cfg(not(unix))]
fn read_file_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}

/// A buffered stream that knows its position, and seeks where its origin can.
pub(crate) struct Stream {
    origin: Origin,
    buffer: Vec<u8>,
    /// The part of `buffer` that is not yet consumed.
    start: usize,
    end: usize,
    /// The offset of `buffer[start]` in the origin.
    position: u64,
}

enum Origin {
    Store(Store),
    Read(Box<dyn Read + Send>),
}

impl Stream {
    /// A header is often all that is wanted, so the buffer starts small and grows with use.
    const FIRST_BLOCK: usize = 4 << 10;

    fn new(origin: Origin) -> Self {
        Self { origin, buffer: Vec::new(), start: 0, end: 0, position: 0 }
    }

    pub(crate) fn of_read(read: impl Read + Send + 'static) -> Self {
        Self::new(Origin::Read(Box::new(read)))
    }

    /// The offset of the next byte.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// The next `count` bytes or more, unconsumed; fewer only at the end.
    ///
    /// The buffer grows only as bytes arrive, so a false `count` allocates nothing.
    pub(crate) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.end - self.start < count && self.refill(count)? > 0 {}
        Ok(&self.buffer[self.start..self.end])
    }

    fn refill(&mut self, count: usize) -> io::Result<usize> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let offset = self.position + self.end as u64;
        let left = match &self.origin {
            Origin::Store(store) => usize::try_from(store.size - offset).unwrap_or(usize::MAX),
            Origin::Read(_) => usize::MAX,
        };
        let size = (4 * self.buffer.len()).clamp(Self::FIRST_BLOCK, count.max(BLOCK));
        let size = size.min(self.end.saturating_add(left));
        if self.buffer.len() < size {
            self.buffer.resize(size, 0);
        }
        let room = &mut self.buffer[self.end..];
        let added = match &mut self.origin {
            Origin::Store(store) => {
                let added = room.len().min(left);
                store.read_exact_at(offset, &mut room[..added])?;
                added
            }
            Origin::Read(read) => loop {
                match read.read(room) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    outcome => break outcome?,
                }
            },
        };
        self.end += added;
        Ok(added)
    }

    /// Moves to `offset`, or to the end if that comes first. Only a store can go back.
    pub(crate) fn seek_to(&mut self, offset: u64) -> io::Result<()> {
        let buffered = self.position..=self.position + (self.end - self.start) as u64;
        if let Origin::Store(store) = &self.origin
            && !buffered.contains(&offset)
        {
            (self.start, self.end, self.position) = (0, 0, offset.min(store.size));
            return Ok(());
        }
        if offset < self.position {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "cannot go back in a pipe"));
        }
        while self.position < offset {
            let available = self.peek(1)?.len() as u64;
            if available == 0 {
                break;
            }
            self.consume(available.min(offset - self.position) as usize);
        }
        Ok(())
    }

    /// Replaces `line` with the bytes up to the next LF, CRLF or CR, and passes that. Says whether a line end came
    /// within `limit` bytes.
    pub(crate) fn line(&mut self, limit: usize, line: &mut Vec<u8>) -> io::Result<bool> {
        line.clear();
        loop {
            let bytes = self.peek(1)?;
            let bytes = &bytes[..bytes.len().min(limit - line.len())];
            let end = memchr::memchr2(b'\n', b'\r', bytes);
            let count = end.unwrap_or(bytes.len());
            line.extend_from_slice(&bytes[..count]);
            self.consume(count);
            if end.is_some() {
                let count = if self.peek(2)?.starts_with(b"\r\n") { 2 } else { 1 };
                self.consume(count);
            }
            if end.is_some() || count == 0 {
                return Ok(end.is_some());
            }
        }
    }

    /// The next `N` bytes, or `None` if the stream ends before them.
    pub(crate) fn array<const N: usize>(&mut self) -> io::Result<Option<[u8; N]>> {
        let bytes = self.peek(N)?.first_chunk().copied();
        self.consume(if bytes.is_some() { N } else { 0 });
        Ok(bytes)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Only for the stream of a store, and never beyond its end.
impl Seek for Stream {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match (target, &self.origin) {
            (SeekFrom::Start(offset), _) => Some(offset),
            (SeekFrom::Current(distance), _) => self.position.checked_add_signed(distance),
            (SeekFrom::End(distance), Origin::Store(store)) => store.size.checked_add_signed(distance),
            (SeekFrom::End(_), Origin::Read(_)) => None,
        };
        self.seek_to(offset.ok_or(io::ErrorKind::InvalidInput)?)?;
        if Some(self.position) == offset { Ok(self.position) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

impl BufRead for Stream {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.end - self.start);
        self.start += count;
        self.position += count as u64;
    }
}

/// The bytes of several stores, one after the other.
pub(super) struct Joined {
    current: Stream,
    rest: std::vec::IntoIter<Store>,
}

impl Joined {
    pub(super) fn new(pieces: Vec<Store>) -> Self {
        Self { current: Stream::of_read(io::empty()), rest: pieces.into_iter() }
    }
}

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.peek(1)?.is_empty()
            && let Some(next) = self.rest.next()
        {
            self.current = next.stream();
        }
        self.current.read(buffer)
    }
}
