//! Derivatives computed from the samples, for when none was measured.
//!
//! Each kind is a filter. It gives a derivative that is close for slow tones and falls short towards half the rate.
//! The pencil suffers nothing from that if it is told the kind, by
//! [`pencil::Options::derivative`](crate::pencil::Options::derivative): its eigenvalue is then the filter's response to
//! a tone, which it inverts. Passed as a measured one, a computed derivative biases the frequencies. None can tell a
//! tone from its aliases.

mod stencil;

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

pub(crate) use self::stencil::Stencil;
use crate::types::error::{ConfigError, Error};
use crate::types::frame::Order;
use crate::types::options::check_rate;
use crate::types::sample::sealed::{Kind, Sealed, View};
use crate::types::sample::{AsSamples, Sample};

/// A way to compute a derivative from the samples.
///
/// ```
/// use tonefit::derivative::Derivative;
///
/// let sine: Vec<f64> = (0..200).map(|k| (f64::from(k) / 10.0).sin()).collect();
/// let cosine = Derivative::FiniteDifference(8).first(&sine, 10.0)?;
///
/// assert!((cosine[100] - 10_f64.cos()).abs() < 1e-10);
/// assert!(cosine[3].is_nan() && cosine[4].is_finite());
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Derivative {
    /// The central difference of this even order of accuracy. It reaches half as many samples to each side.
    FiniteDifference(usize),
    /// The spectrum times (jω)ⁿ, through the FFT. That filter is tapered to reach a quarter of the frame to each
    /// side, so the frame's ends do not leak. From 128 samples on it is good to some twelve digits, except within
    /// 20 FFT bins of half the rate.
    Spectral,
}

impl Derivative {
    /// The first derivative per unit of time, at each sample.
    ///
    /// It is NaN, a missing value, wherever the filter reaches past an end or meets a missing sample.
    ///
    /// # Errors
    /// [`Error::Config`] for an odd order or a rate that is not positive and finite, [`Error::TooFewSamples`] if the
    /// filter fits nowhere, and [`Error::NotFinite`] for an infinite sample or, with [`Spectral`](Self::Spectral), a
    /// missing one.
    pub fn first<'a, T: Kind>(self, samples: impl AsSamples<'a, T>, sample_rate: f64) -> Result<Vec<T::Float>, Error> {
        self.differentiate(Sealed::view(samples.into_samples()), sample_rate, Order::First)
    }

    /// The second derivative, as [`first`](Self::first) gives the first.
    ///
    /// # Errors
    /// As [`first`](Self::first).
    pub fn second<'a, T: Kind>(self, samples: impl AsSamples<'a, T>, sample_rate: f64) -> Result<Vec<T::Float>, Error> {
        self.differentiate(Sealed::view(samples.into_samples()), sample_rate, Order::Second)
    }

    fn differentiate<T: Sample>(self, view: View<'_>, rate: f64, order: Order) -> Result<Vec<T>, Error> {
        self.check()?;
        check_rate(rate)?;
        let needed = self.samples_needed(1, Order::Second);
        if view.len() < needed {
            return Err(Error::TooFewSamples { found: view.len(), needed });
        }
        let mut samples = Vec::new();
        view.append_to(&mut samples, |sample| sample);
        let is_bad = |sample: &Complex64| sample.is_infinite() || (self == Self::Spectral && sample.is_nan());
        if let Some(index) = samples.iter().position(is_bad) {
            return Err(Error::NotFinite { what: "the signal", index });
        }

        let (mut stencil, mut inside) = (Stencil::default(), Vec::new());
        stencil.design_central(self, order, samples.len());
        stencil.apply(&samples, &mut inside);
        let mut derivative = vec![T::narrow(Complex64::new(f64::NAN, f64::NAN)); samples.len()];
        for (value, per_sample) in derivative[stencil.origin()..].iter_mut().zip(inside) {
            *value = T::narrow((0..order as u8).fold(per_sample, |value, _| value * rate));
        }
        Ok(derivative)
    }

    /// How far the filter reaches to each side, in a frame of `count` samples.
    fn reach(self, count: usize) -> usize {
        match self {
            Self::FiniteDifference(order) => order / 2,
            Self::Spectral => (count / 4).max(1),
        }
    }

    /// The shortest frame for which, and for every longer one, the pencil's filter gives this many `values`.
    pub(crate) fn samples_needed(self, values: usize, order: Order) -> usize {
        let between = usize::from(order == Order::First);
        match self {
            Self::FiniteDifference(accuracy) => values.saturating_add(accuracy - between),
            Self::Spectral => (values + 2 - between).max(2 * (values - between) - 1),
        }
    }

    pub(crate) fn check(self) -> Result<Self, ConfigError> {
        match self {
            Self::FiniteDifference(order) if order == 0 || order % 2 == 1 => {
                Err(ConfigError::new("derivative", format!("the order must be even and positive, not {order}")))
            }
            _ => Ok(self),
        }
    }
}

impl Default for Derivative {
    fn default() -> Self {
        Self::FiniteDifference(2)
    }
}

impl fmt::Display for Derivative {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FiniteDifference(order) => write!(formatter, "finite-difference:{order}"),
            Self::Spectral => formatter.write_str("spectral"),
        }
    }
}

impl FromStr for Derivative {
    type Err = ConfigError;

    /// Reads `finite-difference`, `finite-difference:ORDER` or `spectral`.
    fn from_str(text: &str) -> Result<Self, ConfigError> {
        match (text, text.strip_prefix("finite-difference:").and_then(|order| order.parse().ok())) {
            ("spectral", _) => Ok(Self::Spectral),
            ("finite-difference", _) => Ok(Self::default()),
            (_, Some(order)) => Self::FiniteDifference(order).check(),
            _ => Err(ConfigError::new(
                "derivative",
                format!("{text:?} is neither finite-difference[:ORDER] nor spectral"),
            )),
        }
    }
}

#[cfg(test)]
mod tests;
