//! The row of a line that is no steady tone, from its analytic waveform at a few instants.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use crate::estimate::model::fourier::Fourier;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::Terms;
use crate::estimate::tuning::{MINOR, UNSTEADY};
use crate::numeric::kernel::{self, Curve};
use crate::types::tone::{Status, Tone, wrap_phase};

#[derive(Default)]
pub(super) struct Summary {
    fourier: Fourier,
    /// The waveform over a carrier on this bin, at `times` that are spread evenly over the frame. It is 0 in gaps.
    wave: Vec<Complex64>,
    carrier: f64,
    times: Vec<f64>,
    presence: Vec<f64>,
    parts: [Vec<f64>; 2],
    moduli: Vec<f64>,
}

/// A line: some terms, and some `bins` of the `residual`.
pub(super) struct Line<'a, I> {
    pub terms: &'a Terms,
    pub members: I,
    pub channel: usize,
    pub residual: &'a [Complex64],
    pub bins: Range<i64>,
}

impl Summary {
    fn sample(&mut self, record: &Record, line: &Line<'_, impl Iterator<Item = usize> + Clone>) {
        let Line { terms, channel, ref bins, .. } = *line;
        let (mut low, mut high) =
            if bins.is_empty() { (f64::MAX, f64::MIN) } else { (bins.start as f64, bins.end as f64) };
        for shape in line.members.clone().map(|term| &terms.shapes[term]) {
            let (bin, reach) = (record.bin(shape), shape.half_width(record.span) + 0.5 * f64::from(shape.order()));
            let bin = if low <= high { record.toward(bin, low) } else { bin };
            (low, high) = (low.min(bin - reach), high.max(bin + reach));
        }
        let len = ((2.0 * (high - low)).min(record.span) as usize + 24).next_power_of_two();
        self.carrier = nearest(0.5 * (low + high));
        self.times.clear();
        self.times.extend((0..len).map(|k| (k as f64 + 0.5) * record.span / len as f64 - 0.5));
        self.wave.clear();
        self.wave.resize(len, Complex64::ZERO);
        if !bins.is_empty() {
            let (step, scale) = (PI / len as f64, record.sides() / record.channels[channel].present.sqrt());
            let angle = step * (bins.start as f64 - self.carrier) + PI * self.carrier / record.span;
            let (mut factor, turn) = (Complex64::from_polar(scale, angle), Complex64::cis(step));
            for bin in bins.clone() {
                self.wave[(bin - self.carrier as i64) as usize & (len - 1)] +=
                    record.look_up(line.residual, bin) * factor;
                factor *= turn;
            }
            self.fourier.backward(&mut self.wave);
        }
        for term in line.members.clone() {
            let (shape, phasor) = (&terms.shapes[term], terms.phasor(term, channel));
            let frequency = (record.toward(shape.frequency * record.span, self.carrier) - self.carrier) / record.span;
            self.curve(record, Curve { frequency, ..shape.curve(record.span) });
            for (((value, &re), &im), &t) in
                self.wave.iter_mut().zip(&self.parts[0]).zip(&self.parts[1]).zip(&self.times)
            {
                *value +=
                    phasor * Complex64::new(re, im) * kernel::legendre(shape.order().into(), record.centred(t))[0];
            }
        }
        let roots = if record.is_even() { &record.channels[channel].roots[..] } else { &[] };
        let part = record.count.div_ceil(len);
        let is_present =
            |t: f64| roots.iter().skip((t - 0.5 * part as f64 + 1.0) as usize).take(part).any(|&root| root > 0.0);
        self.presence.clear();
        self.presence.extend(self.times.iter().map(|&t| f64::from(roots.is_empty() || is_present(t))));
        self.wave.iter_mut().zip(&self.presence).for_each(|(value, presence)| *value *= presence);
        self.moduli.clear();
        self.moduli.extend(self.wave.iter().map(|value| value.norm_sqr().sqrt()));
    }

    fn curve(&mut self, record: &Record, curve: Curve<'_>) {
        self.parts.iter_mut().for_each(|part| part.resize(self.times.len(), 0.0));
        let [re, im] = &mut self.parts;
        curve.sample(record.arch, &self.times, re, im);
    }

