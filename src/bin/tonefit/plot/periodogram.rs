//! The magnitudes of a frame's Fourier transform, at even or uneven times, as a picture needs them.

use std::cell::RefCell;
use std::f64::consts::PI;

use rustfft::FftPlanner;
use tonefit::Complex64;
use tonefit::io::Samples;

use super::spectrogram::Slice;

/// Points on a drawn spectrum. Each is the highest of the bins that it stands for, so no peak is lost.
const POINTS: usize = 1 << 16;
/// Zeros make the spectrum of a frame this many times as fine, but no longer than `LONGEST_PADDED`.
const PADDING: usize = 8;
const LONGEST_PADDED: usize = 1 << 18;
const SHORTEST_PADDED: usize = 2048;
/// A spectrogram has at most this many rows. Zeros give it a quarter of them at least, if `PADDING` allows.
const MOST_ROWS: usize = 2048;
/// Uneven samples are shared between their two neighbours on a grid with so many points to the shortest period, which
/// loses 1.3% of a peak at most. A longer grid than `LONGEST_GRID` is wrapped, which only thins the bins.
const OVERSAMPLING: f64 = 16.0;
const LONGEST_GRID: usize = 1 << 23;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// A frame's part of a spectrogram, within a band. Its mean is taken out.
pub fn slice(samples: &Samples, rate: f64, band: Option<(f64, f64)>) -> Option<Slice> {
    let (values, complex) = widened(samples)?;
    let whole = (if complex { -rate / 2.0 } else { 0.0 }, rate / 2.0);
    let (low, high) = band.map_or(whole, |(low, high)| (low.max(whole.0), high.min(whole.1)));
    if low >= high || values.is_empty() {
        return None;
    }
    let count = values.len();
    let wanted = (rate / (high - low) * (MOST_ROWS / 4) as f64) as usize;
    let length = wanted.clamp(count, (PADDING * count).min(LONGEST_PADDED).max(count)).next_power_of_two();
    let placed = without_mean(values.iter().enumerate().map(|(k, &value)| (k as f64, value)));
    let periodogram = Periodogram::of(placed, count as f64, length, rate, true, complex);
    let step = rate / length as f64;
    let bins = (low / step).floor() as i64..=(high / step).ceil() as i64;
    let levels: Vec<f64> =
        bins.clone().map(|bin| periodogram.amplitudes[bin.rem_euclid(length as i64) as usize]).collect();
    Some(Slice::new(*bins.start() as f64 * step, step, &levels, MOST_ROWS + 1))
}

/// The samples as complex numbers, and whether they were.
pub fn widened(samples: &Samples) -> Option<(Vec<Complex64>, bool)> {
    match samples {
        Samples::Real(samples) => Some((samples.iter().map(Complex64::from).collect(), false)),
        Samples::Complex(samples) => Some((samples.clone(), true)),
        _ => None,
    }
}

/// The samples that are not missing, less their mean.
fn without_mean(samples: impl Iterator<Item = Placed> + Clone) -> impl Iterator<Item = Placed> {
    let present = samples.filter(|(_, sample)| sample.is_finite());
    let mean = present.clone().map(|(_, sample)| sample).sum::<Complex64>() / present.clone().count() as f64;
    present.map(move |(place, sample)| (place, sample - mean))
}

/// The length of the transform for a curve of so many points of the grid.
fn padded(count: usize) -> usize {
    (PADDING * count).clamp(SHORTEST_PADDED, LONGEST_PADDED).max(count).next_power_of_two()
}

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
    pub fn even(samples: &[Complex64], rate: f64, windowed: bool, complex: bool, with_mean: bool) -> Self {
        let placed = samples.iter().enumerate().map(|(k, &sample)| (k as f64, sample));
        let (span, length) = (samples.len() as f64, padded(samples.len()));
        match with_mean {
            true => Self::of(placed, span, length, rate, windowed, complex),
            false => Self::of(without_mean(placed), span, length, rate, windowed, complex),
        }
    }

    /// Of samples at rising times, up to the frequency `highest`. Their mean, which would leak everywhere, is taken out.
    pub fn uneven(samples: &[Complex64], times: &[f64], highest: f64, complex: bool) -> Self {
        let (rate, first) = (OVERSAMPLING * highest, times.first().copied().unwrap_or(0.0));
        let places = times.iter().map(|time| (time - first) * rate);
        let span = places.clone().next_back().unwrap_or(0.0) + 1.0;
        let length = padded((span as usize).min(LONGEST_GRID.max(samples.len())));
        Self::of(without_mean(places.zip(samples.iter().copied())), span, length, rate, false, complex)
    }

    fn of(
        samples: impl Iterator<Item = Placed>,
        span: f64,
        length: usize,
        rate: f64,
        windowed: bool,
        complex: bool,
    ) -> Self {
        let (mut buffer, mut weights) = (vec![Complex64::ZERO; length], 0.0);
        for (place, sample) in samples.filter(|(_, sample)| sample.is_finite()) {
            let hann = if windowed { (PI * (place + 0.5) / span).sin().powi(2) } else { 1.0 };
            let (weight, before) = (hann / span, place as usize % length);
            buffer[before] += sample * (weight * (1.0 - place.fract()));
            buffer[(before + 1) % length] += sample * (weight * place.fract());
            weights += weight;
        }
        PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(length)).process(&mut buffer);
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
