//! Parquet, in row groups of bounded size.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use tonefit::io::Date;
use tonefit::survey::Value;

use crate::console;

/// Rows held in memory and then written as one group: some 6 MB.
const GROUP_ROWS: usize = 1 << 15;

pub struct Parquet {
    /// Of its schema.
    name: &'static str,
    /// It writes to memory, which is emptied after each group; so the output's errors come as they are. It is made
    /// with the first group, whose dates tell whether the file's are in UTC.
    writer: Option<SerializedFileWriter<Vec<u8>>>,
    is_utc: bool,
    has_warned: bool,
    /// Whether there were dates with no zone, and dates in UTC.
    zones: [bool; 2],
    columns: Vec<Held>,
    rows: usize,
}

/// One column of the present group. Only the list of its kind is used.
struct Held {
    name: &'static str,
    blank: Value<'static>,
    texts: Vec<ByteArray>,
    counts: Vec<i64>,
    numbers: Vec<f64>,
    dates: Vec<Option<Date>>,
    /// For each row, whether it has a count or a number.
    known: Vec<i16>,
}

impl Held {
    fn push(&mut self, value: Value<'_>) {
        match value {
            Value::Text(text) => {
                let above = self.texts.last().filter(|above| above.data() == text.as_bytes()).cloned();
                self.texts.push(above.unwrap_or_else(|| text.into()));
            }
            Value::Count(count) => {
                self.counts.extend(count.map(|count| count as i64));
                self.known.push(count.is_some().into());
            }
            Value::Number(number) => {
                self.numbers.extend(Some(number).filter(|number| !number.is_nan()));
                self.known.push((!number.is_nan()).into());
            }
            Value::Date(date) => self.dates.push(date),
            _ => {}
        }
    }

    fn field(&self, is_utc: bool) -> String {
        let name = self.name;
        match self.blank {
            Value::Text(_) => format!("required binary {name} (STRING);"),
            Value::Count(_) if name == "frame" => format!("required int64 {name};"),
            Value::Count(_) => format!("optional int64 {name};"),
            Value::Date(_) => format!("optional int64 {name} (TIMESTAMP(NANOS,{is_utc}));"),
            _ => format!("optional double {name};"),
        }
    }

    /// Empties the lists into a group. Tells whether there was a date that the column cannot hold.
    fn write(&mut self, group: &mut SerializedRowGroupWriter<'_, Vec<u8>>, is_utc: bool) -> Result<bool> {
        let mut lost = false;
        for date in self.dates.drain(..) {
            let fitting = date.filter(|date| date.is_utc() || !is_utc);
            let nanoseconds = fitting.and_then(|date| i64::try_from(date.unix_nanoseconds()).ok());
            lost |= date.is_some() && nanoseconds.is_none();
            self.counts.extend(nanoseconds);
            self.known.push(nanoseconds.is_some().into());
        }
        let known = std::mem::take(&mut self.known);
        let known = Some(&known[..]).filter(|_| self.name != "frame");
        match self.blank {
            Value::Text(_) => column::<ByteArrayType>(group, &std::mem::take(&mut self.texts), None),
            Value::Count(_) | Value::Date(_) => column::<Int64Type>(group, &std::mem::take(&mut self.counts), known),
            _ => column::<DoubleType>(group, &std::mem::take(&mut self.numbers), known),
        }
        .map(|()| lost)
    }
}

impl Parquet {
    /// Each column is given by its name and a value of its kind.
    pub fn new(name: &'static str, columns: impl IntoIterator<Item = (&'static str, Value<'static>)>) -> Self {
        let held = |(name, blank)| Held {
            name,
            blank,
            texts: vec![],
            counts: vec![],
            numbers: vec![],
            dates: vec![],
            known: vec![],
        };
        let columns = columns.into_iter().map(held).collect();
        Self { name, writer: None, is_utc: false, has_warned: false, zones: [false; 2], columns, rows: 0 }
    }

    /// Adds a row, with a value for each column.
    pub fn push<'v>(&mut self, values: impl IntoIterator<Item = Value<'v>>, out: &mut dyn Write) -> io::Result<()> {
        self.columns.iter_mut().zip(values).for_each(|(held, value)| held.push(value));
        self.rows += 1;
        if self.rows == GROUP_ROWS {
            let mut writer = self.write_group().map_err(io::Error::other)?;
            out.write_all(&std::mem::take(writer.inner_mut()))?;
            self.writer = Some(writer);
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.write_group().and_then(SerializedFileWriter::into_inner).map_err(io::Error::other)?)
    }

    fn start(&mut self) -> Result<SerializedFileWriter<Vec<u8>>> {
        let mut dates = self.columns.iter().flat_map(|held| held.dates.iter().flatten()).peekable();
        self.is_utc = dates.peek().is_some() && dates.all(|date| date.is_utc());
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_dictionary_enabled(false);
        let texts = self.columns.iter().filter(|held| matches!(held.blank, Value::Text(_)));
        let properties = texts.fold(properties, |all, held| all.set_column_dictionary_enabled(held.name.into(), true));
        let fields: String = self.columns.iter().map(|held| held.field(self.is_utc)).collect();
        let schema = parse_message_type(&format!("message {} {{ {fields} }}", self.name))?;
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties.build()))
    }

    /// Warns once if a column that has no zone takes dates in UTC.
    fn check_zones(&mut self) {
        let was_mixed = self.zones == [true; 2];
        for date in self.columns.iter().flat_map(|held| held.dates.iter().flatten()) {
            self.zones[usize::from(date.is_utc())] = true;
        }
        if self.zones == [true; 2] && !was_mixed && !self.is_utc {
            console::warning(
                "some dates are in UTC and others have no zone, which Parquet's column does not show; CSV marks UTC \
                 with a Z",
            );
        }
    }

    /// Takes the writer, and gives it the rows that are held.
    fn write_group(&mut self) -> Result<SerializedFileWriter<Vec<u8>>> {
        let mut writer = self.writer.take().map_or_else(|| self.start(), Ok)?;
        if std::mem::take(&mut self.rows) > 0 {
            self.check_zones();
            let mut group = writer.next_row_group()?;
            for held in &mut self.columns {
                if held.write(&mut group, self.is_utc)? && !std::mem::replace(&mut self.has_warned, true) {
                    console::warning(
                        "some dates are left empty: Parquet holds none without a zone after those in UTC, and none \
                         outside the years 1678 to 2261; CSV holds all",
                    );
                }
            }
            group.close()?;
        }
        Ok(writer)
    }
}

fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    values: &[T::T],
    known: Option<&[i16]>,
) -> Result<()> {
    let mut column = group.next_column()?.ok_or_else(|| ParquetError::General("the schema lacks a column".into()))?;
    column.typed::<T>().write_batch(values, known, None)?;
    column.close()
}
