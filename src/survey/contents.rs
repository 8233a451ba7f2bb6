//! What a recording holds, found by reading all of it.

use super::channels::Columns;
use super::feed::BLOCK_SAMPLES;
use super::input::Input;
use super::note::{InputError, Note};
use super::run::Survey;
use super::units::TimeUnit;
use crate::io::{Channel, Date, Format, Reader, Samples};

/// What was understood of an input, from [`Survey::inspect`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Contents {
    /// The path as given, or the name of the stream or the arrays.
    pub name: String,
    /// `None` for arrays.
    pub format: Option<Format>,
    /// Samples per unit of time, if known.
    pub sample_rate: Option<f64>,
    /// Whether that unit is the second.
    pub time_is_seconds: bool,
    /// That unit, if it is known.
    pub time_unit: Option<TimeUnit>,
    /// If the times are uneven, from the first to the last. The rate is then the reciprocal of their median step.
    pub uneven_span: Option<f64>,
    /// The date of the first sample, if known.
    pub start: Option<Date>,
    /// Samples in each channel, missing ones too.
    pub length: u64,
    /// The chosen channels.
    pub channels: Vec<(Channel, Statistics)>,
    /// The reader's doubts.
    pub notes: Vec<Note>,
}

/// The range and level of a channel's samples, or of their magnitudes if they are complex. NaN if all are missing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The least sample.
    pub min: f64,
    /// The greatest sample.
    pub max: f64,
    /// Root mean square of the samples that are present.
    pub rms: f64,
    /// How many are missing.
    pub missing: u64,
}

impl Survey {
    /// Reads the chosen channels of an input from its first sample to its last, in bounded memory. Nothing is fitted.
    ///
    /// # Errors
    /// [`InputError`] if the input cannot be read, or lacks a channel.
    pub fn inspect(&self, input: Input<'_>) -> Result<Contents, InputError> {
        let mut notes = Vec::new();
        let mut feed = input.open(&self.options, &mut notes)?;
        let channels = feed.channels();
        let chosen =
            self.options.selection.resolve(&channels).map_err(|reason| InputError::unsuited(feed.name(), reason))?;
        let unit =
            feed.timeline.unit(self.options.time_unit).map_err(|reason| InputError::unsuited(feed.name(), reason))?;
        let mut levels = vec![Level::EMPTY; chosen.signals.len()];
        let mut buffers: Vec<Samples> = channels.iter().map(Samples::empty_for).collect();
        while feed.read(BLOCK_SAMPLES.div_ceil(channels.len()), &mut buffers)? > 0 {
            for (level, &Columns { first, imaginary }) in levels.iter_mut().zip(&chosen.signals) {
                match (&buffers[first], imaginary.map(|index| &buffers[index])) {
                    (Samples::Real(i), Some(Samples::Real(q))) => {
                        level.add(&i.iter().zip(q).map(|(i, q)| i.hypot(*q)).collect::<Vec<_>>());
                    }
                    (Samples::Real(values), _) => level.add(values),
                    (Samples::Complex(values), _) => level.add(&values.iter().map(|z| z.norm()).collect::<Vec<_>>()),
                }
            }
            buffers.iter_mut().for_each(Samples::clear);
        }
        let samples = feed.position();
        feed.take_warnings(&mut notes);
        let described = chosen.signals.iter().map(|columns| columns.describe(&channels));
        Ok(Contents {
            name: feed.name().to_owned(),
            format: feed.reader().map(Reader::format),
            sample_rate: feed.timeline.rate.map(|rate| unit.to_seconds(rate)),
            time_is_seconds: feed.timeline.seconds && unit == TimeUnit::SECOND,
            time_unit: feed.timeline.seconds.then_some(unit),
            uneven_span: feed.timeline.times.as_ref().map(|times| unit.count(times.last())),
            start: feed.timeline.marks[0].date,
            length: samples,
            channels: described.zip(levels.iter().map(|level| level.statistics(samples))).collect(),
            notes,
        })
    }
}

/// Running statistics. Squares are summed relative to the peak, so that they neither overflow nor vanish.
#[derive(Clone, Copy)]
struct Level {
    min: f64,
    max: f64,
    relative_squares: f64,
    present: u64,
}

impl Level {
    const EMPTY: Self = Self { min: f64::NAN, max: f64::NAN, relative_squares: 0.0, present: 0 };

    fn peak(&self) -> f64 {
        self.min.abs().max(self.max.abs()).max(f64::MIN_POSITIVE)
    }

    fn add(&mut self, values: &[f64]) {
        let old_peak = self.peak();
        for &value in values {
            (self.min, self.max) = (self.min.min(value), self.max.max(value));
        }
        let peak = self.peak();
        let present = || values.iter().filter(|value| !value.is_nan());
        self.relative_squares *= (old_peak / peak).powi(2);
        self.relative_squares += present().map(|value| (value / peak).powi(2)).sum::<f64>();
        self.present += present().count() as u64;
    }

    fn statistics(&self, samples: u64) -> Statistics {
        let rms = self.peak() * (self.relative_squares / self.present as f64).sqrt();
        Statistics { min: self.min, max: self.max, rms, missing: samples - self.present }
    }
}
