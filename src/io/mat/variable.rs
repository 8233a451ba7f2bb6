//! The elements of a MAT file of level 5: a tag of type and size, then the bytes, padded to 8.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::input::{Input, Spool, first_bytes};
use crate::io::planar::{Lane, Plane};
use crate::io::source::Result;
use crate::io::stream::Store;

pub(super) const HEADER: usize = 128;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
/// The classes from `double` to `uint64`.
const NUMERIC: std::ops::RangeInclusive<u64> = 6..=15;
const SINGLE: u64 = 7;
/// Room for a variable's flags, dimensions and name, which MATLAB keeps to 63 characters.
const DESCRIPTION: usize = 1024;
const MAX_VARIABLES: usize = 100_000;

/// A numeric array.
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) shape: Vec<u64>,
    pub(super) complex: bool,
    pub(super) single: bool,
    endian: Endian,
    /// The element with its tag, or the zlib stream that holds both.
    bytes: Store,
    pub(super) compressed: bool,
    /// The offset in the element of the real part's tag, and the size that the element claims.
    data: u64,
    size: u64,
}

struct Tag {
    kind: u64,
    size: u64,
    /// Offsets from the tag to its bytes, and to the next tag.
    start: u64,
    next: u64,
}

impl Tag {
    fn parse(bytes: &[u8], endian: Endian) -> Option<Self> {
        let (first, second) = (endian.unsigned(bytes.get(..4)?), endian.unsigned(bytes.get(4..8)?));
        // Up to 4 bytes may share the tag, whose first word then holds their size too.
        match first >> 16 {
            0 => Some(Self { kind: first, size: second, start: 8, next: 8 + second.next_multiple_of(8) }),
            size @ 1..=4 => Some(Self { kind: first & 0xffff, size, start: 4, next: 8 }),
            _ => None,
        }
    }

    fn encoding(&self, endian: Endian) -> Option<Encoding> {
        let (number, width) = match self.kind {
            1 | 3 | 5 => (Number::Signed, 1 << (self.kind / 2)),
            2 | 4 | 6 => (Number::Unsigned, 1 << (self.kind / 2 - 1)),
            7 => (Number::Float, 4),
            9 => (Number::Float, 8),
            12 => (Number::Signed, 8),
            13 => (Number::Unsigned, 8),
            _ => return None,
        };
        Encoding::new(number, width, endian)
    }
}

/// The numeric arrays of a file. Text, cells, structures, objects and sparse arrays are passed over.
pub(super) fn scan(input: &Input, store: &Store, endian: Endian) -> Result<Vec<Variable>> {
    let failed = |error| input.io(&error);
    let mut variables = Vec::new();
    let mut offset = HEADER as u64;
    while offset < store.size() {
        let damaged = || input.malformed(format!("the variable at byte {offset} is damaged"));
        let cut_off = || input.malformed(format!("the file is cut off in the variable at byte {offset}"));
        let bytes = store.slice(offset, 8).to_vec().map_err(failed)?;
        if bytes.len() == 8 && bytes.iter().all(|&byte| byte == 0) {
            // Padding, if nothing else follows.
            let rest = store.slice(offset, 4096);
            if offset + rest.size() == store.size() && rest.to_vec().map_err(failed)?.iter().all(|&byte| byte == 0) {
                break;
            }
        }
        let tag = Tag::parse(&bytes, endian).filter(|tag| matches!(tag.kind, MATRIX | COMPRESSED));
        let tag = tag.ok_or_else(|| if bytes.len() < 8 { cut_off() } else { damaged() })?;
        if offset + tag.start + tag.size > store.size() {
            return Err(cut_off());
        }
        let compressed = tag.kind == COMPRESSED;
        let bytes = if compressed { store.slice(offset + tag.start, tag.size) } else { store.slice(offset, tag.next) };
        let head = first_bytes(contents(&bytes, compressed), DESCRIPTION).map_err(failed)?;
        variables.extend(Variable::describe(&head, endian, bytes, compressed).ok_or_else(damaged)?);
        if variables.len() > MAX_VARIABLES {
            return Err(input.unsupported(format!("more than {MAX_VARIABLES} variables; save the signals alone")));
        }
        // Compressed elements alone are not padded.
        offset += if compressed { tag.start + tag.size } else { tag.next };
    }
    Ok(variables)
}

