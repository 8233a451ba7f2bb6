//! The bursts of a triggered AudioMoth, which writes one block of the file in place of each silence.
//!
//! A quiet first or last buffer is written in full, as zeros, which are no samples either.

use std::io::{self, BufRead};
use std::ops::Range;

use crate::io::seam::Break;
use crate::io::stream::Store;

/// Bytes in a block. Blocks are counted from the start of the file.
const BLOCK: usize = 512;
/// Bytes in a sample.
const WIDTH: u64 = 2;

/// The samples that were recorded, and the pauses among them.
pub(super) struct Bursts {
    pub(super) pieces: Vec<Store>,
    pub(super) breaks: Vec<Break>,
    /// Seconds of silence before the first burst.
    pub(super) delay: f64,
}

/// Splits the bytes `samples` of a file at its silences.
pub(super) fn bursts(file: &Store, samples: Range<u64>, rate: f64) -> io::Result<Bursts> {
    let mut stream = file.slice(0, samples.end).stream();
    stream.seek_to(samples.start)?;
    let mut found = Bursts { pieces: Vec::new(), breaks: Vec::new(), delay: 0.0 };
    let (mut start, mut kept) = (samples.start, 0);
    let mut keep = |range: Range<u64>, pieces: &mut Vec<Store>| {
        pieces.extend((!range.is_empty()).then(|| file.slice(range.start, range.end - range.start)));
        kept += (range.end - range.start) / WIDTH;
        kept
    };
    loop {
        // The header takes a part of the first block, and the last one may be short.
        let first = stream.position();
        let size = BLOCK - (first % BLOCK as u64) as usize;
        let block = stream.peek(size).map(|bytes| &bytes[..size.min(bytes.len())])?;
        let (size, silent) = (block.len(), silence(block));
        if size == 0 {
            break;
        }
        stream.consume(size);
        let Some(bytes) = silent else { continue };
        let sample = keep(start..first, &mut found.pieces);
        start = stream.position();
        let pause = (bytes / WIDTH) as f64 / rate;
        match found.breaks.last_mut() {
            Some(last) if last.sample == sample => last.pause += pause,
            None if sample == 0 => found.delay += pause,
            _ => found.breaks.push(Break { sample, pause }),
        }
    }
    let length = keep(start..samples.end, &mut found.pieces);
    found.breaks.pop_if(|last| last.sample == length);
    Ok(found)
}

/// The bytes of silence that a block stands for. Zeros stand for themselves. In a count of blocks, 32 samples of ±1 are
/// the bits, lowest first, and the rest are 0.
fn silence(block: &[u8]) -> Option<u64> {
    if block.iter().all(|&byte| byte == 0) {
        return Some(block.len() as u64);
    }
    let (bits, rest) = <&[u8; BLOCK]>::try_from(block).ok()?.as_chunks::<2>().0.split_at(32);
    let count = bits.iter().rev().try_fold(0, |count, &sample| match i16::from_le_bytes(sample) {
        1 => Some(count << 1 | 1),
        -1 => Some(count << 1),
        _ => None,
    });
    count.filter(|_| rest.iter().all(|&sample| sample == [0, 0])).map(|blocks: u64| blocks * BLOCK as u64)
}
