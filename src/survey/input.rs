//! Where samples come from: a file, a stream, arrays or joined files.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use ndarray::s;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::feed::{Array, Feed, Source};
use super::grid::Grid;
use super::join;
use super::note::{InputError, Note};
use super::options::SurveyBuilder;
use super::timeline::Timeline;
use crate::io::{Channel, Date, Reader, Samples, Timed};
use crate::types::message::{Message, Opt, message};
use crate::types::sample::sealed::{Kind, Narrow, Sealed};
use crate::types::sample::{AsSamples, Number};

/// One recording for a [`Survey`](super::Survey). Nothing is opened or copied until its turn comes.
#[must_use]
pub struct Input<'a> {
    name: String,
    origin: Origin<'a>,
    pub(super) frames: Option<Range<u64>>,
    /// The frames of a share, which the options do not tell.
    pub(super) grid: Option<Grid>,
    date: Option<Date>,
    times: Option<Vec<f64>>,
    pub(super) own_tracks: bool,
}

enum Origin<'a> {
    Path(PathBuf),
    Stream(Box<dyn Read + Send>),
    Joined(Vec<PathBuf>),
    Share(Box<Timeline>),
    Refused(&'static str),
    Arrays(Vec<Array<'a>>),
}

/// Consecutive frames of [joined](super::SurveyBuilder::join) files, from [`Survey::shares`](super::Survey::shares).
///
/// It can be serialized, to be analysed by another process that has the same version, options and files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Share {
    pub(super) timeline: Timeline,
    pub(super) grid: Grid,
}

