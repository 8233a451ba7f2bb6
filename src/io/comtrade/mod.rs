//! COMTRADE, the format of fault recorders and protective relays.

mod config;
mod files;
mod text;

pub(super) use self::files::{config_beside, is_comtrade, is_record};

use self::config::{Analog, Config, Segment};
use self::files::Files;
use self::text::Rows;
use super::channel::Samples;
use super::encoding::Encoding;
use super::error::{ReadErrorKind, Result, Warnings};
use super::input::Input;
use super::interleaved::{Extent, Field, Interleaved, Record};
use super::options::ReadOptions;
use super::source::{Opened, Source, chosen_segment};
use super::timing::Axis;
use super::timing::grid::{Grid, Pass, Tick, Visit};
use crate::types::message::{Opt, message};

/// Each record begins with its sample number and its timestamp.
const LEADING: usize = 2;
/// A binary timestamp has 32 bits; all of them set mean that there is none.
const STAMP_RANGE: f64 = 4_294_967_296.0;

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let subject = Input::from_bytes(input.name(), Vec::new());
    let files = Files::find(input, options)?;
    let (config, segments) = (&files.config, &files.config.segments[..]);
    let parts = choose_segments(&subject, segments, options)?;
    let whole = Segment { end: parts[parts.len() - 1].end, ..parts[0] };
    let length = count_samples(&files, whole, warnings)?;
    let is_stamped = parts.iter().any(|part| part.rate == 0.0);

    let mut analog = config.analog.clone();
    analog.iter_mut().for_each(|analog| analog.markers.extend(&options.missing));
    let channels = analog.iter().map(|analog| analog.channel.clone()).collect();
    let records = Records::open(&files, whole.start, length)?;
    // Where timestamps place the samples, their numbers do not matter.
    let source = Scaled { records, analog, last_number: None, check_numbers: !is_stamped };
    let opened = Opened {
        rate: Some(whole.rate),
        seconds: true,
        start: config.date_of(whole),
        length: Some(length),
        seekable: files.in_place && config.encoding.is_some(),
        ..Opened::new(source, channels)
    };
    if !is_stamped && (parts.len() == 1 || length <= parts[0].end) {
        return Ok(opened);
    }

    let pass: Pass = &mut |visit| {
        if is_stamped {
            return Records::open(&files, whole.start, length)?.visit_times(&files, visit);
        }
        (0..length).try_for_each(|index| {
            let time = config.time_of(index);
            visit(Tick { time, rounding: f64::EPSILON * time, place: index + 1 })
        })
    };
    let (grid, tick) = (Grid::of(None, pass)?, if is_stamped { config.tick } else { 1.0 });
    if !is_stamped && options.rate.is_some() {
        warnings.push(format!("the record has {} sampling rates; the samples are taken as evenly spaced", parts.len()));
        return Ok(opened);
    }
    let is_overruled = options.rate.is_some();
    let axis = Axis { input: &subject, options, grid: &grid, stated_step: None, is_overruled, is_text: false };
    let placed = axis.place(opened, pass, warnings)?;
    let start = placed.opened.start.and_then(|date| date.later(placed.origin * tick));
    Ok(Opened { start, ..placed.timed(tick) })
}

/// Whether a record is binary and states its one rate, so that opening it does not read its data.
pub(super) fn is_direct(input: Input, options: &ReadOptions) -> bool {
    Files::find(input, options).is_ok_and(|Files { config, .. }| {
        let has_one_rate = config.segments.len() == 1 || options.segment.is_some();
        config.encoding.is_some() && has_one_rate && config.segments.iter().all(|segment| segment.rate != 0.0)
    })
}

fn choose_segments<'a>(input: &Input, segments: &'a [Segment], options: &ReadOptions) -> Result<&'a [Segment]> {
    match (chosen_segment(input, options, segments.len())?, segments) {
        (Some(index), _) => Ok(&segments[index..=index]),
        (None, all) if all.len() == 1 || options.uneven_times => Ok(all),
        (None, _) => {
            let describe = |(number, Segment { rate, start, end }): (usize, &Segment)| {
                format!("{number} ({} samples at {rate} Hz)", end - start)
            };
            let list: Vec<String> = (1..).zip(segments).take(10).map(describe).collect();
            let message = message!(
                format!("the record has {} sampling rates, so its times are uneven; choose one with ", segments.len()),
                Opt("segment"),
                format!(": {}", list.join(", "))
            );
            Err(input.error(ReadErrorKind::Ambiguous, message))
        }
    }
}