    /// The mean of a baseline, and its RMS departure from that.
    pub fn baseline(&mut self, record: &Record, line: &Line<'_, impl Iterator<Item = usize> + Clone>) -> Tone {
        self.sample(record, line);
        self.curve(record, Curve { frequency: self.carrier / record.span, decay: 0.0, bends: &[], span: record.span });
        let each = self.wave.iter().zip(self.parts[0].iter().zip(&self.parts[1]));
        let values = each
            .map(|(value, (&re, &im))| value * Complex64::new(re, im))
            .map(|z| if record.complex { z } else { z.re.into() });
        let count = self.presence.iter().sum::<f64>().max(1.0);
        let mean = values.clone().sum::<Complex64>() / count;
        let spread =
            values.zip(&self.presence).map(|(value, presence)| presence * (value - mean).norm_sqr()).sum::<f64>()
                / count;
        Tone { amplitude_sd: spread.sqrt(), status: Status::Unresolved, ..Tone::from_phasor(0.0, 0.0, mean) }
    }

    /// The row of a line, and whether its modulus is steady to a tenth.
    pub fn line(&mut self, record: &Record, line: &Line<'_, impl Iterator<Item = usize> + Clone>) -> (Tone, bool) {
        self.sample(record, line);
        let (len, span, count) = (self.wave.len() as f64, record.span, self.presence.iter().sum::<f64>().max(1.0));
        let power = self.moduli.iter().map(|modulus| modulus * modulus).sum::<f64>().max(f64::MIN_POSITIVE);
        let steps = self.wave.windows(2).map(|pair| pair[1] * pair[0].conj());
        let turn = steps.clone().sum::<Complex64>().arg();
        let pairs =
            self.wave.windows(2).zip(self.presence.windows(2)).filter(|(_, present)| present[0] * present[1] > 0.0);
        let back = Complex64::cis(turn);
        let bandwidth = (pairs.map(|(pair, _)| (pair[1] - back * pair[0]).norm_sqr()).sum::<f64>() / power).sqrt()
            * len
            / (TAU * span);
        let chirp = if record.chirp {
            let each = steps
                .zip(&self.times)
                .map(|(step, &t)| (step.norm(), t, (step * back.conj()).arg() * len / (TAU * span)));
            slope(each)
        } else {
            0.0
        };

        // The modulus's best exponential, or its mean; then the best tone under that, if it holds half the power.
        let decay = if record.damped { self.decay_of_modulus(record) } else { 0.0 };
        let (_, amplitude) = self.correlate(record, 0.0, decay, true);
        let fade = self.parts[0].iter().zip(&self.presence).zip(&self.moduli);
        let departures = fade.map(|((fade, presence), modulus)| presence * (modulus - amplitude.re * fade).powi(2));
        let (first, mean) = (departures.clone().next().unwrap_or(0.0), departures.sum::<f64>() / count);
        let centre = turn * len / (TAU * span);
        let mut best = centre;
        for _ in 0..3 {
            best += self.correlate(record, best, decay, false).0.im.clamp(-1.5, 1.5) / (TAU * span);
        }
        let holds_half = self.correlate(record, best, decay, false).1.norm_sqr() > 0.5 * amplitude.re * amplitude.re;
        let frequency = if holds_half { best } else { centre };
        let phasor = self.correlate(record, frequency, decay, false).1;
        let tone = self.parts[0].iter().zip(&self.parts[1]).map(|(&re, &im)| phasor * Complex64::new(re, im));
        // Half the squared distance between two directions is one less the cosine of their angle.
        let strays = tone.zip(&self.wave).map(|(tone, value)| (value * tone.conj(), value.norm_sqr()));
        let strays =
            strays.map(|(product, weight)| (2.0 - 2.0 * product.re / product.norm_sqr().sqrt().max(1e-300), weight));
        let (start, all) = (
            strays.clone().next().map_or(0.0, |first| first.0),
            strays.map(|(square, weight)| square * weight).sum::<f64>(),
        );

        let (frequency, origin) = (frequency + self.carrier / span, record.origin);
        let phase = wrap_phase(phasor.arg() + TAU * frequency * origin);
        let tone = Tone {
            frequency_sd: bandwidth,
            amplitude_sd: mean.max(first).sqrt(),
            phase_sd: (all / power).max(start).max(0.0).sqrt().min(PI),
            decay_sd: if record.damped { TAU * bandwidth } else { f64::NAN },
            chirp,
            chirp_sd: if record.chirp { 2.0 * bandwidth / span } else { f64::NAN },
            status: Status::Unresolved,
            ..Tone::new(frequency, amplitude.re * (-decay * origin).exp(), phase).with_decay(decay)
        };
        let tone = if origin > 0.0 || record.chirp { at_origin(record, line, tone, power / count) } else { tone };
        (tone, mean < UNSTEADY * power / count)
    }

