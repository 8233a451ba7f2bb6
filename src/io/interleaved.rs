//! Samples stored in records of one size, each of which holds one sample of every channel.

use std::io::{self, BufRead};

use num_complex::Complex64;

use super::channel::{Channel, Samples};
use super::encoding::Encoding;
use super::error::{ReadError, ReadErrorKind, Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::source::{Opened, Source};
use super::stream::Stream;

/// Bytes after the last record that are looked at to tell what they are.
const TRAILER_PROBE: usize = 512;

/// Where one channel lies in a record. The imaginary part of a complex sample follows the real.
#[derive(Debug, Clone, Copy)]
pub(super) struct Field {
    pub(super) offset: usize,
    pub(super) encoding: Encoding,
}

/// The layout of a record.
#[derive(Debug, Clone)]
pub(super) struct Record {
    pub(super) fields: Vec<Field>,
    /// In bytes; not 0.
    pub(super) size: usize,
}

impl Record {
    /// `count` channels of one type, side by side.
    pub(super) fn uniform(encoding: Encoding, complex: bool, count: usize) -> Self {
        let width = encoding.width * if complex { 2 } else { 1 };
        let fields = (0..count).map(|index| Field { offset: index * width, encoding }).collect();
        Self { fields, size: count * width }
    }
}

/// How many records there should be.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// All up to the end of the input.
    Rest,
    /// This many; fewer are an error.
    Exactly(u64),
    /// This many; fewer are read with a warning.
    Claimed(u64),
}

/// The records from a stream's position on.
pub(super) struct Interleaved {
    name: String,
    stream: Stream,
    record: Record,
    extent: Extent,
    start: u64,
    /// Records present, where the input's size tells.
    length: Option<u64>,
    parts: Parts,
    /// Whether the bytes that follow the last record of a pipe begin as the format allows.
    pub(super) is_trailer: fn(&[u8]) -> bool,
}

impl Interleaved {
    pub(super) fn new(
        input: &Input,
        stream: Stream,
        record: Record,
        extent: Extent,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (name, start) = (input.name().to_owned(), stream.position());
        let mut source =
            Self { name, stream, record, extent, start, length: None, parts: Parts::default(), is_trailer: |_| false };
        if let Some(size) = input.size() {
            source.length = Some(source.settle(size.saturating_sub(start), warnings)?);
        }
        Ok(source)
    }

    /// The recording that consists of these records, as yet without a rate.
    pub(super) fn opened(self, channels: Vec<Channel>, options: &ReadOptions) -> Opened {
        let decoded = |marker| self.record.fields.iter().filter_map(|field| field.encoding.decoded(marker)).next();
        Opened {
            length: self.length,
            seekable: self.length.is_some(),
            decoded_markers: options.decoded_markers(decoded),
            ..Opened::new(self, channels)
        }
    }

    /// The number of records to read, given that the input has `bytes` for them.
    fn settle(&self, bytes: u64, warnings: &mut Warnings) -> Result<u64> {
        let size = self.record.size as u64;
        let (present, spare) = (bytes / size, bytes % size);
        let cut_off =
            |claim| format!("the file is cut off: its header claims {claim} samples, and {present} are there");
        match self.extent {
            Extent::Exactly(claim) | Extent::Claimed(claim) if claim <= present => return Ok(claim),
            Extent::Exactly(claim) => return Err(ReadError::new(ReadErrorKind::Malformed, &self.name, cut_off(claim))),
            Extent::Claimed(claim) => warnings.push(cut_off(claim)),
            Extent::Rest if spare > 0 => warnings.push(format!(
                "the last sample has only {spare} of its {size} bytes and is left out: \
                 the file is cut off, or its samples are of another type"
            )),
            Extent::Rest => {}
        }
        Ok(present)
    }

    fn failed(&self, error: &io::Error) -> ReadError {
        ReadError::io(&self.name, error)
    }

    /// Reads what follows the last record of a pipe or gzip, whose checksum comes at the very end.
    fn drain(&mut self, warnings: &mut Warnings) -> Result<()> {
        let end = self.stream.position();
        let expected = self.stream.peek(TRAILER_PROBE).map(self.is_trailer).map_err(|error| self.failed(&error))?;
        self.stream.seek_to(u64::MAX).map_err(|error| self.failed(&error))?;
        let after = self.stream.position() - end;
        if after > 0 && !expected {
            warnings.push(format!("{after} bytes follow the samples that the header claims, and are not read"));
        }
        Ok(())
    }
}

impl Source for Interleaved {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        let size = self.record.size;
        let consumed = self.stream.position() - self.start;
        let limit = match (self.length, self.extent) {
            (Some(length), _) | (_, Extent::Exactly(length) | Extent::Claimed(length)) => length,
            (None, Extent::Rest) => u64::MAX,
        };
        let left = limit - consumed / size as u64;
        if left == 0 {
            return if self.length.is_none() { self.drain(warnings).map(|()| 0) } else { Ok(0) };
        }
        let bytes = match self.stream.peek(size) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && self.length.is_none() => {
                warnings.push("the compressed data is cut off");
                &[]
            }
            Err(error) => return Err(self.failed(&error)),
        };
        if bytes.len() < size {
            let total = consumed + bytes.len() as u64;
            return self.settle(total, warnings).map(|_| 0);
        }
        let count = left.min(count.min(bytes.len() / size) as u64) as usize;
        for (field, buffer) in self.record.fields.iter().zip(buffers) {
            let bytes = &bytes[field.offset..count * size];
            match buffer {
                Samples::Real(out) => field.encoding.decode(bytes, size, out),
                Samples::Complex(out) => {
                    field.encoding.decode(bytes, size, &mut self.parts.real);
                    field.encoding.decode(&bytes[field.encoding.width..], size, &mut self.parts.imaginary);
                    self.parts.move_to(out);
                }
            }
        }
        self.stream.consume(count * size);
        Ok(count)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        self.stream.seek_to(self.start + index * self.record.size as u64).map_err(|error| self.failed(&error))
    }
}

/// Scratch for the two parts of complex samples, which are decoded one after the other.
#[derive(Default)]
pub(super) struct Parts {
    pub(super) real: Vec<f64>,
    pub(super) imaginary: Vec<f64>,
}

impl Parts {
    pub(super) fn move_to(&mut self, out: &mut Vec<Complex64>) {
        out.extend(self.real.iter().zip(&self.imaginary).map(|(&re, &im)| Complex64::new(re, im)));
        self.real.clear();
        self.imaginary.clear();
    }
}
