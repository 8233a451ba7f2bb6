//! The LZF filter, which h5py offers. The `lzf` crate is deprecated.

use hdf5_reader::FilterRegistry;
use hdf5_reader::error::Error;

/// Its number in the HDF Group's list of filters.
const LZF: u16 = 32_000;

/// The filters of `hdf5-reader`, and this one, which unpacks a chunk to at most `limit` bytes.
pub(super) fn filters(limit: usize) -> FilterRegistry {
    let mut filters = FilterRegistry::new();
    let damaged = || Error::DecompressionError("a chunk is no LZF".into());
    filters.register(LZF, Box::new(move |_, packed, _| unpack(packed, limit).ok_or_else(damaged)));
    filters
}

/// Each token is a run of 1 to 32 bytes as they are, or the length and distance of a copy of earlier ones.
fn unpack(mut packed: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&token) = packed.split_off_first() {
        let (length, low) = (usize::from(token >> 5), usize::from(token & 0x1f));
        if length == 0 {
            bytes.extend_from_slice(packed.split_off(..=low)?);
            continue;
        }
        let mut next = || packed.split_off_first().map(|&byte| usize::from(byte));
        let length = 2 + length + if length == 7 { next()? } else { 0 };
        let start = bytes.len().checked_sub((low << 8 | next()?) + 1).filter(|_| bytes.len() < limit)?;
        // A copy may overlap itself.
        (start..start + length).for_each(|at| bytes.push(bytes[at]));
    }
    Some(bytes)
}
