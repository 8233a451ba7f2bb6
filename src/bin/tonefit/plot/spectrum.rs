//! The tones of one frame as stems over its spectrum.

use tonefit::{Complex64, Tone};

use super::columns::extent;
use super::figure::{Axis, GREY, Mark, Panel, Series};
use super::measurement::{Carrier, Measurement};
use super::periodogram::{self, Periodogram};
use super::stems::{self, Group};
use super::wording::{TimeUnit, hertz, rounded};

/// Tones that take less than this share of the band get a second panel, as does `--band` if it leaves out half.
const CROWDED: f64 = 1.0 / 6.0;
const MARGIN_IN_BINS: f64 = 12.0;
/// The strongest tones have their frequencies written above them, where there is room.
const NOTED_TONES: usize = 128;
/// About the width of a panel.
const PIXELS: usize = 1200;

/// The whole band, and then the part with the tones if it is small.
pub fn panels(measurement: &Measurement, samples: &[Complex64], complex: bool) -> Vec<Panel> {
    let mut tones: Vec<Tone> = measurement.fit.iter().flat_map(|fit| fit.tones()).copied().collect();
    // The largest spur may be a peak of the residual that has no row.
    let unlisted =
        measurement.distortion.filter(|figures| tones.iter().all(|tone| tone.frequency != figures.spur_frequency));
    tones.extend(unlisted.map(|figures| {
        Tone::new(figures.spur_frequency, figures.fundamental.amplitude * 10f64.powf(-figures.sfdr_db / 20.0), 0.0)
    }));
    let is_offset_shown =
        measurement.times.is_none() && measurement.distortion.is_none() && measurement.carrier.is_none();
    tones.retain(|tone| tone.amplitude > 0.0 && tone.frequency.is_finite() && (is_offset_shown || !tone.is_offset()));
    tones.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    let rate = measurement.rate;
    let bin = match measurement.times {
        Some([first, .., last]) if last > first => (last - first).recip(),
        _ => rate / samples.len().max(1) as f64,
    };
    let (lowest, nyquist) = (if complex { -rate / 2.0 } else { 0.0 }, rate / 2.0);
    let lines = tones.iter().filter(|tone| !tone.is_offset()).map(|tone| (tone.frequency, tone.frequency));
    let (low, high) = Some(extent(lines)).filter(|(low, high)| low <= high).unwrap_or((lowest, nyquist));
    let beyond = 0.04 * (high.max(nyquist) - low.min(lowest));
    let band = (if low < lowest { low - beyond } else { lowest }, if high > nyquist { high + beyond } else { nyquist });
    let margin = (MARGIN_IN_BINS * bin).max(0.1 * (high - low));
    let narrower = |(low, high): (f64, f64), share: f64| {
        Some((low.max(band.0), high.min(band.1)))
            .filter(|part| part.0 < part.1 && part.1 - part.0 < share * (band.1 - band.0))
    };
    let part =
        measurement.band.and_then(|asked| narrower(asked, 0.5)).or(narrower((low - margin, high + margin), CROWDED));

    // A window would hide the start of the frame, where a decaying tone is.
    let windowed = tones.iter().all(|tone| tone.decay < bin);
    let (label, periodogram) = match measurement.times {
        Some(times) => ("periodogram", Periodogram::uneven(samples, times, band.1.max(-band.0), complex)),
        None if windowed => ("Hann FFT", Periodogram::even(samples, rate, true, complex, is_offset_shown)),
        None => ("FFT", Periodogram::even(samples, rate, false, complex, is_offset_shown)),
    };
    let groups = stems::groups(&tones, measurement.distortion, measurement.time_unit);
    let spectrum = Spectrum { measurement, tones, groups, label, periodogram };
    match (&measurement.carrier, part) {
        (Some(carrier), _) => {
            let own = spectrum.panel("Tones of the envelope", part.unwrap_or(band));
            carrier_panel(measurement, carrier).into_iter().chain([own]).collect()
        }
        (None, Some(part)) => {
            vec![Panel { notes: Vec::new(), ..spectrum.panel("Tones", band) }, spectrum.panel("Tones, enlarged", part)]
        }
        (None, None) => vec![spectrum.panel("Tones", band)],
    }
}

