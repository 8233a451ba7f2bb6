//! The covariance of a fit's numbers.
//!
//! 1. The columns of J are the model's slopes by its parameters, at the frame's times and with its weights.
//! 2. The inverse of Fisher's information JᵀJ gives the correlations. They hold in noise of any smooth spectrum, since
//!    only tones that lie close together are correlated.
//! 3. The rows' own error bars, which know the level of the noise at each tone, turn those into covariances.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::numeric::kernel::{self, Arch, Buffer, Curve, Square};
use crate::numeric::signal::{Buffers, Signal};
use crate::types::error::Error;
use crate::types::fit::{BENDS, Clock, Fit, Term};
use crate::types::frame::Frame;
use crate::types::tone::Tone;

/// The rows of J that are held at a time.
const STRETCH: usize = 256;
/// What remains of a variance when the rate's share is taken off is rounding error, if it is under this share.
const CANCELLED: f64 = 8.0 * f64::EPSILON;

/// One of the numbers of a [`Tone`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Parameter {
    /// [`Tone::frequency`].
    Frequency,
    /// [`Tone::amplitude`].
    Amplitude,
    /// [`Tone::phase`].
    Phase,
    /// [`Tone::decay`].
    Decay,
    /// [`Tone::chirp`].
    Chirp,
}

const PARAMETERS: [Parameter; 5] =
    [Parameter::Frequency, Parameter::Amplitude, Parameter::Phase, Parameter::Decay, Parameter::Chirp];

/// How the errors of a fit's numbers go together. [`Fit::covariance`] makes it.
///
/// A number is named by its row among the fit's [`tones`](Fit::tones) and its [`Parameter`]. The answer is NaN for a
/// number whose standard deviation is NaN, and for a row that does not exist.
#[derive(Debug, Clone)]
pub struct Covariance {
    /// By row, then by parameter.
    errors: Vec<[Errors; 5]>,
    /// Of the unknowns that belong to rows, `size` by `size`.
    correlations: Vec<f64>,
    size: usize,
}

/// The two independent errors of one number.
#[derive(Debug, Clone, Copy)]
struct Errors {
    /// The standard deviation that the fit leaves. It is negative if the number falls as its unknown rises.
    own: f64,
    unknown: Option<usize>,
    /// The change that one standard deviation of the sample rate brings.
    of_rate: f64,
}

impl Covariance {
    /// The covariance of two numbers. That of a number with itself is the square of its error bar.
    #[must_use]
    pub fn between(&self, a: (usize, Parameter), b: (usize, Parameter)) -> f64 {
        let errors = |(row, parameter): (usize, Parameter)| self.errors.get(row).map(|row| row[parameter as usize]);
        let Some((first, second)) = errors(a).zip(errors(b)) else { return f64::NAN };
        let correlation = match first.unknown.zip(second.unknown) {
            Some((row, column)) => self.correlations[row * self.size + column],
            None => f64::from(a == b),
        };
        first.own * second.own * correlation + first.of_rate * second.of_rate
    }

    /// The standard deviation of a function of the numbers, to first order, from its slope by each that it depends on.
    #[must_use]
    pub fn sd(&self, slopes: &[(usize, Parameter, f64)]) -> f64 {
        let pairs = slopes.iter().flat_map(|a| slopes.iter().map(move |b| (a, b)));
        let variance: f64 = pairs.map(|(a, b)| a.2 * b.2 * self.between((a.0, a.1), (b.0, b.1))).sum();
        // Rounding can take a variance of 0 below that.
        variance.abs().sqrt()
    }
}

