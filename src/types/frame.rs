//! The samples that a caller hands over.

use ndarray::{ArrayBase, ArrayRef1, ArrayView1, Data, Ix1};

use crate::types::sample::sealed::{Kind, Sealed, View};
use crate::types::sample::{AsSamples, Number};

/// Which derivative was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    First = 1,
    Second = 2,
}

/// Samples to be analysed together. They are evenly spaced and of equal worth, unless times or deviations are added.
///
/// Slices, vectors, arrays and ndarray's one-dimensional views and references convert to a frame by themselves, so
/// this type is only named to add to the samples, or to make a batch. NaN is a missing sample.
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
    pub(crate) times: Option<View<'a>>,
    pub(crate) deviations: Option<View<'a>>,
}

impl<'a> Frame<'a> {
    /// A frame of these samples.
    pub fn new<T: Kind>(samples: impl AsSamples<'a, T>) -> Self {
        Self { samples: Sealed::view(samples.into_samples()), derivative: None, times: None, deviations: None }
    }

    /// Adds each sample's time, in any order. `t` is 0 at the earliest. The analyzer's band is searched, which may lie
    /// above its sample rate; with none, the search goes up to half that rate. Only the default method takes times.
    ///
    /// ```
    /// use tonefit::{Analyzer, Frame};
    ///
    /// // About one sample a second, of a tone at 3.3 Hz.
    /// let times: Vec<f64> = (0..200).map(|k| f64::from(k) + 0.5 * f64::from(k * k).sin()).collect();
    /// let values: Vec<f64> = times.iter().map(|t| (std::f64::consts::TAU * 3.3 * t).cos()).collect();
    ///
    /// let fit = Analyzer::builder(1.0).band(0.0, 5.0).build()?.analyze(Frame::new(&values).with_times(&times))?;
    /// assert!((fit.tones()[0].frequency - 3.3).abs() < 1e-9);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    #[must_use]
    pub fn with_times<T: Kind<Wide = f64>>(self, times: impl AsSamples<'a, T>) -> Self {
        Self { times: Some(Sealed::view(times.into_samples())), ..self }
    }

    /// Adds each sample's standard deviation. They are relative weights; the residual still sets the scale of the
    /// error bars. A sample is missing if its deviation is not a positive number. Only the default method takes them.
    #[must_use]
    pub fn with_deviations<T: Kind<Wide = f64>>(self, deviations: impl AsSamples<'a, T>) -> Self {
        Self { deviations: Some(Sealed::view(deviations.into_samples())), ..self }
    }

    /// Adds the signal's first derivative per unit of time, measured at the same instants.
    #[must_use]
    pub fn with_first_derivative<T: Kind>(self, values: impl AsSamples<'a, T>) -> Self {
        Self { derivative: Some((Order::First, Sealed::view(values.into_samples()))), ..self }
    }

    /// Adds the signal's second derivative per unit of time, measured at the same instants.
    #[must_use]
    pub fn with_second_derivative<T: Kind>(self, values: impl AsSamples<'a, T>) -> Self {
        Self { derivative: Some((Order::Second, Sealed::view(values.into_samples()))), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.samples.len()
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.samples.is_complex()
    }
}

impl<'a, T: Number> From<&'a [T]> for Frame<'a> {
    fn from(samples: &'a [T]) -> Self {
        Self::new(samples)
    }
}

impl<'a, T: Number, const N: usize> From<&'a [T; N]> for Frame<'a> {
    fn from(samples: &'a [T; N]) -> Self {
        Self::new(samples.as_slice())
    }
}

impl<'a, T: Number> From<&'a Vec<T>> for Frame<'a> {
    fn from(samples: &'a Vec<T>) -> Self {
        Self::new(samples.as_slice())
    }
}

impl<'a, T: Number> From<ArrayView1<'a, T>> for Frame<'a> {
    fn from(samples: ArrayView1<'a, T>) -> Self {
        Self::new(samples)
    }
}

impl<'a, T: Number, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix1, T>> for Frame<'a> {
    fn from(samples: &'a ArrayBase<S, Ix1, T>) -> Self {
        Self::new(samples.view())
    }
}

impl<'a, T: Number> From<&'a ArrayRef1<T>> for Frame<'a> {
    fn from(samples: &'a ArrayRef1<T>) -> Self {
        Self::new(samples.view())
    }
}
