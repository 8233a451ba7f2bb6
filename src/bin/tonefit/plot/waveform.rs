//! One frame: its samples with the fit, the residual, and the spectrum.

use std::ops::Range;

use tonefit::io::Samples;
use tonefit::simulate::Signal;
use tonefit::{Complex64, Distortion, Fit, Sample, Tone};

use super::figure::{Axis, Figure, GREY, INK, Mark, PALETTE, Panel, Series, extremes};
use super::measurement::Measurement;
use super::spectrum;
use super::wording::{TimeUnit, hertz, rounded};
use crate::console::counted;

/// Up to this many samples are drawn as dots, and more as a line.
const MOST_DOTS: usize = 256;
/// Uneven samples are always dots, since a line would bridge their pauses. So many are drawn before they are thinned.
const MOST_UNEVEN_DOTS: usize = 3000;
/// Longer lines are thinned to the extremes of this many columns, which leaves a page something to zoom into.
const COLUMNS: usize = 8192;
/// A frame with more cycles of its strongest tone than this also gets a close-up of `CYCLES_IN_DETAIL`.
const MOST_CYCLES: f64 = 24.0;
const CYCLES_IN_DETAIL: f64 = 5.0;
const FEWEST_IN_DETAIL: usize = 48;
/// A spectrum with more stems than this takes the whole width.
const MOST_STEMS: usize = 12;
/// Points on the curve between the samples, and the most cycles that they draw smoothly.
const CURVE_POINTS: usize = 2000;
const CURVE_CYCLES: f64 = 200.0;

/// The panels of one frame. They hold a bounded number of points, however long it is.
#[derive(Debug)]
pub struct Waveform {
    file: String,
    channel: String,
    summary: String,
    whole: Panel,
    detail: Option<Panel>,
    residual: Option<Panel>,
    spectra: Vec<Panel>,
}

impl Waveform {
    pub fn new(measurement: &Measurement, samples: &Samples) -> Self {
        let ((samples, model), complex) = match samples {
            Samples::Real(samples) => (with_model(samples, measurement.fit), false),
            Samples::Complex(samples) => (with_model(samples, measurement.fit), true),
            _ => unreachable!("the readers give real or complex samples"),
        };
        let tones = measurement.fit.map_or(&[][..], |fit| fit.tones());
        let traces = Traces { measurement, tones, samples: &samples, model: model.as_deref(), complex };
        let strongest = tones.iter().filter(|tone| !tone.is_offset()).max_by(|a, b| a.snr_db.total_cmp(&b.snr_db));
        Self {
            file: measurement.file.to_owned(),
            channel: measurement.channel.to_owned(),
            summary: summary(measurement, &samples),
            whole: traces.samples_and_fit("Samples and fit", 0..samples.len()),
            detail: strongest.and_then(|tone| {
                measurement.times.map_or_else(|| traces.start(tone), |times| traces.folded(tone, times))
            }),
            residual: traces.residual(),
            spectra: spectrum::panels(measurement, &samples, complex),
        }
    }

    pub fn draw_in_full(mut self, figure: &mut Figure) {
        figure.subtitle = self.summary;
        figure.push_row(230.0, std::iter::once(self.whole).chain(self.detail).collect());
        figure.rows.extend(self.residual.map(|residual| (160.0, vec![residual])));
        let is_envelope = self.spectra[0].band.is_some();
        let is_crowded = |panel: &Panel| {
            is_envelope || panel.series.iter().map(|series| series.tips.len()).sum::<usize>() > MOST_STEMS
        };
        match self.spectra.pop_if(|last| is_crowded(last)) {
            Some(last) => {
                figure.rows.extend(self.spectra.pop().map(|first| (210.0, vec![first])));
                figure.push_row(330.0, vec![last]);
            }
            None => figure.push_row(270.0, self.spectra),
        }
    }

    pub fn draw_in_a_row(mut self, figure: &mut Figure, name_the_file: bool) {
        let file = if name_the_file { format!("{}, channel", self.file) } else { "Channel".to_owned() };
        for (part, series) in self.residual.into_iter().flat_map(|panel| panel.series).enumerate() {
            let label = if part == 0 { "residual" } else { "" }.to_owned();
            self.whole.series.push(Series { label, colour: PALETTE[2], ..series });
        }
        let whole = Panel { title: format!("{file} {}", self.channel), ..self.whole };
        // With an envelope, its band says more than its samples do.
        let (last, band) = (self.spectra.pop(), self.spectra.pop().filter(|panel| panel.band.is_some()));
        let first = band.map_or(whole.clone(), |band| Panel {
            title: format!("{}, with the envelope's band", whole.title),
            ..band
        });
        figure.push_row(230.0, std::iter::once(first).chain(last).collect());
    }
}

