//! The tones of one frame as stems over its spectrum.

use tonefit::{Complex64, Status, Tone};

use super::figure::{Axis, GREY, Mark, PALETTE, Panel, Series};
use super::measurement::{Measurement, TimeUnit, hertz, rounded};
use super::periodogram::Periodogram;

/// Tones that take less than this share of the band get a second panel.
const CROWDED: f64 = 1.0 / 6.0;
const MARGIN_IN_BINS: f64 = 12.0;
/// The strongest tones have their frequencies written above them.
const NOTED_TONES: usize = 16;
const TONES: &str = "tones";
const FUNDAMENTAL: &str = "fundamental";
const SPUR: &str = "largest spur";
const HARMONICS: &str = "harmonics";

/// The whole band, and then the part with the tones if it is small.
pub fn panels(measurement: &Measurement, samples: &[Complex64], complex: bool) -> Vec<Panel> {
    let mut tones: Vec<&Tone> = measurement.fit.iter().flat_map(|fit| fit.tones()).collect();
    let is_offset_shown = measurement.times.is_none() && measurement.distortion.is_none();
    tones.retain(|tone| tone.amplitude > 0.0 && (is_offset_shown || !tone.is_offset()));
    let rate = measurement.rate;
    let bin = match measurement.times {
        Some([first, .., last]) if last > first => (last - first).recip(),
        _ => rate / samples.len().max(1) as f64,
    };
    let (lowest, nyquist) = (if complex { -rate / 2.0 } else { 0.0 }, rate / 2.0);
    let lines = tones.iter().filter(|tone| !tone.is_offset()).map(|tone| (tone.frequency, tone.frequency));
    let (low, high) = lines.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((lowest, nyquist));
    let beyond = 0.04 * (high.max(nyquist) - low.min(lowest));
    let band = (if low < lowest { low - beyond } else { lowest }, if high > nyquist { high + beyond } else { nyquist });
    let margin = (MARGIN_IN_BINS * bin).max(0.1 * (high - low));
    let part = ((low - margin).max(band.0), (high + margin).min(band.1));

    // A window would hide the start of the frame, where a decaying tone is.
    let windowed = tones.iter().all(|tone| tone.decay < bin);
    let (label, periodogram) = match measurement.times {
        Some(times) => ("periodogram", Periodogram::uneven(samples, times, band.1.max(-band.0), complex)),
        None => (if windowed { "Hann FFT" } else { "FFT" }, Periodogram::even(samples, rate, windowed, complex)),
    };
    let spectrum = Spectrum { measurement, tones, label, periodogram };
    let whole = spectrum.panel("Tones", band);
    if part.1 - part.0 >= CROWDED * (band.1 - band.0) {
        return vec![whole];
    }
    vec![Panel { notes: Vec::new(), ..whole }, spectrum.panel("Tones, enlarged", part)]
}

struct Spectrum<'a> {
    measurement: &'a Measurement<'a>,
    tones: Vec<&'a Tone>,
    label: &'static str,
    periodogram: Periodogram,
}

impl Spectrum<'_> {
    /// A tone's entry in the legend: its part in the distortion, or else its status.
    fn kind(&self, tone: &Tone) -> &'static str {
        match (self.measurement.distortion, tone.harmonic) {
            (None, _) if tone.status == Status::Ok => TONES,
            (None, _) => tone.status.as_str(),
            (Some(_), Some(1)) => FUNDAMENTAL,
            (Some(figures), _) if figures.spur_frequency == tone.frequency => SPUR,
            (Some(_), Some(_)) => HARMONICS,
            (Some(_), None) => "other lines",
        }
    }

    fn panel(&self, title: &str, band: (f64, f64)) -> Panel {
        let curve = self.periodogram.curve(band);
        let mut tones: Vec<_> =
            self.tones.iter().copied().filter(|tone| (band.0..=band.1).contains(&tone.frequency)).collect();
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

        let repeated = self.measurement.times.is_none() && band.1.max(-band.0) > self.measurement.rate / 2.0;
        let label = format!("{}{}", self.label, if repeated { " and its aliases" } else { "" });
        let mut series = vec![Series::new(&label, Mark::ThinLine, GREY, curve)];
        let mut kinds =
            if self.measurement.distortion.is_some() { vec![FUNDAMENTAL, SPUR, HARMONICS] } else { vec![TONES] };
        while let Some(kind) = self.tones.iter().map(|tone| self.kind(tone)).find(|kind| !kinds.contains(kind)) {
            kinds.push(kind);
        }
        for (kind, &colour) in kinds.into_iter().zip(PALETTE.iter().cycle()) {
            let stems =
                tones.iter().filter(|tone| self.kind(tone) == kind).map(|tone| (tone.frequency, tone.amplitude));
            series.extend(Some(Series::new(kind, Mark::Stems, colour, stems)).filter(|stems| !stems.points.is_empty()));
        }

        // Enough digits to place a tone to a thousandth of the panel.
        let digits =
            |tone: &Tone| (tone.frequency.abs() / (band.1 - band.0)).log10().clamp(0.0, 11.0).ceil() as usize + 4;
        // Where the axis has a prefix, a bare number would be read in its unit.
        let prefixed = self.measurement.time_unit == TimeUnit::SECOND && !(0.2..9e3).contains(&band.1.max(-band.0));
        let text = |tone: &Tone| match tone.frequency {
            _ if tone.is_offset() => "offset".to_owned(),
            _ if tone.harmonic > Some(1) => format!("H{}", tone.harmonic.unwrap_or_default()),
            frequency if prefixed => hertz(frequency, digits(tone)),
            frequency => rounded(frequency, digits(tone)),
        };
        let note = |tone: &&Tone| ((tone.frequency, tone.amplitude), text(tone));
        let spare = 0.01 * (band.1 - band.0);
        let frequency = self.measurement.time_unit.frequency_axis().between(band.0 - spare, band.1 + spare);
        let amplitude = Axis::new("Amplitude", self.measurement.unit).logarithmic().between(range.0, range.1);
        let notes = tones.iter().take(NOTED_TONES).map(note).collect();
        Panel { notes, ..Panel::new(title, frequency, amplitude, series) }
    }
}
