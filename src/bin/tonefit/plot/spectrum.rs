//! The tones of one frame as stems over its FFT's spectrum.

use std::f64::consts::PI;

use rustfft::FftPlanner;
use tonefit::{Complex64, Status, Tone};

use super::figure::{Axis, GREY, Mark, PALETTE, Panel, Series};
use super::measurement::{Measurement, TimeUnit, hertz, rounded};

/// Points on the drawn spectrum. Each is the highest of the bins that it stands for, so no peak is lost.
const POINTS: usize = 1200;
/// Zeros make the spectrum of a frame this many times as fine, but no longer than `LONGEST_PADDED`.
const PADDING: usize = 8;
const LONGEST_PADDED: usize = 1 << 18;
/// Tones that take less than this share of the band get a second panel.
const CROWDED: f64 = 1.0 / 6.0;
const MARGIN_IN_BINS: f64 = 12.0;
/// The strongest tones have their frequencies written above them.
const NOTED_TONES: usize = 16;

/// The whole band, and then the part with the tones if it is small.
pub fn panels(
    measurement: &Measurement,
    samples: impl ExactSizeIterator<Item = Complex64>,
    complex: bool,
) -> Vec<Panel> {
    let tones = measurement.fit.map_or(&[][..], |fit| fit.tones());
    let (rate, count) = (measurement.rate, samples.len().max(1));
    // A window would hide the start of the frame, where a decaying tone is.
    let windowed = tones.iter().all(|tone| tone.decay * (count as f64) < rate);
    let spectrum = Spectrum { measurement, tones, windowed, amplitudes: amplitudes(samples, windowed, complex) };

    let bin = rate / count as f64;
    let (lowest, nyquist) = (if complex { -rate / 2.0 } else { 0.0 }, rate / 2.0);
    let lines = tones.iter().filter(|tone| !tone.is_offset()).map(|tone| (tone.frequency, tone.frequency));
    let (low, high) = lines.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((lowest, nyquist));
    let beyond = 0.04 * (high.max(nyquist) - low.min(lowest));
    let band = (if low < lowest { low - beyond } else { lowest }, if high > nyquist { high + beyond } else { nyquist });
    let margin = (MARGIN_IN_BINS * bin).max(0.1 * (high - low));
    let part = ((low - margin).max(band.0), (high + margin).min(band.1));

    let whole = spectrum.panel("Tones", band);
    if part.1 - part.0 >= CROWDED * (band.1 - band.0) {
        return vec![whole];
    }
    vec![Panel { notes: Vec::new(), ..whole }, spectrum.panel("Tones, enlarged", part)]
}

/// The FFT's magnitudes, scaled so that a steady tone's peak is its amplitude. Missing samples have no weight.
fn amplitudes(samples: impl ExactSizeIterator<Item = Complex64>, windowed: bool, complex: bool) -> Vec<f64> {
    let count = samples.len();
    let length = (PADDING * count).clamp(POINTS, LONGEST_PADDED).max(count).next_power_of_two();
    let (mut buffer, mut weights) = (vec![Complex64::ZERO; length], 0.0);
    for (k, sample) in samples.enumerate().filter(|(_, sample)| sample.is_finite()) {
        let hann = if windowed { (PI * (k as f64 + 0.5) / count as f64).sin().powi(2) } else { 1.0 };
        let weight = hann / count as f64;
        buffer[k] = sample * weight;
        weights += weight;
    }
    FftPlanner::new().plan_fft_forward(length).process(&mut buffer);
    let scale = if complex { 1.0 } else { 2.0 } / weights;
    buffer.into_iter().map(|value| value.norm() * scale).collect()
}

struct Spectrum<'a> {
    measurement: &'a Measurement<'a>,
    tones: &'a [Tone],
    windowed: bool,
    /// From 0 up to the sample rate, after which it repeats.
    amplitudes: Vec<f64>,
}

impl Spectrum<'_> {
    fn curve(&self, (low, high): (f64, f64)) -> Vec<(f64, f64)> {
        let length = self.amplitudes.len();
        let step = self.measurement.rate / length as f64;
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

    fn panel(&self, title: &str, band: (f64, f64)) -> Panel {
        let curve = self.curve(band);
        let mut tones: Vec<_> = self.tones.iter().filter(|tone| (band.0..=band.1).contains(&tone.frequency)).collect();
        tones.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));

        // The axis ends a little under the weakest tone and the typical level; the window's nulls go much deeper.
        let mut levels: Vec<f64> = curve.iter().map(|point| point.1).collect();
        levels.sort_by(f64::total_cmp);
        let ends = tones.iter().map(|tone| tone.amplitude).chain(levels.last().copied());
        let (weakest, strongest) = ends.fold((f64::MAX, 0.0f64), |(low, high), x| (low.min(x), high.max(x)));
        let floor = (levels[levels.len() / 4].max(weakest * 1e-6).min(weakest) / 10.0).max(strongest * f64::EPSILON);
        let range = if strongest > f64::MIN_POSITIVE {
            (floor, strongest * (strongest / floor).powf(0.16))
        } else {
            (0.1, 1.0)
        };

        let repeated = band.1.max(-band.0) > self.measurement.rate / 2.0;
        let label = format!(
            "{}FFT{}",
            if self.windowed { "Hann " } else { "" },
            if repeated { " and its aliases" } else { "" }
        );
        let mut series = vec![Series::new(&label, Mark::ThinLine, GREY, curve)];
        let mut statuses = vec![Status::Ok];
        for tone in self.tones {
            if !statuses.contains(&tone.status) {
                statuses.push(tone.status);
            }
        }
        for (status, &colour) in statuses.into_iter().zip(PALETTE.iter().cycle()) {
            let stems = tones.iter().filter(|tone| tone.status == status).map(|tone| (tone.frequency, tone.amplitude));
            let label = if status == Status::Ok { "tones" } else { status.as_str() };
            series
                .extend(Some(Series::new(label, Mark::Stems, colour, stems)).filter(|stems| !stems.points.is_empty()));
        }

        // Enough digits to place a tone to a thousandth of the panel.
        let digits =
            |tone: &Tone| (tone.frequency.abs() / (band.1 - band.0)).log10().clamp(0.0, 11.0).ceil() as usize + 4;
        // Where the axis has a prefix, a bare number would be read in its unit.
        let prefixed = self.measurement.time_unit == TimeUnit::Second && !(0.2..9e3).contains(&band.1.max(-band.0));
        let text = |tone: &Tone| match tone.frequency {
            _ if tone.is_offset() => "offset".to_owned(),
            frequency if prefixed => hertz(frequency, digits(tone)),
            frequency => rounded(frequency, digits(tone)),
        };
        let note = |tone: &&Tone| ((tone.frequency, tone.amplitude), text(tone));
        let spare = 0.01 * (band.1 - band.0);
        let frequency = self.measurement.time_unit.frequency_axis().between(band.0 - spare, band.1 + spare);
        let amplitude = Axis::new("Amplitude", self.measurement.unit).logarithmic().between(range.0, range.1);
        Panel {
            notes: tones.iter().take(NOTED_TONES).map(note).collect(),
            ..Panel::new(title, frequency, amplitude, series)
        }
    }
}