impl Fit {
    /// The covariance of all numbers of all [`tones`](Self::tones), from which a ratio or a difference gets its error
    /// bar. `frame` is the one that was analysed, which has the gaps and the deviations.
    ///
    /// The error bars of an [unresolved](crate::Status::Unresolved) row say how far its line strays, so its numbers
    /// count as independent. The work is the count of samples times the square of the count of tones.
    ///
    /// ```
    /// use tonefit::Parameter::Frequency;
    /// use tonefit::simulate::{Noise, Signal};
    /// use tonefit::{Analyzer, Tone};
    ///
    /// // The distance between two tones that are half an FFT bin apart.
    /// let truth = [Tone::new(50.0, 1.0, 0.0), Tone::new(51.0, 0.8, 1.0)];
    /// let mut samples = Signal::<f64>::new(&truth, 1000.0)?.samples(0..500);
    /// Noise::new(0.001, 1)?.add_to(&mut samples);
    ///
    /// let fit = Analyzer::builder(1000.0).build()?.analyze(&samples)?;
    /// let distance = fit.tones()[1].frequency - fit.tones()[0].frequency;
    /// let sd = fit.covariance(&samples)?.sd(&[(1, Frequency, 1.0), (0, Frequency, -1.0)]);
    /// assert!((distance - 1.0).abs() < 4.0 * sd && sd < 0.01);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::MixedKinds`] or [`Error::LengthMismatch`] if the frame cannot be the fit's. [`Error::Unsupported`]
    /// unless the default method fitted one channel with no derivative, and for a fit that was stored before release 0.3.
    pub fn covariance<'a>(&self, frame: impl Into<Frame<'a>>) -> Result<Covariance, Error> {
        let clock = self.clock()?;
        if !self.is_least_squares {
            let reason = "a covariance needs the default method, on one channel and with no derivative";
            return Err(Error::Unsupported { reason });
        }
        let mut buffers = Buffers::<Complex64>::default();
        let signal = self.signal(frame.into(), &mut buffers)?;

        // The unknowns of no row come first, so that the others' block of the inverse factor stands alone.
        let mut jacobian = Jacobian::default();
        let is_of_a_row = |term: &Term| self.tones.iter().any(|tone| tone.is_steady() && tone.line == term.line);
        let others = self.terms.iter().enumerate().filter(|(_, term)| term.spacing == 0.0 && !is_of_a_row(term));
        others.for_each(|(index, term)| jacobian.add_all_of(index, term));
        let first = jacobian.unknowns;
        let mut errors: Vec<_> = self.tones.iter().map(|tone| jacobian.add_row(self, clock, tone)).collect();
        errors.iter_mut().flatten().for_each(|errors| errors.unknown = errors.unknown.map(|index| index - first));

        let (arch, unknowns) = (Arch::new(), jacobian.unknowns);
        let (mut factor, mut inverse) = (jacobian.information(arch, self, clock, &signal), Square::default());
        factor.eliminate(arch, unknowns);
        inverse.reset(unknowns);
        inverse.invert(arch, &factor);
        let product = |a: usize, b: usize| kernel::dot(arch, inverse.row(a), inverse.row(b));
        let lengths: Vec<f64> = (0..unknowns).map(|index| product(index, index).sqrt()).collect();
        let correlation = |a: usize, b: usize| match product(a, b) / (lengths[a] * lengths[b]) {
            value if a != b && value.is_finite() => value,
            _ => f64::from(a == b),
        };
        let correlations = (first..unknowns).flat_map(|a| (first..unknowns).map(move |b| correlation(a, b))).collect();
        Ok(Covariance { errors, correlations, size: unknowns - first })
    }
}

/// A term's share of a column of J: its waveform, times a factor, times a polynomial of the time.
struct Slope {
    term: usize,
    unknown: usize,
    factor: Complex64,
    polynomial: Polynomial,
}

#[derive(Clone, Copy)]
enum Polynomial {
    /// A power of the time from the origin, in frames.
    Power(i32),
    Legendre(usize),
}

#[derive(Default)]
struct Jacobian {
    /// Those of one term follow each other.
    slopes: Vec<Slope>,
    unknowns: usize,
    /// The unknowns that the harmonics share: the fundamental and its chirp.
    series: [Option<usize>; 2],
}

impl Jacobian {
    fn new_unknown(&mut self) -> usize {
        self.unknowns += 1;
        self.unknowns - 1
    }

    /// Adds an unknown for each degree that a term's log-amplitude and phase have.
    fn add_all_of(&mut self, index: usize, term: &Term) {
        for (part, factor, linear) in [(0, Complex64::ONE, term.decay), (1, Complex64::I, term.frequency)] {
            let bent = term.bends.and_then(|bends| bends.iter().rposition(|bend| bend[part] != 0.0));
            for degree in 0..=bent.map_or(usize::from(linear != 0.0), |place| place + 2) {
                let unknown = self.new_unknown();
                self.slopes.push(Slope { term: index, unknown, factor, polynomial: Polynomial::Legendre(degree) });
            }
        }
    }

