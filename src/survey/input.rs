//! Where samples come from: a file, a stream or arrays.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;

use ndarray::s;
use num_complex::Complex64;

use super::{InputError, Note};
use crate::io::{Channel, ReadOptions, Reader, Samples};
use crate::types::sample::sealed::{Kind, Narrow, Sealed};
use crate::types::sample::{AsSamples, Number};

/// One recording for a [`Survey`](super::Survey). Nothing is opened or copied until its turn comes.
#[must_use]
pub struct Input<'a> {
    name: String,
    origin: Origin<'a>,
    pub(super) frames: Option<Range<u64>>,
}

enum Origin<'a> {
    Path(PathBuf),
    Stream(Box<dyn Read + Send>),
    /// A file or a stream that was given arrays.
    Mixed,
    Arrays(Vec<Array<'a>>),
}

/// Appends a range of a borrowed array to a buffer, with NaN for the samples that equal a marker.
type Append<'a> = Box<dyn Fn(Range<usize>, Option<f64>, &mut Samples) + Send + 'a>;

pub(super) struct Array<'a> {
    channel: Channel,
    len: usize,
    append: Append<'a>,
}

impl<'a> Input<'a> {
    /// A file, named in rows and messages by this path.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { name: path.display().to_string(), origin: Origin::Path(path), frames: None }
    }

    /// A stream in any format that [`Reader::from_read`] takes, such as standard input.
    pub fn stream(name: impl Into<String>, read: impl Read + Send + 'static) -> Self {
        Self { name: name.into(), origin: Origin::Stream(Box::new(read)), frames: None }
    }

    /// A recording in memory, to be given its channels by [`channel`](Self::channel).
    pub fn samples(name: impl Into<String>) -> Self {
        Self { name: name.into(), origin: Origin::Arrays(Vec::new()), frames: None }
    }

    /// Adds a channel to a recording [in memory](Self::samples): a slice or a view of any stride, which is copied only
    /// a few frames at a time. All channels must be of one length. An empty name becomes the channel's number.
    pub fn channel<T: Kind>(mut self, name: &str, samples: impl AsSamples<'a, T>) -> Self {
        let Origin::Arrays(arrays) = &mut self.origin else { return Self { origin: Origin::Mixed, ..self } };
        let view = samples.into_samples();
        let number = arrays.len() + 1;
        let name = if name.trim().is_empty() { &number.to_string() } else { name };
        let channel = Channel::numbered(number).with_name(name).with_complex(T::Element::COMPLEX);
        let append = move |range: Range<usize>, marker, buffer: &mut Samples| {
            let part = view.slice(s![range]);
            match part.as_slice() {
                Some(slice) => append(slice.iter(), marker, buffer),
                None => append(part.iter(), marker, buffer),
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

    /// The number of channels, if they are in memory.
    pub(super) fn arrays(&self) -> Option<usize> {
        if let Origin::Arrays(arrays) = &self.origin { Some(arrays.len()) } else { None }
    }

    pub(super) fn open(self, options: &ReadOptions) -> Result<Feed<'a>, InputError> {
        let refuse = |reason: &str| Err(InputError::unsuited(&self.name, reason));
        match self.origin {
            Origin::Path(path) => Ok(Feed::Reader(Box::new(Reader::open(path, options)?))),
            Origin::Stream(read) => Ok(Feed::Reader(Box::new(Reader::from_read(read, &self.name, options)?))),
            Origin::Mixed => refuse("arrays cannot be added to a file or a stream"),
            Origin::Arrays(arrays) => {
                let Some(len) = arrays.first().map(|array| array.len) else { return refuse("there are no channels") };
                if let Some(odd) = arrays.iter().find(|array| array.len != len) {
                    let (name, first) = (odd.channel.name(), arrays[0].channel.name());
                    return refuse(&format!("{name:?} has {} samples, but {first:?} has {len}", odd.len));
                }
                Ok(Feed::Memory { name: self.name, arrays, position: 0, marker: options.missing })
            }
        }
    }
}

fn append<'s, T: Number>(samples: impl Iterator<Item = &'s T>, marker: Option<f64>, buffer: &mut Samples) {
    let from = buffer.len();
    match buffer {
        Samples::Real(values) => values.extend(samples.map(|sample| sample.widen().re)),
        Samples::Complex(values) => values.extend(samples.map(|sample| sample.widen())),
    }
    // The marker as this type would store it.
    let marker = marker.map(|marker| T::Float::narrow(Complex64::from(marker)).widen().re);
    buffer.mark_missing(buffer.len() - from, marker.as_slice());
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Input").field("name", &self.name).field("frames", &self.frames).finish_non_exhaustive()
    }
}

/// An opened [`Input`].
pub(super) enum Feed<'a> {
    Reader(Box<Reader>),
    Memory { name: String, arrays: Vec<Array<'a>>, position: usize, marker: Option<f64> },
}

impl Feed<'_> {
    pub fn reader(&self) -> Option<&Reader> {
        match self {
            Self::Reader(reader) => Some(reader),
            Self::Memory { .. } => None,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Reader(reader) => reader.name(),
            Self::Memory { name, .. } => name,
        }
    }

    pub fn channels(&self) -> Vec<Channel> {
        match self {
            Self::Reader(reader) => reader.channels().to_vec(),
            Self::Memory { arrays, .. } => arrays.iter().map(|array| array.channel.clone()).collect(),
        }
    }

    /// The rate, and whether it is per second.
    pub fn rate(&self, options: &ReadOptions) -> (Option<f64>, bool) {
        self.reader()
            .map_or((options.rate, options.rate.is_some()), |reader| (reader.sample_rate(), reader.time_is_seconds()))
    }

    pub fn length(&self) -> Option<u64> {
        match self {
            Self::Reader(reader) => reader.length(),
            Self::Memory { arrays, .. } => Some(arrays[0].len as u64),
        }
    }

    pub fn position(&self) -> u64 {
        match self {
            Self::Reader(reader) => reader.position(),
            Self::Memory { position, .. } => *position as u64,
        }
    }

    /// Appends up to `count` samples of each channel, fewer only at the end, and says how many.
    pub fn read(&mut self, count: usize, buffers: &mut [Samples]) -> Result<usize, InputError> {
        match self {
            Self::Reader(reader) => Ok(reader.read(count, buffers)?),
            Self::Memory { arrays, position, marker, .. } => {
                let count = count.min(arrays[0].len - *position);
                for (array, buffer) in arrays.iter().zip(buffers) {
                    (array.append)(*position..*position + count, *marker, buffer);
                }
                *position += count;
                Ok(count)
            }
        }
    }

    /// Moves on to sample `target`, or to the end if that comes first.
    pub fn advance_to(&mut self, target: u64) -> Result<(), InputError> {
        let count = target.saturating_sub(self.position());
        match self {
            Self::Reader(reader) => _ = reader.skip(count)?,
            Self::Memory { arrays, position, .. } => {
                *position += count.min((arrays[0].len - *position) as u64) as usize
            }
        }
        Ok(())
    }

    pub fn take_warnings(&mut self, notes: &mut Vec<Note>) {
        if let Self::Reader(reader) = self {
            notes.extend(reader.take_warnings().into_iter().map(Note::of_reader));
        }
    }
}
