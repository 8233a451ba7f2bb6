//! The row of a line that is no steady tone, from its waveform at a few instants.
//!
//! Its numbers are means over the frame. Its error bars say how far it strays from them, and are never narrower than
//! those of a steady tone in the same noise.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model, Remainder};
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::spectrum::baseband::Baseband;
use crate::estimate::tuning::{FASTEST_GROWTH, LOBE};
use crate::types::tone::{Kind, Status, Tone, wrap_phase};

/// The variance of the modulus of Gaussian noise, as a share of its power.
const RAYLEIGH: f64 = 1.0 - PI / 4.0;

#[derive(Default)]
pub(super) struct Envelope {
    baseband: Baseband,
    /// At each instant: 0 in a gap, and 1 elsewhere; and the waveform's modulus, which is 0 in gaps.
    presence: Vec<f64>,
    moduli: Vec<f64>,
}

/// What all channels of a line share. Frequencies are in bins above the carrier, and decays in nepers a frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Course {
    frequency: f64,
    decay: f64,
    /// Bins a frame.
    chirp: f64,
    /// The RMS departure of the complex frequency from these, in bins.
    bandwidth: f64,
}

impl Envelope {
    pub fn reserve(&mut self, record: &Record) {
        self.baseband.reserve(most_instants(record));
        self.presence.reserve(most_instants(record));
        self.moduli.reserve(most_instants(record));
    }

    /// Samples a line in one channel.
    pub fn load(&mut self, record: &Record, model: &Model, line: &Line, remainder: Option<&Remainder>, channel: usize) {
        let shapes = &model.terms.shapes[line.terms.clone()];
        let own = remainder
            .map_or(Band::around(line.peak, 0.0), |own| Band { low: own.bins.start as f64, high: own.bins.end as f64 });
        let band = shapes.iter().fold(own, |band, shape| {
            // A polynomial needs more instants than its bandwidth suggests.
            let degree = f64::from(shape.order())
                + shape.active_bends().len() as f64
                + (shape.decay * record.span).abs().min(4.0 * LOBE);
            band.joined(record, Band::around(record.bin(shape), shape.half_width(record.span) + degree))
        });
        let (carrier, len) = Baseband::plan(band);
        let plan = (if shapes[0].is_baseline() { 0 } else { carrier }, len.min(most_instants(record)));
        let phasors = remainder.map_or(&[][..], |own| model.phasors(own, channel));
        self.baseband.load(plan, remainder.map_or(0, |own| own.bins.start), phasors.iter().copied());
        if !phasors.is_empty() {
            self.baseband.hold_ends(line.peak, (plan.1 + phasors.len() / 2) / phasors.len());
        }
        line.terms
            .clone()
            .for_each(|term| self.baseband.add(record, &model.terms.shapes[term], model.terms.phasor(term, channel)));

        let (roots, len) = (if record.is_even() { &record.channels[channel].roots[..] } else { &[] }, plan.1);
        let is_present = |instant: usize| {
            roots[instant * record.count / len..((instant + 1) * record.count).div_ceil(len)]
                .iter()
                .any(|&root| root > 0.0)
        };
        self.presence.clear();
        self.presence.extend((0..len).map(|instant| f64::from(roots.is_empty() || is_present(instant))));
        self.baseband.wave.iter_mut().zip(&self.presence).for_each(|(value, presence)| *value *= presence);
        self.moduli.clear();
        self.moduli.extend(self.baseband.wave.iter().map(|value| value.norm_sqr().sqrt()));
    }

    /// The mean of a baseline, and its RMS departure from that.
    pub fn baseline(&self, record: &Record) -> Tone {
        let values = self.baseband.wave.iter().map(|&value| if record.complex { value } else { value.re.into() });
        let count = self.presence.iter().sum::<f64>().max(1.0);
        let mean = values.clone().sum::<Complex64>() / count;
        let variance =
            values.zip(&self.presence).map(|(value, presence)| presence * (value - mean).norm_sqr()).sum::<f64>()
                / count;
        Tone { amplitude_sd: variance.sqrt(), status: Status::Unresolved, ..Tone::from_phasor(0.0, 0.0, mean) }
    }

