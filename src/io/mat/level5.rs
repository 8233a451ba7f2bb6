//! The elements of a MAT file of level 5: a tag of type and size, then the bytes, padded to 8.

use std::collections::HashMap;
use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use crate::io::arrays::catalog::{Array, Catalog, MAX_ARRAYS, Shelf, Wanted, too_many};
use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::error::Result;
use crate::io::input::{Input, Spool};
use crate::io::lane::Lane;
use crate::io::planar::Plane;
use crate::io::source::Source;
use crate::io::stream::{Store, Stream};

pub(super) const HEADER: usize = 128;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
/// The classes of arrays. The numeric ones run from `double` to `uint64`.
const CELL: u64 = 1;
const STRUCTURE: u64 = 2;
const OBJECT: u64 = 3;
const SPARSE: u64 = 5;
const NUMERIC: std::ops::RangeInclusive<u64> = 6..=15;
const SINGLE: u64 = 7;
const OPAQUE: u64 = 17;
/// Room for an array's flags, dimensions or name, or the names of its fields.
const MAX_DESCRIPTION: u64 = 1 << 20;
/// Structures and cells within each other.
const MAX_DEPTH: usize = 32;

/// A variable with its tag, or the zlib stream that holds both.
struct Element {
    bytes: Store,
    compressed: bool,
}

impl Element {
    fn stream(&self) -> Stream {
        if self.compressed { Stream::of_read(ZlibDecoder::new(self.bytes.stream())) } else { self.bytes.stream() }
    }
}

/// Where the numbers of an array lie.
#[derive(Clone, Copy)]
struct Place {
    element: usize,
    /// The offset in the element of the real part's tag, and the size that the element claims.
    data: u64,
    size: u64,
}

pub(super) struct Variables<'a> {
    input: &'a Input,
    endian: Endian,
    elements: Vec<Element>,
    /// One for each array.
    places: Vec<Place>,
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

fn elements(input: &Input, store: &Store, endian: Endian) -> Result<Vec<Element>> {
    let failed = |error| input.io(&error);
    let (mut elements, mut offset) = (Vec::new(), HEADER as u64);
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
        elements.push(Element { bytes, compressed });
        if elements.len() > MAX_ARRAYS {
            return Err(too_many(input));
        }
        // Compressed elements alone are not padded.
        offset += if compressed { tag.start + tag.size } else { tag.next };
    }
    Ok(elements)
}

pub(super) fn is_plain(input: &Input, store: &Store, endian: Endian) -> bool {
    elements(input, store, endian).is_ok_and(|elements| elements.iter().all(|element| !element.compressed))
}

/// The arrays of a file, with those in its structures.
pub(super) fn scan<'a>(input: &'a Input, store: &Store, endian: Endian) -> Result<Catalog<Variables<'a>>> {
    let (elements, mut found) = (elements(input, store, endian)?, Vec::new());
    for (index, element) in elements.iter().enumerate() {
        let mut walk = Walk { stream: element.stream(), endian, element: index, size: 0, found: &mut found };
        let outcome = walk.matrix(None, 0);
        if found.len() > MAX_ARRAYS {
            return Err(too_many(input));
        }
        outcome
            .map_err(|error| input.io(&io::Error::new(error.kind(), format!("in variable {}: {error}", index + 1))))?;
    }
    // An array with no name holds the innards of all the file's objects.
    let innards = found.iter().filter(|(array, _)| array.name.is_empty()).map(|(array, _)| array.count()).max();
    found.retain(|(array, _)| !array.name.is_empty());
    for (object, _) in found.iter_mut().filter(|(array, _)| array.shape.is_empty() && array.unread.is_some()) {
        object.shape = vec![innards.unwrap_or(0) / size_of::<f64>() as u64];
    }
    let (arrays, places) = found.into_iter().unzip();
    Ok(Catalog { arrays, rates: Vec::new(), shelf: Variables { input, endian, elements, places } })
}

/// Goes through one element, forwards only, since it may be compressed.
struct Walk<'a> {
    stream: Stream,
    endian: Endian,
    element: usize,
    size: u64,
    found: &'a mut Vec<(Array, Place)>,
}

fn damage() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "its description makes no sense")
}

