//! The steady or damped tone that one peak of the tapered spectrum suggests.
//!
//! With time counted from the frame's middle, a tone that lies δ bins above a bin gives it c·K(δ) under Hann's taper,
//! where K(δ) = sin πδ / (πδ·(1 − δ²)). Three neighbours G₋, G₀ and G₊ then give δ = 2·(G₊ − G₋)/(G₋ + 2G₀ + G₊), as in
//! Agrež's interpolation. A decay of γ nepers a frame adds jγ/2π to δ.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Part, Spread, Terms};
use crate::estimate::spectrum::tapered::{HANN_BANDWIDTH, Spectrum, taper_gain};
use crate::estimate::tuning::{FASTEST_GROWTH, OVERSHOOT};

/// The variances of G₋ + 2G₀ + G₊ and of 2·(G₊ − G₋), in noise that gives each of these bins a variance of 1.
const SUM_VARIANCE: f64 = 35.0 / 3.0;
const DIFFERENCE_VARIANCE: f64 = 20.0 / 3.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Lobe {
    bin: i64,
    /// δ.
    offset: Complex64,
    /// What a phasor of 1 at the frame's middle gives G₋ + 2G₀ + G₊.
    response: Complex64,
    /// The tone's height in the periodogram.
    pub height: f64,
    /// The level of noise that would leave as much of seven bins as the tone does.
    pub misfit: f64,
}

/// The seven bins around `bin` in a channel, with time counted from the frame's middle.
#[inline]
fn around(record: &Record, spectrum: &Spectrum, channel: usize, bin: i64) -> [Complex64; 7] {
    let sign = |k: usize| if (bin + k as i64) % 2 == 0 { -1.0 } else { 1.0 };
    let place = (bin - 4 - record.bins.start) as usize;
    match spectrum.plain[channel].get(place..place.wrapping_add(9)).filter(|_| bin.abs() > 4) {
        Some(plain) => std::array::from_fn(|k| (plain[k + 1] - 0.5 * (plain[k] + plain[k + 2])) * sign(k)),
        None => std::array::from_fn(|k| spectrum.hann(record, channel, bin - 3 + k as i64) * sign(k)),
    }
}

/// K at those seven bins, for a real or a complex δ.
#[inline]
fn kernel<T: num_complex::ComplexFloat<Real = f64> + From<f64>>(offset: T) -> [T; 7] {
    let number = <T as From<f64>>::from;
    let sine = (offset * number(PI)).sin();
    std::array::from_fn(|k| {
        let distance = offset + number(3.0 - k as f64);
        let below = distance * (number(1.0) - distance * distance) * number(if k % 2 == 0 { -PI } else { PI });
        if below.l1_norm() > 1e-7 { sine / below } else { number(1.0 - 0.5 * distance.re().abs()) }
    })
}

impl Lobe {
    /// The tone at a peak, from the channel that shows it best.
    pub fn at(record: &Record, spectrum: &Spectrum, bin: i64) -> Self {
        let loudness = |&channel: &usize| spectrum.weights[channel] * spectrum.hann(record, channel, bin).norm_sqr();
        let channels = (0..record.channels.len()).filter(|_| record.channels.len() > 1);
        let channel = channels.max_by(|a, b| loudness(a).total_cmp(&loudness(b))).unwrap_or(0);
        let bins = around(record, spectrum, channel, bin);
        let sum = bins[2] + 2.0 * bins[3] + bins[4];
        let offset = 2.0 * (bins[4] - bins[2]) * sum.conj() / sum.norm_sqr().max(f64::MIN_POSITIVE);
        let with = |offset: Complex64, kernel: [Complex64; 7]| {
            let response = kernel[2] + 2.0 * kernel[3] + kernel[4];
            let phasor = sum / response;
            let left: f64 = bins.iter().zip(kernel).map(|(value, kernel)| (value - phasor * kernel).norm_sqr()).sum();
            // The channels are taken to be alike.
            let scale = spectrum.power(bin) / bins[3].norm_sqr().max(f64::MIN_POSITIVE);
            let height = scale * phasor.norm_sqr() * taper_gain(TAU * offset.im);
            // Seven bins of noise hold about four beside what the tone has taken.
            Self { bin, offset, response, height, misfit: 0.25 * scale * left }
        };
        // A peak lies within a bin of its tone.
        let offset = Complex64::new(offset.re.clamp(-0.9, 0.9), offset.im);
        let steady = with(offset.re.into(), kernel(offset.re).map(Complex64::from));
        if !record.damped || (TAU * offset.im).abs() > FASTEST_GROWTH {
            return steady;
        }
        // A wrong decay gives the ends of the frame, which the taper hides, a power that the signal does not have.
        let (damped, decay, reach) =
            (with(offset, kernel(offset)), TAU * offset.im, 3 + (3.0 * offset.im.abs()) as i64);
        let power = (sum / damped.response).norm_sqr() * if decay == 0.0 { 1.0 } else { decay.sinh() / decay };
        let untapered = (bin - reach..=bin + reach).map(|bin| record.look_up(&spectrum.plain[channel], bin).norm_sqr());
        if power < OVERSHOOT * untapered.sum::<f64>() { damped } else { steady }
    }

