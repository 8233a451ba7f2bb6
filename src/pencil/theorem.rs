//! From a frame to its tones by the two theorems: the choice of the rank, and the reading of the modes.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::amplitudes::{self, Pole};
use super::form::Form;
use super::modes::{DerivativePencil, Exponents, Mode};
use super::rank::{Count, Spectrum, poles_of, rounding_share};
use super::role::{Noise, Role, Setting};
use super::run::{self, tone_from};
use crate::derivative::{Derivative, Stencil};
use crate::numeric::field::Field;
use crate::numeric::hankel::norm;
use crate::numeric::signal::{Measured, Signal};
use crate::numeric::synthesis::subtract;
use crate::types::error::Error;
use crate::types::fit::Solution;
use crate::types::fit::Term;
use crate::types::frame::Order;
use crate::types::options::Options;
use crate::types::tone::{Status, Tone, wrap_phase};

/// The largest pencil that is tried at full rank unasked: 64 real tones and an offset.
const LARGEST_TRIED: usize = 129;

/// The same without a measured derivative, where the fewest samples are rare and tell less.
const LARGEST_TRIED_COMPUTED: usize = 24;

/// How far a mode's eigenvalue may be from its pole, in FFT bins. Noise does not come within `EXACT` in every mode,
/// and within `NEAR` in few. Less than `NEGLIGIBLE` is never worth a warning, and more than `FAR` always is.
const NEGLIGIBLE: f64 = 1e-3;
const EXACT: f64 = 0.01;
const NEAR: f64 = 0.1;
const FAR: f64 = 0.25;

/// How many times the error that the samples' noise would cause an eigenvalue may be off. It is wide because the
/// derivative's own noise is unknown.
const NOISE_MARGIN: f64 = 100.0;

/// Amplitudes from the eigenvectors stand if they leave less than this share of the signal, or less than so many
/// times what least squares leaves at the same frequencies. On tones in white noise they leave about as much.
const CLEAN: f64 = 1e-6;
const WORST_MISFIT: f64 = 1.5;

/// Fewer singular values than this scatter too much to show a level of noise.
const NOISE_VALUES: usize = 8;

/// The workspace of the paper's method.
#[derive(Default)]
pub(crate) struct Theorem<T> {
    pencil: DerivativePencil<T>,
    stencil: Stencil,
    computed: Vec<T>,
    singular_values: Vec<f64>,
    readings: Vec<Reading>,
}

/// Samples in an unbroken row, and their derivative.
struct Problem<'a, T> {
    samples: &'a [T],
    derivative: Measured<'a, T>,
    /// What the derivative was computed with, unless it was measured.
    stencil: Option<&'a Stencil>,
    /// The place of `samples` in the frame.
    start: usize,
    setting: Setting,
}

/// What one mode says.
#[derive(Debug, Clone, Copy)]
struct Reading {
    mode: Mode,
    exponents: Exponents,
    role: Role,
    /// How far the eigenvalue is from the pole, or the pole from the model, in bins.
    misfit: f64,
    status: Status,
}

impl<T: Field> Theorem<T> {
    /// `kind` is for a signal that has no measured derivative.
    pub fn solve(
        &mut self,
        options: &Options,
        kind: Derivative,
        form: Form,
        signal: &Signal<'_, T>,
    ) -> Result<Solution, Error> {
        let Self { pencil, stencil, computed, singular_values, readings } = self;
        pencil.layout = form;
        let problem = Problem::new(options, kind, signal, stencil, computed)?;
        let (samples, derivative) = (problem.samples, &problem.derivative);
        let size = samples.len().div_ceil(2);
        let rounding = rounding_share(samples.len());

        // Singular values cannot tell the fewest samples of many tones from noise. Modes that agree with their own
        // poles can, and save the SVD. With decay, those of a computed derivative always agree.
        let largest = match problem.stencil {
            None => LARGEST_TRIED,
            Some(_) if options.damped => 0,
            Some(_) => LARGEST_TRIED_COMPUTED,
        };
        let (mut agreeing, level) = (0, rounding * norm(samples) * (0.5 * size as f64).sqrt());
        // QZ may fail on a singular pencil, which the projection below mends.
        if size <= largest.min(poles_of(options.limit(), T::COMPLEX) + 1)
            && pencil.all_modes(samples, derivative).is_ok()
            && pencil.least_singular_value() > level
        {
            let count = problem.read(pencil.last_modes(), Noise { left_out: level, background: level }, readings);
            if count.tones <= options.limit() && readings.iter().all(|reading| reading.misfit <= EXACT) {
                return problem.solution(pencil, readings, false, true);
            }
            if problem.stencil.is_none() {
                let near = readings.iter().filter(|reading| reading.misfit <= NEAR);
                agreeing = near.map(|reading| reading.mode.rank()).sum();
            }
        }

        singular_values.clear();
        singular_values.extend_from_slice(pencil.factor(samples, size)?);
        let spectrum = Spectrum::new(singular_values, rounding);
        let least = if 2 * agreeing > size { agreeing } else { 0 };
        let capped = spectrum.settle(options, T::COMPLEX, least, |rank, noise| {
            Ok(problem.read(pencil.modes(samples, derivative, rank)?, noise, readings))
        })?;
        let full_rank = spectrum.numerical_rank() == size;
        // More tones than the pencil has room for look like noise, so "none" is an answer only beyond the limit on them.
        let may_be_more = problem.stencil.is_none() && full_rank && size <= poles_of(options.limit(), T::COMPLEX);
        if may_be_more && options.tones.is_none() && readings.is_empty() {
            return Err(Error::Unsupported {
                reason: "the pencil has full rank and shows no tone: this is noise, or too few samples; m tones need \
                         4m − 1 real or 2m − 1 complex ones",
            });
        }
        problem.solution(pencil, readings, capped, full_rank)
    }
}

