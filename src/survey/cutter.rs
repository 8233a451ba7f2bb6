//! Reads one input from start to end and cuts it into tasks: the only part of its work that is serial.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batch::{Block, Task};
use super::input::Feed;
use super::plan::over_limit;
use super::{Input, InputError, Note, NoteKind, Recording, Survey};
use crate::io::{Channel, Samples};

/// Samples, over all channels, in one read and in a block of several frames: they stay in a core's own cache.
pub(super) const BLOCK_SAMPLES: usize = 1 << 15;
/// A block that has taken this long to read is handed on as it is, so that a live stream is answered promptly.
const PATIENCE: Duration = Duration::from_millis(20);

pub(super) struct Cutter<'a> {
    feed: Feed<'a>,
    recording: Arc<Recording>,
    channels: Vec<Channel>,
    used: Vec<bool>,
    /// The frames still to be read.
    frames: Range<u64>,
    /// The samples that the next frame shares with the last one read.
    overlap: Vec<Samples>,
    /// The fits of the last block that are in no task yet.
    pending: Option<Task>,
    /// How the input ended, once that is known.
    end: Option<Result<(), InputError>>,
}

impl<'a> Cutter<'a> {
    pub fn open(survey: &Survey, mut input: Input<'a>, notes: &mut Vec<Note>) -> Result<Self, InputError> {
        let mut frames = input.frames.take().unwrap_or(0..u64::MAX);
        let mut feed = input.open(&survey.0.reading)?;
        feed.take_warnings(notes);
        let channels = feed.channels();
        let recording = Arc::new(Recording::new(survey, &feed, &channels, notes)?);
        if recording.grid.frame.is_none() {
            frames.end = frames.end.min(1);
        }
        let used = recording.signals.used(channels.len());
        let overlap = channels.iter().map(Samples::empty_for).collect();
        Ok(Self { feed, recording, channels, used, frames, overlap, pending: None, end: None })
    }

    pub fn recording(&self) -> &Arc<Recording> {
        &self.recording
    }

    /// Samples in a frame, or a guess if only reading it will tell.
    pub fn frame_len(&self) -> usize {
        let grid = self.recording.grid;
        let whole = || Some(grid.part(self.feed.length()?) as usize);
        grid.frame.or_else(whole).unwrap_or(BLOCK_SAMPLES)
    }

    /// About how many samples the next task brings into memory, or works on if they are there already.
    pub fn weight(&self) -> usize {
        let channels = if self.pending.is_some() { 1 } else { self.recording.channels().len() };
        self.frame_len().saturating_mul(channels)
    }

    /// The next task of at most `fits` fits, and how the input ended if this is the last.
    pub fn cut(&mut self, fits: usize, notes: &mut Vec<Note>) -> (Option<Task>, Option<Result<(), InputError>>) {
        if self.pending.is_none() {
            let frames = (fits / self.recording.channels().len()).max(1);
            self.pending = self.read_block(frames, notes).map(Task::whole);
            self.feed.take_warnings(notes);
        }
        let task = self.pending.take().map(|task| {
            let (task, rest) = task.split(fits);
            self.pending = rest;
            task
        });
        (task, if self.pending.is_none() { self.end.take() } else { None })
    }

