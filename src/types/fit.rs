//! The result for one frame.

use num_complex::Complex64;

use crate::types::error::Error;
use crate::types::tone::{Status, Tone};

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
///
/// The default is an empty fit, for [`analyze_into`](crate::Analyzer::analyze_into) to fill.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Fit {
    pub(crate) tones: Vec<Tone>,
    pub(crate) terms: Vec<Term>,
    pub(crate) residual_rms: f64,
    pub(crate) count: usize,
    pub(crate) complex: bool,
    /// Each sample's time, in samples; empty if they are evenly spaced.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) times: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) envelope_band: Option<(f64, f64)>,
    /// `None` if it is empty, or was stored before release 0.3.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) clock: Option<Clock>,
    /// Whether it is the default method's fit to the samples of one channel, and to nothing else.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) is_least_squares: bool,
}

/// How the time of a fit's tones is counted. That of its terms is in samples from the first.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Clock {
    /// Samples per unit of time, and the standard deviation of that as a share of it.
    pub rate: f64,
    pub rate_doubt: f64,
    /// The sample at which the time is 0.
    pub origin: f64,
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

    /// The edges of the band, if the fit is of an [`envelope`](crate::AnalyzerBuilder::envelope). Its model and its
    /// residual then belong to the samples of that [`Envelope`](crate::Envelope).
    #[must_use]
    pub fn envelope_band(&self) -> Option<(f64, f64)> {
        self.envelope_band
    }

    /// [`Status::Empty`] with no tones; otherwise the first status among them that is not [`Status::Ok`].
    #[must_use]
    pub fn status(&self) -> Status {
        if self.tones.is_empty() {
            return Status::Empty;
        }
        self.tones.iter().map(|tone| tone.status).find(|&status| status != Status::Ok).unwrap_or(Status::Ok)
    }

    pub(crate) fn clock(&self) -> Result<Clock, Error> {
        let reason =
            "this fit is empty or was stored before release 0.3, and has no sample rate; analyse the frame again";
        self.clock.ok_or(Error::Unsupported { reason })
    }

    /// The samples from the first to one step past the last.
    pub(crate) fn span(&self) -> f64 {
        self.times.iter().map(|time| time + 1.0).reduce(f64::max).unwrap_or(self.count as f64)
    }

    /// Makes this the empty fit, and returns its lists to be filled again.
    pub(crate) fn recycle(&mut self) -> Solution {
        let Self { mut tones, mut terms, .. } = std::mem::take(self);
        tones.clear();
        terms.clear();
        Solution { tones, terms, residual_rms: None }
    }
}

/// The most coefficients that the exponent of a line has beyond its frequency and decay.
pub(crate) const BENDS: usize = 7;

/// One term of a model, `phasor · exp((2πj·frequency − decay)·k)` at sample k, or its real part.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Term {
    /// Cycles per sample.
    pub frequency: f64,
    /// Per sample.
    pub decay: f64,
    /// Real and imaginary part.
    pub phasor: [f64; 2],
    /// The degree of a Legendre polynomial of the centred time, by which the term is multiplied.
    #[cfg_attr(feature = "serde", serde(default))]
    pub order: u8,
    /// Of a line that moves: the complex coefficients of those polynomials in its exponent, from degree 2 on.
    #[cfg_attr(feature = "serde", serde(default))]
    pub bends: Option<[[f64; 2]; BENDS]>,
    /// If this is not 0, the `bends` are instead the phasors of steady tones so many cycles a sample apart, from
    /// `frequency` on, with their phases for half a step before the first sample. The term is `phasor` times their sum.
    #[cfg_attr(feature = "serde", serde(default))]
    pub spacing: f64,
    /// Whether it belongs to no tone that is reported.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_hidden: bool,
    /// The [`line`](Tone::line) of the tone that it belongs to, or 0.
    #[cfg_attr(feature = "serde", serde(default))]
    pub line: u32,
}

impl Term {
    /// The frequency and the phasor of each tone of a term that has a `spacing`.
    pub fn tones(&self) -> impl Iterator<Item = (f64, Complex64)> + Clone + use<> {
        let Self { frequency, spacing, phasor: [re, im], .. } = *self;
        let phasors = self.bends.filter(|_| spacing != 0.0).into_iter().flatten().enumerate();
        phasors.map(move |(k, [x, y])| (frequency + k as f64 * spacing, Complex64::new(re, im) * Complex64::new(x, y)))
    }

    /// The complex conjugate.
    pub fn mirrored(self) -> Self {
        let conjugate = |[re, im]: [f64; 2]| [re, -im];
        Self {
            frequency: -self.frequency,
            spacing: 0.0 - self.spacing,
            phasor: conjugate(self.phasor),
            bends: self.bends.map(|bends| bends.map(conjugate)),
            ..self
        }
    }
}

impl From<&Tone> for Term {
    fn from(tone: &Tone) -> Self {
        let phasor = tone.phasor();
        let Tone { frequency, decay, line, .. } = *tone;
        Self { frequency, decay, phasor: [phasor.re, phasor.im], line, ..Self::default() }
    }
}

/// What a method finds in a [`Signal`](crate::numeric::signal::Signal): frequencies in cycles per sample, decays per sample,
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