/// The spectrum of the signal itself, with the band of its envelope.
fn carrier_panel(measurement: &Measurement, carrier: &Carrier) -> Option<Panel> {
    let (samples, complex) = periodogram::widened(carrier.samples?)?;
    let band = (if complex { -carrier.rate / 2.0 } else { 0.0 }, carrier.rate / 2.0);
    let curve = Periodogram::even(&samples, carrier.rate, true, complex, false).curve(band);
    let taken = measurement.time_unit.frequencies(carrier.band, (carrier.band.1 - carrier.band.0) / 100.0);
    let title = format!("The signal's own spectrum, with the envelope's band: {taken}");
    Some(Panel { band: Some(carrier.band), ..panel(measurement, &title, band, ("Hann FFT", curve), &[]) })
}

/// A spectrum's curve, on axes that have room for it and for these tones.
fn panel(
    measurement: &Measurement,
    title: &str,
    band: (f64, f64),
    (label, curve): (&str, Vec<(f64, f64)>),
    tones: &[Tone],
) -> Panel {
    // The axis ends a little under the weakest tone and the typical level; the window's nulls go much deeper.
    let highest = |points: &[(f64, f64)]| points.iter().map(|point| point.1).fold(0.0, f64::max);
    let mut levels: Vec<f64> = curve.chunks(curve.len().div_ceil(PIXELS)).map(highest).collect();
    levels.sort_by(f64::total_cmp);
    let ends = tones.iter().map(|tone| tone.amplitude).chain(levels.last().copied());
    let (weakest, strongest) = ends.fold((f64::MAX, 0.0f64), |(low, high), x| (low.min(x), high.max(x)));
    let floor = (levels[levels.len() / 4].max(weakest * 1e-6).min(weakest) / 10.0).max(strongest * f64::EPSILON);
    let range =
        if strongest > f64::MIN_POSITIVE { (floor, strongest * (strongest / floor).powf(0.16)) } else { (0.1, 1.0) };

    let spare = 0.01 * (band.1 - band.0);
    let frequency = measurement.time_unit.frequency_axis().between(band.0 - spare, band.1 + spare);
    let amplitude = Axis::new("Amplitude", measurement.unit).logarithmic().between(range.0, range.1);
    Panel::new(title, frequency, amplitude, vec![Series::new(label, Mark::Peaks, GREY, curve)])
}

struct Spectrum<'a> {
    measurement: &'a Measurement<'a>,
    /// The strongest first.
    tones: Vec<Tone>,
    groups: Vec<Group>,
    label: &'static str,
    periodogram: Periodogram,
}

impl Spectrum<'_> {
    fn panel(&self, title: &str, band: (f64, f64)) -> Panel {
        let mut tones: Vec<Tone> =
            self.tones.iter().copied().filter(|tone| (band.0..=band.1).contains(&tone.frequency)).collect();
        let repeated = self.measurement.times.is_none() && band.1.max(-band.0) > self.measurement.rate / 2.0;
        let label = format!("{}{}", self.label, if repeated { " and its aliases" } else { "" });
        let mut panel = panel(self.measurement, title, band, (&label, self.periodogram.curve(band)), &tones);
        panel.series.extend(self.groups.iter().filter_map(|group| group.stems(band)));

        // Enough digits to place a tone to a thousandth of the panel.
        let digits =
            |tone: &Tone| (tone.frequency.abs() / (band.1 - band.0)).log10().clamp(0.0, 11.0).ceil() as usize + 4;
        // Where the axis has a prefix, a bare number would be read in its unit.
        let prefixed = self.measurement.time_unit == TimeUnit::SECOND && !(0.2..9e3).contains(&band.1.max(-band.0));
        let multiple = |tone: &Tone| tone.family.filter(|family| family.sideband == 0).map(|family| family.harmonic);
        let text = |tone: &Tone| match tone.frequency {
            _ if tone.is_offset() => "offset".to_owned(),
            _ if tone.harmonic > Some(1) => format!("H{}", tone.harmonic.unwrap_or_default()),
            _ if multiple(tone) > Some(1) => format!("{}×", multiple(tone).unwrap_or_default()),
            frequency if prefixed => hertz(frequency, digits(tone)),
            frequency => rounded(frequency, digits(tone)),
        };
        // The legend says what a sideband is, and the fundamentals come before all.
        tones.retain(|tone| tone.family.is_none() || multiple(tone).is_some());
        tones.sort_by_key(|tone| multiple(tone) != Some(1));
        panel.notes =
            tones.iter().take(NOTED_TONES).map(|tone| ((tone.frequency, tone.amplitude), text(tone))).collect();
        panel
    }
}
