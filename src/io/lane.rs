//! Evenly spaced numbers in a store.

use std::io;

use super::encoding::Encoding;
use super::stream::{BLOCK, Store};

#[derive(Clone)]
pub(super) struct Lane {
    pub(super) store: Store,
    pub(super) offset: u64,
    /// Bytes from one number to the next.
    pub(super) stride: usize,
    pub(super) encoding: Encoding,
}

impl Lane {
    /// The most numbers to read at a time.
    pub(super) fn block(&self) -> usize {
        BLOCK.div_ceil(self.stride)
    }

    /// Appends `count` numbers, at least one, from the `index`th on.
    pub(super) fn decode(&self, index: u64, count: usize, bytes: &mut Vec<u8>, out: &mut Vec<f64>) -> io::Result<()> {
        bytes.resize((count - 1) * self.stride + self.encoding.width, 0);
        self.store.read_exact_at(self.offset + index * self.stride as u64, bytes)?;
        self.encoding.decode(bytes, self.stride, out);
        Ok(())
    }
}
