//! Rows in each format. An [`Encoder`] does what can be done on any thread, and a [`Writer`] the rest, in order.

pub mod digits;
pub mod parquet;
pub mod samples;
pub mod table;
pub mod target;
pub mod text;
pub mod tones;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tonefit::survey::{Batch, Column, Recording, Row};

use self::parquet::Parquet;
use self::table::Table;
use self::text::Syntax;
use self::tones::Layout;
use crate::console;

/// Rows of a table that are aligned together.
pub const PAGE_ROWS: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Jsonl,
    Parquet,
}

impl Format {
    /// The format that was asked for, or else the one that the extension of the output file says.
    pub fn choose(asked: Option<Self>, output: Option<&Path>) -> Self {
        asked.or_else(|| Self::named_by(output?)).unwrap_or_else(|| {
            if let Some(extension) = output.and_then(Path::extension).map(OsStr::display) {
                console::warning(format_args!(
                    ".{extension} names no format, so a table is written; choose with --format"
                ));
            }
            Self::Table
        })
    }

    /// The format that a file's extension says.
    pub fn named_by(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::value_variants().iter().copied().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }

    /// Parses the name of any format but Parquet.
    pub fn text_parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new([Self::Table, Self::Csv, Self::Jsonl].map(Self::name))
            .try_map(|name| Self::from_str(&name, false))
    }

    pub fn extension(self) -> &'static str {
        if self == Self::Table { "txt" } else { self.name() }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Parquet => "parquet",
        }
    }
}

/// Turns batches into what a [`Writer`] takes.
pub enum Encoder {
    Table(Layout),
    Text(Syntax, Vec<Column>),
    Parquet(Vec<Column>),
}

pub enum Encoded {
    Cells(Vec<Vec<String>>),
    Text(Vec<u8>),
    Rows(Vec<Row>),
}

impl Encoder {
    pub fn new(format: Format, layout: Layout) -> Self {
        let names: Vec<&str> = layout.columns.iter().map(Column::name).collect();
        match format {
            Format::Table => Self::Table(layout),
            Format::Csv => Self::Text(Syntax::csv(&names), layout.columns),
            Format::Jsonl => Self::Text(Syntax::jsonl(&names), layout.columns),
            Format::Parquet => Self::Parquet(layout.columns),
        }
    }

    pub fn encode(&self, batch: &Batch<'_>) -> Encoded {
        let (recording, rows) = (batch.recording(), batch.rows());
        match self {
            Self::Table(layout) => Encoded::Cells(layout.cells(recording, rows)),
            Self::Text(syntax, columns) => Encoded::Text(syntax.lines(columns, recording, rows)),
            Self::Parquet(_) => Encoded::Rows(rows.to_vec()),
        }
    }

    /// Starts an output. Nothing is written before the first row.
    pub fn writer(&self) -> Writer {
        match self {
            Self::Table(layout) => Writer::Table { layout: layout.clone(), table: None, heading: Heading::default() },
            Self::Text(syntax, _) => Writer::Text { heading: Heading { text: syntax.heading.clone(), gap: "" } },
            Self::Parquet(columns) => {
                let parquet =
                    Box::new(Parquet::new("tones", columns.iter().map(|column| (column.name(), column.blank()))));
                Writer::Parquet { parquet, columns: columns.clone(), recording: None }
            }
        }
    }
}

/// The state of one output, which takes any number of recordings.
pub enum Writer {
    Table { layout: Layout, table: Option<Table>, heading: Heading },
    Text { heading: Heading },
    Parquet { parquet: Box<Parquet>, columns: Vec<Column>, recording: Option<Arc<Recording>> },
}

/// A line that waits for the first row under it, so that an input which fails before that leaves no trace.
#[derive(Default)]
pub struct Heading {
    text: String,
    /// What parts it from the rows of an earlier one.
    gap: &'static str,
}

impl Heading {
    fn write(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let gap = std::mem::replace(&mut self.gap, "\n");
        out.write_all(format!("{gap}{}", std::mem::take(&mut self.text)).as_bytes())
    }
}

impl Writer {
    pub fn begin(&mut self, recording: &Arc<Recording>) {
        match self {
            Self::Table { layout, table, heading } => {
                *table = Some(Table::new(layout.titles(recording)));
                heading.text = format!("{}\n", console::harmless(&tones::heading(recording)));
            }
            Self::Text { .. } => {}
            Self::Parquet { recording: present, .. } => *present = Some(Arc::clone(recording)),
        }
    }

    pub fn write(&mut self, encoded: Encoded, out: &mut dyn Write) -> io::Result<()> {
        match (self, encoded) {
            (Self::Table { table: Some(table), heading, .. }, Encoded::Cells(rows)) => {
                heading.write(out)?;
                rows.into_iter().try_for_each(|row| {
                    table.push(row);
                    if table.pending() == PAGE_ROWS { table.write(out) } else { Ok(()) }
                })
            }
            (Self::Text { heading }, Encoded::Text(text)) => heading.write(out).and_then(|()| out.write_all(&text)),
            (Self::Parquet { parquet, columns, recording: Some(recording) }, Encoded::Rows(rows)) => rows
                .iter()
                .try_for_each(|row| parquet.push(columns.iter().map(|column| column.value(recording, row)), out)),
            _ => Err(io::Error::other("rows were encoded for another format")),
        }
    }

    /// Writes the rows of a table that are waiting for their page to fill. It is due after each recording.
    pub fn end_page(&mut self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Table { table: Some(table), .. } if table.pending() > 0 => table.write(out),
            _ => Ok(()),
        }
    }

    pub fn finish(mut self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Parquet { parquet, .. } => parquet.finish(out),
            _ => self.end_page(out),
        }
    }
}

/// Whether a file begins as the results of any command do, and so is no one's recording.
pub fn is_result(path: &Path) -> bool {
    /// Room for the longest path, and the titles after it.
    const HEAD: u64 = 8192;
    let mut head = Vec::new();
    if !path.is_file() || File::open(path).and_then(|file| file.take(HEAD).read_to_end(&mut head)).is_err() {
        return false;
    }
    let titles = |line: &str| {
        let has = |titles: &[&str]| titles.iter().all(|title| line.contains(title));
        has(&["frequency", "amplitude", "status"]) && (has(&["phase", "residual"]) || has(&["thd_db", "sinad_db"]))
            || has(&["frequency", "amplitude", "prominence", "presence"])
            || has(&["frequency", "noise_density"])
    };
    head.starts_with(b"PAR1") || String::from_utf8_lossy(&head).lines().take(2).any(titles)
}
