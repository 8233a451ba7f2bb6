//! Spectra: the transform, the taper and the floor, peaks, and the way from a band to its baseband.

pub(super) mod baseband;
pub(super) mod filter;
pub(super) mod fourier;
pub(crate) mod peaks;
pub(super) mod tapered;
