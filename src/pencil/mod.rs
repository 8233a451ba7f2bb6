//! The paper's two theorems: tones from the eigenvalues of a signal and its derivative.
//!
//! With X the square Hankel matrix of the samples and D that of their derivative:
//!
//! ```text
//! Theorem 1   real signal, second derivative:     −D v = (2πf)² X v     m tones from 4m − 1 samples
//! Theorem 2   complex signal, first derivative:  −jD v =  2πf   X v     m tones from 2m − 1 samples
//! ```
//!
//! [`decompose_real`] is Theorem 1, [`decompose_complex`] is Theorem 2, and [`eigenvalues`] gives those of either.
//! [`Options::decompose`] is both, for any type of sample, such as `f32`.
//! If no derivative was measured, [`Options::derivative`] computes one and allows for its error, so it is exact too.
//!
//! The eigenvectors give amplitudes and phases. Without noise the result is exact, and a frequency may exceed the
//! sample rate. With noise it is far from the best that the samples allow, and has no error bars: use an
//! [`Analyzer`](crate::Analyzer) then. Phases are those of cosines, as for every [`Tone`]; the paper's real signals
//! are sines, whose phase is π/2 more.
//!
//! # Amplitudes
//!
//! An eigenvector is a filter that stops every term but its own. With z = exp(s / rate) and the filter's gain
//! p = Σ vₖ zᵏ, the paper's equation 28 gives a complex tone's c = amplitude · exp(j·phase):
//!
//! ```text
//! c = vᵀ X v / p²
//! ```
//!
//! A real tone has two eigenvectors, and equation 14 holds for any two of them, v and w:
//!
//! ```text
//! vᵀ X w = Re(c · p(v) · p(w))
//! ```
//!
//! Transposes are plain, not conjugate. `pencil::Options::form` selects Toeplitz matrices, which the paper allows; they
//! give the same tones.
//!
//! # Where the paper is silent
//!
//! - **Double eigenvalues.** Rounding splits one into two real neighbours or into a conjugate pair. Either way their
//!   mean is used, and their vectors span the tone's space.
//! - **Equation 14.** Its two rows can be dependent, because any basis of that space is valid. We add the cross term
//!   v₁ᵀ X v₂.
//! - **More samples than needed.** X is then singular, and the QZ algorithm returns arbitrary extra eigenvalues. Both
//!   matrices are first projected on X's leading singular vectors.
//! - **Rows in doubt.** Equations 14 and 28 divide by a gain that is arbitrary unless the eigenvalue is right. A
//!   flagged row, and any real term that does not oscillate, gets its amplitude by least squares on what the other
//!   tones leave. If the equations still leave 1.5 times the residual of least squares, as they can on a drifting
//!   signal, all rows do.
//!
//! # The count of tones
//!
//! X v is one term alone, so it shows the pole z of that term's samples. This gives every eigenvalue a check.
//!
//! 1. A small frame is first solved at full rank, as in the paper. If X is regular and every eigenvalue is within 0.01 FFT
//!    bins of its pole, that is the result, and no SVD is computed. With a measured derivative this finds up to 64 real
//!    tones in their fewest samples; for more, give `tones`.
//! 2. Otherwise the rank is the count of X's singular values that stand above rounding error and above white noise,
//!    whose level is the median of the smaller ones. Coloured noise and drifting lines therefore add tones.
//! 3. `tones` sets the rank, and `max_tones` limits it. An offset is added to either.
//!
//! From B. Liu, *Exact Decomposition of Multifrequency Discrete Real and Complex Signals*.

pub(crate) mod amplitudes;
mod form;
mod modes;
pub(crate) mod rank;
pub(crate) mod role;
pub(crate) mod run;
mod shift;
mod theorem;

use ndarray::AsArray;
use num_complex::Complex64;

pub use self::form::Form;
pub(crate) use self::modes::DerivativePencil;
use self::rank::{Spectrum, rounding_share};
pub(crate) use self::shift::{Shift, ShiftPencil};
pub(crate) use self::theorem::Theorem;
use crate::derivative::Derivative;
use crate::numeric::field::Field;
use crate::numeric::signal::{Buffers, Measured};
use crate::types::error::Error;
use crate::types::frame::{Frame, Order};
use crate::types::options::{self, MAX_TONES, check_count, check_rate};
use crate::types::tone::Tone;

/// The longest frame. Its matrices are 2048 × 2048, whose SVD takes seconds.
pub(crate) const MAX_SAMPLES: usize = 4095;

