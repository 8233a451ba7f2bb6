//! What a picture is told of each frame, and how its numbers are worded.

use tonefit::io::{Date, Samples};
use tonefit::survey::{Recording, Row};
use tonefit::{Distortion, Fit, Status};

use super::figure::Axis;

/// What the rate is per: a unit's symbol, "sample" if no rate is known, or "unit" for a table's times that name none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnit(&'static str);

impl TimeUnit {
    pub const SECOND: Self = Self("s");

    pub fn time_axis(self, name: &str) -> Axis {
        match self.0 {
            "sample" => Axis::new(name, "samples"),
            "unit" => Axis::new(name, "file's units"),
            symbol => Axis::new(name, symbol),
        }
    }

    pub fn frequency_axis(self) -> Axis {
        Axis::new("Frequency", &if self == Self::SECOND { "Hz".to_owned() } else { format!("cycles/{}", self.0) })
    }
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
    pub distortion: Option<Distortion>,
}

impl<'a> Measurement<'a> {
    /// The frame of this row, with nothing found in it yet.
    pub fn of(recording: &'a Recording, row: &Row, hop: f64) -> Self {
        let channel = &recording.channels()[row.channel];
        let symbol =
            if recording.time_is_seconds() { "s" } else { recording.time_unit().map_or("unit", |unit| unit.symbol()) };
        Self {
            file: recording.name(),
            channel: channel.name(),
            unit: channel.unit().unwrap_or_default(),
            time_unit: TimeUnit(recording.sample_rate().map_or("sample", |_| symbol)),
            rate: recording.sample_rate().unwrap_or(1.0),
            time: row.time,
            hop,
            date: None,
            tracks: &[],
            fit: None,
            samples: None,
            times: None,
            distortion: row.distortion.filter(|figures| figures.fundamental.status != Status::Empty),
        }
    }
}

/// The number to a few significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// `50.2 Hz`, `2.048 MHz`.
pub fn hertz(value: f64, digits: usize) -> String {
    let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = prefixes.into_iter().find(|(scale, _)| value.abs() >= *scale).unwrap_or((1.0, ""));
    format!("{} {prefix}Hz", rounded(value / scale, digits))
}
