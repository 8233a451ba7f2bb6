//! The caller's own words for a missing sample.

use std::ops::Range;

use super::cells::Separator;
use super::lines::decode;

/// What a marked cell is respelled as, so that all later steps take it for a number that is missing.
pub(super) const MISSING: &[u8] = b"NaN";

pub(super) fn is_marked(cell: &[u8], markers: &[String]) -> bool {
    markers.iter().any(|marker| cell == marker.as_bytes() || !cell.is_ascii() && decode(cell) == *marker)
}

/// If any of the `cells` of `text` is marked, gives the line with those respelled, and moves the cells to it.
pub(super) fn respell(
    text: &[u8],
    cells: &mut Vec<Range<usize>>,
    separator: Separator,
    markers: &[String],
) -> Option<Vec<u8>> {
    let (mut line, mut done) = (Vec::new(), 0);
    for cell in cells.iter().filter(|&cell| is_marked(&text[cell.clone()], markers)) {
        line.extend_from_slice(&text[done..cell.start]);
        line.extend_from_slice(MISSING);
        done = cell.end;
    }
    if line.is_empty() {
        return None;
    }
    line.extend_from_slice(&text[done..]);
    separator.split(&line, true, cells);
    Some(line)
}