/// The samples of a segment that the data holds. Text is read through for that, and so checked.
fn count_samples(files: &Files, segment: Segment, warnings: &mut Warnings) -> Result<u64> {
    let Files { config, data, .. } = files;
    let claim = config.segments.last().map_or(0, |last| last.end);
    let mut present = 0;
    if let (Some(record), Some(size)) = (binary_record(config), data.size()) {
        present = size / record.size as u64;
        if size != claim.saturating_mul(record.size as u64) && present >= 2 {
            let mut records = Records::open(files, 0, 2)?;
            let mut numbers = Vec::new();
            while records.next(1, warnings)? > 0 {
                numbers.push(records.column(0)[0]);
            }
            if numbers[1] != numbers[0] + 1.0 {
                return Err(data.malformed(format!(
                    "the data does not fit its configuration, which asks for {claim} records of {} bytes: \
                     it has {size} bytes, and the sample numbers do not count up",
                    record.size
                )));
            }
        }
    } else {
        let mut records = Records::open(files, 0, u64::MAX)?;
        while let count @ 1.. = records.next(usize::MAX, warnings)? {
            present += count as u64;
        }
    }
    // Rows of text are samples for certain, but bytes past the claim may be padding.
    let is_last = segment.end == claim;
    let end = if claim == 0 || (is_last && config.encoding.is_none()) { present } else { present.min(segment.end) };
    if present < claim {
        warnings
            .push(format!("the data is cut off: the configuration claims {claim} samples, and {present} are there"));
    } else if present > claim && claim > 0 {
        let read = if config.encoding.is_none() { "all are read" } else { "the rest is not read" };
        warnings.push(format!("the configuration claims {claim} samples, and the data has {present}; {read}"));
    }
    Ok(end.saturating_sub(segment.start))
}

/// The layout of a binary record, at whose end 16 status channels share each word.
fn binary_record(config: &Config) -> Option<Record> {
    let (encoding, counter) = (config.encoding?, Encoding::U32);
    let leading = (0..LEADING).map(|index| Field { offset: index * counter.width, encoding: counter });
    let offset = |index: usize| LEADING * counter.width + index * encoding.width;
    let analog = (0..config.analog.len()).map(|index| Field { offset: offset(index), encoding });
    let size = offset(config.analog.len()) + 2 * config.status_count.div_ceil(16);
    Some(Record { fields: leading.chain(analog).collect(), size })
}

/// A range of records as they are stored, a block at a time.
struct Records {
    source: Box<dyn Source>,
    columns: Vec<Samples>,
    /// The range, and the next record's index.
    start: u64,
    end: u64,
    position: u64,
}

impl Records {
    fn open(files: &Files, start: u64, count: u64) -> Result<Self> {
        let Files { config, data, lines_before, .. } = files;
        let width = LEADING + config.analog.len();
        // Whatever is amiss has been told when the samples were counted.
        let told = &mut Warnings::new(data.name());
        let source: Box<dyn Source> = match binary_record(config) {
            Some(record) => Box::new(Interleaved::new(data, data.stream()?, record, Extent::Rest, told)?),
            None => Box::new(Rows::new(data.name(), data.stream()?, width + config.status_count, *lines_before)),
        };
        let mut records =
            Self { source, columns: vec![Samples::Real(Vec::new()); width], start, end: start, position: 0 };
        while records.next(usize::MAX, told)? > 0 {}
        records.end = start.saturating_add(count);
        Ok(records)
    }

    /// Replaces the columns with those of up to `count` records, and says how many there were.
    fn next(&mut self, count: usize, warnings: &mut Warnings) -> Result<usize> {
        self.columns.iter_mut().for_each(Samples::clear);
        let count = (self.end - self.position).min(count as u64) as usize;
        let count = if count == 0 { 0 } else { self.source.read(count, &mut self.columns, warnings)? };
        self.position += count as u64;
        Ok(count)
    }

    fn column(&self, index: usize) -> &[f64] {
        match &self.columns[index] {
            Samples::Real(values) => values,
            Samples::Complex(_) => &[],
        }
    }

    /// Visits the timestamps, which in binary wrap around, at microseconds after 71 minutes.
    fn visit_times(mut self, files: &Files, visit: Visit) -> Result<()> {
        let (mut last, mut wrapped, mut place) = (0.0, 0.0, self.start);
        while self.next(usize::MAX, &mut Warnings::new(files.data.name()))? > 0 {
            for &stamp in self.column(1) {
                if files.config.encoding.is_some() && stamp < last - STAMP_RANGE / 2.0 {
                    wrapped += STAMP_RANGE;
                }
                (last, place) = (stamp, place + 1);
                visit(Tick { time: stamp + wrapped, rounding: 1.0, place })?;
            }
        }
        Ok(())
    }
}

/// The analog channels in their units.
struct Scaled {
    records: Records,
    analog: Vec<Analog>,
    last_number: Option<f64>,
    check_numbers: bool,
}

impl Source for Scaled {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        let count = self.records.next(count, warnings)?;
        for &number in self.records.column(0) {
            // Some devices number every sample alike, or start over; only a jump ahead means a loss.
            if let Some(last) =
                self.last_number.replace(number).filter(|last| self.check_numbers && number > last + 1.0)
            {
                warnings.push(format!(
                    "the sample numbers jump from {last} to {number}; the samples are taken as evenly spaced"
                ));
                self.check_numbers = false;
            }
        }
        for (index, (Analog { gain, offset, markers, .. }, buffer)) in self.analog.iter().zip(buffers).enumerate() {
            for value in self.records.column(LEADING + index) {
                buffer.push(if markers.contains(value) { f64::NAN } else { gain * value + offset });
            }
        }
        Ok(count)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        (self.records.position, self.last_number) = (self.records.start + index, None);
        self.records.source.seek(self.records.position)
    }
}