impl<'a> Input<'a> {
    /// A file, named in rows and messages by this path.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(path.display().to_string(), Origin::Path(path))
    }

    /// A stream in any format that [`Reader::from_read`] takes, such as standard input.
    pub fn stream(name: impl Into<String>, read: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Origin::Stream(Box::new(read)))
    }

    /// A share of joined files. Its rows are those that the whole gives, but for their tracks.
    pub fn share(Share { timeline, grid }: Share) -> Self {
        Self { grid: Some(grid), ..Self::new(timeline.name.clone(), Origin::Share(Box::new(timeline))) }
    }

    /// A recording in memory, to be given its channels by [`channel`](Self::channel).
    pub fn samples(name: impl Into<String>) -> Self {
        Self::new(name.into(), Origin::Arrays(Vec::new()))
    }

    /// Adds a channel to a recording [in memory](Self::samples): a slice or a view of any stride, which is copied only
    /// a few frames at a time. All channels must be of one length. An empty name becomes the channel's number.
    pub fn channel<T: Kind>(mut self, name: &str, samples: impl AsSamples<'a, T>) -> Self {
        let Origin::Arrays(arrays) = &mut self.origin else {
            return Self { origin: Origin::Refused("arrays cannot be added to a file or a stream"), ..self };
        };
        let view = samples.into_samples();
        let number = arrays.len() + 1;
        let name = if name.trim().is_empty() { &number.to_string() } else { name };
        let channel = Channel::numbered(number).with_name(name).with_complex(T::Element::COMPLEX);
        let append = move |range: Range<usize>, markers: &[f64], buffer: &mut Samples| {
            let part = view.slice(s![range]);
            match part.as_slice() {
                Some(slice) => append(slice.iter(), markers, buffer),
                None => append(part.iter(), markers, buffer),
            }
        };
        arrays.push(Array { channel, len: view.len(), append: Box::new(append) });
        self
    }

    /// Analyses only these frames. Their rows are those that the whole input gives, so ranges that tile
    /// [`Recording::frames`](super::Recording::frames) share out one file among processes.
    pub fn frames(mut self, frames: Range<u64>) -> Self {
        self.frames = Some(frames);
        self
    }

    /// The date of the first sample of a recording [in memory](Self::samples).
    pub fn start_date(self, date: Date) -> Self {
        Self { date: Some(date), ..self }
    }

    /// The time in seconds of each sample of a recording [in memory](Self::samples), in any order. They are taken as a
    /// table's are, so the samples are copied, sorted, and put on a grid with gaps if they lie on one. A
    /// [date](Self::start_date) is that of the first of these times.
    pub fn times(self, seconds: impl IntoIterator<Item = f64>) -> Self {
        match self.origin {
            Origin::Arrays(_) => Self { times: Some(seconds.into_iter().collect()), ..self },
            _ => Self { origin: Origin::Refused("times cannot be added to a file or a stream"), ..self },
        }
    }

    /// Says that the channel that was added last was sampled so many seconds late, as [`Channel::skew`] does.
    pub fn skew(mut self, seconds: f64) -> Self {
        if let Origin::Arrays(arrays) = &mut self.origin
            && let Some(array) = arrays.last_mut()
        {
            array.channel = array.channel.clone().with_skew(seconds * 1e6);
        }
        self
    }

    /// Numbers this input's [tracks](SurveyBuilder::tracks) from 1, for rows that are kept apart from the others'.
    pub fn own_tracks(self) -> Self {
        Self { own_tracks: true, ..self }
    }

    fn new(name: String, origin: Origin<'a>) -> Self {
        Self { name, origin, frames: None, grid: None, date: None, times: None, own_tracks: false }
    }

    /// One input for all of these. `None` if there are none.
    pub(super) fn join(inputs: impl Iterator<Item = Self>) -> Option<Self> {
        let (mut inputs, mut paths) = (inputs.peekable(), Vec::new());
        while let Some(input) = inputs.next() {
            match input.origin {
                Origin::Path(path) if input.frames.is_none() => paths.push(path),
                _ if paths.is_empty() && inputs.peek().is_none() => return Some(input),
                _ => return Some(Self::new(input.name, Origin::Refused("only whole files can be joined"))),
            }
        }
        (!paths.is_empty()).then(|| Self::new(String::new(), Origin::Joined(paths)))
    }

    /// The number of channels, if they are in memory.
    pub(super) fn arrays(&self) -> Option<usize> {
        if let Origin::Arrays(arrays) = &self.origin { Some(arrays.len()) } else { None }
    }

    pub(super) fn open(self, options: &SurveyBuilder, notes: &mut Vec<Note>) -> Result<Feed<'a>, InputError> {
        let reading = &options.reading;
        let refuse = |reason: Message| Err(InputError::unsuited(&self.name, reason));
        let read = |reader: Reader| Feed {
            timeline: Arc::new(Timeline::of(&reader)),
            source: Source::Reader(Box::new(reader)),
        };
        let chained = |timeline: Timeline| {
            let timeline = Arc::new(timeline);
            Ok(Feed { source: Source::Chain(Box::new(Chain::open(Arc::clone(&timeline), reading)?)), timeline })
        };
        match self.origin {
            Origin::Path(path) => Ok(read(Reader::open(path, reading)?)),
            Origin::Stream(stream) => Ok(read(Reader::from_read(stream, &self.name, reading)?)),
            Origin::Joined(paths) => chained(join::timeline(paths, reading, options.thread_count(), notes)?),
            Origin::Share(timeline) => chained(*timeline),
            Origin::Refused(reason) => refuse(message!("{reason}")),
            Origin::Arrays(arrays) => {
                let Some(len) = arrays.first().map(|array| array.len) else {
                    return refuse("there are no channels".into());
                };
                if let Some(odd) = arrays.iter().find(|array| array.len != len) {
                    let (name, first) = (odd.channel.name(), arrays[0].channel.name());
                    return refuse(format!("{name:?} has {} samples, but {first:?} has {len}", odd.len).into());
                }
                if let Some(text) = reading.missing_texts.first() {
                    return refuse(message!(Opt("missing"), " {text:?} is not a number, and arrays hold no text"));
                }
                if let Some(times) = self.times.filter(|_| len > 0) {
                    if times.len() != len {
                        return refuse(format!("there are {} times for {len} samples", times.len()).into());
                    }
                    // A rate that is given overrules the times, whose faults then get a warning.
                    if let Some(index) = times.iter().position(|time| !time.is_finite() && reading.rate.is_none()) {
                        return refuse(message!("the time at index {index} is missing or not finite"));
                    }
                    let channels: Vec<Channel> = arrays.iter().map(|array| array.channel.clone()).collect();
                    let mut columns: Vec<Samples> = channels.iter().map(Samples::empty_for).collect();
                    arrays
                        .iter()
                        .zip(&mut columns)
                        .for_each(|(array, column)| (array.append)(0..len, &reading.missing, column));
                    let timed = Timed { channels, columns, times, start: self.date };
                    return Ok(read(Reader::from_memory(&self.name, timed, reading)?));
                }
                let timeline = Arc::new(Timeline::unbroken(self.name, reading.rate, self.date));
                Ok(Feed { timeline, source: Source::Memory { arrays, position: 0, markers: reading.missing.clone() } })
            }
        }
    }
}

fn append<'s, T: Number>(samples: impl Iterator<Item = &'s T>, markers: &[f64], buffer: &mut Samples) {
    let from = buffer.len();
    match buffer {
        Samples::Real(values) => values.extend(samples.map(|sample| sample.widen().re)),
        Samples::Complex(values) => values.extend(samples.map(|sample| sample.widen())),
    }
    let as_stored = |&marker: &f64| T::Float::narrow(Complex64::from(marker)).widen().re;
    buffer.mark_missing(buffer.len() - from, &markers.iter().map(as_stored).collect::<Vec<_>>());
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Input").field("name", &self.name).field("frames", &self.frames).finish_non_exhaustive()
    }
}