impl<'a, T: Field> Problem<'a, T> {
    fn new(
        options: &Options,
        kind: Derivative,
        signal: &Signal<'a, T>,
        stencil: &'a mut Stencil,
        computed: &'a mut Vec<T>,
    ) -> Result<Self, Error> {
        let fewest = 2 * poles_of(options.tones.unwrap_or(1), T::COMPLEX) - 1;
        let setting = |count| Setting { count, complex: T::COMPLEX, damped: options.damped };
        if let Some(measured) = signal.derivative {
            // s² does not tell s from −s, and one complex sample does not either.
            let run = run::longest(signal, if measured.order == Order::Second { fewest.max(2) } else { fewest })?;
            let derivative = Measured { values: &measured.values[run.clone()], ..measured };
            let samples = &signal.samples[run.clone()];
            return Ok(Self { samples, derivative, stencil: None, start: run.start, setting: setting(run.len()) });
        }

        // A decay has no sign in a second derivative.
        let order = if T::COMPLEX || options.damped { Order::First } else { Order::Second };
        // A computed derivative's eigenvalue is read from the pole, which two samples are needed to show.
        let run = run::longest(signal, kind.samples_needed(fewest.max(2), order))?;
        stencil.design_invertible(kind, order, run.len());
        stencil.apply(&signal.samples[run.clone()], computed);
        let (start, count) = (run.start + stencil.origin(), computed.len());
        let derivative = Measured { order, values: computed, rate: 1.0 };
        let samples = &signal.samples[start..][..count];
        Ok(Self { samples, derivative, stencil: Some(stencil), start, setting: setting(count) })
    }

    fn exponents(&self, mode: &Mode) -> Exponents {
        let Some(stencil) = self.stencil else {
            return mode.exponents(self.derivative.order, T::COMPLEX);
        };
        let samples = mode.pole.ln();
        let derivative = match self.derivative.order {
            // A real pole sits where the response is level, and has no inverse to speak of.
            Order::Second if !mode.is_pair() => samples,
            Order::Second => stencil.invert(mode.eigenvalue.re.into(), self.setting.modelled(samples)),
            Order::First => stencil.invert(mode.eigenvalue, samples),
        };
        Exponents { derivative, samples }
    }

    fn read(&self, modes: &[Mode], noise: Noise, readings: &mut Vec<Reading>) -> Count {
        let bins = |radians: f64| radians * self.samples.len() as f64 / TAU;
        let order = self.derivative.order as i32;
        let largest = modes.iter().map(|mode| mode.eigenvalue.norm()).fold(1.0, f64::max);
        // At full rank no singular value is left to show the noise.
        let noise_is_seen = modes.iter().map(Mode::rank).sum::<usize>() < self.samples.len().div_ceil(2);
        readings.clear();
        readings.extend(modes.iter().map(|&mode| {
            let exponents = self.exponents(&mode);
            let Exponents { derivative, samples } = exponents;
            let role = self.setting.role(samples, mode.is_pair(), mode.strength, noise);
            let apart = if derivative.is_finite() { bins(exponents.distance()) } else { f64::INFINITY };
            let unsteady = bins((samples - self.setting.modelled(samples)).norm());

            let beyond_noise = noise_is_seen
                && (derivative.powi(order) - samples.powi(order)).norm()
                    > NOISE_MARGIN * largest * noise.left_out / mode.strength;
            // The root of a second derivative's eigenvalue magnifies its noise at 0.
            let far = apart > FAR && role == Role::Tone;
            // At multiples of half the rate a real tone shows no phase, and a complex one no sign of its root.
            let folded = role == Role::Tone
                && samples.im.abs() > 0.5 * PI
                && if T::COMPLEX { order == 2 && bins(samples.im.sin().abs()) < EXACT } else { !mode.is_pair() };
            let status = match self.stencil {
                None if far || folded || (beyond_noise && apart > NEGLIGIBLE) => Status::Ambiguous,
                _ if far || unsteady > FAR || role == Role::Drift => Status::Unresolved,
                _ => Status::Ok,
            };
            let misfit = if role == Role::Stray { f64::INFINITY } else { apart.max(unsteady) };
            Reading { mode, exponents, role, misfit, status }
        }));
        Count::of(readings.iter().map(|reading| reading.role))
    }

