//! A recording among named arrays, as in MAT and HDF5: the format makes a [`catalog`], from which a [`choice`] is read.

pub(super) mod catalog;
mod choice;

use self::catalog::{Array, Catalog, Rate, Shelf};
use self::choice::{Choice, choose};
use super::channel::{Channel, Samples};
use super::date;
use super::error::{Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::source::{MAX_CHANNELS, Opened, Source};
use super::timing::Axis;
use super::timing::grid::{Grid, Pass, Tick, Visit};
use super::timing::unit::TimeUnit;
use crate::types::message::{Opt, message};

/// The relative difference from which a stated rate and the times are said to disagree.
const RATE_AGREEMENT: f64 = 1e-3;
/// Times that are read at a time.
const BLOCK: usize = 8 << 10;

/// `in_place` says whether the input is the file itself, and no copy.
pub(super) fn open(
    input: &Input,
    catalog: Catalog<impl Shelf>,
    in_place: bool,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Opened> {
    let Catalog { arrays, shelf, .. } = &catalog;
    let rates = rates(&catalog, warnings)?;
    let Choice { mut signals, time, rate, length } = choose(input, arrays, &rates, options, warnings)?;
    let widths = |signals: &[(usize, bool)]| {
        signals.iter().map(|&(index, by_row)| arrays[index].extent(by_row).1).collect::<Vec<_>>()
    };
    if widths(&signals).into_iter().fold(0, u64::saturating_add) >= MAX_CHANNELS as u64 + u64::from(time.is_none()) {
        return Err(input.unsupported(format!("more than {MAX_CHANNELS} channels; save fewer variables")));
    }
    let wanted: Vec<_> = signals.iter().copied().chain(time.map(|index| (index, false))).collect();
    let (mut sources, is_direct) = shelf.open(arrays, &wanted)?;

    let mut clock = None;
    if let Some((index, mut source)) = time.and_then(|index| Some((index, sources.pop()?))) {
        let array = &arrays[index];
        let grid = Grid::of(None, &mut |visit| visit_times(input, array, &mut *source, visit))?;
        if array.split_name().1 == "T" && options.time_column.is_none() && grid.finish(signals.len()).is_err() {
            source.seek(0)?;
            signals.push((index, false));
            sources.push(source);
        } else {
            clock = Some((array, source, grid));
        }
    }

    let (widths, mut channels) = (widths(&signals), Vec::new());
    for (array, &count) in signals.iter().map(|&(index, _)| &arrays[index]).zip(&widths) {
        for number in 1..=count {
            let name = match (count, signals.len()) {
                (1, _) => array.name.clone(),
                (_, 1) => String::new(),
                _ => format!("{}.{number}", array.name),
            };
            let channel = Channel::numbered(channels.len() + 1).with_name(&name).with_unit(&array.unit);
            channels.push(channel.with_complex(array.complex));
        }
    }
    let is_single = signals.iter().any(|&(index, _)| arrays[index].single);
    let opened = Opened {
        rate: rate.map(|rate| rate.value),
        seconds: rate.is_some_and(|rate| rate.seconds),
        start: signals.iter().find_map(|&(index, _)| arrays[index].start),
        length: Some(length),
        seekable: in_place && is_direct,
        decoded_markers: options.decoded_markers(|marker| is_single.then(|| f64::from(marker as f32))),
        ..Opened::new(SideBySide(sources.into_iter().zip(widths).collect()), channels)
    };
    if let Some(Rate { unit, .. }) =
        rate.filter(|rate| !rate.seconds && !rate.unit.is_empty() && options.rate.is_none())
    {
        warnings.push(message!(
            "the file's rate or step is in {unit:?}, so frequencies are not in hertz; see ",
            Opt("rate")
        ));
    }
    let Some((array, mut source, grid)) = clock else { return Ok(opened) };

    // NetCDF writes "hours since 1900-01-01".
    let unit = array.unit.split(" since ").next().and_then(TimeUnit::parse);
    let tick = unit.map_or(1.0, |unit| unit.to_seconds(1.0));
    let is_overruled = options.rate.is_some() || rate.is_some() && !options.uneven_times;
    let stated_step = rate.map(|rate| 1.0 / (rate.value * tick));
    let axis = Axis { input, options, grid: &grid, stated_step, is_overruled, is_text: false };
    let pass: Pass = &mut |visit| visit_times(input, array, &mut *source, visit);
    let mut placed = axis.place(opened, pass, warnings)?;
    let first = grid.first_time() + placed.origin;
    let date = array.epoch.zip(unit).and_then(|(epoch, unit)| date::after(epoch, unit.to_seconds(first)));
    (placed.opened.start, placed.opened.origin) = (date.or(placed.opened.start), placed.origin_at(first, tick));
    placed.opened.start_resolution = date.and(placed.opened.origin).map(|origin| origin.doubt);
    let timed = placed.timed(tick);
    let Some((stated, found)) = rate.zip(timed.rate).filter(|_| options.rate.is_none()) else {
        return Ok(Opened { seconds: unit.is_some(), ..timed });
    };
    if timed.times.is_some() {
        // The nominal rate of uneven times tells no more than their unit.
        let seconds = unit.is_some() || stated.seconds && (0.5..2.0).contains(&(stated.value / found));
        return Ok(Opened { seconds, ..timed });
    }
    if (stated.value / found - 1.0).abs() > RATE_AGREEMENT {
        let stated = stated.value;
        warnings.push(message!(
            "the file states a rate of {stated}, which is used, but its times give {found}; ",
            Opt("rate"),
            " settles it"
        ));
    }
    Ok(Opened { rate: Some(stated.value), rate_doubt: 0.0, ..timed })
}

/// The rates that attributes and scalars state, with steps turned into rates.
fn rates(Catalog { arrays, rates, shelf }: &Catalog<impl Shelf>, warnings: &mut Warnings) -> Result<Vec<Rate>> {
    let scalars =
        arrays.iter().enumerate().filter(|(_, array)| array.count() == 1 && !array.complex && array.unread.is_none());
    let (wanted, mut found): (Vec<_>, Vec<_>) = scalars
        .filter_map(|(index, array)| {
            Some(((index, false), Rate::named(array.split_name().0, array.split_name().1, false)?))
        })
        .unzip();
    for ((rate, mut source), &(index, _)) in found.iter_mut().zip(shelf.open(arrays, &wanted)?.0).zip(&wanted) {
        rate.value = read(&mut *source, 1, warnings)?.pop().unwrap_or(f64::NAN);
        rate.unit.clone_from(&arrays[index].unit);
    }
    Ok(found.into_iter().chain(rates.iter().cloned()).map(Rate::settled).collect())
}

/// Up to `count` numbers of a real vector.
fn read(source: &mut dyn Source, count: usize, warnings: &mut Warnings) -> Result<Vec<f64>> {
    let mut buffers = [Samples::Real(Vec::new())];
    source.read(count, &mut buffers, warnings)?;
    Ok(if let [Samples::Real(values)] = buffers { values } else { Vec::new() })
}

fn visit_times(input: &Input, array: &Array, source: &mut dyn Source, visit: Visit) -> Result<()> {
    let epsilon = if array.single { f32::EPSILON.into() } else { f64::EPSILON };
    let mut place = 0;
    source.seek(0)?;
    loop {
        let times = read(source, BLOCK, &mut Warnings::new(input.name()))?;
        if times.is_empty() {
            return Ok(());
        }
        for time in times {
            place += 1;
            visit(Tick { time, rounding: epsilon * time.abs(), place })?;
        }
    }
}

/// Sources of one length, each with the number of its channels.
struct SideBySide(Vec<(Box<dyn Source>, u64)>);

impl Source for SideBySide {
    fn read(&mut self, count: usize, mut buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        let mut count = count.min(BLOCK);
        for (source, width) in &mut self.0 {
            let own = buffers.split_off_mut(..*width as usize).unwrap_or_default();
            let mut done = 0;
            while done < count {
                match source.read(count - done, own, warnings)? {
                    0 => count = done,
                    added => done += added,
                }
            }
        }
        Ok(count)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        self.0.iter_mut().try_for_each(|(source, _)| source.seek(index))
    }
}
