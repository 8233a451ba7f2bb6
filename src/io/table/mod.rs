//! Tables of text, read by their structure and not by their maker.
//!
//! A [`sample`] of the first lines gives the [`dialect`], the [`body`] where the numbers run and the
//! [`header`] above it: together, the [`layout`]. A first pass, the [`scan`], checks every row and
//! follows each possible time [`axis`], of which [`timing`] chooses one for the [`rate`]. The last pass,
//! [`columns`], hands out the samples. So every fault is known before the first sample is read.

mod axis;
mod body;
mod cells;
mod clock;
mod columns;
mod dialect;
mod header;
mod layout;
mod lines;
mod markers;
mod number;
mod rate;
mod rows;
mod sample;
mod scan;
mod settings;
mod single_row;
mod stamp;
#[cfg(test)]
mod tests;
mod timing;
mod words;

use std::sync::Arc;

use self::columns::Columns;
use self::dialect::Settled;
use self::layout::{Layout, Shape};
use self::rate::Timer;
use self::rows::{Event, Rows};
use self::scan::Scan;
use self::timing::Judge;
use super::channel::Channel;
use super::error::{ReadErrorKind, Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::source::{Opened, SIDEWAYS};
use crate::types::message::{Opt, message};

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let input = input.rereadable()?;
    let mut settled = Settled::by(options, &input)?;
    let (first, first_segment) = segment_start(&input, options, settled)?;
    let no_time_column =
        |why: String| input.error(ReadErrorKind::InvalidOption, message!(Opt("time-column"), ": {why}"));
    loop {
        let (sample, mut layout) = match layout::survey(&input, options, settled, first)? {
            (_, Shape::SingleRow(_)) if options.time_name().is_some() => {
                return Err(no_time_column("the table is a single row".to_owned()));
            }
            (sample, Shape::SingleRow(index)) => {
                return single_row::open(&input, options, settled, &sample, index, warnings);
            }
            (sample, Shape::Table(layout)) => (sample, layout),
        };
        if let Some(first) = &first_segment {
            layout.header.inherit(&first.header);
        }
        let named = options.time_name().map(|name| layout.column(name)).transpose().map_err(no_time_column)?;
        let mut candidates = axis::candidates(&layout, &layout.body.rows(&sample), named, options);
        if let Some(column) = named.filter(|_| !candidates.iter().any(|candidate| candidate.is_named)) {
            return Err(no_time_column(format!("column {} holds no times", column + 1)));
        }
        let times = axis::likely_columns(&candidates);
        layout.spare_unwanted(options, |column| times.contains(&column));
        let layout = Arc::<Layout>::from(layout);
        let Some(scan) = Scan::run(&input, options, &layout, settled, &mut candidates)? else {
            // A settled mark is never refuted, so this happens once.
            settled = Settled { separator: Some(layout.dialect.separator), mark: Some(layout.dialect.mark.other()) };
            continue;
        };

        scan.warn(warnings);
        let judge = Judge { input: &input, layout: &layout, rows: scan.rows, segments: scan.segments, warnings };
        let (axis, times) = judge.decide(&candidates)?;
        let fall = axis.as_ref().and_then(|axis| axis.candidate.grid.first_fall);
        if let Some(line) = fall.filter(|_| scan.segments > 1 && options.rate.is_none()) {
            let message = message!(
                format!("the times start again; choose one of the {} segments with ", scan.segments),
                Opt("segment")
            );
            return Err(input.malformed(message).at_line(line));
        }
        layout.warn(&sample, options, axis.is_some(), warnings);
        let signals = scan.signals(&input, &layout, &times, warnings)?;
        let wrapped = if axis.is_none() { scan.without_times(&layout, &signals, warnings) } else { None };
        if signals.len() as u64 > SIDEWAYS * scan.rows && layout.header.title_line.is_none() && wrapped.is_none() {
            let message = format!(
                "each of the {} columns is read as a channel; if the rows are the signals, transpose the table",
                signals.len()
            );
            warnings.push_at(layout.first_line, message);
        }

        let channel = |&(column, is_complex): &(usize, bool)| {
            let title = &layout.header.titles[column];
            Channel::numbered(column + 1).with_name(&title.name).with_unit(&title.unit).with_complex(is_complex)
        };
        let channels = match wrapped {
            Some(_) => vec![Channel::numbered(1).with_complex(signals.iter().any(|&(_, is_complex)| is_complex))],
            None => signals.iter().map(channel).collect(),
        };
        let length = wrapped.unwrap_or(scan.rows);
        let source = Columns {
            rows: Rows::open(&input, options, &layout)?,
            mark: layout.dialect.mark,
            signals: signals
                .iter()
                .map(|&(column, _)| (column, layout.roles[column], layout.is_spare[column]))
                .collect(),
            next: 0,
            remaining: length,
        };
        let opened = Opened { length: Some(length), ..Opened::new(source, channels) };
        let mut timer = Timer { input: &input, options, layout: &layout, warnings };
        return match axis {
            Some(axis) => timer.by_axis(opened, &axis),
            None => timer.by_header(opened),
        };
    }
}

/// The number of the line on which the segment that was asked for begins, and the layout of an earlier one.
fn segment_start(input: &Input, options: &ReadOptions, settled: Settled) -> Result<(u64, Option<Arc<Layout>>)> {
    let Some(wanted) = options.segment.filter(|&number| number != 1) else { return Ok((1, None)) };
    let mut count = 1;
    if let (_, Shape::Table(layout)) = layout::survey(input, options, settled, 1)? {
        let layout = Arc::from(layout);
        let mut rows = Rows::open(input, options, &layout)?;
        loop {
            match rows.advance()? {
                Event::Row => {}
                Event::Segment { line, .. } if count + 1 == wanted => return Ok((line, Some(layout))),
                Event::Segment { .. } => count += 1,
                Event::End(_) => break,
            }
        }
    }
    Err(input.error(
        ReadErrorKind::InvalidOption,
        message!(Opt("segment"), " must be from 1 to {count} for this table, not {wanted}"),
    ))
}
