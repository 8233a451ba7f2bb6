//! Samples stored channel after channel, which are read from several places at once.

use std::io;

use super::channel::Samples;
use super::error::{ReadError, Result, Warnings};
use super::interleaved::Parts;
use super::lane::Lane;
use super::source::Source;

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
