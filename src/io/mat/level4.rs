//! MAT files of level 4: for each matrix five numbers, its name, its real parts and any imaginary parts.

use crate::io::arrays::catalog::{Array, Catalog, MAX_ARRAYS, Shelf, Wanted, too_many};
use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::error::Result;
use crate::io::input::Input;
use crate::io::lane::Lane;
use crate::io::planar::Plane;
use crate::io::source::Source;
use crate::io::stream::Store;

const NUMBERS: usize = 20;
const MAX_NAME: usize = 256;
/// The last digit of a matrix's type.
const TEXT: u64 = 1;
const SPARSE: u64 = 2;

struct Header {
    array: Array,
    kind: u64,
    encoding: Encoding,
    size: u64,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        // The digits of the type are the byte order, 0, the precision and the kind.
        let says =
            |&(endian, digit): &(Endian, u64)| bytes.get(..4).is_some_and(|code| endian.unsigned(code) / 100 == digit);
        let (endian, _) = [(Endian::Little, 0), (Endian::Big, 10)].into_iter().find(says)?;
        let numbers = bytes.get(..NUMBERS)?;
        let [code, rows, columns, complex, name] = [0, 4, 8, 12, 16].map(|at| endian.unsigned(&numbers[at..at + 4]));
        let precisions = [
            (Number::Float, 8),
            (Number::Float, 4),
            (Number::Signed, 4),
            (Number::Signed, 2),
            (Number::Unsigned, 2),
            (Number::Unsigned, 1),
        ];
        let &(number, width) = precisions.get((code / 10 % 10) as usize)?;
        let padded = bytes[NUMBERS..].get(..name as usize)?.strip_suffix(b"\0")?;
        let text = str::from_utf8(padded).ok()?.trim_end_matches('\0');
        let is_name = text.starts_with(|first: char| first.is_ascii_alphabetic()) && !text.contains(char::is_control);
        let array = Array {
            name: text.to_owned(),
            shape: vec![rows, columns],
            complex: complex == 1,
            single: (number, width) == (Number::Float, 4),
            unread: (code % 10 == SPARSE).then_some("a sparse array"),
            ..Array::default()
        };
        let header = Self {
            array,
            kind: code % 10,
            encoding: Encoding::new(number, width, endian)?,
            size: NUMBERS as u64 + name,
        };
        (is_name && complex <= 1 && header.kind <= SPARSE).then_some(header)
    }
}

pub(super) fn is_level4(head: &[u8]) -> bool {
    Header::parse(&head[..head.len().min(NUMBERS + MAX_NAME)]).is_some()
}

pub(super) struct Matrices {
    name: String,
    parts: Vec<Plane>,
}

pub(super) fn scan(input: &Input, store: &Store) -> Result<Catalog<Matrices>> {
    let (mut arrays, mut parts, mut offset) = (Vec::new(), Vec::new(), 0);
    while offset < store.size() {
        let bytes = store.slice(offset, (NUMBERS + MAX_NAME) as u64).to_vec().map_err(|error| input.io(&error))?;
        let Header { array, kind, encoding, size } = Header::parse(&bytes)
            .ok_or_else(|| input.malformed(format!("the variable at byte {offset} is cut off or damaged")))?;
        offset += size;
        let mut lane = || {
            let size = array.count().saturating_mul(encoding.width as u64);
            let lane = Lane { store: store.slice(offset, size), offset: 0, stride: encoding.width, encoding };
            offset += lane.store.size();
            Some(lane)
                .filter(|lane| lane.store.size() == size)
                .ok_or_else(|| input.malformed(format!("the file is cut off in the variable {}", array.name)))
        };
        let plane = (lane()?, array.complex.then(lane).transpose()?);
        if kind != TEXT {
            arrays.push(array);
            parts.push(plane);
        }
        if arrays.len() > MAX_ARRAYS {
            return Err(too_many(input));
        }
    }
    Ok(Catalog { arrays, rates: Vec::new(), shelf: Matrices { name: input.name().to_owned(), parts } })
}

impl Shelf for Matrices {
    fn open(&self, arrays: &[Array], wanted: &[Wanted]) -> Result<(Vec<Box<dyn Source>>, bool)> {
        let source = |&(index, by_row): &Wanted| arrays[index].by_columns(&self.name, &self.parts[index], by_row);
        Ok((wanted.iter().map(source).collect(), true))
    }
}
