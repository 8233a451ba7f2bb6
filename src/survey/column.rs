//! The columns of the results. Every output takes them from here.

use super::options::SurveyBuilder;
use super::plan::Recording;
use super::row::{NUMBERS, Row, finite_or_nan};
use crate::io::Date;
use crate::types::error::ConfigError;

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

/// A column that not every survey has.
struct Extra {
    column: Column,
    /// The option that it needs, and whether that is given.
    needs: (&'static str, fn(&SurveyBuilder) -> bool),
    /// Whether it comes with that option, or only when it is named.
    unasked: bool,
}

/// In the order in which they follow `status`.
const EXTRAS: &[Extra] = &[
    Extra { column: column("date", Cell::Date), needs: ("--dates", |options| options.dates), unasked: true },
    Extra {
        column: column("track", Cell::Count(|row| row.track)),
        needs: ("--tracks", |options| options.tracks),
        unasked: true,
    },
];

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
    let Some(names) = &options.columns else {
        let extras = EXTRAS.iter().filter(|extra| extra.unasked && extra.needs.1(options));
        return Ok(Column::usual().chain(extras.map(|extra| extra.column)).collect());
    };
    let all = || Column::usual().chain(EXTRAS.iter().map(|extra| extra.column));
    let refuse = |reason: String| ConfigError::new("columns", reason);
    let mut columns: Vec<Column> = Vec::new();
    for name in names {
        let column = all().find(|column| column.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            refuse(format!("{name:?} is none of {}", all().map(|column| column.name).collect::<Vec<_>>().join(", ")))
        })?;
        if let Some(extra) = EXTRAS.iter().find(|extra| extra.column.name == column.name && !extra.needs.1(options)) {
            return Err(refuse(format!("{} needs {}", column.name, extra.needs.0)));
        }
        if columns.iter().any(|earlier| earlier.name == column.name) {
            return Err(refuse(format!("{} is named twice", column.name)));
        }
        columns.push(column);
    }
    if columns.is_empty() { Err(refuse("name at least one".to_owned())) } else { Ok(columns) }
}
