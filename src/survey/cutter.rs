//! Reads one input from start to end and cuts it into tasks: the only part of its work that is serial.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batch::{Block, Task};
use super::feed::Feed;
use super::grid::{Grid, over_limit};
use super::input::Input;
use super::note::{InputError, Note, NoteKind};
use super::options::SurveyBuilder;
use super::plan::Recording;
use crate::io::{Channel, Samples};

/// Samples, over all channels, in one read and in a block of several frames: they stay in a core's own cache.
pub(super) const BLOCK_SAMPLES: usize = 1 << 15;
/// A block that has taken this long to read is handed on as it is, so that a live stream is answered promptly.
const PATIENCE: Duration = Duration::from_millis(20);

pub(super) struct Cutter<'a> {
    feed: Feed<'a>,
    recording: Arc<Recording>,
    /// The recording's, until one of its joined files fails.
    grid: Grid,
    is_share: bool,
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
    pub fn open(options: &SurveyBuilder, mut input: Input<'a>, notes: &mut Vec<Note>) -> Result<Self, InputError> {
        let (frames, share) = (input.frames.take().unwrap_or(0..u64::MAX), input.grid.take());
        let is_share = share.is_some();
        let mut feed = input.open(options, notes)?;
        feed.take_warnings(notes);
        let channels = feed.channels();
        let recording = Arc::new(Recording::new(options, &feed, &channels, share, notes)?);
        let grid = recording.grid.clone();
        let frames = frames.start.max(grid.first_frame())..frames.end;
        let used = recording.signals.used(channels.len());
        let overlap = channels.iter().map(Samples::empty_for).collect();
        Ok(Self { feed, recording, grid, is_share, channels, used, frames, overlap, pending: None, end: None })
    }

    pub fn recording(&self) -> &Arc<Recording> {
        &self.recording
    }

    /// Samples in a frame, or a guess if only reading it will tell.
    pub fn frame_len(&self) -> usize {
        let room = self.grid.room(self.frames.start);
        let whole = || Some(room.end.min(self.feed.length()?).saturating_sub(room.start) as usize);
        self.grid.frame.or_else(whole).unwrap_or(BLOCK_SAMPLES)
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
        let wanted = self.frame_len();
        let most = most.min(BLOCK_SAMPLES / wanted.saturating_mul(recording.channels().len()).max(1)).max(1);
        let fresh = self.channels.iter().map(Samples::empty_for).collect();
        let mut columns = std::mem::replace(&mut self.overlap, fresh);
        for (column, _) in columns.iter_mut().zip(&self.used).filter(|(_, used)| **used) {
            reserve(column, (most * wanted).min(BLOCK_SAMPLES));
        }

        let (began, first_frame) = (Instant::now(), self.frames.start);
        let (run, first_sample) = (self.grid.run_of(first_frame), self.grid.room(first_frame).start);
        let (mut frames, mut frame_len, mut at_seam) = (0, 0, false);
        while self.end.is_none() && !at_seam && frames < most && (frames == 0 || began.elapsed() < PATIENCE) {
            if self.has_more() {
                match self.read_frame(&mut columns) {
                    Ok(Some(len)) => (frames, frame_len) = (frames + 1, len),
                    Ok(None) if self.grid.run_of(self.frames.start) != run => {}
                    Ok(None) => self.frames.end = self.frames.start,
                    Err(error) => self.end = Some(Err(error)),
                }
            }
            at_seam = self.grid.run_of(self.frames.start) != run;
            if self.end.is_none() && !self.has_more() {
                self.feed.take_warnings(notes);
                self.end = Some(self.finish(first_frame + frames as u64, notes));
            }
        }
        let stride = self.grid.hop.min(frame_len as u64) as usize;
        if self.end.is_none() && !at_seam {
            self.overlap =
                columns.iter().map(|column| part(column, (frames * stride).min(column.len())..column.len())).collect();
        }
        (frames > 0).then_some(Block { recording, columns, first_frame, first_sample, frames, frame_len, stride })
    }

    fn has_more(&self) -> bool {
        !self.frames.is_empty() && (self.grid.frame.is_some() || self.frames.start < self.grid.frames(u64::MAX))
    }

    /// Appends what is new of the next frame, and gives the frame's length; `None` if its samples end first.
    fn read_frame(&mut self, columns: &mut [Samples]) -> Result<Option<usize>, InputError> {
        let (frame, method) = (self.grid.frame, self.recording.analyzer.method());
        let Range { start: first, mut end } = self.grid.room(self.frames.start);
        let wanted = frame.unwrap_or(method.max_frame_len() + 1);
        let last = first.saturating_add(wanted as u64);
        self.feed.advance_to(first.min(end))?;
        let piece = BLOCK_SAMPLES.div_ceil(columns.len()) as u64;
        while let count @ 1.. = last.min(end).saturating_sub(self.feed.position()).min(piece) as usize {
            let read = self.feed.read(count, columns)?;
            columns.iter_mut().zip(&self.used).filter(|(_, used)| !**used).for_each(|(column, _)| column.clear());
            if read < count {
                break;
            }
        }
        if let Some(lost) = self.feed.take_lost() {
            end = lost.start;
            self.grid.lose(self.frames.start, lost);
        }
        let found = self.feed.position().min(end).saturating_sub(first) as usize;
        let complete = if frame.is_some() { found == wanted } else { found > 0 };
        if frame.is_none() && found == wanted {
            return Err(InputError::unsuited(self.recording.name(), over_limit(method, None)));
        }
        self.frames.start += u64::from(complete);
        Ok(complete.then_some(found))
    }

    /// Judges the input by its true length, when no more frames are to be read. `next` is the first that was not.
    fn finish(&self, next: u64, notes: &mut Vec<Note>) -> Result<(), InputError> {
        let (grid, part) = (&self.grid, self.grid.span());
        let length = self.feed.length().or(Some(part.end).filter(|&end| end <= self.feed.position()));
        let Some(length) = length.filter(|_| !self.is_share) else { return Ok(()) };
        self.recording.check_length(grid, length)?;
        // Of several ranges of frames, only the one that ends the input speaks of its end.
        if next != grid.frames(length) {
            return Ok(());
        }
        let mut note = |kind, message: String| notes.push(Note::new(kind, self.recording.name(), message));
        if part.end > length && part.end != u64::MAX {
            note(NoteKind::Option, format!("--length runs past the end; {} samples are there", length - part.start));
        }
        match grid.tails(length) {
            0 => {}
            tail if grid.has_seams() => note(
                NoteKind::Tail,
                format!("samples before seams and at the end that fill no frame are left out: {tail}"),
            ),
            1 => note(NoteKind::Tail, "the last sample fills no frame and is left out".to_owned()),
            tail => note(NoteKind::Tail, format!("the last {tail} samples fill no frame and are left out")),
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
