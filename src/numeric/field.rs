//! The two kinds of number that the methods compute in.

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
