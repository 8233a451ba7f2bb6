//! Derivatives computed from the samples, for when none was measured.
//!
//! Each kind is a filter. It gives a derivative that is close for slow tones and falls short towards half the rate.
//! The pencil suffers nothing from that if it is told the kind, by
//! [`pencil::Options::derivative`](crate::pencil::Options::derivative): its eigenvalue is then the filter's response to
//! a tone, which it inverts. Passed as a measured one, a computed derivative biases the frequencies. None can tell a
//! tone from its aliases.
//!
//! A filter multiplies exp(sk) by its response H(s), so the eigenvalue is H(s) and not s. Newton's method solves for s,
//! starting at the pole. Without noise the result is exact at any order; a higher order only changes how noise enters.
//!
//! - Steady real tones use the central second derivative, whose response is monotonic up to half the rate.
//! - Complex or decaying tones use the first derivative. A central one would answer two frequencies alike, so it is taken
//!   half a sample later. At order 2 that is `x[k + 1] − x[k]`, and the method is the classic matrix pencil.
//! - An FFT of the bare frame would leak from its ends. The taper is put on the filter and not on the frame, because a
//!   filter has a response to invert.

mod kind;
mod stencil;

use num_complex::Complex64;

pub use self::kind::Derivative;
pub(crate) use self::stencil::Stencil;
use crate::types::error::Error;
use crate::types::frame::Order;
use crate::types::options::check_rate;
use crate::types::sample::sealed::{Kind, Sealed, View};
use crate::types::sample::{AsSamples, Sample};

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
}

#[cfg(test)]
mod tests;
