//! A temporary copy of a recording's rows with their times, which can be sorted and gone through often.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::BufRead;

use super::grid::{Line, Pass, Spacing, Spread, Tick, Visit};
use super::times::Times;
use crate::io::channel::Samples;
use crate::io::encoding::Encoding;
use crate::io::error::{ReadError, Result, Warnings};
use crate::io::input::{Input, Spool};
use crate::io::interleaved::{Extent, Field, Interleaved, Record};
use crate::io::lane::Lane;
use crate::io::source::Opened;
use crate::io::stream::{BLOCK, Store, Stream};

/// A row is doubles: its tick's time, rounding and place, and then its samples.
const WIDTH: usize = size_of::<f64>();
const TICK: usize = 3 * WIDTH;
/// Bytes that are sorted in memory at a time. The runs are then merged, with a buffer of [`BLOCK`] each.
const RUN: usize = if cfg!(test) { 4 << 10 } else { 32 << 20 };

#[derive(Clone)]
pub(super) struct Sheet {
    name: String,
    store: Store,
    row_size: usize,
    pub(super) rows: u64,
    /// Rows that have a time and no value.
    empty: u64,
    /// The places of the first row that has values and no time, and of the first that is earlier than the one before.
    pub(super) timeless: Option<u64>,
    pub(super) first_fall: Option<u64>,
    is_sorted: bool,
}

/// The steps from one time to the next. The smallest and the median are of those that are not 0.
pub(super) struct Steps {
    pub(super) repeats: u64,
    pub(super) smallest: f64,
    pub(super) median: f64,
    pub(super) mean: f64,
}

fn numbers(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))
}

fn tick(row: &[u8]) -> Tick {
    let [time, rounding, place] = [0, 1, 2].map(|index| f64::from_le_bytes(row.as_chunks().0[index]));
    Tick { time, rounding, place: place as u64 }
}

fn is_empty(row: &[u8]) -> bool {
    numbers(&row[TICK..]).all(f64::is_nan)
}

/// A number that sorts as a row's time does.
fn key(row: &[u8]) -> i64 {
    let bits = (tick(row).time + 0.0).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// A spool that takes many small pieces.
struct Writer<'a>(Spool<'a>, Vec<u8>);

impl<'a> Writer<'a> {
    fn new(input: &'a Input) -> Self {
        Self(Spool::new(input), Vec::new())
    }

    fn write(&mut self, row: &[u8]) -> Result<()> {
        self.1.extend_from_slice(row);
        if self.1.len() >= BLOCK { self.0.write(self.1.drain(..).as_slice()) } else { Ok(()) }
    }

    fn finish(mut self) -> Result<Store> {
        self.0.write(&self.1)?;
        self.0.finish()
    }
}

impl Sheet {
    /// Reads all samples of `opened`, and gives each the tick that `pass` has for it.
    pub(super) fn copy(input: &Input, opened: &mut Opened, pass: Pass, warnings: &mut Warnings) -> Result<Self> {
        let mut buffers: Vec<Samples> = opened.channels.iter().map(Samples::empty_for).collect();
        let row_size =
            TICK + opened.channels.iter().map(|channel| WIDTH << u8::from(channel.is_complex())).sum::<usize>();
        let (mut writer, mut row, mut next) = (Writer::new(input), Vec::new(), 0);
        let (mut empty, mut timeless, mut first_fall, mut is_sorted) = (0, None, None, true);
        let (mut last, mut last_with_values) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        pass(&mut |tick| {
            if next == buffers[0].len() {
                buffers.iter_mut().for_each(Samples::clear);
                next = 0;
                if opened.source.read(BLOCK.div_ceil(row_size), &mut buffers, warnings)? == 0 {
                    return Err(input.malformed("the file changed while it was read"));
                }
            }
            row.clear();
            row.extend([tick.time, tick.rounding, tick.place as f64].map(f64::to_le_bytes).as_flattened());
            for buffer in &buffers {
                match buffer {
                    Samples::Real(values) => row.extend(values[next].to_le_bytes()),
                    Samples::Complex(values) => {
                        let value = values[next];
                        row.extend(
                            [value.re, if value.re.is_nan() { f64::NAN } else { value.im }]
                                .map(f64::to_le_bytes)
                                .as_flattened(),
                        );
                    }
                }
            }
            next += 1;
            let has_values = !is_empty(&row);
            if !tick.time.is_finite() {
                timeless = timeless.or(has_values.then_some(tick.place));
                return Ok(());
            }
            is_sorted &= tick.time >= std::mem::replace(&mut last, tick.time);
            if has_values && tick.time < std::mem::replace(&mut last_with_values, tick.time) {
                first_fall.get_or_insert(tick.place);
            }
            empty += u64::from(!has_values);
            writer.write(&row)
        })?;
        let (name, store) = (input.name().to_owned(), writer.finish()?);
        Ok(Self { name, rows: store.size() / row_size as u64, store, row_size, empty, timeless, first_fall, is_sorted })
    }

