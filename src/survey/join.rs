//! Puts files in order, and makes one timeline of them.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{panic, thread};

use super::note::{InputError, Note, NoteKind};
use super::timeline::{Mark, Member, Timeline};
use crate::io::{Date, ReadOptions, Reader};

/// A file that begins within so many seconds of the last one's end continues it. Recorders note whole seconds.
const ABUTTING: f64 = 1.0;
/// Files whose headers are read at a time.
const BATCH: usize = 1024;
/// Two inferred rates are the same within so many standard deviations.
const SAME_RATE: f64 = 5.0;

/// What a first look at a file shows.
struct Header {
    path: PathBuf,
    /// With no name, to save room.
    timeline: Timeline,
    length: u64,
    /// A hash of the channels' names and kinds.
    channels: u64,
    /// Whether the file before it by path failed, or it ends in a fault itself.
    after_fault: bool,
    ends_in_fault: bool,
}

impl Header {
    /// A file that does not state its length is read to its end, or to its fault.
    fn read(path: &Path, options: &ReadOptions) -> (Option<Self>, Option<InputError>) {
        let mut reader = match Reader::open(path, options) {
            Ok(reader) => reader,
            Err(error) => return (None, Some(error.into())),
        };
        let fault = reader.length().is_none().then(|| reader.skip(u64::MAX).err()).flatten().map(InputError::from);
        let length = reader.length().unwrap_or(reader.position());
        if length == 0 {
            return (None, fault.or_else(|| Some(InputError::unsuited(reader.name(), "there are no samples"))));
        }
        let mut channels = DefaultHasher::new();
        reader.channels().iter().for_each(|one| (one.name().to_lowercase(), one.is_complex()).hash(&mut channels));
        let timeline = Timeline { name: String::new(), ..Timeline::of(&reader) };
        let (channels, ends_in_fault) = (channels.finish(), fault.is_some());
        (Some(Self { path: path.to_owned(), timeline, length, channels, after_fault: false, ends_in_fault }), fault)
    }

    fn start(&self) -> Option<Date> {
        self.timeline.marks[0].date
    }

    /// Dates in UTC, dates with no zone, and none: one kind says nothing about another.
    fn calendar(&self) -> u8 {
        self.start().map_or(2, |date| u8::from(!date.is_utc()))
    }

    fn kind(&self) -> (Option<u64>, u64) {
        (self.timeline.rate.map(f64::to_bits), self.channels)
    }
}

/// What most of the files are like.
struct Model {
    name: String,
    timeline: Timeline,
    channels: u64,
}

impl Model {
    fn of(headers: &[Header]) -> Option<Self> {
        let mut counts: HashMap<_, usize> = HashMap::new();
        headers.iter().for_each(|header| *counts.entry(header.kind()).or_default() += 1);
        let usual = headers.iter().min_by_key(|header| Reverse(counts[&header.kind()]))?;
        Some(Self {
            name: usual.path.display().to_string(),
            timeline: usual.timeline.clone(),
            channels: usual.channels,
        })
    }

    fn objection(&self, header: &Header) -> Option<String> {
        let (Self { name, timeline: own, .. }, other) = (self, &header.timeline);
        let slack = SAME_RATE * own.rate_doubt.hypot(other.rate_doubt) + 1e-9;
        let same_rate = own.rate.zip(other.rate).map_or(own.rate == other.rate, |(a, b)| (a / b - 1.0).abs() <= slack);
        let rate = |timeline: &Timeline| timeline.rate.map_or("unknown".to_owned(), |rate| rate.to_string());
        if !same_rate {
            return Some(format!(
                "it is not joined: its rate is {}, but that of {name:?} is {}",
                rate(other),
                rate(own)
            ));
        }
        (header.channels != self.channels).then(|| format!("it is not joined: its channels are not those of {name:?}"))
    }
}

/// The timeline of the files that can be joined. Each of the others gets a note.
pub(super) fn timeline(
    paths: Vec<PathBuf>,
    options: &ReadOptions,
    threads: usize,
    notes: &mut Vec<Note>,
) -> Result<Timeline, InputError> {
    let mut headers = headers(paths, options, threads, notes);
    headers.sort_by_key(|header| (header.calendar(), header.start()));
    let model = Model::of(&headers).ok_or_else(|| InputError::unsuited("the files to join", "not one can be read"))?;
    let mut whole = Timeline { marks: Vec::new(), ..model.timeline.clone() };
    let mut last = End { sample: 0, date: None, calendar: 0, is_fault: false };
    for header in headers {
        match model.objection(&header) {
            Some(reason) => {
                notes.push(note(NoteKind::FailedFile, &header.path, reason));
                last.is_fault = true;
            }
            None => last = append(&mut whole, header, &last, notes),
        }
    }
    whole.name = match &whole.files[..] {
        [first, .., last] => format!("{} to {}", first.name, last.name),
        _ => model.name,
    };
    Ok(whole)
}