    /// The frequency is the mean of the instantaneous one, weighted by the modulus and by a parabola over the frame. For a
    /// steady amplitude that is the slope of the phase's regression, and so the frequency of the best single tone.
    pub fn course(&self, record: &Record) -> Course {
        let (wave, len) = (&self.baseband.wave, self.moduli.len() as f64);
        let steps = wave.windows(2).zip(self.moduli.windows(2)).enumerate().map(|(k, (pair, moduli))| {
            let size = (moduli[0] + moduli[1]).max(f64::MIN_POSITIVE);
            (2.0 * (k + 1) as f64 / len - 1.0, pair[1] * pair[0].conj() * size.recip())
        });
        let mut turn = steps.clone().map(|(u, step)| step * (1.0 - u * u)).sum::<Complex64>().arg();
        let mut chirp = 0.0;
        if record.chirp {
            // The slope of the phase's parabola is the regression of the steps, weighted by the parabola's square.
            let back = Complex64::cis(-turn);
            let each = steps.map(|(u, step)| (step.norm() * (1.0 - u * u), u, (step * back).arg()));
            let [weight, x, y, xx, xy] = each.fold([0.0; 5], |s, (w, x, y)| {
                [s[0] + w, s[1] + w * x, s[2] + w * y, s[3] + w * x * x, s[4] + w * x * y]
            });
            chirp =
                Some((weight * xy - x * y) / (weight * xx - x * x)).filter(|slope| slope.is_finite()).unwrap_or(0.0);
            turn += Some((y - chirp * x) / weight).filter(|shift| shift.is_finite()).unwrap_or(0.0);
        }
        let decay = if record.damped { self.decay() } else { 0.0 };
        let (mut factor, sweep) = (Complex64::new(-decay / len, turn - chirp).exp(), Complex64::cis(2.0 * chirp / len));
        let (mut departures, mut power) = (0.0, f64::MIN_POSITIVE);
        for (pair, present) in wave.windows(2).zip(self.presence.windows(2)) {
            factor *= sweep;
            departures += present[0] * present[1] * (pair[1] - factor * pair[0]).norm_sqr();
            power += 0.5 * (pair[0].norm_sqr() + pair[1].norm_sqr());
        }
        let bins = len / TAU;
        Course {
            frequency: turn * bins,
            decay,
            chirp: 2.0 * chirp * bins,
            bandwidth: (departures / power).sqrt() * bins,
        }
    }

    /// The nepers by which the exponential falls that fits the modulus best, by Gauss–Newton.
    fn decay(&self) -> f64 {
        let (mut decay, len) = (0.0f64, self.moduli.len() as f64);
        for _ in 0..20 {
            let (mut sums, mut fade, ratio) = ([0.0; 5], 1.0, (-decay / len).exp());
            for (instant, (modulus, presence)) in self.moduli.iter().zip(&self.presence).enumerate() {
                let (t, product, weight) = (instant as f64 / len, modulus * fade, presence * fade * fade);
                sums = [
                    sums[0] + product,
                    sums[1] + product * t,
                    sums[2] + weight,
                    sums[3] + weight * t,
                    sums[4] + weight * t * t,
                ];
                fade = if fade < 1e-100 { 0.0 } else { fade * ratio };
            }
            let mean = sums[3] / sums[2];
            let step = (sums[1] - sums[0] * mean) * sums[2] / (sums[0] * (sums[4] - mean * sums[3]));
            if !step.is_finite() {
                break;
            }
            // The instants resolve no decay that is over within two of them.
            decay = (decay - step.clamp(-2.0 - decay.abs(), 2.0 + 0.5 * decay.abs()))
                .clamp(-FASTEST_GROWTH.min(0.5 * len), 0.5 * len);
            if step.abs() < 1e-3 {
                break;
            }
        }
        decay
    }

