//! The magnitudes of a frame's Fourier transform, at even or uneven times, as a picture needs them.

use std::f64::consts::PI;

use rustfft::FftPlanner;
use tonefit::Complex64;

/// Points on a drawn spectrum. Each is the highest of the bins that it stands for, so no peak is lost.
const POINTS: usize = 1200;
/// Zeros make the spectrum of a frame this many times as fine, but no longer than `LONGEST_PADDED`.
const PADDING: usize = 8;
const LONGEST_PADDED: usize = 1 << 18;
/// Uneven samples are shared between their two neighbours on a grid with so many points to the shortest period, which
/// loses 1.3% of a peak at most. A longer grid than `LONGEST_GRID` is wrapped, which only thins the bins.
const OVERSAMPLING: f64 = 16.0;
const LONGEST_GRID: usize = 1 << 23;

/// A sample, after its place on the grid.
type Placed = (f64, Complex64);

/// It is scaled so that a steady tone's peak is its amplitude. Missing samples have no weight.
pub struct Periodogram {
    /// From 0 up to `rate`.
    amplitudes: Vec<f64>,
    rate: f64,
}

impl Periodogram {
    /// Of even samples, whose spectrum repeats at their rate.
    pub fn even(samples: &[Complex64], rate: f64, windowed: bool, complex: bool) -> Self {
        let placed = samples.iter().enumerate().map(|(k, &sample)| (k as f64, sample));
        Self::of(placed, samples.len() as f64, rate, windowed, complex)
    }

    /// Of samples at rising times, up to the frequency `highest`. Their mean, which would leak everywhere, is taken out.
    pub fn uneven(samples: &[Complex64], times: &[f64], highest: f64, complex: bool) -> Self {
        let (rate, first) = (OVERSAMPLING * highest, times.first().copied().unwrap_or(0.0));
        let places = times.iter().map(|time| (time - first) * rate);
        let placed: Vec<_> = places.zip(samples).filter(|(_, sample)| sample.is_finite()).collect();
        let mean = placed.iter().map(|(_, sample)| *sample).sum::<Complex64>() / placed.len() as f64;
        let span = placed.last().map_or(1.0, |(place, _)| place + 1.0);
        Self::of(placed.into_iter().map(|(place, sample)| (place, sample - mean)), span, rate, false, complex)
    }

    fn of(samples: impl Iterator<Item = Placed>, span: f64, rate: f64, windowed: bool, complex: bool) -> Self {
        let count = (span as usize).min(LONGEST_GRID.max(samples.size_hint().0));
        let length = (PADDING * count).clamp(POINTS, LONGEST_PADDED).max(count).next_power_of_two();
        let (mut buffer, mut weights) = (vec![Complex64::ZERO; length], 0.0);
        for (place, sample) in samples.filter(|(_, sample)| sample.is_finite()) {
            let hann = if windowed { (PI * (place + 0.5) / span).sin().powi(2) } else { 1.0 };
            let (weight, before) = (hann / span, (place % length as f64) as usize);
            buffer[before] += sample * (weight * (1.0 - place.fract()));
            buffer[(before + 1) % length] += sample * (weight * place.fract());
            weights += weight;
        }
        FftPlanner::new().plan_fft_forward(length).process(&mut buffer);
        let scale = if complex { 1.0 } else { 2.0 } / weights;
        Self { amplitudes: buffer.into_iter().map(|value| value.norm() * scale).collect(), rate }
    }

    pub fn curve(&self, (low, high): (f64, f64)) -> Vec<(f64, f64)> {
        let length = self.amplitudes.len();
        let step = self.rate / length as f64;
        let (first, last) = ((low / step).round(), (high / step).round());
        let width = ((last - first) / POINTS as f64).ceil().max(1.0);
        let point = |column: usize| {
            let start = first + column as f64 * width;
            let from = start.rem_euclid(length as f64) as usize;
            let bins = (from..from + length.min(width as usize)).map(|bin| self.amplitudes[bin % length]);
            ((start + (width - 1.0) / 2.0) * step, bins.fold(f64::MIN_POSITIVE, f64::max))
        };
        (0..=((last - first) / width) as usize).map(point).collect()
    }
}