fn note(kind: NoteKind, path: &Path, message: impl std::fmt::Display) -> Note {
    Note::new(kind, &path.display().to_string(), message)
}

fn headers(paths: Vec<PathBuf>, options: &ReadOptions, threads: usize, notes: &mut Vec<Note>) -> Vec<Header> {
    let (mut headers, mut after_fault) = (Vec::with_capacity(paths.len()), false);
    for batch in paths.chunks(BATCH) {
        for (header, fault) in read_all(batch, options, threads) {
            notes.extend(fault.map(|fault| Note::of(NoteKind::FailedFile, fault)));
            let after_fault = std::mem::replace(&mut after_fault, header.is_none());
            headers.extend(header.map(|header| Header { after_fault, ..header }));
        }
    }
    headers
}

/// On plain threads: one of the survey's workers that waited for rayon would start another worker's endless job meanwhile.
fn read_all(paths: &[PathBuf], options: &ReadOptions, threads: usize) -> Vec<(Option<Header>, Option<InputError>)> {
    let read = |paths: &[PathBuf]| paths.iter().map(|path| Header::read(path, options)).collect::<Vec<_>>();
    thread::scope(|scope| {
        let spawn = |paths| {
            (threads > 1).then(|| thread::Builder::new().spawn_scoped(scope, move || read(paths)).ok()).flatten()
        };
        let jobs: Vec<_> = paths.chunks(paths.len().div_ceil(threads)).map(|paths| (paths, spawn(paths))).collect();
        let results = jobs.into_iter().map(|(paths, job)| job.map_or_else(|| Ok(read(paths)), |job| job.join()));
        results.flat_map(|result| result.unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    })
}

/// The end of a file.
struct End {
    sample: u64,
    /// By the file's own date.
    date: Option<Date>,
    calendar: u8,
    is_fault: bool,
}

fn append(whole: &mut Timeline, header: Header, last: &End, notes: &mut Vec<Note>) -> End {
    let (own, sample, date) = (&header.timeline, last.sample, header.start());
    let fault = last.is_fault || header.after_fault;
    let mut time = if whole.marks.is_empty() { 0.0 } else { whole.time(sample) };
    let mut doubt = |message: &str| notes.push(note(NoteKind::Reading, &header.path, message));
    let is_seam = match date.zip(last.date) {
        _ if whole.marks.is_empty() => Some(true),
        _ if header.calendar() != last.calendar => {
            let lack = if date.is_some() { "a zone" } else { "a date" };
            doubt(&format!("it and all later files lack {lack}, so they come last, after a seam of unknown length"));
            Some(true)
        }
        Some((date, end)) => {
            let pause = date.since(end);
            let drift = whole.date(sample, time).map_or(pause, |counted| date.since(counted));
            // Files that abut to the sample have lost nothing, wherever a failed one belongs.
            if pause.abs() > ABUTTING || (fault && pause.abs() * whole.rate.unwrap_or(1.0) >= 1.0) {
                if pause < -ABUTTING {
                    doubt(&format!("it begins {:.3} s before the last file ends, so time goes back there", -pause));
                }
                time += drift;
                Some(true)
            } else {
                (drift.abs() > ABUTTING).then_some(false)
            }
        }
        // Dates without a rate in seconds do not tell whether files abut.
        None => (fault || date.is_some()).then_some(true),
    };
    whole.marks.extend(is_seam.map(|is_seam| Mark { sample, time, date, is_seam }));
    let inner = own.marks[1..].iter().filter(|mark| mark.sample < header.length);
    whole.marks.extend(inner.map(|mark| Mark { sample: sample + mark.sample, time: time + mark.time, ..*mark }));
    let end = End {
        sample: sample + header.length,
        date: own.date(header.length, own.time(header.length)),
        calendar: header.calendar(),
        is_fault: header.ends_in_fault,
    };
    whole.files.push(Member::new(header.path, sample..end.sample));
    end
}
