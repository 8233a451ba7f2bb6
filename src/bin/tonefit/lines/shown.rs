//! The tables of the lines for people: which columns a recording needs, their units and their digits.

use tonefit::io::Channel;
use tonefit::survey::{Lines, Recording, Value};

use crate::console::counted;
use crate::output::digits::{measured, plain, significant};
use crate::output::table::Align;

/// The columns that a table shows: not those of error bars, which stand with their values, and either times or dates.
pub struct Shown<'a> {
    recording: &'a Recording,
    columns: Vec<Column>,
}

struct Column {
    name: &'static str,
    align: Align,
    /// The places of its value and its error bar in a row.
    place: usize,
    sd: Option<usize>,
}

impl<'a> Shown<'a> {
    pub fn new(recording: &'a Recording, columns: &[(&'static str, Value<'_>)]) -> Self {
        let is_dated = recording.start().is_some() && recording.time_unit().is_some();
        let says_something = |name: &str| match name.rsplit('_').next() {
            Some("channel") => recording.channels().len() > 1,
            Some("time") => !is_dated,
            Some("date") => is_dated,
            last => last != Some("sd"),
        };
        let column = |(place, &(name, blank)): (usize, &(&'static str, Value<'_>))| {
            let align = if matches!(blank, Value::Text(_) | Value::Date(_)) { Align::Left } else { Align::Number };
            let sd = columns.iter().position(|(other, _)| other.strip_suffix("_sd") == Some(name));
            says_something(name).then_some(Column { name, align, place, sd })
        };
        Self { recording, columns: columns.iter().enumerate().filter_map(column).collect() }
    }

    pub fn titles(&self) -> impl Iterator<Item = (String, Align)> {
        let (time, frequency) = units(self.recording);
        let channels = self.recording.channels();
        let level = channels
            .first()
            .and_then(Channel::unit)
            .filter(|&unit| channels.iter().all(|one| one.unit() == Some(unit)));
        self.columns.iter().map(move |column| {
            let (name, unit) = match column.name {
                "frequency" | "width" | "fundamental" => (column.name, Some(frequency.clone())),
                "amplitude" => (column.name, level.map(str::to_owned)),
                "density" | "noise_density" => (column.name, level.map(|level| format!("{level}²/{frequency}"))),
                name if name.ends_with("time") => (name, Some(time.to_owned())),
                name => name.strip_suffix("_db").map_or((name, None), |name| (name, Some("dB".to_owned()))),
            };
            (unit.map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})")), column.align)
        })
    }

    pub fn cells(&self, values: &[Value<'_>]) -> Vec<String> {
        let cell = |column: &Column| match (column.name, values[column.place], column.sd.map(|sd| values[sd])) {
            (_, Value::Number(value), _) if value.is_nan() => String::new(),
            (_, Value::Number(value), Some(Value::Number(sd))) => measured(value, sd),
            (name, Value::Number(ratio), _) if name.ends_with("_db") => format!("{ratio:.1}"),
            ("width" | "presence", Value::Number(value), _) => significant(value, 2),
            ("fundamental", Value::Number(value), _) => significant(value, 6),
            ("density" | "noise_density", Value::Number(value), _) => significant(value, 4),
            (_, Value::Number(value), _) => plain(value),
            (_, Value::Text(text), _) => text.to_owned(),
            (_, Value::Count(Some(count)), _) => count.to_string(),
            (_, Value::Date(Some(date)), _) => date.to_string(),
            _ => String::new(),
        };
        self.columns.iter().map(cell).collect()
    }
}

/// The units of time and of frequency.
fn units(recording: &Recording) -> (&'static str, String) {
    match (recording.sample_rate(), recording.time_unit()) {
        _ if recording.time_is_seconds() => ("s", "Hz".to_owned()),
        (None, _) => ("samples", "cycles/sample".to_owned()),
        (_, Some(unit)) => (unit.symbol(), format!("cycles/{unit}")),
        (_, None) => ("time units", "cycles/time unit".to_owned()),
    }
}

/// The frames and the periods, which the options may have left open.
pub fn resolution(lines: &Lines) -> String {
    let periods = lines.catalogues().iter().map(|catalogue| catalogue.periods().len() as u64).max().unwrap_or(0);
    let (unit, frame, period) = (units(lines.recording()).0, plain(lines.frame()), plain(lines.period()));
    format!("from frames of {frame} {unit} in {} of {period} {unit}", counted(periods, "period"))
}
