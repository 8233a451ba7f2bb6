//! What a first look at each file shows.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::io::{Channel, Date, Origin, ReadOptions, Reader};
use crate::survey::note::{InputError, Note, NoteKind};
use crate::survey::timeline::Timeline;

/// Files whose headers are read at a time.
const BATCH: usize = 1024;

pub(super) struct Header {
    pub path: PathBuf,
    /// With no name, to save room.
    pub timeline: Timeline,
    pub length: u64,
    /// A hash of the channels' names and kinds.
    pub channels: u64,
    /// The index and the unit of each channel that is wanted, and has one.
    pub units: Vec<(usize, String)>,
    /// The seconds to which its date was rounded, if the file tells.
    pub resolution: Option<f64>,
    pub origin: Option<Origin>,
    /// At its first sample, and at its last.
    pub tuning: Option<[f64; 2]>,
    /// Whether the file before it by path failed, or it ends in a fault itself.
    pub after_fault: bool,
    pub ends_in_fault: bool,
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
        // The prefix micro has three spellings.
        let unit = |(index, channel): (usize, &Channel)| {
            Some((index, channel.unit().filter(|_| options.wants(channel.name()))?.replace(['µ', 'μ'], "u")))
        };
        let header = Self {
            path: path.to_owned(),
            timeline: Timeline { name: String::new(), ..Timeline::of(&reader) },
            length,
            channels: channels.finish(),
            units: reader.channels().iter().enumerate().filter_map(unit).collect(),
            resolution: reader.start_resolution(),
            origin: reader.origin(),
            tuning: reader.tuning(),
            after_fault: false,
            ends_in_fault: fault.is_some(),
        };
        (Some(header), fault)
    }

    pub fn start(&self) -> Option<Date> {
        self.timeline.marks[0].date
    }

    /// Dates in UTC, dates with no zone, and none: one kind says nothing about another.
    pub fn calendar(&self) -> u8 {
        self.start().map_or(UNDATED, |date| u8::from(!date.is_utc()))
    }

    /// The time from one sample to the next.
    pub fn step(&self) -> f64 {
        self.timeline.step()
    }
}

/// The [calendar](Header::calendar) of a file with no date. It sorts last.
pub(super) const UNDATED: u8 = 2;

/// The headers of the files that can be read. Each of the others gets a note.
pub(super) fn headers(
    paths: Vec<PathBuf>,
    options: &ReadOptions,
    threads: usize,
    notes: &mut Vec<Note>,
) -> Vec<Header> {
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
