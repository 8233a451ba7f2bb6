//! The columns of the results. Every output takes them from here.

use super::options::SurveyBuilder;
use super::plan::Recording;
use super::row::{NUMBERS, Row, finite_or_nan};
use crate::analyzer::Distortion;
use crate::io::Date;
use crate::types::error::ConfigError;
use crate::types::message::{Message, Opt, message};
use crate::types::tone::Kind;

/// One column of the results, from [`Survey::columns`](super::Survey::columns).
#[derive(Debug, Clone, Copy)]
pub struct Column {
    name: &'static str,
    cell: Cell,
}

/// What a column holds in one row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A name or a word.
    Text(&'a str),
    /// A whole number, if the row has one.
    Count(Option<u64>),
    /// Finite, or NaN if it is not known.
    Number(f64),
    /// An instant, if it is known.
    Date(Option<Date>),
}

#[derive(Debug, Clone, Copy)]
enum Cell {
    Text(for<'r> fn(&'r Recording, &Row) -> &'r str),
    Count(fn(&Row) -> Option<u64>),
    Number(fn(&Row) -> f64),
    Date,
}

/// An option that a column needs, and whether it is given.
type Need = (fn() -> Message, fn(&SurveyBuilder) -> bool);

const ALWAYS: Need = (Message::default, |_| true);
const DAMPED: Need = (|| Opt("damped").into(), |options| options.analyzer.options.damped);
const CHIRP: Need = (|| Opt("chirp").into(), |options| options.analyzer.chirp);
const ENVELOPE: Need = (|| Opt("envelope").into(), |options| options.analyzer.envelope.is_some());
const SERIES: Need = (|| Opt("series").into(), |options| options.analyzer.series);
const DISTORTION: Need = (|| "the command distortion".into(), |options| options.fitting.distortion);

/// A column that not every survey has.
struct Extra {
    column: Column,
    needs: Need,
    /// Whether it comes with that option, or only when it is named.
    unasked: bool,
}

/// In the order in which they follow `status`.
const EXTRAS: &[Extra] = &[
    unasked("thd_db", Cell::Number(|row| figure(row, |all| all.thd_db)), DISTORTION),
    unasked("sinad_db", Cell::Number(|row| figure(row, |all| all.sinad_db)), DISTORTION),
    unasked("snr_db", Cell::Number(|row| figure(row, |all| all.snr_db)), DISTORTION),
    unasked("sfdr_db", Cell::Number(|row| figure(row, |all| all.sfdr_db)), DISTORTION),
    unasked("enob", Cell::Number(|row| figure(row, |all| all.enob)), DISTORTION),
    unasked("date", Cell::Date, (|| Opt("dates").into(), |options| options.dates)),
    unasked("track", Cell::Count(|row| row.track), (|| Opt("tracks").into(), |options| options.tracks)),
    unasked(
        "harmonic",
        Cell::Count(|row| row.tone.harmonic.map(|number| number as u64)),
        (
            || message!(Opt("harmonics"), " or ", Opt("series"), " in analyze"),
            |options| options.analyzer.harmonics.is_some() && !options.fitting.distortion,
        ),
    ),
    unasked("chirp", Cell::Number(|row| if row.tone.frequency.is_nan() { f64::NAN } else { row.tone.chirp }), CHIRP),
    unasked("chirp_sd", Cell::Number(|row| row.tone.chirp_sd), CHIRP),
    unasked("tone", Cell::Count(|row| row.shared_tone), (|| Opt("shared").into(), |options| options.fitting.shared)),
    unasked("envelope_low", Cell::Number(|row| row.envelope_band.map_or(f64::NAN, |(low, _)| low)), ENVELOPE),
    unasked("envelope_high", Cell::Number(|row| row.envelope_band.map_or(f64::NAN, |(_, high)| high)), ENVELOPE),
    unasked("fundamental", Cell::Number(|row| row.tone.family.map_or(f64::NAN, |family| family.fundamental)), SERIES),
    unasked("harmonic", Cell::Count(|row| row.tone.family.map(|family| family.harmonic.into())), SERIES),
    unasked("sideband", Cell::Number(|row| row.tone.family.map_or(f64::NAN, |family| family.sideband.into())), SERIES),
    Extra {
        column: column("kind", Cell::Text(|_, row| row.tone.kind.map_or("", Kind::as_str))),
        needs: ALWAYS,
        unasked: false,
    },
    by_name("prominence_db", |row| row.tone.prominence_db, ALWAYS),
    by_name("period", |row| row.tone.period().0, ALWAYS),
    by_name("period_sd", |row| row.tone.period().1, ALWAYS),
    by_name("q", |row| row.tone.q().0, DAMPED),
    by_name("q_sd", |row| row.tone.q().1, DAMPED),
    by_name("damping_ratio", |row| row.tone.damping_ratio().0, DAMPED),
    by_name("damping_ratio_sd", |row| row.tone.damping_ratio().1, DAMPED),
    by_name("linewidth", |row| row.tone.linewidth().0, DAMPED),
    by_name("linewidth_sd", |row| row.tone.linewidth().1, DAMPED),
    by_name("spur_frequency", |row| figure(row, |all| all.spur_frequency), DISTORTION),
];

