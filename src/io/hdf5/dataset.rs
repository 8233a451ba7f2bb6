//! The numbers of one dataset, a few chunks at a time.

use std::ops::Range;
use std::sync::Arc;

use hdf5_reader::error::Error;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, H5Type, SliceInfo, SliceInfoElem};
use num_complex::Complex64;

use crate::io::channel::Samples;
use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::error::{ReadError, ReadErrorKind, Result, Warnings};
use crate::io::guard::guarded;
use crate::io::source::Source;

/// Numbers that are read at a time over all channels: usually, and at most, where whole chunks are larger.
const BLOCK: u64 = 1 << 17;
const MAX_BLOCK: u64 = 1 << 21;
/// Bytes of unpacked chunks that are kept, for those that are larger still.
pub(super) const CACHE: usize = 32 << 20;

pub(super) fn failure(file: &str, error: &Error) -> ReadError {
    match error {
        Error::Context { source, .. } => failure(file, source),
        Error::Io(error) => ReadError::io(file, error),
        Error::UnsupportedFilter(_) | Error::UnsupportedEncoding(_) | Error::ResourceLimit(_) => {
            let message =
                format!("this HDF5 is not read ({error}); if it is sound, `h5repack -f GZIP=4` makes it readable");
            ReadError::new(ReadErrorKind::Unsupported, file, message)
        }
        _ => ReadError::new(ReadErrorKind::Malformed, file, format!("the file is damaged, or no HDF5 ({error})")),
    }
}

/// How an element holds a real or a complex number.
pub(super) struct Layout {
    /// The offset and the encoding of each part.
    parts: Vec<(usize, Encoding)>,
    pub(super) size: usize,
}

impl Layout {
    pub(super) fn of(datatype: &Datatype) -> Option<Self> {
        let plain = |number, size: u8, order: &ByteOrder| {
            let endian = if matches!(order, ByteOrder::BigEndian) { Endian::Big } else { Endian::Little };
            // The bits of a `long double` differ among machines.
            let encoding = Encoding::new(number, size.into(), endian).filter(|_| size <= 8)?;
            Some(Self { parts: vec![(0, encoding)], size: size.into() })
        };
        match datatype {
            Datatype::FloatingPoint { size, byte_order } => plain(Number::Float, *size, byte_order),
            Datatype::FixedPoint { size, signed: true, byte_order } => plain(Number::Signed, *size, byte_order),
            Datatype::FixedPoint { size, byte_order, .. } => plain(Number::Unsigned, *size, byte_order),
            Datatype::Enum { base, .. } => Self::of(base),
            Datatype::Compound { size, fields } => {
                let names: Vec<String> = fields.iter().map(|field| field.name.to_ascii_lowercase()).collect();
                let is_complex = [["r", "i"], ["re", "im"], ["real", "imag"]].iter().any(|known| names == known);
                let parts = fields.iter().map(|field| {
                    let (offset, part) = (field.byte_offset as usize, Self::of(&field.datatype)?);
                    (!part.is_complex() && offset + part.size <= *size as usize).then(|| (offset, part.parts[0].1))
                });
                Some(Self {
                    parts: parts.collect::<Option<_>>().filter(|_| is_complex && *size <= 32)?,
                    size: *size as usize,
                })
            }
            _ => None,
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.parts.len() == 2
    }

    pub(super) fn is_single(&self) -> bool {
        self.parts.iter().any(|(_, encoding)| encoding.number == Number::Float && encoding.width == 4)
    }

    fn decode(&self, bytes: &[u8]) -> Vec<Value> {
        let [real, imaginary] = [0, 1].map(|index| {
            let mut values = Vec::new();
            if let Some(&(offset, encoding)) = self.parts.get(index) {
                encoding.decode(bytes.get(offset..).unwrap_or_default(), self.size, &mut values);
            }
            values
        });
        let imaginary = imaginary.into_iter().chain(std::iter::repeat(0.0));
        real.into_iter().zip(imaginary).map(|(re, im)| Value(Complex64::new(re, im))).collect()
    }
}

/// An element of any numeric type.
#[derive(Clone, Copy)]
struct Value(Complex64);

impl H5Type for Value {
    fn hdf5_type() -> Datatype {
        f64::hdf5_type()
    }

    fn from_bytes(bytes: &[u8], datatype: &Datatype) -> hdf5_reader::error::Result<Self> {
        let value = Layout::of(datatype).and_then(|layout| layout.decode(bytes).first().copied());
        value.ok_or_else(|| Error::InvalidData("a number is cut off".into()))
    }

    fn element_size(datatype: &Datatype) -> usize {
        Layout::of(datatype).map_or(1, |layout| layout.size)
    }

