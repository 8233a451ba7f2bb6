//! Rows as a table for people: which columns a recording needs, and their units.

use tonefit::io::Channel;
use tonefit::survey::{Recording, Row};

use super::digits::{measured, plain, significant};
use super::table::{Align, Table};

/// What the options add to a table's columns.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub damped: bool,
    pub degrees: bool,
    pub framed: bool,
}

impl Layout {
    /// The title and alignment of each column.
    pub fn columns(self, recording: &Recording) -> Vec<(String, Align)> {
        let (time, frequency, decay) = match (recording.sample_rate(), recording.time_is_seconds()) {
            (None, _) => ("samples", "cycles/sample", "1/sample"),
            (_, true) => ("s", "Hz", "1/s"),
            (_, false) => ("time unit", "cycles/time unit", "1/time unit"),
        };
        let unit = common_unit(recording.channels());
        let number = |name: &str, unit: Option<&str>| (titled(name, unit), Align::Number);
        let columns = [
            self.framed.then(|| number("frame", None)),
            self.framed.then(|| number("time", Some(time))),
            (recording.channels().len() > 1).then(|| ("channel".to_owned(), Align::Left)),
            Some(number("frequency", Some(frequency))),
            Some(number("amplitude", unit)),
            Some(number("phase", Some(if self.degrees { "°" } else { "rad" }))),
            self.damped.then(|| number("decay", Some(decay))),
            Some(number("SNR", Some("dB"))),
            Some(number("residual", unit)),
            Some(("status".to_owned(), Align::Left)),
        ];
        columns.into_iter().flatten().collect()
    }

    pub fn table(self, recording: &Recording) -> Table {
        Table::new(self.columns(recording))
    }

    /// A cell for each of the [columns](Self::columns).
    pub fn cells(self, recording: &Recording, row: &Row) -> Vec<String> {
        let (tone, channels) = (&row.tone, recording.channels());
        let channel = &channels[row.channel];
        let cells = [
            self.framed.then(|| row.frame.to_string()),
            self.framed.then(|| plain(row.time)),
            (channels.len() > 1)
                .then(|| titled(channel.name(), channel.unit().filter(|_| common_unit(channels).is_none()))),
            Some(measured(tone.frequency, tone.frequency_sd)),
            Some(measured(tone.amplitude, tone.amplitude_sd)),
            // An offset's phase is only its sign, and must not widen the column with the digits of π.
            Some(if tone.phase_sd == 0.0 {
                plain((tone.phase * 1e3).round() / 1e3)
            } else {
                measured(tone.phase, tone.phase_sd)
            }),
            self.damped.then(|| measured(tone.decay, tone.decay_sd)),
            Some(if tone.snr_db.is_finite() { format!("{:.1}", tone.snr_db) } else { String::new() }),
            Some(significant(row.residual_rms, 3)),
            Some(tone.status.to_string()),
        ];
        cells.into_iter().flatten().collect()
    }
}

/// The line above a recording's table. It names the channel, if there is no column for that.
pub fn heading(recording: &Recording) -> String {
    match recording.channels() {
        [channel] => format!("{}, channel {}", recording.name(), channel.name()),
        _ => recording.name().to_owned(),
    }
}

fn titled(name: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})"))
}

fn common_unit(channels: &[Channel]) -> Option<&str> {
    channels.first()?.unit().filter(|&unit| channels.iter().all(|channel| channel.unit() == Some(unit)))
}