    /// Adds an unknown for each number of a steady row that was fitted.
    fn add_row(&mut self, fit: &Fit, clock: Clock, tone: &Tone) -> [Errors; 5] {
        let term = fit.terms.iter().position(|term| tone.is_steady() && term.line == tone.line);
        // A real tone is reported at the positive one of its two frequencies.
        let is_mirrored = term.is_some_and(|term| {
            let own = fit.terms[term].frequency;
            let is_alias = tone.harmonic.is_some() && fit.times.is_empty();
            !fit.complex && own - if is_alias { own.round() } else { 0.0 } < 0.0
        });
        let (sign, number) = (if is_mirrored { -1.0 } else { 1.0 }, tone.harmonic.unwrap_or(1) as f64);
        PARAMETERS.map(|parameter| {
            let (sd, of_rate, factor, power) = match parameter {
                Parameter::Frequency => (tone.frequency_sd, tone.frequency, Complex64::I * TAU * number, 1),
                Parameter::Amplitude => (tone.amplitude_sd, 0.0, Complex64::ONE, 0),
                Parameter::Phase => (tone.phase_sd, 0.0, Complex64::I, 0),
                Parameter::Decay => (tone.decay_sd, tone.decay, -Complex64::ONE, 1),
                Parameter::Chirp => (tone.chirp_sd, 0.0, Complex64::I * PI * number, 2),
            };
            // A frequency that was given has no error at all.
            let is_given = tone.frequency_sd == 0.0;
            let of_rate = if is_given { 0.0 } else { clock.rate_doubt * of_rate };
            let share = if of_rate == 0.0 { 1.0 } else { 1.0 - (of_rate / sd).powi(2) };
            let own = sd * if share > CANCELLED { share.sqrt() } else { 0.0 };
            let is_angle = factor.im != 0.0;
            let unknown = term.filter(|_| own > 0.0).map(|term| {
                let tie = (is_angle && power > 0 && tone.harmonic.is_some()).then(|| power as usize - 1);
                let unknown = tie.and_then(|tie| self.series[tie]).unwrap_or_else(|| self.new_unknown());
                tie.into_iter().for_each(|tie| self.series[tie] = Some(unknown));
                self.slopes.push(Slope { term, unknown, factor, polynomial: Polynomial::Power(power) });
                unknown
            });
            Errors { own: if is_angle { sign * own } else { own }, unknown, of_rate }
        })
    }

    /// JᵀJ.
    fn information(&self, arch: Arch, fit: &Fit, clock: Clock, signal: &Signal<'_, Complex64>) -> Square {
        let (span, mut normal, mut columns) = (fit.span(), Square::default(), Buffer::default());
        normal.reset(self.unknowns);
        // Each column holds the real parts, and then the imaginary ones if there are any.
        let (len, places) = (STRETCH * (1 + usize::from(fit.complex)), (0..self.unknowns).collect::<Vec<_>>());
        let (mut re, mut im) = ([0.0; STRETCH], [0.0; STRETCH]);
        for start in (0..fit.count).step_by(STRETCH) {
            let present = (start..fit.count.min(start + STRETCH)).filter(|&k| !signal.samples[k].is_nan());
            let time = |k: usize| signal.times.get(k).copied().unwrap_or(k as f64);
            let (times, roots): (Vec<f64>, Vec<f64>) =
                present.map(|k| (time(k), signal.weights.get(k).map_or(1.0, |weight| weight.sqrt()))).unzip();
            columns.zeros(self.unknowns * len);
            for slopes in self.slopes.chunk_by(|a, b| a.term == b.term) {
                let Term { frequency, decay, phasor, order, bends, .. } = fit.terms[slopes[0].term];
                let all: [_; BENDS] = bends.unwrap_or_default().map(|[re, im]| Complex64::new(re, im));
                let bends = if bends.is_some() { &all[..] } else { &[] };
                Curve { frequency, decay, bends, span }.sample(arch, &times, &mut re, &mut im);
                let phasor = Complex64::new(phasor[0] / signal.scale, phasor[1] / signal.scale);
                for slope in slopes {
                    let (reals, imaginaries) = columns[slope.unknown * len..][..len].split_at_mut(STRETCH);
                    for (k, (&t, root)) in times.iter().zip(&roots).enumerate() {
                        let legendre = |degree: usize| kernel::legendre(degree, (2.0 * t + 1.0) / span - 1.0)[0];
                        let size = match slope.polynomial {
                            Polynomial::Power(power) => ((t - clock.origin) / span).powi(power),
                            Polynomial::Legendre(degree) => legendre(degree) * legendre(order.into()),
                        };
                        let value = slope.factor * phasor * Complex64::new(re[k], im[k]) * (size * root);
                        reals[k] += value.re;
                        imaginaries.get_mut(k).into_iter().for_each(|sum| *sum += value.im);
                    }
                }
            }
            kernel::add_products(arch, &columns, len, &places, 1.0, &mut normal);
        }
        normal
    }
}
