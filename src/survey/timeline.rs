//! When each sample of a recording was taken, and which file holds it.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::units::TimeUnit;
use crate::io::{Date, Reader, Times};
use crate::types::message::{Message, Opt, message};

/// An uneven time within this share of the usual step of an instant is at that instant, however either was rounded.
const SLACK: f64 = 1e-4;

/// A recording's samples are numbered on through its seams and its files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Timeline {
    pub name: String,
    pub rate: Option<f64>,
    /// Whether the rate is known to be per second.
    pub seconds: bool,
    /// The rate's standard deviation, as a share of it.
    pub rate_doubt: f64,
    /// The samples' own, if they are uneven. Such a recording has no seams, and is never joined.
    #[serde(skip)]
    pub times: Option<Times>,
    /// By rising sample. There is at least one.
    pub marks: Vec<Mark>,
    /// Empty unless files were joined.
    pub files: Vec<Member>,
}

/// A sample from which on time and date are counted afresh.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Mark {
    pub sample: u64,
    pub time: f64,
    #[serde(with = "as_text")]
    pub date: Option<Date>,
    /// If it is none, only the date is set right, after the sample clock has drifted from the calendar.
    pub is_seam: bool,
}

/// One of the joined files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Member {
    pub name: String,
    /// Only if the name does not spell it.
    path: Option<OsString>,
    pub samples: Range<u64>,
}

impl Member {
    pub fn new(path: PathBuf, samples: Range<u64>) -> Self {
        match path.into_os_string().into_string() {
            Ok(name) => Self { name, path: None, samples },
            Err(path) => Self { name: path.to_string_lossy().into_owned(), path: Some(path), samples },
        }
    }

    pub fn path(&self) -> &Path {
        self.path.as_deref().map_or(Path::new(&self.name), Path::new)
    }
}

impl Timeline {
    /// Of samples with no seam.
    pub fn unbroken(name: String, rate: Option<f64>, date: Option<Date>) -> Self {
        let marks = vec![Mark { sample: 0, time: 0.0, date, is_seam: true }];
        Self { name, rate, seconds: rate.is_some(), rate_doubt: 0.0, times: None, marks, files: Vec::new() }
    }

    pub fn of(reader: &Reader) -> Self {
        let mut timeline = Self::unbroken(reader.name().to_owned(), reader.sample_rate(), reader.start());
        (timeline.seconds, timeline.rate_doubt) = (reader.time_is_seconds(), reader.rate_doubt());
        timeline.times = reader.times().cloned();
        let seams = reader.seams().iter();
        timeline.marks.extend(seams.map(|seam| Mark {
            sample: seam.sample,
            time: seam.time,
            date: seam.date,
            is_seam: true,
        }));
        timeline
    }

    /// The unit that was asked for, or else the second, which also stands in for one that is not known.
    pub fn unit(&self, asked: Option<TimeUnit>) -> Result<TimeUnit, Message> {
        match asked {
            Some(unit) if !self.seconds => Err(message!(
                Opt("time-unit"),
                " {unit} needs times of a known unit; state it in their title, as in \"time (s)\", or give ",
                Opt("rate")
            )),
            _ => Ok(asked.unwrap_or(TimeUnit::SECOND)),
        }
    }

    fn mark_of(&self, sample: u64) -> usize {
        self.marks.partition_point(|mark| mark.sample <= sample).max(1) - 1
    }

    /// The first sample after this one from which time is counted afresh, or else `u64::MAX`.
    pub fn next_mark(&self, sample: u64) -> u64 {
        self.marks.get(self.mark_of(sample) + 1).map_or(u64::MAX, |mark| mark.sample)
    }

    /// The index of the joined file that holds a sample, or else of the nearest.
    pub fn member_of(&self, sample: u64) -> usize {
        self.files.partition_point(|file| file.samples.start <= sample).max(1) - 1
    }

    pub fn file(&self, sample: u64) -> &str {
        self.files.get(self.member_of(sample)).map_or(&self.name, |file| &file.name)
    }

    /// The usual time from one sample to the next.
    pub fn step(&self) -> f64 {
        self.rate.unwrap_or(1.0).recip()
    }

    /// An uneven recording ends one step after its last sample. A time that cannot be read is NaN.
    pub fn time(&self, sample: u64) -> f64 {
        if let Some(times) = &self.times {
            let mut found = Vec::new();
            let read = times.read(sample..sample.saturating_add(1), &mut found);
            return read.map_or(f64::NAN, |()| found.pop().unwrap_or(times.last() + self.step()));
        }
        let mark = &self.marks[self.mark_of(sample)];
        mark.time + sample.saturating_sub(mark.sample) as f64 / self.rate.unwrap_or(1.0)
    }

    /// The date at a `time` that no seam parts from `sample`.
    pub fn date(&self, sample: u64, time: f64) -> Option<Date> {
        let mark = &self.marks[self.mark_of(sample)];
        mark.date.filter(|_| self.seconds || time == mark.time)?.later(time - mark.time)
    }

    /// The samples from each mark to the next. The last range has no end.
    fn ranges<'m>(marks: impl Iterator<Item = &'m Mark> + Clone) -> impl Iterator<Item = (&'m Mark, Range<u64>)> {
        let ends = marks.clone().skip(1).map(|mark| mark.sample).chain([u64::MAX]);
        marks.zip(ends).map(|(mark, end)| (mark, mark.sample..end))
    }

    /// The runs of samples between seams.
    pub fn stretches(&self) -> impl Iterator<Item = Range<u64>> {
        Self::ranges(self.marks.iter().filter(|mark| mark.is_seam)).map(|(_, samples)| samples)
    }

    /// The sample nearest to a time, or the first after it if it falls in a pause or among uneven times.
    pub fn sample_at(&self, time: f64) -> u64 {
        self.first_not_before(|mark| Some(time - mark.time)).unwrap_or(u64::MAX)
    }

    /// The same for a date. One with no zone is read on the recording's own clock. `None` if no date compares with it.
    pub fn sample_on(&self, date: Date) -> Option<u64> {
        let comparable = |own: &Date| self.seconds && (own.is_utc() || !date.is_utc());
        self.first_not_before(|mark| Some(date.since(mark.date.filter(comparable)?)))
    }

    fn first_not_before(&self, since: impl Fn(&Mark) -> Option<f64>) -> Option<u64> {
        let mut last = None;
        for (mark, samples) in Self::ranges(self.marks.iter()) {
            let Some(time) = since(mark) else { continue };
            let sample = match &self.times {
                Some(times) => times.count_before(time - SLACK * self.step()).ok()?,
                None => mark.sample.saturating_add((time * self.rate.unwrap_or(1.0)).round() as u64),
            };
            if sample < samples.end {
                return Some(sample);
            }
            last = Some(samples.end);
        }
        last
    }

    /// What concerns these samples of joined files.
    pub fn part(&self, samples: &Range<u64>) -> Self {
        let (first, last) = (samples.start, samples.end.saturating_sub(1).max(samples.start));
        Self {
            name: self.name.clone(),
            times: None,
            marks: self.marks[self.mark_of(first)..=self.mark_of(last)].to_vec(),
            files: self.files[self.member_of(first)..=self.member_of(last)].to_vec(),
            ..*self
        }
    }
}

mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::io::Date;

    pub fn serialize<S: Serializer>(date: &Option<Date>, serializer: S) -> Result<S::Ok, S::Error> {
        date.map(|date| date.to_string()).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
        Option::<String>::deserialize(deserializer)?.map(|text| text.parse().map_err(D::Error::custom)).transpose()
    }
}
