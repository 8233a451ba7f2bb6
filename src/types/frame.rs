//! The samples that a caller hands over.

use ndarray::{ArrayBase, ArrayView1, AsArray, Data, Ix1};
use num_complex::{Complex32, Complex64};

/// A type of sample: `f64`, `f32`, `Complex<f64>` or `Complex<f32>`. All arithmetic is in double precision.
pub trait Sample: Copy + Send + Sync + 'static + sealed::Sealed {}

pub(crate) mod sealed {
    use super::{ArrayView1, Complex32, Complex64};

    /// A view of any type of sample. It keeps the analyzer free of type parameters, and compiled once.
    #[derive(Debug, Clone, Copy)]
    pub enum View<'a> {
        F64(ArrayView1<'a, f64>),
        F32(ArrayView1<'a, f32>),
        C64(ArrayView1<'a, Complex64>),
        C32(ArrayView1<'a, Complex32>),
    }

    pub trait Sealed: Sized {
        const COMPLEX: bool;
        fn view(samples: ArrayView1<'_, Self>) -> View<'_>;
        fn widen(self) -> Complex64;
        fn narrow(value: Complex64) -> Self;
    }
}

use sealed::{Sealed, View};

macro_rules! sample {
    ($type:ty, $variant:ident, $complex:expr, $widen:expr, $narrow:expr) => {
        impl Sample for $type {}

        impl Sealed for $type {
            const COMPLEX: bool = $complex;

            fn view(samples: ArrayView1<'_, Self>) -> View<'_> {
                View::$variant(samples)
            }

            #[inline]
            fn widen(self) -> Complex64 {
                $widen(self)
            }

            #[inline]
            fn narrow(value: Complex64) -> Self {
                $narrow(value)
            }
        }
    };
}

sample!(f64, F64, false, |x| Complex64::new(x, 0.0), |z: Complex64| z.re);
sample!(f32, F32, false, |x| Complex64::new(f64::from(x), 0.0), |z: Complex64| z.re as f32);
sample!(Complex64, C64, true, |z| z, |z| z);
sample!(Complex32, C32, true, |z: Complex32| Complex64::new(z.re.into(), z.im.into()), |z: Complex64| {
    Complex32::new(z.re as f32, z.im as f32)
});

/// Which derivative was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    First = 1,
    Second = 2,
}

/// Evenly spaced samples to be analysed together, with a measured derivative if there is one.
///
/// Slices, vectors, arrays and one-dimensional ndarray views of any stride convert to a frame by themselves, so
/// this type is only named to add a derivative or to make a batch. NaN is a missing sample.
///
/// ```
/// use tonefit::{Analyzer, Frame};
///
/// // 1234 Hz, sampled at only 100 Hz. The derivative tells it from its aliases.
/// let omega = std::f64::consts::TAU * 1234.0;
/// let x: Vec<f64> = (0..15).map(|k| (omega * f64::from(k) / 100.0).cos()).collect();
/// let acceleration: Vec<f64> = x.iter().map(|x| -omega * omega * x).collect();
///
/// let fit = Analyzer::builder(100.0).top(1).build()?.analyze(Frame::new(&x).with_second_derivative(&acceleration))?;
/// assert!((fit.tones().last().unwrap().frequency - 1234.0).abs() < 1e-6);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    pub(crate) samples: View<'a>,
    pub(crate) derivative: Option<(Order, View<'a>)>,
}

impl<'a> Frame<'a> {
    /// A frame of these samples.
    pub fn new<T: Sample>(samples: impl AsArray<'a, T>) -> Self {
        Self { samples: T::view(samples.into()), derivative: None }
    }

    /// Adds the signal's first derivative per unit of time, measured at the same instants.
    #[must_use]
    pub fn with_first_derivative<T: Sample>(self, values: impl AsArray<'a, T>) -> Self {
        Self { derivative: Some((Order::First, T::view(values.into()))), ..self }
    }

    /// Adds the signal's second derivative per unit of time, measured at the same instants.
    #[must_use]
    pub fn with_second_derivative<T: Sample>(self, values: impl AsArray<'a, T>) -> Self {
        Self { derivative: Some((Order::Second, T::view(values.into()))), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.samples.len()
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.samples.is_complex()
    }
}

impl View<'_> {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::F64(view) => view.len(),
            Self::F32(view) => view.len(),
            Self::C64(view) => view.len(),
            Self::C32(view) => view.len(),
        }
    }

    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Self::C64(_) | Self::C32(_))
    }
}

impl<'a, T: Sample> From<&'a [T]> for Frame<'a> {
    fn from(samples: &'a [T]) -> Self {
        Self::new(samples)
    }
}

impl<'a, T: Sample, const N: usize> From<&'a [T; N]> for Frame<'a> {
    fn from(samples: &'a [T; N]) -> Self {
        Self::new(samples.as_slice())
    }
}

impl<'a, T: Sample> From<&'a Vec<T>> for Frame<'a> {
    fn from(samples: &'a Vec<T>) -> Self {
        Self::new(samples.as_slice())
    }
}

impl<'a, T: Sample> From<ArrayView1<'a, T>> for Frame<'a> {
    fn from(samples: ArrayView1<'a, T>) -> Self {
        Self::new(samples)
    }
}

impl<'a, T: Sample, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix1, T>> for Frame<'a> {
    fn from(samples: &'a ArrayBase<S, Ix1, T>) -> Self {
        Self::new(samples.view())
    }
}
