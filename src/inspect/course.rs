//! A row's amplitude, frequency and phase at any time in its frame.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::numeric::kernel;
use crate::types::error::{ConfigError, Error};
use crate::types::fit::{Clock, Fit, Term};
use crate::types::tone::{Tone, wrap_phase};

/// Bins that are cut from a spectrum make a periodic waveform, which rings at the frame's ends by some five times its
/// RMS. If that RMS is over this share of the line's amplitude, the course is not known there.
const RINGING: f64 = 0.02;
/// The share of the frame that is then known. On a line that glided over six bins, the errors within it were under 7%
/// and a quarter of a bin.
const MIDDLE: f64 = 0.75;

/// The waveform of one tone or line, as `amplitude(t) · cos(phase(t))`, or for a complex signal `amplitude(t) ·
/// exp(j·phase(t))`. [`Fit::course`] makes it.
///
/// `t` is counted as for a [`Tone`]. Every value is NaN where it is not known, as it is beyond the frame's ends.
#[derive(Debug, Clone)]
pub struct Course {
    waveform: Waveform,
    clock: Clock,
    span: f64,
    /// The share of the frame, about its middle, in which it is known.
    known: f64,
}

#[derive(Debug, Clone)]
enum Waveform {
    /// The row's numbers say all.
    Row(Tone),
    /// The terms, each at its alias nearest to the row. None has a spacing.
    Sum { terms: Vec<Term>, is_real: bool },
}

impl Fit {
    /// How the line of row `row` of the [`tones`](Self::tones) moves within the frame.
    ///
    /// An [unresolved](crate::Status::Unresolved) row gives a line's means, and this gives what they were taken from. For a
    /// cluster it shows the beats, and for an offset the trend. It has no error bars. A line to which no smooth curve
    /// was fitted, as with [`Method::Peaks`](crate::Method::Peaks), is cut from the spectrum with the noise of its band.
    /// Its course is then NaN in the frame's first and last eighth, where it would ring.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    ///
    /// // In one second, the frequency rises from 100 Hz to 104 Hz.
    /// let sweep = |t: f64| (TAU * (100.0 * t + 2.0 * t * t)).cos();
    /// let samples: Vec<f64> = (0..1000).map(|k| sweep(f64::from(k) / 1000.0)).collect();
    ///
    /// let course = tonefit::Analyzer::builder(1000.0).build()?.analyze(&samples)?.course(0)?;
    /// assert!((course.frequency(0.25) - 101.0).abs() < 0.01 && (course.amplitude(0.25) - 1.0).abs() < 0.01);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Config`] if there is no such row. [`Error::Unsupported`] for a moving line that was measured with a
    /// derivative, and for a fit that was stored before release 0.3.
    pub fn course(&self, row: usize) -> Result<Course, Error> {
        let (clock, rows) = (self.clock()?, self.tones.len());
        let missing = || ConfigError::new("row", format!("there is no row {row} among {rows}, which count from 0"));
        let tone = self.tones.get(row).ok_or_else(missing)?;
        let own = self.terms.iter().filter(|term| !tone.is_steady() && term.line == tone.line && tone.line != 0);
        let cut: f64 = own.clone().flat_map(Term::tones).map(|(_, phasor)| (phasor / tone.amplitude).norm_sqr()).sum();
        let frequency = tone.frequency / clock.rate;
        let terms: Vec<Term> = own.flat_map(unpacked).map(|term| self.nearest_alias(term, frequency)).collect();
        let waveform = if !terms.is_empty() {
            Waveform::Sum { terms, is_real: !self.complex && tone.is_offset() }
        } else if tone.is_steady() || tone.line == 0 {
            Waveform::Row(*tone)
        } else {
            return Err(Error::Unsupported { reason: "a fit with a derivative keeps no course of a moving line" });
        };
        Ok(Course { waveform, clock, span: self.span(), known: if cut.sqrt() > RINGING { MIDDLE } else { 1.0 } })
    }

    /// The term with the same samples whose frequency is nearest to this one.
    fn nearest_alias(&self, term: Term, frequency: f64) -> Term {
        let shifted = |term: Term| {
            let turns = if self.times.is_empty() { (frequency - term.frequency).round() } else { 0.0 };
            Term { frequency: term.frequency + turns, ..term }
        };
        let (own, image) = (shifted(term), shifted(term.mirrored()));
        if !self.complex && (image.frequency - frequency).abs() < (own.frequency - frequency).abs() {
            image
        } else {
            own
        }
    }
}

/// The term itself, or each tone of one that has a spacing.
fn unpacked(term: &Term) -> impl Iterator<Item = Term> + use<> {
    let tones = term.tones().filter(|(_, phasor)| *phasor != Complex64::ZERO).map(|(frequency, phasor)| {
        let phasor = phasor * Complex64::cis(PI * frequency);
        Term { frequency, phasor: [phasor.re, phasor.im], ..Term::default() }
    });
    tones.chain((term.spacing == 0.0).then_some(*term))
}

impl Course {
    /// The peak amplitude at time `t`.
    #[must_use]
    pub fn amplitude(&self, t: f64) -> f64 {
        self.at(t).0.norm()
    }

    /// The instantaneous frequency at time `t`. It swings widely where the amplitude comes near 0.
    #[must_use]
    pub fn frequency(&self, t: f64) -> f64 {
        self.at(t).1
    }

    /// The whole angle at time `t`, in (−π, π].
    #[must_use]
    pub fn phase(&self, t: f64) -> f64 {
        Some(self.at(t).0.arg()).filter(|angle| !angle.is_nan()).map_or(f64::NAN, wrap_phase)
    }

    /// The analytic signal and its frequency.
    fn at(&self, t: f64) -> (Complex64, f64) {
        let sample = t * self.clock.rate + self.clock.origin;
        let u = (2.0 * sample + 1.0) / self.span - 1.0;
        match &self.waveform {
            _ if !(-self.known..=self.known).contains(&u) => (Complex64::new(f64::NAN, f64::NAN), f64::NAN),
            Waveform::Row(tone) => {
                let exponent = Complex64::new(-tone.decay * t, TAU * t * (tone.frequency + 0.5 * tone.chirp * t));
                (tone.phasor() * exponent.exp(), tone.frequency + tone.chirp * t)
            }
            Waveform::Sum { terms, is_real } => {
                let each = terms.iter().map(|term| value_and_slope(term, sample, u, self.span));
                let [value, slope] = each.fold([Complex64::ZERO; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
                if *is_real { (value.re.into(), 0.0) } else { (value, slope.fdiv(value).im / TAU * self.clock.rate) }
            }
        }
    }
}

/// A term and its derivative by the count of samples, at a `sample` whose centred time is `u`.
fn value_and_slope(term: &Term, sample: f64, u: f64, span: f64) -> [Complex64; 2] {
    let (mut bend, mut rate) = (Complex64::ZERO, Complex64::new(-term.decay, TAU * term.frequency));
    for (degree, [re, im]) in (2..).zip(term.bends.into_iter().flatten()) {
        let [value, slope, _] = kernel::legendre(degree, u);
        bend += Complex64::new(re, im) * value;
        rate += Complex64::new(re, im) * (slope * 2.0 / span);
    }
    let curve = Complex64::new(term.phasor[0], term.phasor[1]) * kernel::power(term.frequency, term.decay, sample);
    let (curve, [factor, slope, _]) = (curve * bend.exp(), kernel::legendre(term.order.into(), u));
    [curve * factor, curve * (rate * factor + slope * 2.0 / span)]
}
