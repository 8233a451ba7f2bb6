//! Reads one input from start to end and cuts it into tasks: the only part of its work that is serial.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batch::Task;
use super::block::Block;
use super::feed::{BLOCK_SAMPLES, Feed};
use super::grid::{Grid, over_limit};
use super::input::Input;
use super::note::{InputError, Note, NoteKind};
use super::options::SurveyBuilder;
use super::plan::Recording;
use super::time_grid::TimeGrid;
use crate::io::{Channel, Samples};
use crate::types::message::{Opt, message};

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
        if let Some(grid) = &self.recording.time_grid {
            let samples = grid.samples(&self.recording.timeline, self.frames.start);
            return (samples.end - samples.start) as usize;
        }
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
        let (recording, channels) = (Arc::clone(&self.recording), self.recording.channels().len());
        let frames = (fits / channels).max(1);
        let fits = if recording.fitting.shared { frames * channels } else { fits };
        if self.pending.is_none() {
            let block = match &recording.time_grid {
                Some(grid) => self.read_span(grid, notes),
                None => Ok(self.read_block(if recording.is_uneven() { 1 } else { frames }, notes)),
            };
            let block = block.and_then(|block| block.map(Block::with_times).transpose());
            self.pending = block.map_err(|error| self.end = Some(Err(error))).ok().flatten().map(Task::whole);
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
        let times = Vec::new();
        (frames > 0).then_some(Block {
            recording,
            columns,
            times,
            first_frame,
            first_sample,
            frames,
            frame_len,
            stride,
        })
    }

    /// The next frame of uneven times that are cut by time.
    fn read_span(&mut self, grid: &TimeGrid, notes: &mut Vec<Note>) -> Result<Option<Block>, InputError> {
        let (recording, first_frame) = (Arc::clone(&self.recording), self.frames.start);
        self.frames = first_frame.saturating_add(1)..self.frames.end.min(grid.frames);
        self.end = self.frames.is_empty().then_some(Ok(()));
        if first_frame >= self.frames.end {
            return Ok(None);
        }
        let (samples, method) = (grid.samples(&recording.timeline, first_frame), recording.analyzer.limiting_method());
        let frame_len = (samples.end - samples.start) as usize;
        if frame_len > method.max_frame_len() {
            return Err(InputError::unsuited(recording.name(), over_limit(method, Some(frame_len as u64))));
        }
        // `overlap` holds the whole of the last frame, which ends at the feed's position.
        let shared = self.feed.position().saturating_sub(samples.start) as usize;
        let mut columns: Vec<Samples> =
            self.overlap.iter().map(|column| part(column, column.len().saturating_sub(shared)..column.len())).collect();
        self.feed.advance_to(samples.start)?;
        self.feed.read_to(samples.end, &self.used, &mut columns)?;
        if self.feed.position() < samples.end {
            return Err(InputError::unsuited(recording.name(), "it has fewer samples than times"));
        }
        self.overlap.clone_from(&columns);
        if self.frames.start == grid.frames {
            notes.extend(self.tail_note(grid.tail(&recording.timeline)));
        }
        let (first_sample, times) = (samples.start, Vec::new());
        Ok(Some(Block { recording, columns, times, first_frame, first_sample, frames: 1, frame_len, stride: 0 }))
    }

    fn has_more(&self) -> bool {
        !self.frames.is_empty() && (self.grid.frame.is_some() || self.frames.start < self.grid.frames(u64::MAX))
    }

    /// Appends what is new of the next frame, and gives the frame's length; `None` if its samples end first.
    fn read_frame(&mut self, columns: &mut [Samples]) -> Result<Option<usize>, InputError> {
        let (frame, method) = (self.grid.frame, self.recording.analyzer.limiting_method());
        let Range { start: first, mut end } = self.grid.room(self.frames.start);
        let wanted = frame.unwrap_or(method.max_frame_len() + 1);
        let last = first.saturating_add(wanted as u64);
        self.feed.advance_to(first.min(end))?;
        self.feed.read_to(last.min(end), &self.used, columns)?;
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
        if part.end > length && part.end != u64::MAX {
            let message =
                message!(Opt("length"), format!(" runs past the end; {} samples are there", length - part.start));
            notes.push(Note::new(NoteKind::Option, self.recording.name(), message));
        }
        notes.extend(self.tail_note(grid.tails(length)));
        Ok(())
    }

    fn tail_note(&self, samples: u64) -> Option<Note> {
        let message = match samples {
            0 => return None,
            _ if self.grid.has_seams() => {
                format!("samples before seams and at the end that fill no frame are left out: {samples}")
            }
            1 => "the last sample fills no frame and is left out".to_owned(),
            _ => format!("the last {samples} samples fill no frame and are left out"),
        };
        Some(Note::new(NoteKind::Tail, self.recording.name(), message))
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