fn contents(bytes: &Store, compressed: bool) -> Box<dyn Read> {
    if compressed { Box::new(ZlibDecoder::new(bytes.stream())) } else { Box::new(bytes.stream()) }
}

impl Variable {
    /// From the first bytes of an element: `None` if they are damaged, `Some(None)` if not numeric.
    fn describe(head: &[u8], endian: Endian, bytes: Store, compressed: bool) -> Option<Option<Self>> {
        let outer = Tag::parse(head, endian).filter(|tag| tag.kind == MATRIX)?;
        if outer.size == 0 {
            return Some(None);
        }
        let mut offset = 8;
        let mut next = || {
            let rest = head.get(usize::try_from(offset).ok()?..)?;
            let tag = Tag::parse(rest, endian)?;
            offset += tag.next;
            rest[tag.start as usize..].get(..tag.size as usize)
        };
        let flags = endian.unsigned(next()?.get(..4)?);
        if !NUMERIC.contains(&(flags & 0xff)) {
            return Some(None);
        }
        let shape = next()?.chunks_exact(4).map(|size| endian.unsigned(size)).collect();
        let name = String::from_utf8_lossy(next()?).trim_end_matches('\0').to_owned();
        let (complex, single) = (flags & 0x800 != 0, flags & 0xff == SINGLE);
        // An array with no name holds the innards of the file's objects.
        let is_named = !name.is_empty();
        Some(is_named.then_some(Self {
            name,
            shape,
            complex,
            single,
            endian,
            bytes,
            compressed,
            data: offset,
            size: 8 + outer.size,
        }))
    }

    pub(super) fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// The real part and any imaginary part, column after column, in the bytes of the element.
    fn lanes(&self, input: &Input, element: &Store) -> Result<Plane> {
        let mut offset = self.data;
        let mut next = || {
            let bytes = element.slice(offset, 8).to_vec().map_err(|error| input.io(&error))?;
            let lane = Tag::parse(&bytes, self.endian).and_then(|tag| {
                let encoding = tag.encoding(self.endian)?;
                let store = element.slice(offset + tag.start, tag.size);
                offset += tag.next;
                let is_whole = store.size() == tag.size && self.count().checked_mul(encoding.width as u64)? == tag.size;
                is_whole.then_some(Lane { store, offset: 0, stride: encoding.width, encoding })
            });
            lane.ok_or_else(|| {
                input.malformed(format!("the variable {} is damaged: its numbers do not match its size", self.name))
            })
        };
        Ok((next()?, self.complex.then(next).transpose()?))
    }
}

/// The parts of each variable, and whether all are read in place.
///
/// Channels are read side by side from several places in a variable, which a zlib stream does not
/// allow, so compressed ones are unpacked into one temporary file.
pub(super) fn unpack(input: &Input, variables: &[&Variable]) -> Result<(Vec<Plane>, bool)> {
    let mut spool = Spool::new(input);
    let mut ranges = Vec::new();
    for variable in variables.iter().filter(|variable| variable.compressed) {
        // Reading past the claimed end makes zlib check its sum.
        let mut contents = contents(&variable.bytes, true).take(variable.size + 8);
        ranges.push(spool.append(&mut contents)?);
        if contents.limit() == 0 {
            return Err(input.io(&io::Error::new(
                io::ErrorKind::InvalidData,
                format!("{} is longer than it claims", variable.name),
            )));
        }
    }
    let (in_place, unpacked) = (ranges.is_empty(), spool.finish()?);
    let mut elements = ranges.into_iter().map(|range| unpacked.slice(range.start, range.end - range.start));
    let parts = variables.iter().map(|variable| {
        let element = variable.compressed.then(|| elements.next()).flatten();
        variable.lanes(input, element.as_ref().unwrap_or(&variable.bytes))
    });
    Ok((parts.collect::<Result<_>>()?, in_place))
}
