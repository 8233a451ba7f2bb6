//! An opened input: samples in order, from a reader, joined files or arrays.

use std::ops::Range;
use std::sync::Arc;

use super::chain::Chain;
use super::note::{InputError, Note, NoteKind};
use super::timeline::Timeline;
use crate::io::{Channel, Reader, Samples};

/// Samples, over all channels, in one read and in a block of several frames: they stay in a core's own cache.
pub(super) const BLOCK_SAMPLES: usize = 1 << 15;

/// Appends a range of a borrowed array to a buffer, with NaN for the samples that equal a marker.
type Append<'a> = Box<dyn Fn(Range<usize>, &[f64], &mut Samples) + Send + 'a>;

pub(super) struct Array<'a> {
    pub channel: Channel,
    pub len: usize,
    pub append: Append<'a>,
}

pub(super) struct Feed<'a> {
    pub timeline: Arc<Timeline>,
    pub source: Source<'a>,
}

pub(super) enum Source<'a> {
    Reader(Box<Reader>),
    Chain(Box<Chain>),
    Memory { arrays: Vec<Array<'a>>, position: usize, markers: Vec<f64> },
}

impl Feed<'_> {
    pub fn reader(&self) -> Option<&Reader> {
        if let Source::Reader(reader) = &self.source { Some(reader) } else { None }
    }

    pub fn name(&self) -> &str {
        &self.timeline.name
    }

    pub fn channels(&self) -> Vec<Channel> {
        match &self.source {
            Source::Reader(reader) => reader.channels().to_vec(),
            Source::Chain(chain) => chain.channels.clone(),
            Source::Memory { arrays, .. } => arrays.iter().map(|array| array.channel.clone()).collect(),
        }
    }

    pub fn length(&self) -> Option<u64> {
        match &self.source {
            Source::Reader(reader) => reader.length(),
            Source::Chain(chain) => Some(chain.length()),
            Source::Memory { arrays, .. } => Some(arrays[0].len as u64),
        }
    }

    pub fn position(&self) -> u64 {
        match &self.source {
            Source::Reader(reader) => reader.position(),
            Source::Chain(chain) => chain.position,
            Source::Memory { position, .. } => *position as u64,
        }
    }

    /// Appends up to `count` samples of each channel, and says how many: fewer only at the end, or before some that
    /// are [lost](Self::take_lost).
    pub fn read(&mut self, count: usize, buffers: &mut [Samples]) -> Result<usize, InputError> {
        match &mut self.source {
            Source::Reader(reader) => Ok(reader.read(count, buffers)?),
            Source::Chain(chain) => Ok(chain.read(count, buffers)),
            Source::Memory { arrays, position, markers } => {
                let count = count.min(arrays[0].len - *position);
                for (array, buffer) in arrays.iter().zip(buffers) {
                    (array.append)(*position..*position + count, markers, buffer);
                }
                *position += count;
                Ok(count)
            }
        }
    }

    /// Appends the samples before `end` of the channels that are used, as far as there are any.
    pub fn read_to(&mut self, end: u64, used: &[bool], columns: &mut [Samples]) -> Result<(), InputError> {
        let piece = BLOCK_SAMPLES.div_ceil(columns.len()) as u64;
        while let count @ 1.. = end.saturating_sub(self.position()).min(piece) as usize {
            let read = self.read(count, columns)?;
            columns.iter_mut().zip(used).filter(|(_, used)| !**used).for_each(|(column, _)| column.clear());
            if read < count {
                break;
            }
        }
        Ok(())
    }

    /// The samples that the last read passed over, because one of the joined files failed.
    pub fn take_lost(&mut self) -> Option<Range<u64>> {
        if let Source::Chain(chain) = &mut self.source { chain.lost.take() } else { None }
    }

    /// Moves on to sample `target`, or to the end if that comes first.
    pub fn advance_to(&mut self, target: u64) -> Result<(), InputError> {
        let count = target.saturating_sub(self.position());
        match &mut self.source {
            Source::Reader(reader) => _ = reader.skip(count)?,
            Source::Chain(chain) => chain.position += count.min(chain.length() - chain.position),
            Source::Memory { arrays, position, .. } => {
                *position += count.min((arrays[0].len - *position) as u64) as usize
            }
        }
        Ok(())
    }

    pub fn take_warnings(&mut self, notes: &mut Vec<Note>) {
        match &mut self.source {
            Source::Reader(reader) => {
                notes.extend(reader.take_warnings().into_iter().map(|warning| Note::of(NoteKind::Reading, warning)));
            }
            Source::Chain(chain) => notes.extend(chain.take_notes()),
            Source::Memory { .. } => {}
        }
    }
}