impl Walk<'_> {
    fn tag(&mut self) -> io::Result<Tag> {
        Tag::parse(self.stream.peek(8)?, self.endian).ok_or_else(damage)
    }

    /// The bytes of the next part of a description.
    fn part(&mut self) -> io::Result<Vec<u8>> {
        let tag = Some(self.tag()?).filter(|tag| tag.size <= MAX_DESCRIPTION).ok_or_else(damage)?;
        let range = tag.start as usize..(tag.start + tag.size) as usize;
        let bytes = self.stream.peek(range.end)?.get(range).ok_or_else(damage)?.to_vec();
        self.stream.seek_to(self.stream.position() + tag.next)?;
        Ok(bytes)
    }

    fn number(&mut self) -> io::Result<u64> {
        Ok(self.endian.unsigned(self.part()?.get(..4).ok_or_else(damage)?))
    }

    /// Lists the array at the stream's position, under this name if it is a field. Says where it ends.
    fn matrix(&mut self, field: Option<String>, depth: usize) -> io::Result<u64> {
        let tag = Some(self.tag()?).filter(|tag| tag.kind == MATRIX && depth <= MAX_DEPTH).ok_or_else(damage)?;
        let end = self.stream.position() + tag.next;
        self.size = if depth == 0 { end } else { self.size };
        self.stream.seek_to(self.stream.position() + 8)?;
        if tag.size == 0 {
            return Ok(end);
        }
        let flags = self.number()?;
        let class = flags & 0xff;
        let sizes = if class == OPAQUE { Vec::new() } else { self.part()? };
        let shape = sizes.chunks_exact(4).map(|size| self.endian.unsigned(size)).collect();
        let name = field.unwrap_or(text(&self.part()?));
        let mut array = Array { name, shape, complex: flags & 0x800 != 0, single: class == SINGLE, ..Array::default() };
        let place = Place { element: self.element, data: self.stream.position(), size: self.size };
        match class {
            STRUCTURE => return self.fields(&array, depth).map(|()| end),
            CELL => {
                let (before, mut numbers) = (self.found.len(), 0_u64);
                for _ in 0..array.count() {
                    self.inner(String::new(), depth)?;
                    numbers =
                        self.found.drain(before..).fold(numbers, |sum, (inner, _)| sum.saturating_add(inner.count()));
                }
                (array.shape, array.unread) = (vec![numbers], Some("a cell array"));
            }
            OBJECT => (array.shape, array.unread) = (vec![tag.size / size_of::<f64>() as u64], Some("an object")),
            OPAQUE => array.unread = Some("an object"),
            SPARSE => array.unread = Some("a sparse array"),
            _ if NUMERIC.contains(&class) => {}
            _ => return Ok(end),
        }
        self.found.push((array, place));
        Ok(end)
    }

    fn inner(&mut self, name: String, depth: usize) -> io::Result<()> {
        let end = self.matrix(Some(name), depth + 1)?;
        if end < self.stream.position() || end > self.size || self.found.len() > MAX_ARRAYS {
            return Err(damage());
        }
        self.stream.seek_to(end)
    }

    /// The fields are `name.field`, and in an array of structures `name(2).field`.
    fn fields(&mut self, structure: &Array, depth: usize) -> io::Result<()> {
        let width = self.number()?.max(1) as usize;
        let (fields, count): (Vec<String>, _) = (self.part()?.chunks(width).map(text).collect(), structure.count());
        for number in (1..=count).take_while(|_| !fields.is_empty()) {
            let index = if count == 1 { String::new() } else { format!("({number})") };
            fields.iter().try_for_each(|field| self.inner(format!("{}{index}.{field}", structure.name), depth))?;
        }
        Ok(())
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

impl Variables<'_> {
    /// The real part and any imaginary part, column after column, in the bytes of the element.
    fn lanes(&self, array: &Array, element: &Store, mut offset: u64) -> Result<Plane> {
        let mut next = || {
            let bytes = element.slice(offset, 8).to_vec().map_err(|error| self.input.io(&error))?;
            let lane = Tag::parse(&bytes, self.endian).and_then(|tag| {
                let encoding = tag.encoding(self.endian)?;
                let store = element.slice(offset + tag.start, tag.size);
                offset += tag.next;
                let is_whole =
                    store.size() == tag.size && array.count().checked_mul(encoding.width as u64)? == tag.size;
                is_whole.then_some(Lane { store, offset: 0, stride: encoding.width, encoding })
            });
            lane.ok_or_else(|| {
                self.input
                    .malformed(format!("the variable {} is damaged: its numbers do not match its size", array.name))
            })
        };
        Ok((next()?, array.complex.then(next).transpose()?))
    }
}

impl Shelf for Variables<'_> {
    /// Channels are read side by side from several places in a variable, which a zlib stream does not
    /// allow, so compressed ones are unpacked into one temporary file.
    fn open(&self, arrays: &[Array], wanted: &[Wanted]) -> Result<(Vec<Box<dyn Source>>, bool)> {
        let (mut spool, mut ranges) = (Spool::new(self.input), HashMap::new());
        for &(index, _) in wanted {
            let Place { element, size, .. } = self.places[index];
            if self.elements[element].compressed && !ranges.contains_key(&element) {
                // Reading past the claimed end makes zlib check its sum.
                let mut contents = self.elements[element].stream().take(size + 8);
                ranges.insert(element, spool.append(&mut contents)?);
                if contents.limit() == 0 {
                    return Err(self
                        .input
                        .malformed(format!("the file is damaged: {} is longer than it claims", arrays[index].name)));
                }
            }
        }
        let unpacked = spool.finish()?;
        let source = |&(index, by_row): &Wanted| {
            let (array, Place { element, data, .. }) = (&arrays[index], self.places[index]);
            let copy = ranges.get(&element).map(|range| unpacked.slice(range.start, range.end - range.start));
            let parts = self.lanes(array, copy.as_ref().unwrap_or(&self.elements[element].bytes), data)?;
            Ok(array.by_columns(self.input.name(), &parts, by_row))
        };
        Ok((wanted.iter().map(source).collect::<Result<_>>()?, ranges.is_empty()))
    }
}
