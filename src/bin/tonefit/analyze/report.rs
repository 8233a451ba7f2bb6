//! All that `analyze` says on standard error: notes, errors, progress and the closing line.

use std::collections::HashMap;
use std::fmt::Display;

use tonefit::survey::{InputError, Note, NoteKind, Recording, Summary};

use super::progress::{Counts, Progress};
use crate::console::{self, counted};
use crate::failure::Failure;
use crate::inputs::Inputs;

/// How often a note is shown that follows from the options, and so would come for every file of an archive.
const REPEATS: u64 = 3;

pub struct Report<'a> {
    counts: &'a Counts,
    progress: Progress,
    quiet: bool,
    notes: HashMap<NoteKind, u64>,
    name: String,
    /// The files of the present input.
    joined: u64,
    files: u64,
    failures: u64,
    frames: u64,
    failed_fits: u64,
    bytes_ended: u64,
    bytes_of_present: u64,
}

impl<'a> Report<'a> {
    pub fn new(inputs: &Inputs, counts: &'a Counts, quiet: bool) -> Self {
        Self {
            counts,
            progress: Progress::new(inputs, quiet),
            quiet,
            notes: HashMap::new(),
            name: String::new(),
            joined: 0,
            files: 0,
            failures: 0,
            frames: 0,
            failed_fits: 0,
            bytes_ended: 0,
            bytes_of_present: 0,
        }
    }

    /// Runs `write`, with the bar out of the way if the output goes to the terminal too.
    pub fn aside<R>(&self, shares_terminal: bool, write: impl FnOnce() -> R) -> R {
        if shares_terminal { self.progress.aside(write) } else { write() }
    }

    pub fn begin(&mut self, recording: &Recording) {
        recording.name().clone_into(&mut self.name);
        self.joined = recording.files() as u64;
    }

    pub fn advance(&mut self, bytes: u64) {
        self.bytes_of_present = bytes;
    }

    pub fn note(&mut self, note: &Note) {
        if note.kind() == NoteKind::FailedFile {
            return self.fail(note);
        }
        let seen = self.notes.entry(note.kind()).or_default();
        *seen += 1;
        let routine = matches!(note.kind(), NoteKind::Rate | NoteKind::Date | NoteKind::Option | NoteKind::Tail);
        let label = if matches!(note.kind(), NoteKind::Tail | NoteKind::Capped) { "note" } else { "warning" };
        let last = if routine && *seen == REPEATS { " (not shown again for later files)" } else { "" };
        if !(self.quiet || routine && *seen > REPEATS) {
            self.progress.aside(|| console::say(format_args!("{label}: {note:#}{last}")));
        }
    }

    /// `refusal` says why the input's result could not be written.
    pub fn end(&mut self, end: Result<Summary, InputError>, refusal: Option<String>, bytes: u64) {
        (self.bytes_ended, self.bytes_of_present) = (self.bytes_ended + bytes, 0);
        match (end, refusal) {
            (Err(error), _) => self.fail(error),
            (_, Some(refusal)) => self.fail(refusal),
            (Ok(Summary { fits: 0, .. }), _) => self.fail(format!("{}: not one frame could be analysed", self.name)),
            (Ok(summary), _) => {
                self.files += self.joined;
                self.frames += summary.frames;
                self.failed_fits += summary.failed_fits;
            }
        }
    }

    pub fn refresh(&mut self) {
        self.counts.take_refusals().into_iter().for_each(|refusal| self.fail(refusal));
        let message = || match self.files + self.counts.finished() {
            0 => console::harmless(&self.name).into_owned(),
            files => format!("{} done  {}", counted(files, "file"), console::harmless(&self.name)),
        };
        self.progress.draw(self.bytes_ended + self.bytes_of_present, self.counts, message);
    }

    pub fn total_bytes(&self) -> u64 {
        self.progress.total_bytes()
    }

    /// Whether any input was analysed to its end.
    pub fn has_analysed(&self) -> bool {
        self.files > 0
    }

    pub fn has_failures(&self) -> bool {
        self.failures > 0
    }

    /// Takes the bar away for good.
    pub fn stop(&mut self) {
        self.progress.stop();
        self.refresh();
    }

    /// Writes the closing line, unless it would only repeat what one frame or one error has said.
    pub fn close(self) -> Result<(), Failure> {
        let (finished, passed_over) = (self.counts.finished(), self.counts.passed_over());
        if self.files + self.failures + finished == 0 {
            return Err(passed_over.none_found());
        }
        if !self.quiet && self.frames + self.failures + 2 * (finished + passed_over.count()) > 1 {
            let mut parts =
                vec![counted(self.files, "file"), counted(self.frames, "frame"), counted(self.failures, "failure")];
            let more = [
                (self.failed_fits, format!("{} with the status failed", counted(self.failed_fits, "row"))),
                (finished, format!("{} finished earlier", counted(finished, "file"))),
            ];
            parts.extend(more.into_iter().filter(|(count, _)| *count > 0).map(|(_, text)| text));
            parts.extend(passed_over.words());
            console::say(parts.join(", "));
        }
        if self.failures == 0 { Ok(()) } else { Err(Failure::Reported) }
    }

    fn fail(&mut self, message: impl Display) {
        self.failures += 1;
        self.progress.aside(|| console::error(message));
    }
}
