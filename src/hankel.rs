//! Hankel matrices of samples.