/// Theorem 1: the tones of a real signal by rising frequency, from 4m − 1 or more samples and their second derivative.
///
/// ```
/// use std::f64::consts::TAU;
///
/// // Two tones from seven samples, at a rate below both.
/// let tones = [(440.0, 1.0), (1234.5, 0.25)];
/// let sample = |k: i32, order: i32| -> f64 {
///     let term = |&(f, a): &(f64, f64)| a * (TAU * f * f64::from(k) / 299.0 + 1.0).cos() * (-TAU * f * TAU * f).powi(order);
///     tones.iter().map(term).sum()
/// };
/// let x: Vec<f64> = (0..7).map(|k| sample(k, 0)).collect();
/// let second_derivative: Vec<f64> = (0..7).map(|k| sample(k, 1)).collect();
///
/// let found = tonefit::pencil::decompose_real(&x, &second_derivative, 299.0)?;
/// assert!((found[1].frequency - 1234.5).abs() < 1e-8 && (found[1].amplitude - 0.25).abs() < 1e-8);
/// # Ok::<(), tonefit::Error>(())
/// ```
///
/// # Errors
/// As [`Options::decompose`].
#[doc(alias("Theorem 1", "theorem1"))]
pub fn decompose_real<'a>(
    samples: impl AsArray<'a, f64>,
    second_derivative: impl AsArray<'a, f64>,
    sample_rate: f64,
) -> Result<Vec<Tone>, Error> {
    Options::new().decompose(Frame::new(samples).with_second_derivative(second_derivative), sample_rate)
}

/// Theorem 2: the tones of a complex signal by rising frequency, from 2m − 1 or more samples and their first derivative.
///
/// ```
/// use tonefit::Complex64;
///
/// // One sample is enough for one tone.
/// let y = Complex64::from_polar(2.0, 0.5);
/// let found = tonefit::pencil::decompose_complex(&[y], &[y * Complex64::I * std::f64::consts::TAU * -50.0], 1.0)?;
/// assert!((found[0].frequency + 50.0).abs() < 1e-12 && (found[0].phase - 0.5).abs() < 1e-12);
/// # Ok::<(), tonefit::Error>(())
/// ```
///
/// # Errors
/// As [`Options::decompose`].
#[doc(alias("Theorem 2", "theorem2"))]
pub fn decompose_complex<'a>(
    samples: impl AsArray<'a, Complex64>,
    first_derivative: impl AsArray<'a, Complex64>,
    sample_rate: f64,
) -> Result<Vec<Tone>, Error> {
    Options::new().decompose(Frame::new(samples).with_first_derivative(first_derivative), sample_rate)
}

/// The eigenvalues that the theorems state, by rising real part: (2πf)², twice for each real tone, with a second
/// derivative, and 2πf with a first. There are as many as X has rank, and without decay or noise they are real.
///
/// ```
/// use tonefit::Frame;
///
/// let x = [0.0, 1.0, 2.0].map(|t: f64| (20.0 * t + 1.0).sin());
/// let found = tonefit::pencil::eigenvalues(Frame::new(&x).with_second_derivative(&x.map(|x| -400.0 * x)))?;
/// assert!(found.len() == 2 && found.iter().all(|value| (value - 400.0).norm() < 1e-9));
/// # Ok::<(), tonefit::Error>(())
/// ```
///
/// # Errors
/// [`Error::Unsupported`] for a frame with no measured derivative, and otherwise as [`Options::decompose`].
pub fn eigenvalues(frame: Frame<'_>) -> Result<Vec<Complex64>, Error> {
    check_len(&frame)?;
    if frame.is_complex() { eigenvalues_of::<Complex64>(&frame) } else { eigenvalues_of::<f64>(&frame) }
}

fn eigenvalues_of<T: Field>(frame: &Frame<'_>) -> Result<Vec<Complex64>, Error> {
    let mut buffers = Buffers::<T>::default();
    let (signal, _) = frame.prepare(1.0, &mut buffers)?;
    let measured = signal.derivative.ok_or(Error::Unsupported { reason: "the theorems need a measured derivative" })?;
    let run = run::longest(&signal, 1)?;
    let (samples, derivative) = (&signal.samples[run.clone()], Measured { values: &measured.values[run], ..measured });
    let mut pencil = DerivativePencil::default();
    let rank = Spectrum::new(pencil.factor(samples, samples.len())?, rounding_share(samples.len())).numerical_rank();
    pencil.modes(samples, &derivative, rank)?;
    let sign = if measured.order == Order::First { -Complex64::I } else { -Complex64::ONE };
    let mut values: Vec<Complex64> = pencil.last_eigenvalues().iter().map(|value| sign * value).collect();
    values.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
    Ok(values)
}

fn check_len(frame: &Frame<'_>) -> Result<(), Error> {
    match frame.len() {
        found if found > MAX_SAMPLES => Err(Error::TooManySamples { found, limit: MAX_SAMPLES }),
        _ => Ok(()),
    }
}