/// Those of the usual columns that distortion has unasked.
const OF_THE_FUNDAMENTAL: [&str; 7] = ["file", "channel", "frame", "time", "frequency", "amplitude", "status"];

const fn unasked(name: &'static str, cell: Cell, needs: Need) -> Extra {
    Extra { column: column(name, cell), needs, unasked: true }
}

const fn by_name(name: &'static str, number: fn(&Row) -> f64, needs: Need) -> Extra {
    Extra { column: column(name, Cell::Number(number)), needs, unasked: false }
}

fn figure(row: &Row, choose: fn(Distortion) -> f64) -> f64 {
    row.distortion.map_or(f64::NAN, choose)
}

const fn column(name: &'static str, cell: Cell) -> Column {
    Column { name, cell }
}

impl Column {
    /// The columns that every survey has, as [`Row::COLUMNS`] names them.
    pub fn usual() -> impl Iterator<Item = Self> {
        let place = [
            Cell::Text(|recording, row| recording.file(row)),
            Cell::Text(|recording, row| recording.channels()[row.channel].name()),
            Cell::Count(|row| Some(row.frame)),
        ];
        let cells =
            place.into_iter().chain(NUMBERS.map(Cell::Number)).chain([Cell::Text(|_, row| row.tone.status.as_str())]);
        Row::COLUMNS.iter().zip(cells).map(|(name, cell)| column(name, cell))
    }

    /// The column's title.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The column's value in a row of this recording.
    #[must_use]
    #[inline]
    pub fn value<'r>(&self, recording: &'r Recording, row: &Row) -> Value<'r> {
        match self.cell {
            Cell::Text(text) => Value::Text(text(recording, row)),
            Cell::Count(count) => Value::Count(count(row)),
            Cell::Number(number) => Value::Number(finite_or_nan(number(row))),
            Cell::Date => Value::Date(recording.date(row)),
        }
    }

    /// The value that says nothing, which shows the kind of all.
    #[must_use]
    pub fn blank(&self) -> Value<'static> {
        match self.cell {
            Cell::Text(_) => Value::Text(""),
            Cell::Count(_) => Value::Count(None),
            Cell::Number(_) => Value::Number(f64::NAN),
            Cell::Date => Value::Date(None),
        }
    }
}

pub(super) fn chosen(options: &SurveyBuilder) -> Result<Vec<Column>, ConfigError> {
    let extras = || EXTRAS.iter().filter(|extra| extra.needs.1(options));
    let usual = Column::usual().filter(|one| !options.fitting.distortion || OF_THE_FUNDAMENTAL.contains(&one.name));
    let mut unasked: Vec<Column> =
        usual.chain(extras().filter(|extra| extra.unasked).map(|extra| extra.column)).collect();
    let Some(names) = &options.columns else { return Ok(unasked) };
    if !names.first().is_some_and(|name| name.trim().starts_with('+')) {
        return named(options, names.iter().map(String::as_str));
    }
    let mut added = named(options, names.iter().map(|name| name.trim().trim_start_matches('+')))?;
    added.retain(|column| unasked.iter().all(|other| other.name != column.name));
    unasked.extend(added);
    Ok(unasked)
}

fn named<'n>(options: &SurveyBuilder, names: impl Iterator<Item = &'n str>) -> Result<Vec<Column>, ConfigError> {
    let extras = || EXTRAS.iter().filter(|extra| extra.needs.1(options));
    // An option's column stands in for a usual one of its name.
    let is_replaced = |usual: &Column| extras().any(|extra| extra.column.name == usual.name);
    let all = || Column::usual().filter(|usual| !is_replaced(usual)).chain(extras().map(|extra| extra.column));
    let refuse = |reason: String| ConfigError::new("columns", reason);
    let mut columns: Vec<Column> = Vec::new();
    for name in names {
        let is_named = |column: &Column| column.name.eq_ignore_ascii_case(name.trim());
        let column = all().find(is_named).ok_or_else(|| match EXTRAS.iter().find(|extra| is_named(&extra.column)) {
            Some(extra) => ConfigError::new("columns", message!(extra.column.name, " needs ", extra.needs.0())),
            None => refuse(format!("{name:?} is none of {}", all().map(|one| one.name).collect::<Vec<_>>().join(", "))),
        })?;
        if columns.iter().any(|earlier| earlier.name == column.name) {
            return Err(refuse(format!("{} is named twice", column.name)));
        }
        columns.push(column);
    }
    if columns.is_empty() { Err(refuse("name at least one".to_owned())) } else { Ok(columns) }
}
