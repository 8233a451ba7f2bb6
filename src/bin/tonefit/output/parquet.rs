//! Parquet, in row groups of bounded size.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use tonefit::survey::{Recording, Row};

/// Rows held in memory and then written as one group: some 6 MB.
const GROUP_ROWS: usize = 1 << 15;
/// Columns before and after [`Row::numbers`].
const LEADING: usize = 3;
const TRAILING: usize = 1;

pub struct Parquet {
    /// It writes to memory, which is emptied after each group; so the output's errors come as they are.
    writer: SerializedFileWriter<Vec<u8>>,
    /// The present recording's file, and the names of its channels.
    file: ByteArray,
    names: Vec<ByteArray>,
    group: Group,
}

#[derive(Default)]
struct Group {
    files: Vec<ByteArray>,
    channels: Vec<ByteArray>,
    frames: Vec<i64>,
    /// For each column, the values that are known, and for each row whether it is among them.
    numbers: Vec<(Vec<f64>, Vec<i16>)>,
    statuses: Vec<&'static str>,
}

impl Parquet {
    pub fn new() -> io::Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_dictionary_enabled(false);
        let mut fields = String::new();
        for &name in Row::COLUMNS {
            fields += &match name {
                "file" | "channel" | "status" => {
                    properties = properties.set_column_dictionary_enabled(name.into(), true);
                    format!("required binary {name} (STRING);")
                }
                "frame" => format!("required int64 {name};"),
                _ => format!("optional double {name};"),
            };
        }
        let schema = parse_message_type(&format!("message tones {{ {fields} }}")).map_err(io::Error::other)?;
        let writer = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties.build()))
            .map_err(io::Error::other)?;
        Ok(Self { writer, file: ByteArray::new(), names: Vec::new(), group: Group::default() })
    }

    pub fn begin(&mut self, recording: &Recording) {
        self.file = recording.name().into();
        self.names = recording.channels().iter().map(|channel| channel.name().into()).collect();
    }

    pub fn write(&mut self, rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
        for row in rows {
            let group = &mut self.group;
            group.files.push(self.file.clone());
            group.channels.push(self.names[row.channel].clone());
            group.frames.push(row.frame as i64);
            group.numbers.resize_with(Row::COLUMNS.len() - LEADING - TRAILING, Default::default);
            for (value, (values, known)) in row.numbers().zip(&mut group.numbers) {
                values.extend(Some(value).filter(|value| !value.is_nan()));
                known.push(i16::from(!value.is_nan()));
            }
            group.statuses.push(row.tone.status.as_str());
            if group.frames.len() == GROUP_ROWS {
                self.write_group().map_err(io::Error::other)?;
                out.write_all(&std::mem::take(self.writer.inner_mut()))?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut dyn Write) -> io::Result<()> {
        if !self.group.frames.is_empty() {
            self.write_group().map_err(io::Error::other)?;
        }
        out.write_all(&self.writer.into_inner().map_err(io::Error::other)?)
    }

    fn write_group(&mut self) -> Result<()> {
        let Group { files, channels, frames, numbers, statuses } = std::mem::take(&mut self.group);
        let mut group = self.writer.next_row_group()?;
        column::<ByteArrayType>(&mut group, &files, None)?;
        column::<ByteArrayType>(&mut group, &channels, None)?;
        column::<Int64Type>(&mut group, &frames, None)?;
        for (values, known) in &numbers {
            column::<DoubleType>(&mut group, values, Some(known))?;
        }
        let runs = statuses.chunk_by(|one, next| one == next);
        let statuses: Vec<_> = runs.flat_map(|run| std::iter::repeat_n(ByteArray::from(run[0]), run.len())).collect();
        column::<ByteArrayType>(&mut group, &statuses, None)?;
        group.close().map(drop)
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