    fn decode_vec(bytes: &[u8], datatype: &Datatype, count: usize) -> Option<hdf5_reader::error::Result<Vec<Self>>> {
        let layout = Layout::of(datatype)?;
        Some(Ok(layout.decode(bytes.get(..count.checked_mul(layout.size)?)?)))
    }
}

fn find<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

/// An attribute that is one real number, perhaps written as text.
pub(super) fn number(attributes: &[Attribute], name: &str) -> Option<f64> {
    let attribute = find(attributes, name)?;
    match Layout::of(&attribute.datatype).map(|layout| layout.decode(&attribute.raw_data)).as_deref() {
        Some([Value(value)]) => Some(value.re),
        Some(_) => None,
        None => text(attributes, name)?.trim().parse().ok(),
    }
}

pub(super) fn text(attributes: &[Attribute], name: &str) -> Option<String> {
    find(attributes, name)?.read_string().ok()
}

/// The channels of a dataset that has at most two axes longer than 1.
pub(super) struct Blocks {
    file: String,
    dataset: Arc<Dataset>,
    /// The axis along which the samples run, if there is more than one, and whether the channels' axis comes before it.
    axis: Option<usize>,
    is_last_axis: bool,
    length: u64,
    /// Samples in a block. Blocks begin at its multiples, as chunks do.
    block: u64,
    /// NetCDF's packing: what stands for a missing sample, and the gain and offset of the others.
    markers: [Option<f64>; 2],
    gain: f64,
    offset: f64,
    position: u64,
    held: Range<u64>,
    values: Vec<Value>,
}

impl Blocks {
    /// `channels` are read in all, from this dataset and from others.
    pub(super) fn new(file: &str, dataset: Arc<Dataset>, is_last_axis: bool, channels: u64) -> Self {
        let mut axes = (0..dataset.ndim()).filter(|&axis| dataset.shape()[axis] != 1);
        let axis = if is_last_axis { axes.next_back() } else { axes.next() };
        let chunk = axis.and_then(|axis| dataset.chunks()?.get(axis).copied()).unwrap_or(1).max(1);
        let block = BLOCK.div_ceil(channels).next_multiple_of(chunk.into()).min(MAX_BLOCK.div_ceil(channels));
        let attributes = dataset.attributes();
        Self {
            file: file.to_owned(),
            axis,
            is_last_axis,
            length: axis.map_or(1, |axis| dataset.shape()[axis]),
            block,
            markers: ["_FillValue", "missing_value"].map(|name| number(&attributes, name)),
            gain: number(&attributes, "scale_factor").unwrap_or(1.0),
            offset: number(&attributes, "add_offset").unwrap_or(0.0),
            position: 0,
            held: 0..0,
            values: Vec::new(),
            dataset,
        }
    }

    fn load(&mut self) -> Result<()> {
        let start = self.position - self.position % self.block;
        let held = start..self.length.min(start + self.block);
        let select = |(axis, &size): (usize, &u64)| {
            let Range { start, end } = if Some(axis) == self.axis { held.clone() } else { 0..size };
            SliceInfoElem::Slice { start, end, step: 1 }
        };
        let selection = SliceInfo { selections: self.dataset.shape().iter().enumerate().map(select).collect() };
        let values = guarded(&self.file, || {
            let values =
                if self.axis.is_some() { self.dataset.read_slice(&selection) } else { self.dataset.read_array() };
            values.map_err(|error| failure(&self.file, &error))
        })?;
        (self.held, self.values) = (held, values.as_standard_layout().into_owned().into_raw_vec_and_offset().0);
        Ok(())
    }

    fn unpacked(&self, Value(value): Value) -> Complex64 {
        if self.markers.contains(&Some(value.re)) { f64::NAN.into() } else { value * self.gain + self.offset }
    }
}

impl Source for Blocks {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        if self.position == self.length {
            return Ok(0);
        }
        if !self.held.contains(&self.position) {
            self.load()?;
        }
        let (first, held) = ((self.position - self.held.start) as usize, (self.held.end - self.held.start) as usize);
        let (count, channels) = (count.min(held - first), buffers.len());
        if self.values.len() != held * channels {
            return Err(failure(&self.file, &Error::InvalidData("a dataset does not match its shape".into())));
        }
        for (channel, buffer) in buffers.iter_mut().enumerate() {
            let (start, stride) =
                if self.is_last_axis { (channel * held + first, 1) } else { (first * channels + channel, channels) };
            let values = self.values[start..].iter().step_by(stride).take(count).map(|&value| self.unpacked(value));
            match buffer {
                Samples::Real(out) => out.extend(values.map(|value| value.re)),
                Samples::Complex(out) => out.extend(values),
            }
        }
        self.position += count as u64;
        Ok(count)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        self.position = index;
        Ok(())
    }
}
