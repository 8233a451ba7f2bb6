//! The result for one frame.

use ndarray::{ArrayView1, AsArray};
use num_complex::Complex64;

use crate::error::Error;
use crate::frame::Sample;
pub(crate) use crate::synthesis::Term;
use crate::synthesis::synthesize;
use crate::tone::{Status, Tone};

/// The tones of one frame, and the model that they come from.
///
/// ```
/// let samples: Vec<f64> = (0..200).map(|k| 2.0 * (0.3 * f64::from(k)).cos()).collect();
/// let fit = tonefit::Analyzer::builder(1.0).build()?.analyze(&samples)?;
///
/// assert!((fit.tones()[0].amplitude - 2.0).abs() < 1e-9);
/// assert!(fit.residual(&samples)?.iter().all(|left| left.abs() < 1e-9));
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Fit {
    pub(crate) tones: Vec<Tone>,
    pub(crate) terms: Vec<Term>,
    pub(crate) residual_rms: f64,
    pub(crate) count: usize,
    pub(crate) complex: bool,
}

impl Fit {
    /// The reported tones by rising frequency, the [offset](Tone::is_offset) among them if there is one.
    #[must_use]
    pub fn tones(&self) -> &[Tone] {
        &self.tones
    }

    /// Root mean square of what the model leaves of the samples that are present.
    #[must_use]
    pub fn residual_rms(&self) -> f64 {
        self.residual_rms
    }

    /// [`Status::Empty`] with no tones; otherwise the first status among them that is not [`Status::Ok`].
    #[must_use]
    pub fn status(&self) -> Status {
        if self.tones.is_empty() {
            return Status::Empty;
        }
        self.tones.iter().map(|tone| tone.status).find(|&status| status != Status::Ok).unwrap_or(Status::Ok)
    }

    /// The model at each of the frame's samples, missing ones too.
    ///
    /// The model holds all that was fitted: also the tones that `top` or `band` hide, and the detail of a line that
    /// is reported as one [unresolved](Status::Unresolved) tone.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] if `T` is real and the frame was complex, or the reverse.
    pub fn model<T: Sample>(&self) -> Result<Vec<T>, Error> {
        self.check_kind::<T>()?;
        Ok(self.wide_model().into_iter().map(T::narrow).collect())
    }

    /// `samples` less the [model](Self::model). A missing sample stays NaN.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] or [`Error::LengthMismatch`] if the samples cannot be the frame's.
    pub fn residual<'a, T: Sample>(&self, samples: impl AsArray<'a, T>) -> Result<Vec<T>, Error> {
        let samples: ArrayView1<'a, T> = samples.into();
        self.check_kind::<T>()?;
        if samples.len() != self.count {
            return Err(Error::LengthMismatch { what: "the signal", found: samples.len(), expected: self.count });
        }
        Ok(samples.iter().zip(self.wide_model()).map(|(sample, model)| T::narrow(sample.widen() - model)).collect())
    }

    fn wide_model(&self) -> Vec<Complex64> {
        match self.complex {
            true => synthesize(&self.terms, self.count),
            false => synthesize::<f64>(&self.terms, self.count).into_iter().map(Complex64::from).collect(),
        }
    }

    fn check_kind<T: Sample>(&self) -> Result<(), Error> {
        if T::COMPLEX == self.complex { Ok(()) } else { Err(Error::MixedKinds) }
    }
}

/// What a method finds in a [`Signal`](crate::field::Signal): frequencies in cycles per sample, decays per sample,
/// amplitudes on the signal's scale.
#[derive(Debug, Default)]
pub(crate) struct Solution {
    /// In any order; `snr_db` is left for the analyzer.
    pub tones: Vec<Tone>,
    pub terms: Vec<Term>,
    /// `None` leaves it to the analyzer.
    pub residual_rms: Option<f64>,
}

impl Solution {
    /// An empty solution, with room for this many tones and terms.
    pub fn with_room(count: usize) -> Self {
        Self { tones: Vec::with_capacity(count), terms: Vec::with_capacity(count), residual_rms: None }
    }
}

impl From<Vec<Tone>> for Solution {
    /// The solution whose model is the sum of its tones.
    fn from(tones: Vec<Tone>) -> Self {
        Self { terms: tones.iter().map(Term::from).collect(), tones, residual_rms: None }
    }
}