    /// Fits one pole to the waveform, or to its modulus. Returns the Gauss–Newton step of its exponent over the frame,
    /// and its phasor. Leaves the pole's curve in `parts`.
    fn correlate(&mut self, record: &Record, frequency: f64, decay: f64, of_modulus: bool) -> (Complex64, Complex64) {
        self.curve(record, Curve { frequency, decay, bends: &[], span: record.span });
        let (mut sums, mut moments) = ([Complex64::ZERO; 2], [0.0; 3]);
        for (k, (&re, &im)) in self.parts[0].iter().zip(&self.parts[1]).enumerate() {
            let (value, t) =
                (if of_modulus { self.moduli[k].into() } else { self.wave[k] }, self.times[k] / record.span);
            let (product, weight) = (value * Complex64::new(re, -im), self.presence[k] * (re * re + im * im));
            sums = [sums[0] + product, sums[1] + product * t];
            moments = [moments[0] + weight, moments[1] + weight * t, moments[2] + weight * t * t];
        }
        let (mean, phasor) = (moments[1] / moments[0], sums[0] / moments[0]);
        let step = (sums[1] - sums[0] * mean) / (phasor * (moments[2] - mean * moments[1]));
        let finite = |value: Complex64| if value.is_finite() { value } else { Complex64::ZERO };
        (finite(step), finite(phasor))
    }

    fn decay_of_modulus(&mut self, record: &Record) -> f64 {
        let mut whole = 0.0f64;
        for _ in 0..20 {
            let step = self.correlate(record, 0.0, whole / record.span, true).0.re;
            // The instants resolve no decay that is over within two of them.
            whole = (whole - step.clamp(-2.0 - whole.abs(), 2.0 + 0.5 * whole.abs()))
                .clamp(-30.0, 0.5 * self.wave.len() as f64);
            if step.abs() < 1e-3 {
                break;
            }
        }
        whole / record.span
    }
}

/// The weighted regression's slope, of (weight, x, y).
fn slope(points: impl Iterator<Item = (f64, f64, f64)>) -> f64 {
    let [w, x, y, xx, xy] = points
        .fold([0.0; 5], |s, (w, x, y)| [s[0] + w, s[1] + w * x, s[2] + w * y, s[3] + w * x * x, s[4] + w * x * y]);
    Some((w * xy - x * y) / (w * xx - x * x)).filter(|slope| slope.is_finite()).unwrap_or(0.0)
}

/// The numbers of the instant of the origin in place of the means, if the terms alone are the line there. At the
/// frame's start the high degrees are too uncertain, so there they are those of the line's mean chirp.
fn at_origin(record: &Record, line: &Line<'_, impl Iterator<Item = usize> + Clone>, means: Tone, power: f64) -> Tone {
    let (span, origin, mut sums) = (record.span, record.origin, [Complex64::ZERO; 3]);
    for term in line.members.clone() {
        let shape = line.terms.shapes[term];
        let shape = if origin > 0.0 { shape } else { shape.with_degrees(shape.swell, shape.turn.min(2)) };
        let value = line.terms.phasor(term, line.channel) * shape.value(span, origin);
        let rate = Complex64::new(-shape.decay, TAU * shape.frequency) + shape.bend(span, origin, 1) * (2.0 / span);
        let curve = rate * rate + shape.bend(span, origin, 2) * (2.0 / span).powi(2);
        sums = [sums[0] + value, sums[1] + value * rate, sums[2] + value * curve];
    }
    let bins = line.bins.clone().map(|bin| record.look_up(line.residual, bin).norm_sqr());
    let rest = bins.sum::<f64>() * record.sides().powi(2) / record.channels[line.channel].present;
    if rest > MINOR * power || sums[0].norm_sqr() < MINOR * power {
        return Tone { frequency: means.frequency + means.chirp * (origin - 0.5 * (span - 1.0)), ..means };
    }
    let rate = sums[1] / sums[0];
    let decay = if record.damped { -rate.re } else { 0.0 };
    let (amplitude, decay) = if origin > 0.0 { (sums[0].norm(), decay) } else { (means.amplitude, means.decay) };
    Tone {
        frequency: rate.im / TAU,
        amplitude,
        phase: wrap_phase(sums[0].arg()),
        decay,
        chirp: if record.chirp { (sums[2] / sums[0] - rate * rate).im / TAU } else { 0.0 },
        ..means
    }
}
