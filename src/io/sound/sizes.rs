//! Whether the samples of an AIFF or a CAF end where its header says. They do not if it is cut off, or was not closed.
//!
//! Symphonia refuses such a file, so it is shown the header alone, with sizes that claim no samples.

use std::io;

use memchr::memmem;

use crate::io::encoding::Endian;
use crate::io::error::Warnings;
use crate::io::stream::{BLOCK, Store};
use crate::io::trailer::{PROBE, is_trailer};

/// The bytes that symphonia is to parse.
pub(super) enum Tidy {
    Closed(Store),
    Header(Store),
}

/// Whether all that follows `end`, perhaps after a byte of padding, is chunks and no samples.
fn ends_at(store: &Store, end: u64) -> io::Result<bool> {
    let Some(after) = store.size().checked_sub(end) else { return Ok(false) };
    let rest = store.slice(end, PROBE as u64).to_vec()?;
    Ok(after < 2 || is_trailer(&rest, after) || end % 2 == 1 && is_trailer(&rest[1..], after - 1))
}

pub(super) fn tidy_aiff(store: &Store, warnings: &mut Warnings) -> io::Result<Tidy> {
    /// A chunk's name and size.
    const HEADER: usize = 8;
    let mut header = store.slice(0, BLOCK as u64).to_vec()?;
    let number = |at: usize| header.get(at..at + 4).map(|bytes| Endian::Big.unsigned(bytes) as usize);
    let chunks = std::iter::successors(Some(12), |&at: &usize| Some(at + HEADER + number(at + 4)?.next_multiple_of(2)));
    let named = |name| chunks.clone().find(|&at| header.get(at..at + 4) == Some(name));
    // The samples follow two numbers, and as many bytes as the first of them says.
    let sizes = named(b"SSND").and_then(|at| Some((at, number(at + 4)?, at + HEADER + 8 + number(at + HEADER)?)));
    let sizes =
        sizes.filter(|&(at, _, first)| first <= header.len() && named(b"COMM").is_some_and(|format| format < at));
    let Some((at, size, first)) = sizes else { return Ok(Tidy::Closed(store.clone())) };
    let (end, whole) = (at + HEADER + size, HEADER + number(4).unwrap_or(0));
    if first <= end && end <= whole && ends_at(store, end as u64)? {
        return Ok(Tidy::Closed(store.clone()));
    }
    // Where the size of the whole ends with the samples too, the file was closed there.
    if first < end && whole == end.next_multiple_of(2) && store.size() > whole as u64 {
        warnings.push(format!(
            "{} bytes follow the end that the header gives, and are not read",
            store.size() - whole as u64
        ));
        return Ok(Tidy::Closed(store.clone()));
    }
    header.truncate(first);
    for chunk in [0, at] {
        header[chunk + 4..chunk + HEADER].copy_from_slice(&((first - chunk - HEADER) as u32).to_be_bytes());
    }
    Ok(Tidy::Header(Store::of_memory(header.into())))
}

/// A closed CAF is also made to end with a chunk, as symphonia demands.
pub(super) fn tidy_caf(store: &Store) -> io::Result<Tidy> {
    /// A chunk's name and size.
    const HEADER: usize = 12;
    let mut header = store.slice(0, BLOCK as u64).to_vec()?;
    let size_at = |name: usize| header.get(name + 4..name + HEADER).map(|bytes| Endian::Big.unsigned(bytes));
    // The size is -1, or far below what any text there would spell.
    let chunk = |name| size_at(name).filter(|&size| size == u64::MAX || size >> 48 == 0).map(|size| (name, size));
    let Some((name, size)) = memmem::find_iter(&header, b"data").find_map(chunk) else {
        return Ok(Tidy::Closed(store.clone()));
    };
    // The samples follow a count of edits.
    let end = size.saturating_add((name + HEADER) as u64);
    if size >= 4 && ends_at(store, end)? {
        // libsndfile pads a chunk of odd size.
        let is_padded = store.size() - end < HEADER as u64;
        return Ok(Tidy::Closed(store.slice(0, if is_padded { end } else { u64::MAX })));
    }
    header.truncate(name + 4);
    header.extend(4_u64.to_be_bytes().into_iter().chain([0; 4]));
    Ok(Tidy::Header(Store::of_memory(header.into())))
}