fn with_model<T: Sample + Into<Complex64>>(
    samples: &[T],
    fit: Option<&Fit>,
) -> (Vec<Complex64>, Option<Vec<Complex64>>) {
    let widened = |values: &[T]| values.iter().map(|&value| value.into()).collect();
    let model = fit.and_then(|fit| fit.model::<T>().ok()).filter(|model| model.len() == samples.len());
    (widened(samples), model.as_deref().map(widened))
}

fn summary(measurement: &Measurement, samples: &[Complex64]) -> String {
    let missing = samples.iter().filter(|sample| sample.is_nan()).count();
    let mut text = format!("Channel {}: {}", measurement.channel, counted(samples.len() as u64, "sample"));
    if measurement.carrier.is_some() {
        text += " of the envelope";
    }
    if measurement.times.is_some() {
        text += " at uneven times";
    } else if measurement.time_unit == TimeUnit::SECOND {
        text += &format!(" at {}", hertz(measurement.rate, 7));
    }
    if missing > 0 {
        text += &format!(", {missing} missing");
    }
    let Some(fit) = measurement.fit else { return text + "; the fit failed" };
    if let Some(Distortion { thd_db, sinad_db, snr_db, sfdr_db, enob, .. }) = measurement.distortion {
        let levels = [("THD", thd_db), ("SINAD", sinad_db), ("SNR", snr_db), ("SFDR", sfdr_db)];
        let known = levels.iter().filter(|(_, level)| !level.is_nan());
        let levels: String = known.map(|(name, level)| format!("{name} {level:.1} dB, ")).collect();
        return format!("{text}; {levels}ENOB {enob:.2}");
    }
    let tones = counted(fit.tones().iter().filter(|tone| !tone.is_offset()).count() as u64, "tone");
    let offset = if fit.tones().iter().any(Tone::is_offset) { " and an offset" } else { "" };
    format!("{text}; {tones}{offset}; residual RMS {} {}", rounded(fit.residual_rms(), 3), measurement.unit)
}

struct Traces<'a> {
    measurement: &'a Measurement<'a>,
    tones: &'a [Tone],
    samples: &'a [Complex64],
    model: Option<&'a [Complex64]>,
    complex: bool,
}

