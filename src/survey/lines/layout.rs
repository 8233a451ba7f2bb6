//! The options applied to one timeline: its frames, its periods and its bins.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::options::LineSurveyBuilder;
use super::spectrum::FrameSpectrum;
use crate::catalogue::SHORTEST_FRAME;
use crate::survey::feed::Feed;
use crate::survey::grid::Grid;
use crate::survey::input::Share;
use crate::survey::note::{InputError, Note};
use crate::survey::plan::Recording;
use crate::survey::units::Span;
use crate::types::message::{Message, Opt, message};

/// The default frame is near so many seconds, and is halved until the archive holds so many frames.
const DEFAULT_SECONDS: f64 = 8.0;
const DEFAULT_FRAMES: u64 = 32;
/// It has at most so many samples, which take some hundred megabytes to average.
const LONGEST_DEFAULT: usize = 1 << 22;
/// It starts from so many if the rate is not known, or so low that those seconds are no frame.
const DEFAULT_SAMPLES: usize = 1 << 13;
/// The default period has so many hops, and is doubled until the archive holds at most so many periods.
const DEFAULT_HOPS: f64 = 16.0;
const DEFAULT_PERIODS: f64 = 512.0;
/// Frames are judged in groups of 16. Long ones come in groups of fewer, down to 6, that have about so many samples.
const GROUP_FRAMES: std::ops::RangeInclusive<usize> = 6..=16;
const GROUP_SAMPLES: usize = 1 << 22;

/// Whole periods of joined files, from [`LineSurvey::shares`](super::LineSurvey::shares).
///
/// It can be serialized, to be averaged by another process that has the same version, options and files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LineShare {
    pub(super) share: Share,
    pub(super) periods: Periods,
}

/// Where the periods lie.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Periods {
    /// The start of the first, and the length of each, in seconds.
    origin: f64,
    pub length: f64,
}

impl Periods {
    /// In seconds.
    pub fn start(&self, period: u64) -> f64 {
        self.origin + period as f64 * self.length
    }
}

pub(super) struct Layout {
    pub recording: Arc<Recording>,
    pub periods: Periods,
    /// In samples.
    pub frame: usize,
    pub group: usize,
    /// For each channel.
    pub transforms: Vec<Arc<FrameSpectrum>>,
}

impl Layout {
    /// Of a whole timeline. Frames and periods that the options leave open are chosen by its length.
    pub fn new(options: &LineSurveyBuilder, feed: &Feed<'_>, notes: &mut Vec<Note>) -> Result<Self, InputError> {
        let unsuited = |reason: Message| InputError::unsuited(feed.name(), reason);
        if feed.length().is_none() && (options.survey.frame.is_none() || options.period.is_none()) {
            return Err(unsuited(message!(
                "the length of a stream is not known, so give ",
                Opt("frame"),
                " and ",
                Opt("period")
            )));
        }
        let rate = feed.timeline.rate;
        let in_samples = |option: &'static str, span: Span| match (span, rate) {
            (Span::Seconds(seconds), Some(rate)) => Ok(seconds * rate),
            (Span::Seconds(_), None) => Err(unsuited(message!(
                Opt(option),
                " {span} is a time, but no sample rate is known; give ",
                Opt("rate"),
                ", or a count of samples"
            ))),
            (Span::Samples(count), _) => Ok(count as f64),
        };
        let period = options.period.map(|period| in_samples("period", period)).transpose()?;
        let frame = match options.survey.frame {
            Some(frame) => in_samples("frame", frame)?.round() as usize,
            None => default_frame(options, feed, period),
        };
        if frame < SHORTEST_FRAME {
            return Err(unsuited(message!(
                Opt("frame"),
                " is {frame} samples, but a spectrum takes at least {SHORTEST_FRAME}"
            )));
        }
        if period.is_some_and(|period| period.round() < frame as f64) {
            return Err(unsuited(message!(Opt("period"), " is shorter than a frame of {frame} samples")));
        }

