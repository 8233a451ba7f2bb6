//! What is fitted, and to what.

pub(super) mod fourier;
pub(super) mod record;
mod rounding;
pub(super) mod term;
