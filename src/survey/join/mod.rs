//! Puts files in order, and makes one timeline of them.

mod header;
mod model;
mod order;

use std::path::PathBuf;

use self::header::{Header, headers};
use self::model::Model;
use super::note::{InputError, Note, NoteKind};
use super::timeline::{Mark, Member, Timeline};
use crate::io::{Date, ReadOptions};

/// A file that begins within so many seconds of the last one's end continues it. Recorders note whole seconds.
const ABUTTING: f64 = 1.0;
/// A finer date narrows that to its resolution, so many samples, and the share of the last file's length by which a
/// sample clock may drift from the calendar.
const LATE_SAMPLES: f64 = 3.0;
const CLOCK_DRIFT: f64 = 100e-6;

/// The timeline of the files that can be joined. Each of the others gets a note.
pub(super) fn timeline(
    paths: Vec<PathBuf>,
    options: &ReadOptions,
    threads: usize,
    notes: &mut Vec<Note>,
) -> Result<Timeline, InputError> {
    let mut headers = headers(paths, options, threads, notes);
    order::sort(&mut headers, notes);
    let model = Model::of(&headers).ok_or_else(|| InputError::unsuited("the files to join", "not one can be read"))?;
    let whole = Timeline { marks: Vec::new(), ..model.timeline.clone() };
    let mut joiner = Joiner { whole, resolution: resolution(&headers), notes };
    let (mut last, mut after_refusal) = (None, false);
    for header in &headers {
        let objection = model.objection(header);
        match &objection {
            Some(reason) => joiner.note(NoteKind::FailedFile, header, &format!("it is not joined: {reason}")),
            None => joiner.append(header, last.replace(header), after_refusal),
        }
        after_refusal = objection.is_some();
    }
    let mut whole = joiner.whole;
    whole.name = match &whole.files[..] {
        [first, .., last] => format!("{} to {}", first.name, last.name),
        _ => model.name,
    };
    Ok(whole)
}

/// The resolution in seconds of the dates that state none: the coarsest power of ten, up to 1, of which the times
/// between them are all multiples.
fn resolution(headers: &[Header]) -> f64 {
    let dates = headers.iter().filter(|header| header.resolution.is_none()).filter_map(Header::start);
    let instants: Vec<i128> = dates.map(Date::unix_nanoseconds).collect();
    let divides =
        |&decimals: &u32| instants.iter().all(|instant| (instant - instants[0]) % 10_i128.pow(9 - decimals) == 0);
    0.1_f64.powi((0..9).find(divides).unwrap_or(9) as i32)
}

/// How a file follows the one before.
#[derive(Clone, Copy, PartialEq)]
enum Joint {
    Smooth,
    /// The samples run on, but the sample clock has drifted from the calendar.
    Redated,
    /// After a pause of this length.
    Seam(f64),
}

struct Joiner<'a> {
    whole: Timeline,
    /// For the dates that state none.
    resolution: f64,
    notes: &'a mut Vec<Note>,
}

impl Joiner<'_> {
    fn note(&mut self, kind: NoteKind, header: &Header, message: &str) {
        self.notes.push(Note::new(kind, &header.path.display().to_string(), message));
    }

    /// The number of samples so far.
    fn end(&self) -> u64 {
        self.whole.files.last().map_or(0, |file| file.samples.end)
    }

    fn append(&mut self, header: &Header, last: Option<&Header>, after_refusal: bool) {
        let (sample, date) = (self.end(), header.start());
        let joint = last.map_or(Joint::Seam(0.0), |last| self.joint(last, header, after_refusal));
        let time =
            last.map_or(0.0, |_| self.whole.time(sample)) + if let Joint::Seam(pause) = joint { pause } else { 0.0 };
        let marks = &mut self.whole.marks;
        marks.extend((joint != Joint::Smooth).then_some(Mark { sample, time, date, is_seam: joint != Joint::Redated }));
        let inner = header.timeline.marks[1..].iter().filter(|mark| mark.sample < header.length);
        marks.extend(inner.map(|mark| Mark { sample: sample + mark.sample, time: time + mark.time, ..*mark }));
        self.whole.files.push(Member::new(header.path.clone(), sample..sample + header.length));
    }

    fn joint(&mut self, last: &Header, next: &Header, after_refusal: bool) -> Joint {
        if next.calendar() != last.calendar() {
            let lack = if next.start().is_some() { "a zone" } else { "a date" };
            let message =
                format!("it and all later files lack {lack}, so they come last, after a seam of unknown length");
            self.note(NoteKind::Reading, next, &message);
            return Joint::Seam(0.0);
        }
        let after_fault = after_refusal || last.ends_in_fault || next.after_fault;
        let end = last.timeline.date(last.length, last.timeline.time(last.length));
        let joint = match (next.start(), end) {
            (Some(date), Some(end)) => self.by_dates(last, next, date, date.since(end), after_fault),
            // Dates without a rate in seconds do not tell whether files abut.
            (Some(_), None) => Joint::Seam(0.0),
            (None, _) => {
                self.by_times(last, next).unwrap_or(if after_fault { Joint::Seam(0.0) } else { Joint::Smooth })
            }
        };
        let is_retuned = last.tuning.zip(next.tuning).is_some_and(|([_, before], [after, _])| before != after);
        if is_retuned && !matches!(joint, Joint::Seam(_)) { Joint::Seam(0.0) } else { joint }
    }

    /// `next` begins at `date`, which is `pause` seconds after the end of `last` by that file's own date.
    fn by_dates(&mut self, last: &Header, next: &Header, date: Date, pause: f64, after_fault: bool) -> Joint {
        let resolution = [last, next].map(|header| header.resolution.unwrap_or(self.resolution));
        let slack = LATE_SAMPLES * last.step() + CLOCK_DRIFT * last.timeline.time(last.length);
        let tolerance = (resolution[0].max(resolution[1]) + slack).min(ABUTTING);
        let counted = self.whole.date(self.end(), self.whole.time(self.end()));
        let drift = counted.map_or(pause, |counted| date.since(counted));
        if pause < -tolerance {
            let message = format!("it begins {:.3} s before the last file ends, so time goes back there", -pause);
            self.note(NoteKind::Reading, next, &message);
        }
        // Files that abut to the sample have lost nothing, wherever a failed one belongs.
        if pause.abs() > tolerance || after_fault && pause.abs() >= last.step() {
            Joint::Seam(drift)
        } else if drift.abs() > tolerance {
            Joint::Redated
        } else {
            Joint::Smooth
        }
    }

    /// `None` if the files have no times, or each counts them from the same start.
    fn by_times(&mut self, last: &Header, next: &Header) -> Option<Joint> {
        let (before, after) = last.origin.zip(next.origin).filter(|(before, after)| before.time != after.time)?;
        let pause = after.time - before.time - before.step * last.length as f64;
        // A time of day that falls by more than half a day has passed midnight.
        let pause = pause + before.period.filter(|period| pause < -0.5 * period).unwrap_or(0.0);
        if pause.abs() <= 0.5 * before.step + before.doubt.max(after.doubt) {
            return Some(Joint::Smooth);
        }
        if pause < 0.0 {
            self.note(
                NoteKind::Reading,
                next,
                "its times begin before those of the last file end, which leaves a seam",
            );
            return Some(Joint::Seam(0.0));
        }
        // The times may count samples, or be in another unit than the rate. If not, they are the more exact.
        let scale = last.step() / before.step;
        Some(Joint::Seam(if (scale - 1.0).abs() * last.length as f64 <= 1.0 { pause } else { pause * scale }))
    }
}