    /// The row at a stream's position, if there is one.
    fn peek<'a>(&self, stream: &'a mut Stream) -> Result<Option<&'a [u8]>> {
        Ok(stream.peek(self.row_size).map_err(|error| ReadError::io(&self.name, &error))?.get(..self.row_size))
    }

    fn each_row(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut stream = self.store.stream();
        while let Some(row) = self.peek(&mut stream)? {
            visit(row)?;
            stream.consume(self.row_size);
        }
        Ok(())
    }

    pub(super) fn pass(&self, visit: Visit) -> Result<()> {
        self.each_row(|row| visit(tick(row)))
    }

    /// By merge sort. Rows of one time keep their order.
    pub(super) fn sorted(self, input: &Input) -> Result<Self> {
        if self.is_sorted {
            return Ok(self);
        }
        let run_size = RUN.next_multiple_of(self.row_size);
        let starts = (0..self.store.size()).step_by(run_size);
        let mut writer = Writer::new(input);
        for start in starts.clone() {
            let bytes = self.store.slice(start, run_size as u64).to_vec().map_err(|error| input.io(&error))?;
            let mut rows: Vec<&[u8]> = bytes.chunks_exact(self.row_size).collect();
            rows.sort_by_key(|row| key(row));
            rows.into_iter().try_for_each(|row| writer.write(row))?;
        }
        let store = writer.finish()?;
        let mut runs: Vec<Stream> = starts.map(|start| store.slice(start, run_size as u64).stream()).collect();
        let (mut heads, mut writer) = (BinaryHeap::new(), Writer::new(input));
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(self.peek(run)?.map(|row| Reverse((key(row), index))));
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            let run = &mut runs[index];
            writer.write(self.peek(run)?.unwrap_or_default())?;
            run.consume(self.row_size);
            heads.extend(self.peek(run)?.map(|row| Reverse((key(row), index))));
        }
        Ok(Self { store: writer.finish()?, is_sorted: true, ..self })
    }

    pub(super) fn without_empty_rows(&self, input: &Input) -> Result<Self> {
        if self.empty == 0 {
            return Ok(self.clone());
        }
        let mut writer = Writer::new(input);
        self.each_row(|row| if is_empty(row) { Ok(()) } else { writer.write(row) })?;
        Ok(Self { store: writer.finish()?, rows: self.rows - self.empty, empty: 0, ..self.clone() })
    }

    fn each_step(&self, mut visit: impl FnMut(f64)) -> Result<()> {
        let mut last = None;
        self.pass(&mut |Tick { time, .. }| {
            last.replace(time).into_iter().for_each(|last| visit(time - last));
            Ok(())
        })
    }

    /// `None` unless two times differ.
    pub(super) fn steps(&self) -> Result<Option<Steps>> {
        let (mut rising, mut smallest, mut span) = (0_u64, f64::INFINITY, 0.0);
        self.each_step(|step| {
            if step > 0.0 {
                (rising, smallest, span) = (rising + 1, smallest.min(step), span + step);
            }
        })?;
        if rising == 0 {
            return Ok(None);
        }
        // Positive doubles sort as their bits do, so each pass over them settles 16 more bits of the median.
        let (mut median, mut rank) = (0_u64, rising / 2);
        for shift in [48, 32, 16, 0] {
            let mut counts = vec![0_u64; 1 << 16];
            self.each_step(|step| {
                let bits = step.to_bits() >> shift;
                counts[(bits & 0xffff) as usize] += u64::from(step > 0.0 && bits >> 16 == median);
            })?;
            let digit = counts.iter().position(|&count| rank.checked_sub(count).map(|rest| rank = rest).is_none());
            median = median << 16 | digit.unwrap_or(0) as u64;
        }
        let steps = self.rows - 1;
        Ok(Some(Steps { repeats: steps - rising, smallest, median: f64::from_bits(median), mean: span / steps as f64 }))
    }

    /// The spacing if no row is missing: the slope of the times, and how far they stray from it.
    pub(super) fn coarse_spacing(&self) -> Result<Spacing> {
        let (origin, span) = (self.origin()?, self.times()?.last());
        let each = |visit: &mut dyn FnMut(f64, f64)| {
            let mut index = -1.0;
            self.pass(&mut |tick| {
                index += 1.0;
                visit(index, tick.time - origin);
                Ok(())
            })
        };
        let (mut line, mut stray) = (Line::new(span / (self.rows - 1) as f64), Spread::NONE);
        each(&mut |index, time| line.add(index, time))?;
        let step = line.slope();
        each(&mut |index, time| stray.add(time - step * index))?;
        Ok(Spacing { step, rounding: 0.5 * stray.width() / span, steps: self.rows - 1, is_coarse: true })
    }

    /// The time of the first row.
    pub(super) fn origin(&self) -> Result<f64> {
        Ok(self.peek(&mut self.store.stream())?.map_or(0.0, |row| tick(row).time))
    }

    pub(super) fn times(&self) -> Result<Times> {
        let lane = Lane { store: self.store.clone(), offset: 0, stride: self.row_size, encoding: Encoding::F64 };
        Times::new(&self.name, lane, self.rows)
    }

    /// The recording that was copied, with these rows in place of its own.
    pub(super) fn opened(&self, input: &Input, opened: Opened) -> Result<Opened> {
        let mut record = Record { fields: Vec::new(), size: TICK };
        for channel in &opened.channels {
            record.fields.push(Field { offset: record.size, encoding: Encoding::F64 });
            record.size += WIDTH << u8::from(channel.is_complex());
        }
        let copy = Input::from_store(input.name(), self.store.clone())?;
        let source = Interleaved::new(&copy, copy.stream()?, record, Extent::Rest, &mut Warnings::new(input.name()))?;
        Ok(Opened { source: Box::new(source), length: Some(self.rows), seekable: false, ..opened })
    }
}