    /// Where its tone lies, in bins.
    pub fn centre(&self) -> f64 {
        self.bin as f64 + self.offset.re
    }

    /// The bins from there to where a decay has half its power.
    pub fn half_width(&self) -> f64 {
        self.offset.im
    }

    /// The power of the best tone at its frequency in the untapered bins, weighted as in the periodogram.
    pub fn untapered_power(&self, record: &Record, spectrum: &Spectrum) -> f64 {
        let (bins, sine) = (self.bin - 3..=self.bin + 3, (PI * self.offset.re).sin() / PI);
        let each = spectrum.plain.iter().zip(&spectrum.weights).map(|(plain, weight)| {
            let share =
                |bin: i64| Some(sine / (self.centre() - bin as f64)).filter(|share| share.is_finite()).unwrap_or(1.0);
            weight * bins.clone().map(|bin| record.look_up(plain, bin) * share(bin)).sum::<Complex64>().norm_sqr()
        });
        each.sum()
    }

    /// Adds its tone to `terms`, with the variances that it has in noise of level 1 in each channel's share of the
    /// periodogram.
    pub fn add_to(&self, record: &Record, spectrum: &Spectrum, terms: &mut Terms) -> usize {
        let (span, decay) = (record.span, TAU * self.offset.im);
        let term = terms.push(record.tone(self.centre(), decay / span));
        let back = (Complex64::new(decay, -TAU * self.centre()) * (0.5 - 0.5 / span)).exp() / self.response;
        let level = |channel: usize| HANN_BANDWIDTH / (record.channels.len() as f64 * spectrum.weights[channel]);
        let mut best = 0.0f64;
        for (channel, part) in terms.parts_mut(term).iter_mut().enumerate() {
            let bins = around(record, spectrum, channel, self.bin);
            let sum = bins[2] + 2.0 * bins[3] + bins[4];
            (part.phasor, best) = (sum * back / record.gain(channel), best.max(sum.norm_sqr() / level(channel)));
        }
        // That of each part of δ, whose error turns the tone about the instant at which the taper sees most of it.
        let variance =
            0.5 * (DIFFERENCE_VARIANCE + SUM_VARIANCE * self.offset.norm_sqr()) / best.max(f64::MIN_POSITIVE);
        let pivot = (1.0 + 0.1 * decay + (0.1 * decay).hypot(1.0)).recip();
        let lever = (TAU * (record.origin / span - if decay < 0.0 { 0.5 } else { pivot })).powi(2) * variance;
        let (at_origin, has_decay) = ((-2.0 * decay * record.origin / span).exp(), f64::from(record.damped));
        for (channel, part) in terms.parts_mut(term).iter_mut().enumerate() {
            let own = 0.5 * SUM_VARIANCE * level(channel) * back.norm_sqr() / record.gain(channel).powi(2);
            let turned = lever * part.phasor.norm_sqr();
            *part = Part { along: (own + has_decay * turned) * at_origin, across: (own + turned) * at_origin, ..*part };
        }
        let frequency = variance / (span * span);
        terms.spreads[term] = Spread { frequency, decay: TAU * TAU * frequency, ..Spread::default() };
        term
    }
}
