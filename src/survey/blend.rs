//! One model and one residual for a whole recording, from those of frames that may overlap.

use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use super::plan::Recording;
use super::timeline::Timeline;
use crate::io::Samples;

/// The most samples of a channel that are handed out at once.
const PIECE: u64 = 1 << 16;
/// Pauses are worth filling while they hold at most so many steps for each sample, and [`SPARE_STEPS`] more. Beyond
/// that, a few short files from different years would ask for endless output.
const STEPS_PER_SAMPLE: u64 = 20;
const SPARE_STEPS: u64 = 1 << 24;

/// The next samples of the model of the rows, and of what it leaves. Each has a buffer for every analysed channel.
///
/// They run without a break from the first frame's first sample to the last frame's last. Frames that overlap are
/// cross-faded. The model runs through missing samples, where the residual is NaN. Both are NaN where no frame lies,
/// or only one that failed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Waveforms {
    /// Counted from the input's first. [`Recording::time`](super::Recording::time) gives its time.
    pub first_sample: u64,
    /// The missing samples to put before these, so that all are evenly spaced: the length of a pause in the recording,
    /// to the nearest step. It is `None` where time goes back, or the pauses come to 20 times the samples and more.
    pub pause: Option<u64>,
    /// The waveform of the rows that are reported.
    pub model: Vec<Samples>,
    /// The samples less the model.
    pub residual: Vec<Samples>,
}

/// One channel in one frame.
pub(super) struct Layer {
    pub channel: usize,
    pub first_sample: u64,
    pub samples: Samples,
    pub model: Option<Samples>,
}

/// One sample of one channel, while later frames may still add to it.
#[derive(Clone, Copy)]
struct Point {
    sample: Complex64,
    /// The weighted mean of the models so far.
    model: Complex64,
    weight: f64,
}

const MISSING: Complex64 = Complex64::new(f64::NAN, f64::NAN);
const UNCOVERED: Point = Point { sample: MISSING, model: MISSING, weight: 0.0 };

pub(super) struct Blender {
    timeline: Arc<Timeline>,
    /// The samples that were handed out, and the steps of the pauses among them.
    samples: u64,
    paused: u64,
    /// The part of a step by which the lengths of those pauses were rounded down in all.
    rounding: f64,
    /// The first sample that is not handed out, once there is one.
    next: Option<u64>,
    /// Whether each channel is complex, and its points from there on.
    channels: Vec<(bool, VecDeque<Point>)>,
}

impl Blender {
    pub fn of(recording: &Recording) -> Self {
        Self {
            timeline: Arc::clone(&recording.timeline),
            samples: 0,
            paused: 0,
            rounding: 0.0,
            next: None,
            channels: recording.channels().iter().map(|channel| (channel.is_complex(), Default::default())).collect(),
        }
    }

    /// Adds a layer, once all [before](Self::take_before) it is taken.
    pub fn add(&mut self, layer: &Layer) {
        self.next = Some(layer.first_sample);
        let (points, len) = (&mut self.channels[layer.channel].1, layer.samples.len());
        points.resize(points.len().max(len), UNCOVERED);
        for (k, point) in points.iter_mut().enumerate().take(len) {
            point.sample = at(&layer.samples, k);
            let Some(model) = layer.model.as_ref().map(|model| at(model, k)) else { continue };
            // A Hann window has no corner, so the fade spreads no clicks over the spectrum.
            let weight = (PI * (k as f64 + 0.5) / len as f64).sin().powi(2);
            let share = weight / (point.weight + weight);
            point.model = if point.weight == 0.0 { model } else { point.model + share * (model - point.model) };
            point.weight += weight;
        }
    }

    /// The sample after the last that any layer has covered.
    pub fn end(&self) -> u64 {
        self.next.unwrap_or(0) + self.channels.iter().map(|(_, points)| points.len() as u64).max().unwrap_or(0)
    }

    /// The next piece of what lies before a sample.
    pub fn take_before(&mut self, sample: u64) -> Option<Waveforms> {
        let first_sample = self.next.filter(|&next| next < sample)?;
        let count = (sample.min(self.timeline.next_mark(first_sample)) - first_sample).min(PIECE);
        let pause = self.pause_before(first_sample);
        (self.next, self.samples) = (Some(first_sample + count), self.samples + count);
        let (mut model, mut residual) = (Vec::new(), Vec::new());
        for (complex, points) in &mut self.channels {
            let taken: Vec<Point> = (0..count).map(|_| points.pop_front().unwrap_or(UNCOVERED)).collect();
            let samples = |value: fn(&Point) -> Complex64| match complex {
                true => Samples::Complex(taken.iter().map(value).collect()),
                false => Samples::Real(taken.iter().map(|point| value(point).re).collect()),
            };
            model.push(samples(|point| point.model));
            residual.push(samples(|point| point.sample - point.model));
        }
        Some(Waveforms { first_sample, pause, model, residual })
    }

    fn pause_before(&mut self, sample: u64) -> Option<u64> {
        if self.samples == 0 || self.timeline.next_mark(sample - 1) != sample {
            return Some(0);
        }
        let steps = (self.timeline.time(sample) - self.timeline.time(sample - 1)) / self.timeline.step() - 1.0;
        let whole = (steps + self.rounding).round();
        let room = (STEPS_PER_SAMPLE * self.samples + SPARE_STEPS).saturating_sub(self.paused);
        (0.0..=room as f64).contains(&whole).then(|| {
            (self.paused, self.rounding) = (self.paused + whole as u64, self.rounding + steps - whole);
            whole as u64
        })
    }
}

fn at(samples: &Samples, index: usize) -> Complex64 {
    match samples {
        Samples::Real(values) => values[index].into(),
        Samples::Complex(values) => values[index],
    }
}
