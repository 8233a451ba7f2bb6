//! gzip of any number of members, which may be padded with zeros, as tapes and block devices leave them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use super::stream::Stream;

pub(super) const MAGIC: &[u8] = &[0x1f, 0x8b, 0x08];

/// The unpacked bytes. There is no decoder once they have ended.
pub(super) struct Gzip(Option<GzDecoder<Stream>>);

impl Gzip {
    pub(super) fn new(packed: Stream) -> Self {
        Self(Some(GzDecoder::new(packed)))
    }
}

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let packed = member.get_mut();
            while let zeros @ 1.. = packed.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                packed.consume(zeros);
            }
            let has_more = !packed.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
