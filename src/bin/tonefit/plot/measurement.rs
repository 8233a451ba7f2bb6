//! What a picture is told of each frame.

use tonefit::io::{Date, Samples};
use tonefit::survey::{Recording, Row};
use tonefit::{Distortion, Fit, Status};

use super::spectrogram::Slice;
use super::wording::TimeUnit;

/// The signal whose envelope was analysed in its place.
#[derive(Clone, Copy, Debug)]
pub struct Carrier<'a> {
    pub band: (f64, f64),
    /// From the frame's first sample to the envelope's.
    pub delay: f64,
    /// These three are as in a [`Measurement`], whose own are then the envelope's.
    pub rate: f64,
    pub samples: Option<&'a Samples>,
    pub slice: Option<&'a Slice>,
}

/// One frame of one channel, and what was found in it.
#[derive(Clone, Copy, Debug)]
pub struct Measurement<'a> {
    pub file: &'a str,
    pub channel: &'a str,
    /// Of the samples; empty if unknown.
    pub unit: &'a str,
    pub time_unit: TimeUnit,
    pub rate: f64,
    /// From the file's first sample to the frame's.
    pub time: f64,
    /// From this frame to the next.
    pub hop: f64,
    pub duration: f64,
    /// From the frame's first sample to the time for which its tones' numbers hold.
    pub origin: f64,
    /// The frequencies that were asked for.
    pub band: Option<(f64, f64)>,
    /// If the picture is to be against the calendar.
    pub date: Option<Date>,
    /// The track of each of the fit's tones, if they are linked.
    pub tracks: &'a [Option<u64>],
    /// `None` if the frame failed.
    pub fit: Option<&'a Fit>,
    /// The frame's samples. They are needed only for frame 0, and only while the picture wants them.
    pub samples: Option<&'a Samples>,
    /// Theirs, if they are uneven.
    pub times: Option<&'a [f64]>,
    /// The frame's part of the spectrogram.
    pub slice: Option<&'a Slice>,
    pub carrier: Option<Carrier<'a>>,
    pub distortion: Option<Distortion>,
}

impl<'a> Measurement<'a> {
    /// The frame of this row, with nothing found in it yet.
    pub fn of(recording: &'a Recording, row: &Row, hop: f64) -> Self {
        let channel = &recording.channels()[row.channel];
        Self {
            file: recording.name(),
            channel: channel.name(),
            unit: channel.unit().unwrap_or_default(),
            time_unit: TimeUnit::of(recording),
            rate: recording.sample_rate().unwrap_or(1.0),
            time: row.time,
            hop,
            duration: hop,
            origin: 0.0,
            band: None,
            date: None,
            tracks: &[],
            fit: None,
            samples: None,
            times: None,
            slice: None,
            carrier: None,
            distortion: row.distortion.filter(|figures| figures.fundamental.status != Status::Empty),
        }
    }

    /// The frame's date, in seconds from 1970.
    pub fn seconds(&self) -> Option<f64> {
        self.date.map(seconds_of)
    }

    /// The span of time that the frame stands for if it begins at `start`: one hop, around its middle.
    pub fn cell(&self, start: f64) -> (f64, f64) {
        (start + (self.duration - self.hop) / 2.0, start + (self.duration + self.hop) / 2.0)
    }
}

/// A date as an axis takes it.
pub fn seconds_of(date: Date) -> f64 {
    date.unix_nanoseconds() as f64 / 1e9
}