    /// The row of the line that is loaded, which it uses up. `noise` is the variance that the noise gives the amplitude of a steady tone.
    pub fn row(&mut self, record: &Record, course: Course, noise: f64) -> Tone {
        let (wave, len, span) = (&mut self.baseband.wave, self.moduli.len() as f64, record.span);
        // The row's carrier, which has its frequency at the frame's middle, and its fade.
        let start = course.frequency - 0.5 * course.chirp;
        let turns = |t: f64| t * (start + 0.5 * course.chirp * t);
        let (mut own, mut step) =
            (Complex64::cis(TAU * turns(0.5 / len)), Complex64::cis(TAU * (turns(1.5 / len) - turns(0.5 / len))));
        let (sweep, half) = (Complex64::cis(TAU * course.chirp / (len * len)), (-0.5 * course.decay / len).exp());
        let (mut product, mut fade, [mut moduli, mut weight, mut power, mut count]) = (Complex64::ZERO, half, [0.0; 4]);
        for ((value, presence), modulus) in wave.iter_mut().zip(&mut self.presence).zip(&self.moduli) {
            (*value, *presence) = (*value * own.conj(), *presence * fade);
            (product, moduli, weight) =
                (product + *value * fade, moduli + *presence * modulus, weight + presence.powi(2));
            (power, count) = (power + modulus * modulus, count + f64::from(*presence > 0.0));
            (own, step, fade) = (own * step, step * sweep, fade * half * half);
        }
        let (amplitude, power) = (moduli / weight.max(f64::MIN_POSITIVE), power.max(f64::MIN_POSITIVE));
        let direction =
            if product == Complex64::ZERO { Complex64::ONE } else { product.conj() / product.norm_sqr().sqrt() };
        // The mean squares of the departures in amplitude and in phase, and those at the first instant. The squared
        // distance between two directions is twice one less the cosine of their angle.
        let each = wave.iter().zip(&self.presence).zip(&self.moduli).filter(|((_, fade), _)| **fade > 0.0);
        let mut squares = each.map(|((turned, fade), &modulus)| {
            [(modulus - amplitude * fade).powi(2), 2.0 * modulus * (modulus - (turned * direction).re), modulus]
        });
        let sums = squares.clone().fold([0.0; 2], |sums, own| [sums[0] + own[0], sums[1] + own[1]]);
        let (means, t) = ([sums[0] / count.max(1.0), sums[1] / power], (record.origin + 0.5) / span);
        let [along, across, modulus] = squares.next().filter(|_| record.origin == 0.0).unwrap_or_default();
        let across = across / (modulus * modulus).max(1e-300);
        let is_noise = course.bandwidth > LOBE
            && means[0] * count > 0.5 * RAYLEIGH * power
            && product.norm_sqr() < RAYLEIGH * weight * power;
        let relative = noise * count / power;
        let bins = course.bandwidth.hypot((3.0 * relative).sqrt() / PI);
        let (carrier, fade) = (self.baseband.carrier as f64, (-course.decay * t).exp());
        let phase = TAU * t * (carrier + start + 0.5 * course.chirp * t) - direction.arg();
        Tone {
            frequency_sd: bins / span,
            amplitude_sd: (means[0].max(along).max(noise * count / weight.max(f64::MIN_POSITIVE))).sqrt(),
            phase_sd: means[1].max(across).max(4.0 * relative).sqrt().min(PI),
            decay_sd: if record.damped { TAU * bins / span } else { f64::NAN },
            chirp: course.chirp / (span * span),
            chirp_sd: if record.chirp { 12f64.sqrt() * bins / (span * span) } else { f64::NAN },
            status: Status::Unresolved,
            kind: Some(if is_noise { Kind::Noise } else { Kind::Line }),
            ..Tone::new((carrier + start + course.chirp * t) / span, amplitude * fade, wrap_phase(phase))
                .with_decay(course.decay / span)
        }
    }
}

/// The most instants at which a line is sampled.
fn most_instants(record: &Record) -> usize {
    record.count.next_power_of_two().max(64) * 4
}

/// The numbers of the instant of the origin in place of the `means`, for a line that is its terms alone. At the frame's
/// start the high degrees are too uncertain, so there they are those of the line's mean chirp.
pub(super) fn at_origin(record: &Record, model: &Model, line: &Line, channel: usize, means: Tone) -> Tone {
    let (span, origin, mut sums) = (record.span, record.origin, [Complex64::ZERO; 3]);
    for term in line.terms.clone() {
        let shape = model.terms.shapes[term];
        let shape = if origin > 0.0 { shape } else { shape.with_degrees(shape.swell, shape.turn.min(2)) };
        let value = model.terms.phasor(term, channel) * shape.value(span, origin);
        let rate = Complex64::new(-shape.decay, TAU * shape.frequency) + shape.bend(span, origin, 1) * (2.0 / span);
        let curve = rate * rate + shape.bend(span, origin, 2) * (2.0 / span).powi(2);
        sums = [sums[0] + value, sums[1] + value * rate, sums[2] + value * curve];
    }
    // Near a null of the waveform, its instantaneous frequency says nothing of the line.
    if 2.0 * sums[0].norm() <= means.amplitude {
        return means;
    }
    let rate = sums[1] / sums[0];
    let decay = if record.damped { -rate.re } else { 0.0 };
    let (amplitude, decay) = if origin > 0.0 { (sums[0].norm(), decay) } else { (means.amplitude, means.decay) };
    let chirp = if record.chirp { (sums[2] / sums[0] - rate * rate).im / TAU } else { 0.0 };
    Tone { frequency: rate.im / TAU, amplitude, phase: wrap_phase(sums[0].arg()), decay, chirp, ..means }
}

/// The same line at the alias that is reported.
pub(super) fn reported(record: &Record, tone: Tone) -> Tone {
    let frequency = if record.is_even() { wrap(tone.frequency) } else { tone.frequency };
    if record.complex { Tone { frequency, ..tone } } else { Tone { frequency, ..tone }.positive() }
}
