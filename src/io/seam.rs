//! Breaks in time within one recording, and what shows one between two.

use super::date::Date;

/// A break in a recording: a receiver was retuned, or a recorder paused. No frame should cross it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Seam {
    /// The index of the first sample after the break.
    pub sample: u64,
    /// The time of that sample, from the recording's first, with all pauses counted. It is in samples if there is no rate.
    pub time: f64,
    /// The date of that sample. It is the start plus `time`, unless the recorder's clock was set back.
    pub date: Option<Date>,
}

/// A break, as a format knows it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Break {
    pub(crate) sample: u64,
    /// The seconds that passed beyond one step. They are negative where the clock was set back.
    pub(crate) pause: f64,
}

/// The time of a recording's first sample on its own clock, which tells whether it continues another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Origin {
    pub time: f64,
    /// The time from one sample to the next.
    pub step: f64,
    /// How far the rounding of the times may have moved the recording's end.
    pub doubt: f64,
    /// The time after which the clock starts again, as a time of day does.
    pub period: Option<f64>,
}

pub(super) fn seams(breaks: &[Break], rate: Option<f64>, start: Option<Date>) -> Vec<Seam> {
    let (mut paused, mut shifted) = (0.0, 0.0);
    let seam = |&Break { sample, pause }: &Break| {
        (paused, shifted) = (paused + pause.max(0.0), shifted + pause);
        match rate.map(|rate| sample as f64 / rate) {
            Some(time) => Seam { sample, time: time + paused, date: start.and_then(|date| date.later(time + shifted)) },
            None => Seam { sample, time: sample as f64, date: None },
        }
    };
    breaks.iter().map(seam).collect()
}
