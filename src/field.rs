//! The two kinds of number that the methods compute in, and a frame as the methods see it.

use num_complex::Complex64;

/// `f64` or `Complex64`: lets real and complex signals share one implementation.
pub(crate) trait Field: ndarray_linalg::Lapack<Real = f64, Complex = Complex64> + Default + Send + Sync {
    /// Whether values have an imaginary part.
    const COMPLEX: bool;

    /// The value itself, or its real part.
    fn from_complex(value: Complex64) -> Self;

    /// Whether this sample is missing.
    fn is_missing(self) -> bool {
        self.re().is_nan() || self.im().is_nan()
    }
}

impl Field for f64 {
    const COMPLEX: bool = false;

    fn from_complex(value: Complex64) -> Self {
        value.re
    }
}

impl Field for Complex64 {
    const COMPLEX: bool = true;

    fn from_complex(value: Complex64) -> Self {
        value
    }
}

/// Which derivative was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    First = 1,
    Second = 2,
}

/// A measured derivative, as long as the samples and scaled with them. NaN is a missing value.
///
/// The unit of time is the caller's times a power of two, so that no value is rounded: a mode `exp(s·k)` of the
/// samples, with `s` per sample, appears here times `(rate·s)^order`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measured<'a, T> {
    pub order: Order,
    pub values: &'a [T],
    /// Samples per unit of time, in [1, 2).
    pub rate: f64,
}

/// A frame that has been checked and scaled by a power of two, so that its largest sample is near 1 (or all are 0).
/// No value is infinite, and at least one sample is present.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal<'a, T> {
    /// NaN is a missing sample.
    pub samples: &'a [T],
    /// How many samples are missing.
    pub missing: usize,
    pub derivative: Option<Measured<'a, T>>,
}