impl Traces<'_> {
    /// The real part, and for a complex signal the imaginary.
    fn parts(&self) -> impl Iterator<Item = (usize, fn(Complex64) -> f64)> {
        let parts: [fn(Complex64) -> f64; 2] = [|z| z.re, |z| z.im];
        parts.into_iter().enumerate().take(1 + usize::from(self.complex))
    }

    fn time(&self, sample: f64) -> f64 {
        match self.measurement.times {
            Some(times) if !times.is_empty() => times[(sample as usize).min(times.len() - 1)],
            _ => {
                self.measurement.time
                    + self.measurement.carrier.map_or(0.0, |carrier| carrier.delay)
                    + sample / self.measurement.rate
            }
        }
    }

    fn points(&self, range: Range<usize>, value: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        let columns = if self.measurement.times.is_some() { MOST_UNEVEN_DOTS / 2 } else { COLUMNS };
        let width = range.len().div_ceil(columns).max(1);
        let kept = extremes(range, |k| (k / width) as f64, &value);
        kept.into_iter().map(|k| (self.time(k as f64), value(k))).collect()
    }

    /// How values that are known only at the samples are drawn.
    fn mark(&self, line: Mark) -> Mark {
        if self.measurement.times.is_some() { Mark::Dots } else { line }
    }

    /// A close-up of the first cycles of a tone, if the frame has too many to see.
    fn start(&self, tone: &Tone) -> Option<Panel> {
        let (count, period) = (self.samples.len(), self.measurement.rate / tone.frequency.abs());
        (count > MOST_DOTS && count as f64 > MOST_CYCLES * period).then(|| {
            let length = ((CYCLES_IN_DETAIL * period) as usize).max(FEWEST_IN_DETAIL);
            let first = self.samples.iter().take_while(|sample| sample.is_nan()).count().min(count - length);
            self.samples_and_fit("The start, enlarged", first..first + length)
        })
    }

    /// Uneven samples against the cycle of a steady tone, which shows its shape where they are too sparse to.
    fn folded(&self, tone: &Tone, times: &[f64]) -> Option<Panel> {
        let cycles = |k: usize| (times[k] - times[0]) * tone.frequency.abs();
        if tone.decay != 0.0 || tone.chirp != 0.0 || cycles(times.len() - 1) < CYCLES_IN_DETAIL {
            return None;
        }
        let dots = |label, colour, values: &[Complex64]| {
            let chosen = (0..times.len()).step_by(times.len().div_ceil(MOST_UNEVEN_DOTS));
            Series::new(label, Mark::Dots, colour, chosen.map(|k| (cycles(k).fract(), values[k].re)))
        };
        let series = vec![dots("samples", GREY, self.samples), dots("fit", PALETTE[0], self.model?)];
        let cycle = Axis::new("Cycle", "").between(0.0, 1.0);
        Some(Panel::new("Folded at the strongest tone", cycle, Axis::new("Signal", self.measurement.unit), series))
    }

    fn panel(&self, title: &str, quantity: &str, range: Range<usize>, series: Vec<Series>) -> Panel {
        let spare = if range.len() <= MOST_DOTS { 0.5 } else { 0.0 };
        let (first, last) = (self.time(range.start as f64 - spare), self.time(range.end as f64 - 1.0 + spare));
        let margin = if self.measurement.times.is_some() { 0.01 * (last - first) } else { 0.0 };
        let time = self.measurement.time_unit.time_axis("Time").between(first - margin, last + margin);
        Panel::new(title, time, Axis::new(quantity, self.measurement.unit), series)
    }

    fn samples_and_fit(&self, title: &str, range: Range<usize>) -> Panel {
        let dotted = range.len() <= MOST_DOTS && self.measurement.times.is_none();
        let curve = dotted.then(|| self.curve(range.clone())).flatten();
        let (mut samples, mut fits) = (Vec::new(), Vec::new());
        for (index, part) in self.parts() {
            let (mark, colour) = if dotted { (Mark::Dots, INK) } else { (self.mark(Mark::Line), GREY) };
            let points = self.points(range.clone(), |k| part(self.samples[k]));
            samples.push(Series::new(["samples", ""][index], mark, colour, points));

            let Some(model) = self.model else { continue };
            let points = match &curve {
                Some(curve) => curve.iter().map(|&(time, value)| (time, part(value))).collect(),
                // A line of samples lies under the fit, so the fit must leave its gaps open.
                None => self.points(range.clone(), |k| {
                    if dotted || !self.samples[k].is_nan() { part(model[k]) } else { f64::NAN }
                }),
            };
            let label = if self.complex { ["fit, real", "imaginary"][index] } else { "fit" };
            let mark = if dotted { Mark::Line } else { self.mark(Mark::ThinLine) };
            fits.push(Series::new(label, mark, PALETTE[index], points));
        }
        // Dots go over the fit, and a line of samples under it.
        let series = if dotted { [fits, samples].concat() } else { [samples, fits].concat() };
        self.panel(title, if self.measurement.carrier.is_some() { "Envelope" } else { "Signal" }, range, series)
    }

    /// The fit between the samples, if the reported tones are all of the model and slow enough to draw.
    fn curve(&self, range: Range<usize>) -> Option<Vec<(f64, Complex64)>> {
        let (model, rate, span) = (self.model?, self.measurement.rate, range.len().checked_sub(1)?);
        let finer = CURVE_POINTS / range.len();
        let places = range.start * finer..(range.end - 1) * finer + 1;
        let curve = Signal::<Complex64>::new(self.tones, rate * finer as f64).ok()?.samples(places.clone());
        let size = model[range.clone()].iter().map(|value| value.norm()).fold(0.0, f64::max);
        let mut errors = curve.iter().step_by(finer).zip(&model[range]).map(|(drawn, fitted)| drawn - fitted);
        let is_whole = errors.all(|error| self.parts().all(|(_, part)| part(error).abs() <= size / 200.0));
        let is_slow = self.tones.iter().all(|tone| tone.frequency.abs() * span as f64 / rate <= CURVE_CYCLES);
        (is_whole && is_slow).then(|| places.map(|place| self.time(place as f64 / finer as f64)).zip(curve).collect())
    }

    fn residual(&self) -> Option<Panel> {
        let (model, range) = (self.model?, 0..self.samples.len());
        let series = self.parts().map(|(index, part)| {
            let points = self.points(range.clone(), |k| part(self.samples[k] - model[k]));
            let label = if self.complex { ["real", "imaginary"][index] } else { "" };
            Series::new(label, self.mark(Mark::ThinLine), PALETTE[index], points)
        });
        Some(self.panel("Samples less fit", "Residual", range.clone(), series.collect()))
    }
}
