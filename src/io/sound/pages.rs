//! The pages of an Ogg file (RFC 3533), checked one by one.
//!
//! Symphonia passes over a damaged page, and near the end of a file that does not even show in the timestamps.

use std::io::{self, BufRead, Read};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::io::encoding::Endian;
use crate::io::stream::Stream;

/// The bytes of a page before the sizes of its segments. The last is their count.
const HEADER: usize = 27;

/// Gives the bytes of a file, up to the first page that is damaged or out of turn.
pub(super) struct Pages {
    stream: Stream,
    /// The bytes that have passed the check, and are still to be read.
    sound: usize,
    /// The serial number and the page number of the last page, once the samples have begun.
    last: Option<(u64, u64)>,
    /// Whether the last page ended its stream. Tags may follow then.
    has_ended: bool,
}

impl Pages {
    pub(super) fn new(stream: Stream) -> Self {
        Self { stream, sound: 0, last: None, has_ended: false }
    }

    /// The size of the next page. What is left of one that is cut off passes, since symphonia tells of that.
    fn check(&mut self) -> io::Result<usize> {
        let at = self.stream.position();
        let invalid =
            |what: &str| Err(io::Error::new(io::ErrorKind::InvalidData, format!("the page at byte {at} {what}")));
        let start = self.stream.peek(HEADER + usize::from(u8::MAX))?;
        let segments = start.get(HEADER - 1).and_then(|&count| start.get(HEADER..HEADER + usize::from(count)));
        let size = match segments {
            Some(sizes) if start.starts_with(b"OggS") => {
                HEADER + sizes.iter().map(|&size| 1 + usize::from(size)).sum::<usize>()
            }
            Some(_) if !self.has_ended => return invalid("does not begin as one"),
            _ => return Ok(start.len()),
        };
        let bytes = self.stream.peek(size)?;
        let Some(page) = bytes.get(..size) else { return Ok(bytes.len()) };
        let [position, serial, number, checksum] =
            [6..14, 14..18, 18..22, 22..26].map(|at| Endian::Little.unsigned(&page[at]));
        let mut crc = Crc32::new(0);
        [&page[..22], &[0; 4], &page[26..]].into_iter().for_each(|bytes| crc.process_buf_bytes(bytes));
        if u64::from(crc.crc()) != checksum {
            return invalid("fails its checksum");
        }
        if self.last.is_some_and(|(stream, last)| stream == serial && number != last + 1) && !self.has_ended {
            return invalid("does not follow the one before");
        }
        // What is saved from a broadcast begins with the headers, and goes on with a later page.
        (self.last, self.has_ended) = ((position > 0).then_some((serial, number)), page[5] & 4 != 0);
        Ok(size)
    }
}

impl Read for Pages {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.sound == 0 {
            self.sound = self.check()?;
        }
        let count = self.sound.min(buffer.len());
        buffer[..count].copy_from_slice(&self.stream.peek(count)?[..count]);
        self.stream.consume(count);
        self.sound -= count;
        Ok(count)
    }
}
