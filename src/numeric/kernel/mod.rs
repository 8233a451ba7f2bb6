//! Vector loops, compiled for AVX-512, AVX2 with FMA, NEON and plain arithmetic, and chosen at run time.
//!
//! Each kernel takes the [`Arch`] to run on, so that tests can hold the portable path against the processor's best.

mod bins;
mod buffer;
mod cholesky;
mod curve;
mod gram;
mod lanes;
mod lists;
mod phasor;
mod products;
mod reduce;
mod steady;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use bins::{add_curve, add_tapered_powers, combine_rows, multiply, pole_bins, white_curve, whiten};
pub(crate) use buffer::{Buffer, WIDEST};
pub(crate) use cholesky::Square;
pub(crate) use curve::{Curve, add_real_part, legendre, legendre_rows, ln};
pub(crate) use gram::{Factor, Ramp, geometric_sums, pole_products};
pub(crate) use lanes::{dot, on_vectors};
pub(crate) use lists::Lists;
pub(crate) use phasor::{BLOCK, CHUNK, Phasors, correlate, power, subtract};
pub(crate) use products::{add_products, combine};
pub(crate) use pulp::Arch;
pub(crate) use reduce::{highest, sum};
pub(crate) use steady::SteadyTones;
