//! A band in a crowd: more modes lie outside it than could be fitted, so they are filtered away.
//!
//! The band is mixed down, filtered and decimated. Only outputs that need no sample beyond the frame are kept, so
//! each mode is still an exponential, times the filter's response at its pole.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::estimate::model::plan::Plan;
use crate::estimate::tuning::{MARGIN, STOPBAND};
use crate::numeric::field::Field;
use crate::numeric::kaiser::low_pass;
use crate::numeric::kernel;
use crate::numeric::signal::{Signal, power_of_two_below};
use crate::types::options::Options;
use crate::types::tone::{Kind, Status, Tone};

#[derive(Default)]
pub(crate) struct BandFilter {
    /// The frequency that the filter passes best, and the one that is brought to 0.
    centre: f64,
    carrier: f64,
    stride: usize,
    taps: Vec<f64>,
    samples: Vec<Complex64>,
    /// What the samples were divided by, and the band in their cycles a sample.
    scale: f64,
    band: (f64, f64),
}

impl BandFilter {
    /// Filters a signal whose band is known to hold these `tones`. False if it has gaps, or if the band is too wide for that to pay.
    pub fn load<T: Field>(&mut self, signal: &Signal<'_, T>, (low, high): (f64, f64), tones: &[Tone]) -> bool {
        let count = signal.samples.len();
        // The filter's edge is wide enough for it to take no more than an eighth of the frame (Kaiser, 1974).
        let edge = (0.5 * (high - low)).max(5.0 * MARGIN / count as f64);
        let len = ((STOPBAND - 8.0) / (2.285 * TAU * edge)) as usize | 1;
        (self.centre, self.stride) = (0.5 * (low + high), (high - low + 1.5 * edge).recip() as usize);
        let is_clear = T::COMPLEX || low > edge && high + edge < 0.5;
        if signal.missing > 0 || !signal.times.is_empty() || !signal.weights.is_empty() || self.stride < 4 || !is_clear
        {
            return false;
        }
        // A mode at the carrier would be confused with the offset.
        let clearance = |at: &f64| tones.iter().map(|tone| (tone.frequency - at).abs()).fold(f64::MAX, f64::min);
        let carriers = (-8..=8).map(|step| self.centre + f64::from(step) / 48.0 * (high - low));
        self.carrier = carriers.max_by(|a, b| clearance(a).total_cmp(&clearance(b))).unwrap_or(self.centre);
        self.taps = low_pass(len, high - low + edge, STOPBAND);
        let turned: Vec<Complex64> =
            (0..len).map(|k| self.taps[k] * kernel::power(-self.centre, 0.0, k as f64)).collect();
        self.samples.clear();
        for (index, part) in signal.samples.windows(len).step_by(self.stride).enumerate() {
            let sum: Complex64 = part.iter().zip(&turned).map(|(sample, tap)| sample.as_c() * tap).sum();
            self.samples.push(sum * kernel::power(-self.carrier, 0.0, (index * self.stride) as f64));
        }
        let scale = power_of_two_below(self.samples.iter().fold(0.0, |peak, value| value.l1_norm().max(peak)));
        self.samples.iter_mut().for_each(|value| *value /= scale);
        self.scale = scale * if T::COMPLEX { 1.0 } else { 2.0 };
        self.band = [low, high].map(|edge| (edge - self.carrier) * self.stride as f64).into();
        true
    }

    pub fn signal(&self) -> Signal<'_, Complex64> {
        Signal { samples: &self.samples, missing: 0, derivative: None, scale: 1.0, times: &[], weights: &[] }
    }

    /// The plan for the [`signal`](Self::signal). Its origin is the frame's first sample, half a filter before its own.
    pub fn plan(&self, options: Options, top: Option<usize>) -> Plan<'static> {
        let lead = (self.taps.len() / 2) as f64 / self.stride as f64;
        Plan { options, top, band: Some(self.band), lead, resolves: true, ..Plan::default() }
    }

    /// Makes the tones of the [`signal`](Self::signal) those of the frame.
    pub fn restore(&self, tones: &mut [Tone]) {
        let (stride, half) = (self.stride as f64, (self.taps.len() / 2) as f64);
        let shift = self.carrier - self.centre;
        for tone in tones {
            // A constant there is a line at the carrier.
            let status = if tone.is_offset() { Status::Unresolved } else { tone.status };
            let (frequency, decay) = (tone.frequency / stride, tone.decay / stride);
            let response: Complex64 = self
                .taps
                .iter()
                .enumerate()
                .map(|(k, tap)| tap * kernel::power(frequency + shift, decay, k as f64 - half))
                .sum();
            *tone = Tone {
                frequency_sd: tone.frequency_sd / stride,
                amplitude_sd: tone.amplitude_sd * self.scale / response.norm(),
                phase_sd: tone.phase_sd,
                decay_sd: tone.decay_sd / stride,
                correlation: tone.correlation,
                status,
                kind: if tone.is_offset() { Some(Kind::Line) } else { tone.kind },
                prominence_db: tone.prominence_db,
                ..Tone::from_phasor(
                    self.carrier + frequency,
                    decay,
                    tone.phasor() * self.scale / response * kernel::power(-shift, 0.0, half),
                )
            };
        }
    }
}
