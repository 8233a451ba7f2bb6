//! The bursts of a triggered AudioMoth, which writes one block of the file in place of each silence.

use std::io;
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
    stream.seek_to(samples.start.next_multiple_of(BLOCK as u64))?;
    let mut found = Bursts { pieces: Vec::new(), breaks: Vec::new(), delay: 0.0 };
    let (mut start, mut kept) = (samples.start, 0);
    let mut keep = |range: Range<u64>, pieces: &mut Vec<Store>| {
        pieces.push(file.slice(range.start, range.end - range.start));
        kept += (range.end - range.start) / WIDTH;
        kept
    };
    while let Some(block) = stream.array::<BLOCK>()? {
        let Some(blocks) = silence(&block) else { continue };
        let sample = keep(start..stream.position() - BLOCK as u64, &mut found.pieces);
        start = stream.position();
        let pause = (blocks * BLOCK as u64 / WIDTH) as f64 / rate;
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

/// The blocks of silence that this one stands for: 32 samples of ±1 are the bits, lowest first, and the rest are 0.
fn silence(block: &[u8; BLOCK]) -> Option<u64> {
    let (bits, rest) = block.as_chunks::<2>().0.split_at(32);
    let count = bits.iter().rev().try_fold(0, |count, &sample| match i16::from_le_bytes(sample) {
        1 => Some(count << 1 | 1),
        -1 => Some(count << 1),
        _ => None,
    });
    count.filter(|_| rest.iter().all(|&sample| sample == [0, 0]))
}
