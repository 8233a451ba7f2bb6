//! Samples in memory with a time for each, which are placed by the rules of every format.

use super::channel::{Channel, Samples};
use super::date::Date;
use super::error::{Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::source::{Opened, Source};
use super::timing::Axis;
use super::timing::grid::{Grid, Pass, Tick};

/// Columns of one length.
pub(crate) struct Timed {
    pub(crate) channels: Vec<Channel>,
    pub(crate) columns: Vec<Samples>,
    /// In seconds, and in any order.
    pub(crate) times: Vec<f64>,
    /// The date of the first row.
    pub(crate) start: Option<Date>,
}

pub(super) fn open(name: &str, timed: Timed, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let Timed { channels, columns, times, start } = timed;
    let (input, options) = (&Input::from_bytes(name, Vec::new()), &options.clone().time_column(true));
    let pass: Pass = &mut |visit| {
        let tick = |(place, &time): (u64, &f64)| Tick { time, rounding: f64::EPSILON * time.abs(), place };
        (1..).zip(&times).map(tick).try_for_each(visit)
    };
    let grid = Grid::of(None, pass)?;
    let opened = Opened { length: Some(times.len() as u64), ..Opened::new(Columns { columns, position: 0 }, channels) };
    let is_overruled = options.rate.is_some();
    let axis = Axis { input, options, grid: &grid, stated_step: None, is_overruled, is_text: false };
    let placed = axis.place(opened, pass, warnings)?;
    let start = start.and_then(|date| date.later(placed.origin));
    Ok(Opened { seconds: true, start, ..placed.timed(1.0) })
}

struct Columns {
    columns: Vec<Samples>,
    position: usize,
}

impl Source for Columns {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        let count = count.min(self.columns[0].len() - self.position);
        let range = self.position..self.position + count;
        for pair in self.columns.iter().zip(buffers) {
            match pair {
                (Samples::Real(all), Samples::Real(buffer)) => buffer.extend_from_slice(&all[range.clone()]),
                (Samples::Complex(all), Samples::Complex(buffer)) => buffer.extend_from_slice(&all[range.clone()]),
                _ => unreachable!("each buffer is of its channel's kind"),
            }
        }
        self.position = range.end;
        Ok(count)
    }
}
