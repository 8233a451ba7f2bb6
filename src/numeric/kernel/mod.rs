//! Vector loops, compiled for AVX-512, AVX2 with FMA, NEON and plain arithmetic, and chosen at run time.
//!
//! Each kernel takes the [`Arch`] to run on, so that tests can hold the portable path against the processor's best.

mod buffer;
mod cholesky;
mod deflate;
mod gram;
mod lanes;
mod lists;
mod phasor;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use buffer::Buffer;
pub(crate) use cholesky::Square;
pub(crate) use deflate::deflate;
pub(crate) use gram::{Group, Ramp, fill_rows, geometric_sums};
pub(crate) use lanes::{dot, sum};
pub(crate) use lists::Lists;
pub(crate) use phasor::{BLOCK, CHUNK, Phasors, correlate, power, subtract};
pub(crate) use pulp::Arch;

/// Values in the widest vector. Every length that a kernel sees is a multiple of it.
pub(crate) const WIDEST: usize = 8;
