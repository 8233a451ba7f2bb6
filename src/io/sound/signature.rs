//! How AIFF, CAF, MPEG audio and Ogg begin.

use crate::io::format::Format;

pub(in crate::io) fn by_content(head: &[u8]) -> Option<Format> {
    match head {
        [b'F', b'O', b'R', b'M', _, _, _, _, b'A', b'I', b'F', b'F' | b'C', ..] => Some(Format::Aiff),
        [b'c', b'a', b'f', b'f', 0, ..] => Some(Format::Caf),
        [b'O', b'g', b'g', b'S', 0, ..] => Some(Format::Ogg),
        _ => is_mpeg(head).then_some(Format::Mp3),
    }
}

/// The size of the ID3 tag that a file begins with. It has 7 bits in each byte, and leaves out the header and footer.
pub(in crate::io) fn id3_size(head: &[u8]) -> Option<u64> {
    let [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] = head.first_chunk::<10>()? else { return None };
    Some(
        size.iter().fold(0, |size, &byte| size << 7 | u64::from(byte & 0x7f)) + if flags & 0x10 == 0 { 10 } else { 20 },
    )
}

/// MPEG audio of layer II or III has no signature, so each of four frames must begin where the one before ends.
fn is_mpeg(head: &[u8]) -> bool {
    const LAYER_2: [usize; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
    const LAYER_3: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const HALF_RATES: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
    let next = |start: usize| {
        let &[0xff, kind @ 0xe0..=0xff, speed] = head.get(start..)?.first_chunk()? else { return None };
        let (version, layer) = (usize::from(kind >> 3 & 3), kind >> 1 & 3);
        let (kilobits, samples) = match (version, layer) {
            (3, 2) => (LAYER_2, 1152),
            (3, 1) => (LAYER_3, 1152),
            (0 | 2, 2) => (HALF_RATES, 1152),
            (0 | 2, 1) => (HALF_RATES, 576),
            _ => return None,
        };
        let rate = [44_100, 48_000, 32_000].get(usize::from(speed >> 2 & 3))? / [4, 0, 2, 1][version];
        let size =
            samples * 125 * kilobits.get(usize::from(speed >> 4).checked_sub(1)?)? / rate + usize::from(speed >> 1 & 1);
        // Raw samples that repeat have the same bytes between the frames' starts too.
        let repeats = (1..=size / 2).any(|period| {
            size % period == 0 && head.get(start + period..start + period + 4) == head.get(start..start + 4)
        });
        (kind | 1 == head[1] | 1 && !repeats).then_some(start + size)
    };
    (0..4).try_fold(0, |start, _| next(start)).is_some()
}
