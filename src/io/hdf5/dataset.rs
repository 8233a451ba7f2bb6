//! The numbers of one dataset, a few chunks at a time.

use std::ops::Range;

use hdf5_reader::Dataset;
use hdf5_reader::error::Error;

use super::element::Element;
use super::failure::failure;
use super::packing::Packing;
use super::slab::Slabs;
use crate::io::channel::Samples;
use crate::io::error::{Result, Warnings};
use crate::io::guard::guarded;
use crate::io::interleaved::Parts;
use crate::io::source::Source;

/// Numbers that are read at a time over all channels: usually, and at most, where whole chunks are larger.
const BLOCK: u64 = 1 << 17;
const MAX_BLOCK: u64 = 1 << 21;
/// Bytes of unpacked chunks that are kept, for those that are larger still.
pub(super) const CACHE: usize = 32 << 20;

/// How the samples of a dataset are cut into blocks. It has at most two axes longer than 1.
pub(super) struct Cut {
    shape: Vec<u64>,
    /// The axis along which the samples run, if there is more than one, and whether the channels' axis comes before it.
    axis: Option<usize>,
    is_last_axis: bool,
    length: u64,
    /// Samples in a block. Blocks begin at its multiples, as chunks do.
    block: u64,
}

impl Cut {
    /// `channels` are read in all, from this dataset and from others.
    pub(super) fn new(dataset: &Dataset, is_last_axis: bool, channels: u64) -> Self {
        let shape = dataset.shape().to_vec();
        let mut axes = (0..shape.len()).filter(|&axis| shape[axis] != 1);
        let axis = if is_last_axis { axes.next_back() } else { axes.next() };
        let chunk = axis.and_then(|axis| dataset.chunks()?.get(axis).copied()).unwrap_or(1).max(1);
        let block = BLOCK.div_ceil(channels).next_multiple_of(chunk.into()).min(MAX_BLOCK.div_ceil(channels));
        Self { length: axis.map_or(1, |axis| shape[axis]), shape, axis, is_last_axis, block }
    }
}

/// The channels of a dataset.
pub(super) struct Blocks {
    file: String,
    slabs: Slabs,
    cut: Cut,
    element: Element,
    packing: Packing,
    position: u64,
    /// The samples of the present block, its elements, and the bytes from one of them to the next.
    held: Range<u64>,
    bytes: Vec<u8>,
    stride: usize,
    parts: Parts,
}

impl Blocks {
    pub(super) fn new(file: &str, slabs: Slabs, cut: Cut, element: Element, packing: Packing) -> Self {
        let (file, parts) = (file.to_owned(), Parts::default());
        Self { file, slabs, cut, element, packing, position: 0, held: 0..0, bytes: Vec::new(), stride: 0, parts }
    }

    fn load(&mut self) -> Result<()> {
        let Cut { shape, axis, length, block, .. } = &self.cut;
        let start = self.position - self.position % block;
        let held = start..(start + block).min(*length);
        let range = |(own, &size): (usize, &u64)| if Some(own) == *axis { held.clone() } else { 0..size };
        let ranges: Vec<_> = shape.iter().enumerate().map(range).collect();
        (self.bytes, self.stride) =
            guarded(&self.file, || self.slabs.read(&ranges).map_err(|error| failure(&self.file, &error)))?;
        self.held = held;
        Ok(())
    }
}

impl Source for Blocks {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        if self.position == self.cut.length {
            return Ok(0);
        }
        if !self.held.contains(&self.position) {
            self.load()?;
        }
        let (first, held) = ((self.position - self.held.start) as usize, (self.held.end - self.held.start) as usize);
        let (count, channels) = (count.min(held - first), buffers.len());
        let Self { element, packing, stride, parts, .. } = self;
        if self.bytes.len() != held * channels * *stride {
            return Err(failure(&self.file, &Error::InvalidData("a dataset does not match its shape".into())));
        }
        for (channel, buffer) in buffers.iter_mut().enumerate() {
            let (start, step) = if self.cut.is_last_axis {
                (channel * held + first, 1)
            } else {
                (first * channels + channel, channels)
            };
            let bytes = &self.bytes[start * *stride..][..((count - 1) * step + 1) * *stride];
            for (part, out) in element.parts.iter().zip([&mut parts.real, &mut parts.imaginary]) {
                part.decode(bytes, step * *stride, out);
            }
            parts.real.iter_mut().for_each(|value| *value = packing.unpack(*value));
            parts.imaginary.iter_mut().for_each(|value| *value *= packing.gain);
            match buffer {
                Samples::Real(out) => out.append(&mut parts.real),
                Samples::Complex(out) => parts.move_to(out),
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