        let recording = framed(options, feed, frame, None, notes)?;
        let (timeline, span) = (&recording.timeline, recording.grid.span());
        let origin = timeline.time(span.start);
        let length = match options.period {
            Some(Span::Seconds(seconds)) => seconds,
            Some(Span::Samples(count)) => count as f64 / rate.unwrap_or(1.0),
            None => {
                let whole = timeline.time(span.end.min(feed.length().unwrap_or(0)).saturating_sub(1)) - origin;
                let shortest = DEFAULT_HOPS * recording.grid.hop as f64 / rate.unwrap_or(1.0);
                shortest * ((whole / (DEFAULT_PERIODS * shortest)).ceil().max(1.0) as u64).next_power_of_two() as f64
            }
        };
        Self::of(options, recording, Periods { origin, length })
    }

    /// Of a share, which has this grid.
    pub fn of_share(
        options: &LineSurveyBuilder,
        feed: &Feed<'_>,
        grid: Grid,
        periods: Periods,
    ) -> Result<Self, InputError> {
        Self::of(options, framed(options, feed, grid.frame.unwrap_or(0), Some(grid), &mut Vec::new())?, periods)
    }

    fn of(options: &LineSurveyBuilder, recording: Recording, periods: Periods) -> Result<Self, InputError> {
        let unsuited = |reason: Message| InputError::unsuited(recording.name(), reason);
        let (frame, rate) = (recording.grid.frame.unwrap_or(0), recording.analyzer.sample_rate());
        let transform = |complex| FrameSpectrum::new(options, rate, frame, complex).map(Arc::new).map_err(unsuited);
        // One for the real channels, and one for the complex ones.
        let (mut kinds, mut transforms) = ([None, None], Vec::new());
        for channel in recording.channels() {
            let kind: &mut Option<Arc<FrameSpectrum>> = &mut kinds[usize::from(channel.is_complex())];
            let shared = kind.take().map_or_else(|| transform(channel.is_complex()), Ok)?;
            transforms.push(Arc::clone(kind.insert(shared)));
        }
        let group = (GROUP_SAMPLES / frame).clamp(*GROUP_FRAMES.start(), *GROUP_FRAMES.end());
        Ok(Self { recording: Arc::new(recording), periods, frame, group, transforms })
    }

    /// The period of a frame, and how many frames from it on are in that period with no seam between them. The timeline
    /// ends at the sample `end`.
    pub fn period_of(&self, grid: &Grid, frame: u64, end: u64) -> (u64, u64) {
        let (timeline, room) = (&self.recording.timeline, grid.room(frame));
        let spare = room.end.min(end).saturating_sub(room.start).checked_sub(self.frame as u64);
        // In samples. The quarter keeps a middle that falls on a boundary from going either way by rounding.
        let middle =
            (timeline.time(room.start) - self.periods.origin) / timeline.step() + 0.5 * self.frame as f64 + 0.25;
        let length = self.periods.length / timeline.step();
        let period = (middle / length).floor().max(0.0);
        let ahead = (((period + 1.0) * length - middle) / grid.hop as f64).ceil().max(1.0) as u64;
        (period as u64, spare.map_or(0, |spare| ahead.min(spare / grid.hop + 1)))
    }

    /// The first frame of each period that has one, in a timeline of this length. Where time goes back, the frames stay
    /// in the period that has been reached.
    pub fn first_frames(&self, length: u64) -> impl Iterator<Item = u64> {
        let (grid, mut frame, mut reached) = (&self.recording.grid, self.recording.grid.first_frame(), None);
        std::iter::from_fn(move || {
            while frame < grid.frames(length) {
                let (first, (period, count)) = (frame, self.period_of(grid, frame, length));
                frame += count.max(1);
                if reached < Some(period) {
                    reached = Some(period);
                    return Some(first);
                }
            }
            None
        })
    }

    /// Cuts joined files between periods, into shares of at least so many frames but for the last.
    pub fn shares(&self, length: u64, least: u64) -> Vec<LineShare> {
        let Recording { timeline, grid, .. } = &*self.recording;
        let mut edges: Vec<u64> = Vec::new();
        for frame in self.first_frames(length) {
            if edges.last().is_none_or(|last| frame - last >= least) {
                edges.push(frame);
            }
        }
        edges.push(grid.frames(length));
        let share = |grid: Grid| Share { timeline: timeline.part(&grid.span()), grid };
        edges
            .windows(2)
            .map(|edges| LineShare { share: share(grid.part(edges[0]..edges[1])), periods: self.periods })
            .collect()
    }
}

/// The timeline in frames that overlap by half.
fn framed(
    options: &LineSurveyBuilder,
    feed: &Feed<'_>,
    frame: usize,
    grid: Option<Grid>,
    notes: &mut Vec<Note>,
) -> Result<Recording, InputError> {
    let survey = options.survey.clone().frame(Span::Samples(frame as u64)).hop(Span::Samples(frame.div_ceil(2) as u64));
    Recording::new(&survey, feed, &feed.channels(), grid, notes)
}

/// It is no longer than a `period` that is given.
fn default_frame(options: &LineSurveyBuilder, feed: &Feed<'_>, period: Option<f64>) -> usize {
    // From one and a half times a power of two on, the next is nearer.
    let nearest =
        |rate: f64| ((DEFAULT_SECONDS * rate / 1.5).ceil().min(LONGEST_DEFAULT as f64) as usize).next_power_of_two();
    let mut frame = feed.timeline.rate.map(nearest).filter(|&frame| frame >= SHORTEST_FRAME).unwrap_or(DEFAULT_SAMPLES);
    let suits = |frame: usize| {
        let frames = framed(options, feed, frame, None, &mut Vec::new()).ok().and_then(|recording| recording.frames());
        frames >= Some(DEFAULT_FRAMES) && period.is_none_or(|period| frame as f64 <= period)
    };
    while frame > SHORTEST_FRAME && !suits(frame) {
        frame /= 2;
    }
    frame
}
