//! How an element holds a real or a complex number.
//!
//! `hdf5-reader` keeps only a number's size and byte order, so the places of its bits are taken from the datatype
//! message itself (HDF5 File Format Specification, IV.A.2.d).

use hdf5_reader::Datatype;

use crate::io::encoding::{Encoding, Endian, Number, power_of_two};

/// The bytes of the largest element that is read.
pub(super) const MAX_SIZE: usize = 32;
/// The bytes of a datatype message before its properties.
const HEADER: usize = 8;

pub(super) struct Element {
    /// The real part, and the imaginary part if there is one.
    pub(super) parts: Vec<Part>,
    pub(super) size: usize,
}

/// One real number in an element.
#[derive(Clone, Copy)]
pub(super) struct Part {
    offset: usize,
    pub(super) encoding: Encoding,
    /// `None` if the bits lie as `encoding` has them.
    bits: Option<Bits>,
}

#[derive(Clone, Copy, PartialEq)]
enum Bits {
    Integer(Field),
    Float { sign: Field, exponent: Field, mantissa: Field, bias: i32 },
}

/// A run of bits: the place of the lowest, and their count.
#[derive(Clone, Copy, PartialEq)]
struct Field(u32, u32);

impl Field {
    fn within(place: u64, count: u64, width: usize) -> Option<Self> {
        (count > 0 && place + count <= 8 * width as u64).then_some(Self(place as u32, count as u32))
    }

    fn at_top(self, word: u64) -> u64 {
        word >> self.0 << (64 - self.1)
    }

    fn unsigned(self, word: u64) -> u64 {
        self.at_top(word) >> (64 - self.1)
    }
}

impl Bits {
    /// Those of IEEE 754's binary16, binary32 or binary64.
    fn ieee(width: usize) -> Self {
        let (top, digits) = (8 * width as u32 - 1, [10, 23, 52][width / 4]);
        let (sign, exponent, mantissa) = (Field(top, 1), Field(digits, top - digits), Field(0, digits));
        Self::Float { sign, exponent, mantissa, bias: (1 << (exponent.1 - 1)) - 1 }
    }

    fn value(self, word: u64, number: Number) -> f64 {
        match self {
            Self::Integer(field) if number == Number::Signed => (field.at_top(word) as i64 >> (64 - field.1)) as f64,
            Self::Integer(field) => field.unsigned(word) as f64,
            Self::Float { sign, exponent, mantissa, bias } => {
                let (power, fraction) = (exponent.unsigned(word) as i32, mantissa.unsigned(word) as f64);
                let magnitude = if power == (1 << exponent.1) - 1 {
                    if fraction == 0.0 { f64::INFINITY } else { f64::NAN }
                } else {
                    let significand = f64::from(power.min(1)) + fraction * power_of_two(-(mantissa.1 as i32));
                    significand * power_of_two(power.max(1) - bias)
                };
                if sign.unsigned(word) == 1 { -magnitude } else { magnitude }
            }
        }
    }
}

impl Part {
    /// The integer or float that a message begins with, and the bytes that describe it.
    fn parse(message: &[u8], offset: usize) -> Option<(Self, usize)> {
        let at = |start: usize, count: usize| Some(Endian::Little.unsigned(message.get(start..start + count)?));
        let (class, flags) = (at(0, 1)? & 0x0f, at(1, 1)?);
        // The bits of a `long double` differ among machines.
        let width = at(4, 4).filter(|&width| width <= 8)? as usize;
        let endian = if flags & 1 == 1 { Endian::Big } else { Endian::Little };
        let (encoding, bits, usual, length) = match class {
            0 => {
                let number = if flags & 0x08 == 0 { Number::Unsigned } else { Number::Signed };
                let bits = Bits::Integer(Field::within(at(8, 2)?, at(10, 2)?, width)?);
                (Encoding::new(number, width, endian)?, bits, Bits::Integer(Field(0, 8 * width as u32)), HEADER + 4)
            }
            // The mantissa's leading bit is implied, and the bytes are not in VAX order.
            1 if flags & 0x70 == 0x20 => {
                let bits = Bits::Float {
                    sign: Field::within(at(2, 1)?, 1, width)?,
                    exponent: Field::within(at(12, 1)?, at(13, 1).filter(|&count| count <= 15)?, width)?,
                    mantissa: Field::within(at(14, 1)?, at(15, 1)?, width)?,
                    bias: at(16, 4).filter(|&bias| bias < 1 << 15)? as i32,
                };
                let encoding = Encoding::new(if width == 1 { Number::Unsigned } else { Number::Float }, width, endian)?;
                (encoding, bits, if width == 1 { Bits::Integer(Field(0, 8)) } else { Bits::ieee(width) }, HEADER + 12)
            }
            _ => return None,
        };
        Some((Self { offset, encoding, bits: Some(bits).filter(|&bits| bits != usual) }, length))
    }

    /// Appends this part of the elements that begin at every `stride`th byte.
    pub(super) fn decode(&self, elements: &[u8], stride: usize, out: &mut Vec<f64>) {
        let (bytes, Encoding { number, width, endian, .. }) =
            (elements.get(self.offset..).unwrap_or(&[]), self.encoding);
        let Some(bits) = self.bits else { return self.encoding.decode(bytes, stride, out) };
        out.extend(
            bytes.chunks(stride).filter_map(|rest| Some(bits.value(endian.unsigned(rest.get(..width)?), number))),
        );
    }
}

impl Element {
    /// `None` unless it is a number. `message` is what `datatype` was parsed from.
    pub(super) fn of(datatype: &Datatype, message: &[u8]) -> Option<Self> {
        let real =
            |message| Part::parse(message, 0).map(|(part, _)| Self { size: part.encoding.width, parts: vec![part] });
        match datatype {
            Datatype::FixedPoint { .. } | Datatype::FloatingPoint { .. } => real(message),
            Datatype::Enum { .. } => real(message.get(HEADER..)?),
            Datatype::Compound { size, fields } => {
                let names: Vec<String> = fields.iter().map(|field| field.name.to_ascii_lowercase()).collect();
                let is_complex = [["r", "i"], ["re", "im"], ["real", "imag"]].iter().any(|known| names == known);
                let size = Some(*size as usize).filter(|&size| is_complex && size <= MAX_SIZE)?;
                let mut at = HEADER;
                let parts = fields.iter().map(|field| {
                    // A member's name and offset come before its type, and in version 1 also its dimensions.
                    at += match message.first()? >> 4 {
                        1 => (field.name.len() + 1).next_multiple_of(8) + 32,
                        2 => (field.name.len() + 1).next_multiple_of(8) + 4,
                        _ => field.name.len() + 2,
                    };
                    let (part, length) = Part::parse(message.get(at..)?, field.byte_offset as usize)?;
                    at += length;
                    (part.offset + part.encoding.width <= size).then_some(part)
                });
                Some(Self { parts: parts.collect::<Option<_>>()?, size })
            }
            _ => None,
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.parts.len() == 2
    }

    pub(super) fn is_single(&self) -> bool {
        self.parts.iter().any(|Part { encoding, .. }| encoding.number == Number::Float && encoding.width == 4)
    }

    /// The real parts of the elements in `bytes`.
    pub(super) fn reals(&self, bytes: &[u8]) -> Vec<f64> {
        let mut values = Vec::new();
        self.parts[0].decode(bytes, self.size, &mut values);
        values
    }
}