    fn solution(
        &self,
        pencil: &DerivativePencil<T>,
        readings: &[Reading],
        capped: bool,
        full_rank: bool,
    ) -> Result<Solution, Error> {
        // Equation 28 divides by the filter's gain, which is arbitrary away from the pole. So a mode that is in doubt
        // is fitted to what the others leave. So is the offset, which several poles may share, as those of a ramp do.
        let (mut sure, mut others) = (Vec::new(), Vec::from_iter(offset_of(readings)));
        for reading in readings.iter().filter(|reading| reading.role == Role::Tone) {
            let Exponents { derivative, samples } = reading.exponents;
            let (paired, status) = (reading.mode.is_pair(), reading.status);
            let trusted = (T::COMPLEX || paired) && derivative.is_finite();
            if trusted && status == Status::Ok {
                let s = self.setting.modelled(self.in_band(derivative));
                sure.push(Pole { phasor: pencil.phasor(&reading.mode, s), ..Pole::new(s, paired, status) });
            } else {
                let pole = Pole::new(self.in_band(samples), paired, status);
                let reported = if trusted && self.stencil.is_none() { derivative } else { pole.s };
                others.push(Pole { frequency: self.in_band(reported).im / TAU + 0.0, ..pole });
            }
        }
        sure.retain(|pole| pole.phasor.is_finite());
        let term = |pole: &Pole, start| tone_from(self.setting.modelled(pole.s), pole.phasor, start);
        let terms: Vec<Term> = sure.iter().map(|pole| Term::from(&term(pole, 0))).collect();
        let mut left = self.samples.to_vec();
        subtract(&terms, &mut left);
        let mut all: Vec<Pole> = others.iter().chain(&sure).copied().collect();
        let misfit = norm(&amplitudes::fit(&mut others, &left, self.setting)?);
        // A mode of noise can agree with its pole and still have next to no gain there.
        let (clean, mut least) = (CLEAN * norm(self.samples), misfit);
        if misfit > clean && !sure.is_empty() {
            least = norm(&amplitudes::fit(&mut all, self.samples, self.setting)?);
            if misfit > WORST_MISFIT * least {
                (sure, others) = (Vec::new(), all);
            }
        }
        // What is left may be tones for which the pencil had no room, unless enough singular values show it as noise.
        let rank: usize = readings.iter().map(|reading| reading.mode.rank()).sum();
        let spare = self.samples.len().div_ceil(2) - rank;
        let too_few = self.stencil.is_none() && full_rank && spare < rank.max(NOISE_VALUES) && least > clean;

        let mut solution = Solution::default();
        for pole in sure.iter().chain(&others) {
            let status = match pole.status {
                Status::Ambiguous => Status::Ambiguous,
                _ if capped => Status::Capped,
                _ if too_few => Status::Unresolved,
                status => status,
            };
            let tone = term(pole, self.start);
            solution.terms.push(Term::from(&tone));
            solution.tones.push(Tone { frequency: pole.frequency, status, ..tone });
        }
        Ok(solution)
    }

    /// The same term as it is reported: a computed derivative cannot see past half the rate, and a real tone has no
    /// sign.
    fn in_band(&self, s: Complex64) -> Complex64 {
        let angle = if self.stencil.is_some() { wrap_phase(s.im) } else { s.im };
        Complex64::new(s.re, if T::COMPLEX { angle } else { angle.abs() })
    }
}

/// The one term for all modes that are constant or nearly so.
fn offset_of(readings: &[Reading]) -> Option<Pole> {
    let constants = readings.iter().filter(|reading| matches!(reading.role, Role::Offset | Role::Drift));
    let status = constants.map(|reading| reading.status).reduce(|a, b| match (a, b) {
        (Status::Ambiguous, _) | (_, Status::Ambiguous) => Status::Ambiguous,
        _ => Status::Unresolved,
    })?;
    Some(Pole::new(Complex64::ZERO, false, status))
}