/// The pencil with every choice: either derivative or none, a known count, decay, and the matrices' form.
///
/// ```
/// use tonefit::Frame;
/// use tonefit::pencil::{Form, Options};
///
/// // A real signal with its first derivative: position and velocity.
/// let x = [0.0, 1.0, 2.0].map(|t: f64| (20.0 * t).cos());
/// let velocity = [0.0, 1.0, 2.0].map(|t: f64| -20.0 * (20.0 * t).sin());
///
/// let options = Options::new().form(Form::Toeplitz).tones(1);
/// let found = options.decompose(Frame::new(&x).with_first_derivative(&velocity), 1.0)?;
/// assert!((found[0].frequency - 20.0 / std::f64::consts::TAU).abs() < 1e-12);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Options {
    form: Form,
    derivative: Derivative,
    tones: Option<usize>,
    damped: bool,
}

impl Options {
    /// Hankel matrices, steady tones, and their count from the rank.
    pub fn new() -> Self {
        Self::default()
    }

    /// The form of the matrices.
    pub fn form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// How to compute a derivative for a frame that has no measured one. The pencil inverts the filter's response, so
    /// the result is exact for tones below half the rate.
    ///
    /// ```
    /// use tonefit::{derivative::Derivative, pencil::Options};
    ///
    /// let x: Vec<f64> = (0..21).map(|k| (std::f64::consts::TAU * 120.0 * f64::from(k) / 1000.0).cos()).collect();
    /// let found = Options::new().derivative(Derivative::FiniteDifference(2)).decompose(&x, 1000.0)?;
    /// assert!((found[0].frequency - 120.0).abs() < 1e-9);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn derivative(self, derivative: Derivative) -> Self {
        Self { derivative, ..self }
    }

    /// The count of tones, beside any offset. Fewer are found only when fewer explain the samples to rounding error.
    pub fn tones(self, count: usize) -> Self {
        Self { tones: Some(count), ..self }
    }

    /// Whether each tone has its own rate of decay.
    pub fn damped(self, damped: bool) -> Self {
        Self { damped, ..self }
    }

    /// The tones of a frame by rising frequency, with no error bars and no `snr_db`. Where samples are missing, the
    /// longest unbroken run is used.
    ///
    /// A tone is [`Ambiguous`](crate::Status::Ambiguous) if its eigenvalue contradicts the alias that the samples
    /// show, as when two tones share one. Its frequency is then the eigenvalue's, and the rest is the alias's.
    ///
    /// With too few samples for the signal's tones, the pencil has full rank and its tones leave a residual. They are
    /// then [`Unresolved`](crate::Status::Unresolved), and if there are none, that is an error.
    ///
    /// # Errors
    /// [`Error::Config`] for a rate that is not positive and finite, a count of 0 or over [`MAX_TONES`], or a finite
    /// difference of odd order. [`Error::TooFewSamples`] below 4m − 1 real or 2m − 1 complex samples, and
    /// [`Error::TooManySamples`] above 4095. [`Error::LengthMismatch`] or [`Error::MixedKinds`] for a derivative that
    /// does not match, [`Error::NotFinite`] for an infinite value, [`Error::Unsupported`] if no quarter of the frame
    /// is unbroken or a pencil of full rank shows no tone, and [`Error::NoConvergence`].
    pub fn decompose<'a>(&self, frame: impl Into<Frame<'a>>, sample_rate: f64) -> Result<Vec<Tone>, Error> {
        self.dispatch(&frame.into(), sample_rate)
    }

    fn dispatch(&self, frame: &Frame<'_>, sample_rate: f64) -> Result<Vec<Tone>, Error> {
        check_rate(sample_rate)?;
        check_count("tones", self.tones)?;
        self.derivative.check()?;
        check_len(frame)?;
        if frame.is_complex() { self.run::<Complex64>(frame, sample_rate) } else { self.run::<f64>(frame, sample_rate) }
    }

    fn run<T: Field>(&self, frame: &Frame<'_>, sample_rate: f64) -> Result<Vec<Tone>, Error> {
        let mut buffers = Buffers::<T>::default();
        let (signal, scale) = frame.prepare(sample_rate, &mut buffers)?;
        let options =
            options::Options { tones: self.tones, max_tones: MAX_TONES, damped: self.damped, ..Default::default() };
        let mut tones = Theorem::default().solve(&options, self.derivative, self.form, &signal)?.tones;
        for tone in &mut tones {
            tone.restore_units(sample_rate, scale)?;
        }
        tones.sort_by(Tone::by_frequency);
        Ok(tones)
    }
}

#[cfg(test)]
pub(crate) mod tests;
