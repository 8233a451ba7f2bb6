//! Samples stored channel after channel, which are read from several places at once.

use std::io;

use super::encoding::Encoding;
use super::error::Warnings;
use super::interleaved::Parts;
use super::source::{Result, Source};
use super::stream::{BLOCK, Store};
use super::{ReadError, Samples};

/// Evenly spaced numbers in a store.
#[derive(Clone)]
pub(super) struct Lane {
    pub(super) store: Store,
    pub(super) offset: u64,
    /// Bytes from one number to the next.
    pub(super) stride: usize,
    pub(super) encoding: Encoding,
}

impl Lane {
    /// The most numbers to read at a time.
    pub(super) fn block(&self) -> usize {
        BLOCK.div_ceil(self.stride)
    }

    /// Appends `count` numbers, at least one, from the `index`th on.
    pub(super) fn decode(&self, index: u64, count: usize, bytes: &mut Vec<u8>, out: &mut Vec<f64>) -> io::Result<()> {
        bytes.resize((count - 1) * self.stride + self.encoding.width, 0);
        self.store.read_exact_at(self.offset + index * self.stride as u64, bytes)?;
        self.encoding.decode(bytes, self.stride, out);
        Ok(())
    }
}

/// The real part of a channel, and its imaginary part if it is complex.
pub(super) type Plane = (Lane, Option<Lane>);

pub(super) struct Planar {
    name: String,
    planes: Vec<Plane>,
    length: u64,
    position: u64,
    bytes: Vec<u8>,
    parts: Parts,
}

impl Planar {
    pub(super) fn new(name: &str, planes: Vec<Plane>, length: u64) -> Self {
        Self { name: name.to_owned(), planes, length, position: 0, bytes: Vec::new(), parts: Parts::default() }
    }

    fn decode(&mut self, count: usize, buffers: &mut [Samples]) -> io::Result<()> {
        for ((real, imaginary), buffer) in self.planes.iter().zip(buffers) {
            match (buffer, imaginary) {
                (Samples::Real(out), _) => real.decode(self.position, count, &mut self.bytes, out)?,
                (Samples::Complex(out), Some(imaginary)) => {
                    real.decode(self.position, count, &mut self.bytes, &mut self.parts.real)?;
                    imaginary.decode(self.position, count, &mut self.bytes, &mut self.parts.imaginary)?;
                    self.parts.move_to(out);
                }
                (Samples::Complex(_), None) => unreachable!("a complex channel has two lanes"),
            }
        }
        Ok(())
    }
}

impl Source for Planar {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        let count = self.planes.iter().fold(count, |count, (lane, _)| count.min(lane.block()));
        let count = (self.length - self.position).min(count as u64) as usize;
        if count > 0 {
            self.decode(count, buffers).map_err(|error| ReadError::io(&self.name, &error))?;
            self.position += count as u64;
        }
        Ok(count)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        self.position = index;
        Ok(())
    }
}
