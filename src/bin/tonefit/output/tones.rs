//! Rows as a table for people: which columns a recording needs, and their units.

use tonefit::io::Channel;
use tonefit::survey::{Column, Recording, Row, Value};

use super::digits::{measured, plain, significant};
use super::table::Align;

/// What the options make of the columns.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// The survey's.
    pub columns: Vec<Column>,
    /// Whether the user named them. A table then shows exactly those, and otherwise those that say something.
    pub named: bool,
    /// The names of those that the user added to the usual ones. A table shows them last.
    pub added: Vec<String>,
    pub damped: bool,
    pub degrees: bool,
    /// Whether there may be more frames than one.
    pub framed: bool,
}

impl Layout {
    /// The columns that a table shows, each with that of its error bar.
    fn shown(&self, recording: &Recording) -> Vec<(Column, Option<Column>)> {
        if self.named {
            return self.columns.iter().map(|&column| (column, None)).collect();
        }
        let framed = self.framed || recording.frames() > Some(1);
        let is_added = |name: &str| self.added.iter().any(|added| added == name);
        let says_something = |name: &str| match name {
            _ if name.strip_suffix("_sd").is_some_and(|value| self.find(value).is_some()) => false,
            _ if is_added(name) => true,
            "file" => recording.files() > 1,
            "frame" | "time" => framed,
            "channel" => recording.channels().len() > 1,
            "decay" => self.damped,
            _ => true,
        };
        let mut shown: Vec<Column> =
            self.columns.iter().copied().filter(|column| says_something(column.name())).collect();
        shown.sort_by_key(|column| match column.name() {
            "file" | "frame" | "time" | "date" => 0,
            name if is_added(name) => 5,
            "channel" | "track" | "tone" | "fundamental" | "harmonic" | "sideband" => 1,
            "envelope_low" | "envelope_high" => 3,
            "snr_db" | "residual_rms" | "thd_db" | "sinad_db" | "sfdr_db" | "enob" => 3,
            "status" => 4,
            _ => 2,
        });
        // Distortion has no columns for error bars, but its table has the room.
        let sd = |name: String| self.find(&name).or_else(|| Column::usual().find(|column| column.name() == name));
        shown.into_iter().map(|column| (column, sd(format!("{}_sd", column.name())))).collect()
    }

    fn find(&self, name: &str) -> Option<Column> {
        self.columns.iter().find(|column| column.name() == name).copied()
    }

    /// The title and alignment of each column.
    pub fn titles(&self, recording: &Recording) -> Vec<(String, Align)> {
        let (time, per) = match (recording.sample_rate(), recording.time_unit()) {
            (None, _) => ("samples", "sample"),
            (_, Some(unit)) => (unit.symbol(), unit.symbol()),
            (_, None) => ("time unit", "time unit"),
        };
        let (frequency, chirp) = match recording.time_is_seconds() {
            true => ("Hz".to_owned(), "Hz/s".to_owned()),
            false => (format!("cycles/{per}"), format!("cycles/{per}²")),
        };
        let decay = format!("1/{per}");
        let title = |name: &str| {
            let unit = match name.trim_end_matches("_sd") {
                "time" | "period" => Some(time),
                "frequency" | "linewidth" | "spur_frequency" | "fundamental" | "envelope_low" | "envelope_high" => {
                    Some(&*frequency)
                }
                "decay" => Some(&*decay),
                "chirp" => Some(&*chirp),
                "amplitude" | "residual_rms" => common_unit(recording.channels()),
                "phase" => Some(if self.degrees { "°" } else { "rad" }),
                _ => None,
            };
            match name {
                "snr_db" if !self.named && self.find("thd_db").is_none() => titled("SNR", Some("dB")),
                "residual_rms" if !self.named => titled("residual", unit),
                _ => titled(name, unit),
            }
        };
        let align = |column: Column| {
            if matches!(column.blank(), Value::Text(_) | Value::Date(_)) { Align::Left } else { Align::Number }
        };
        self.shown(recording).into_iter().map(|(column, _)| (title(column.name()), align(column))).collect()
    }

    /// For each row, a cell under each of the [titles](Self::titles).
    pub fn cells(&self, recording: &Recording, rows: &[Row]) -> Vec<Vec<String>> {
        let (shown, channels) = (self.shown(recording), recording.channels());
        let cell = |row: &Row, &(column, sd): &(Column, Option<Column>)| {
            match (column.name(), column.value(recording, row), sd.map(|sd| sd.value(recording, row))) {
                ("channel", Value::Text(name), _) => {
                    titled(name, channels[row.channel].unit().filter(|_| common_unit(channels).is_none()))
                }
                // An offset's phase is only its sign, and must not widen the column with the digits of π.
                ("phase", Value::Number(phase), Some(Value::Number(0.0))) => plain((phase * 1e3).round() / 1e3),
                (name, Value::Number(ratio), _) if name.ends_with("_db") && !ratio.is_nan() => format!("{ratio:.1}"),
                ("enob", Value::Number(bits), _) if !bits.is_nan() => format!("{bits:.2}"),
                ("fundamental", Value::Number(frequency), _) => significant(frequency, 6),
                ("residual_rms", Value::Number(rms), _) => significant(rms, 3),
                (_, Value::Number(value), Some(Value::Number(sd))) => measured(value, sd),
                (name, Value::Number(sd), _) if name.ends_with("_sd") => significant(sd, 2),
                (_, Value::Number(value), _) => plain(value),
                (_, Value::Text(text), _) => text.to_owned(),
                (_, Value::Count(Some(count)), _) => count.to_string(),
                (_, Value::Date(Some(date)), _) => date.to_string(),
                _ => String::new(),
            }
        };
        rows.iter().map(|row| shown.iter().map(|column| cell(row, column)).collect()).collect()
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
