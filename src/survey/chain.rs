//! Reads joined files as one, with one of them open at a time.

use std::ops::Range;
use std::sync::Arc;

use super::note::{Note, NoteKind};
use super::timeline::Timeline;
use crate::io::{Channel, ReadError, ReadOptions, Reader, Samples};

pub(super) struct Chain {
    timeline: Arc<Timeline>,
    options: ReadOptions,
    pub channels: Vec<Channel>,
    /// The next sample. It may be moved on freely.
    pub position: u64,
    /// The open file, and its index.
    reader: Option<(usize, Reader)>,
    /// The rest of a file that failed in the last read, which ended there.
    pub lost: Option<Range<u64>>,
    notes: Vec<Note>,
}

impl Chain {
    pub fn open(timeline: Arc<Timeline>, options: &ReadOptions) -> Result<Self, ReadError> {
        let reader = Reader::open(timeline.files[0].path(), options)?;
        let (channels, position) = (reader.channels().to_vec(), timeline.files[0].samples.start);
        let (options, reader) = (options.clone(), Some((0, reader)));
        Ok(Self { timeline, options, channels, position, reader, lost: None, notes: Vec::new() })
    }

    pub fn length(&self) -> u64 {
        self.timeline.files.last().map_or(0, |file| file.samples.end)
    }

    /// Appends up to `count` samples of each channel, fewer only at the end or at a fault, and says how many.
    pub fn read(&mut self, count: usize, buffers: &mut [Samples]) -> usize {
        let mut done = 0;
        while done < count && self.position < self.length() {
            let index = self.timeline.member_of(self.position);
            let end = self.timeline.files[index].samples.end;
            let wanted = (end - self.position).min((count - done) as u64) as usize;
            let read = self.read_file(index, wanted, buffers).unwrap_or_else(|error| {
                self.notes.push(Note::of(NoteKind::FailedFile, error));
                0
            });
            (self.position, done) = (self.position + read as u64, done + read);
            // A file that is cut off ends early with a warning of its own.
            if read < wanted {
                self.lost = Some(self.position..end);
                self.position = end;
                break;
            }
        }
        done
    }

    fn read_file(&mut self, index: usize, count: usize, buffers: &mut [Samples]) -> Result<usize, ReadError> {
        self.keep_warnings();
        let file = &self.timeline.files[index];
        let reader = match self.reader.take().filter(|(open, _)| *open == index) {
            Some((_, reader)) => reader,
            None => Reader::open(file.path(), &self.options)?,
        };
        let (_, reader) = self.reader.insert((index, reader));
        reader.skip((self.position - file.samples.start).saturating_sub(reader.position()))?;
        let read = reader.read(count, buffers)?;
        if self.position + read as u64 == file.samples.end && !reader.is_seekable() {
            // Some doubts are raised only on finding the end. A fault there is known from the first look.
            _ = reader.skip(1);
        }
        Ok(read)
    }

    fn keep_warnings(&mut self) {
        let warnings = self.reader.iter_mut().flat_map(|(_, reader)| reader.take_warnings());
        self.notes.extend(warnings.map(|warning| Note::of(NoteKind::Reading, warning)));
    }

    pub fn take_notes(&mut self) -> Vec<Note> {
        self.keep_warnings();
        std::mem::take(&mut self.notes)
    }
}
