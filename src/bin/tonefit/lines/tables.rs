//! Writes one table of the lines, in any format.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use tonefit::catalogue::CatalogueError;
use tonefit::survey::{LineTable, Lines};

use super::shown::Shown;
use crate::console;
use crate::failure::Failure;
use crate::output::parquet::Parquet;
use crate::output::table::Table;
use crate::output::target::Target;
use crate::output::text::Syntax;
use crate::output::{Format, PAGE_ROWS, tones};

/// A table and where it goes.
pub struct Output {
    table: LineTable,
    format: Format,
    target: Target,
}

enum Fault {
    Writing(io::Error),
    ReadingBack(CatalogueError),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Writing(error)
    }
}

impl From<CatalogueError> for Fault {
    fn from(error: CatalogueError) -> Self {
        Self::ReadingBack(error)
    }
}

impl Output {
    /// For the lines themselves. A closed pipe does not end a run that `has_others` to write.
    pub fn main(path: Option<&Path>, format: Option<Format>, has_others: bool) -> Result<Self, Failure> {
        Self::new(LineTable::Lines, Format::choose(format, path), Target::create(path)?.outlasts_reader(has_others))
    }

    /// Its extension says its format. Only if it has none is that the one which was `asked` for the lines.
    pub fn beside(table: LineTable, path: &Path, asked: Option<Format>) -> Result<Self, Failure> {
        let format = Format::choose(Format::named_by(path).or(asked), Some(path));
        Self::new(table, format, Target::create(Some(path))?.outlasts_reader(true))
    }

    fn new(table: LineTable, format: Format, target: Target) -> Result<Self, Failure> {
        if target.is_terminal() && format == Format::Parquet {
            return Err(Failure::Usage("--format parquet is not for a terminal; name a file with -o".into()));
        }
        Ok(Self { table, format, target })
    }

    pub fn write(self, lines: &Lines) -> Result<(), Failure> {
        let Self { table, format, mut target } = self;
        let written = write(lines, table, format, &mut BufWriter::with_capacity(1 << 16, &mut target));
        match written {
            Ok(()) => target.commit(),
            Err(Fault::Writing(error)) => Err(target.failure(&error)),
            Err(Fault::ReadingBack(error)) => Err(error.into()),
        }
    }
}

fn write(lines: &Lines, table: LineTable, format: Format, out: &mut dyn Write) -> Result<(), Fault> {
    let columns = lines.columns(table);
    let names: Vec<&str> = columns.iter().map(|(name, _)| *name).collect();
    match format {
        Format::Csv | Format::Jsonl => {
            let (syntax, mut line) =
                (if format == Format::Csv { Syntax::csv(&names) } else { Syntax::jsonl(&names) }, Vec::new());
            out.write_all(syntax.heading.as_bytes())?;
            lines.visit(table, |values| {
                line.clear();
                syntax.line(values, &mut line);
                out.write_all(&line).map_err(Fault::Writing)
            })?;
        }
        Format::Parquet => {
            let mut parquet = Parquet::new("lines", columns);
            lines.visit(table, |values| parquet.push(values.iter().copied(), out).map_err(Fault::Writing))?;
            parquet.finish(out)?;
        }
        Format::Table => {
            let shown = Shown::new(lines.recording(), &columns);
            let mut page = Table::new(shown.titles());
            writeln!(out, "{}", console::harmless(&tones::heading(lines.recording())))?;
            lines.visit(table, |values| {
                page.push(shown.cells(values));
                if page.pending() == PAGE_ROWS { page.write(out).map_err(Fault::Writing) } else { Ok(()) }
            })?;
            page.write(out)?;
        }
    }
    Ok(out.flush()?)
}