    /// Frames are read one by one, so that those before a fault in the file are kept whatever the size of the block.
    fn read_block(&mut self, most: usize, notes: &mut Vec<Note>) -> Option<Block> {
        let recording = Arc::clone(&self.recording);
        let grid = recording.grid;
        let wanted = self.frame_len();
        let most = most.min(BLOCK_SAMPLES / wanted.saturating_mul(recording.channels().len()).max(1)).max(1);
        let fresh = self.channels.iter().map(Samples::empty_for).collect();
        let mut columns = std::mem::replace(&mut self.overlap, fresh);
        for (column, _) in columns.iter_mut().zip(&self.used).filter(|(_, used)| **used) {
            reserve(column, (most * wanted).min(BLOCK_SAMPLES));
        }

        let (began, first_frame) = (Instant::now(), self.frames.start);
        let (mut frames, mut frame_len) = (0, 0);
        while self.end.is_none() && frames < most && (frames == 0 || began.elapsed() < PATIENCE) {
            if !self.frames.is_empty() {
                match self.read_frame(&mut columns) {
                    Ok(Some(len)) => (frames, frame_len) = (frames + 1, len),
                    Ok(None) => self.frames.end = self.frames.start,
                    Err(error) => self.end = Some(Err(error)),
                }
            }
            if self.end.is_none() && self.frames.is_empty() {
                self.end = Some(self.finish(first_frame + frames as u64, notes));
            }
        }
        let stride = grid.hop.min(frame_len as u64) as usize;
        if self.end.is_none() {
            self.overlap =
                columns.iter().map(|column| part(column, (frames * stride).min(column.len())..column.len())).collect();
        }
        (frames > 0).then_some(Block { recording, columns, first_frame, frames, frame_len, stride })
    }

    /// Appends what is new of the next frame, and gives the frame's length; `None` if the part ends first.
    fn read_frame(&mut self, columns: &mut [Samples]) -> Result<Option<usize>, InputError> {
        let (grid, method) = (self.recording.grid, self.recording.analyzer.method());
        let first = grid.first_sample(self.frames.start);
        let wanted = grid.frame.unwrap_or(method.max_frame_len() + 1);
        let (last, end) = (first.saturating_add(wanted as u64), grid.end.unwrap_or(u64::MAX));
        self.feed.advance_to(first.min(end))?;
        let piece = BLOCK_SAMPLES.div_ceil(columns.len()) as u64;
        while let count @ 1.. = last.min(end).saturating_sub(self.feed.position()).min(piece) as usize {
            let read = self.feed.read(count, columns)?;
            columns.iter_mut().zip(&self.used).filter(|(_, used)| !**used).for_each(|(column, _)| column.clear());
            if read < count {
                break;
            }
        }
        let found = self.feed.position().saturating_sub(first) as usize;
        let complete = if grid.frame.is_some() { found == wanted } else { found > 0 };
        if grid.frame.is_none() && found == wanted {
            return Err(InputError::unsuited(self.recording.name(), over_limit(method, None)));
        }
        self.frames.start += u64::from(complete);
        Ok(complete.then_some(found))
    }

    /// Judges the input by its true length, when no more frames are to be read. `next` is the first that was not.
    fn finish(&self, next: u64, notes: &mut Vec<Note>) -> Result<(), InputError> {
        let (grid, name, position) = (self.recording.grid, self.recording.name(), self.feed.position());
        let Some(length) = self.feed.length().or(grid.end.filter(|&end| end <= position)) else { return Ok(()) };
        self.recording.check_length(length)?;
        // Of several ranges of frames, only the one that ends the input speaks of its end.
        if next != grid.frames(length) {
            return Ok(());
        }
        let part = grid.part(length);
        if grid.end.is_some_and(|end| end > length) {
            notes.push(Note::new(
                NoteKind::Option,
                name,
                format!("--length runs past the end; {part} samples are there"),
            ));
        }
        let covered = |frame: usize| grid.first_sample(next).max(grid.first_sample(next - 1) + frame as u64);
        if let Some(tail @ 1..) = grid.frame.map(|frame| (grid.start + part).saturating_sub(covered(frame))) {
            let tail = if tail == 1 {
                "sample fills no frame and is"
            } else {
                &format!("{tail} samples fill no frame and are")
            };
            notes.push(Note::new(NoteKind::Tail, name, format!("the last {tail} left out")));
        }
        Ok(())
    }
}

fn reserve(samples: &mut Samples, count: usize) {
    match samples {
        Samples::Real(values) => values.reserve(count),
        Samples::Complex(values) => values.reserve(count),
    }
}

fn part(samples: &Samples, range: Range<usize>) -> Samples {
    match samples {
        Samples::Real(values) => Samples::Real(values[range].to_vec()),
        Samples::Complex(values) => Samples::Complex(values[range].to_vec()),
    }
}
