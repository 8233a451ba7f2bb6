//! The catalogues of an archive's channels, and their three tables.

use std::sync::Arc;

use crate::catalogue::{Catalogue, CatalogueError, Line, Reading};
use crate::io::Date;
use crate::survey::column::Value;
use crate::survey::plan::Recording;
use crate::survey::row::finite_or_nan;
use crate::types::options::EnvelopeBand;

/// What a [`LineSurvey`](super::LineSurvey) finds. Times and frequencies are in the recording's unit of time.
#[derive(Debug)]
pub struct Lines {
    pub(super) recording: Arc<Recording>,
    pub(super) catalogues: Vec<Catalogue>,
    pub(super) frames: u64,
    pub(super) frame: f64,
    pub(super) period: f64,
    pub(super) band: (f64, f64),
    pub(super) envelope: Option<EnvelopeBand>,
    pub(super) series: bool,
    /// The start and the end of each period that has a frame, each with its date.
    pub(super) calendar: Vec<[(f64, Option<Date>); 2]>,
}

/// One of the tables of [`Lines`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LineTable {
    /// A row for each line, by channel and frequency.
    Lines,
    /// A row for each line and each period that has a frame.
    History,
    /// A row for each channel and bin of the mean spectrum.
    Spectrum,
}

/// Each column's name, and its value in one row.
type Cells<'a> = Vec<(&'static str, Value<'a>)>;

fn number(name: &'static str, value: f64) -> (&'static str, Value<'static>) {
    (name, Value::Number(finite_or_nan(value)))
}

impl Lines {
    /// The inputs, as one timeline.
    #[must_use]
    pub fn recording(&self) -> &Arc<Recording> {
        &self.recording
    }

    /// One for each of the recording's [channels](Recording::channels).
    #[must_use]
    pub fn catalogues(&self) -> &[Catalogue] {
        &self.catalogues
    }

    /// How many frames were read.
    #[must_use]
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The length of a frame.
    #[must_use]
    pub fn frame(&self) -> f64 {
        self.frame
    }

    /// The length of a period.
    #[must_use]
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The band that was asked for. An open side is infinite.
    #[must_use]
    pub fn band(&self) -> (f64, f64) {
        self.band
    }

    /// The band whose envelope the lines are of, if one was asked for.
    #[must_use]
    pub fn envelope(&self) -> Option<EnvelopeBand> {
        self.envelope
    }

    /// The date at which a period starts, given its start. `None` if it is not known.
    #[must_use]
    pub fn start_date(&self, start: f64) -> Option<Date> {
        self.date(0, start)
    }

    /// The date at which a period ends, given its end.
    #[must_use]
    pub fn end_date(&self, end: f64) -> Option<Date> {
        self.date(1, end)
    }

    fn date(&self, side: usize, time: f64) -> Option<Date> {
        let period = self.calendar.binary_search_by(|period| period[side].0.total_cmp(&time)).ok()?;
        self.calendar[period][side].1
    }

    /// The name of each column of a table, and the [value that says nothing](crate::survey::Column::blank).
    #[must_use]
    pub fn columns(&self, table: LineTable) -> Vec<(&'static str, Value<'static>)> {
        match table {
            LineTable::Lines => self.line_cells("", None, None),
            LineTable::History => self.history_cells("", None, None),
            LineTable::Spectrum => spectrum_cells("", [f64::NAN; 3]),
        }
    }

    /// Calls `visit` with each row of a table in order, as a value for each of its [columns](Self::columns).
    ///
    /// # Errors
    /// The first error of `visit`, or that of a history which cannot be read back.
    pub fn visit<E: From<CatalogueError>>(
        &self,
        table: LineTable,
        mut visit: impl FnMut(&[Value<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut emit = |cells: Cells<'_>| visit(&cells.into_iter().map(|(_, value)| value).collect::<Vec<_>>());
        for (channel, catalogue) in self.recording.channels().iter().zip(&self.catalogues) {
            let (name, spectrum) = (channel.name(), catalogue.spectrum());
            let mut numbered =
                catalogue.lines().iter().enumerate().map(|(index, line)| (index, Some(index as u64 + 1), line));
            match table {
                LineTable::Lines => {
                    numbered.try_for_each(|(_, number, line)| emit(self.line_cells(name, number, Some(line))))
                }
                LineTable::History => numbered.try_for_each(|(index, number, _)| {
                    catalogue
                        .history(index)?
                        .iter()
                        .try_for_each(|one| emit(self.history_cells(name, number, Some(one))))
                }),
                LineTable::Spectrum => (0..spectrum.bins.count()).try_for_each(|bin| {
                    emit(spectrum_cells(
                        name,
                        [spectrum.bins.frequency(bin), spectrum.density[bin], spectrum.noise_density[bin]],
                    ))
                }),
            }?;
        }
        Ok(())
    }

    fn line_cells<'a>(&self, channel: &'a str, count: Option<u64>, line: Option<&Line>) -> Cells<'a> {
        let of = |field: fn(&Line) -> f64| line.map_or(f64::NAN, field);
        let mut cells = vec![
            ("channel", Value::Text(channel)),
            ("line", Value::Count(count)),
            number("frequency", of(|line| line.frequency)),
            number("frequency_sd", of(|line| line.frequency_sd)),
            number("width", of(|line| line.width)),
            number("amplitude", of(|line| line.amplitude)),
            number("amplitude_sd", of(|line| line.amplitude_sd)),
            number("prominence_db", of(|line| line.prominence_db)),
            number("presence", of(|line| line.presence)),
            number("first_time", of(|line| line.first_time)),
            number("last_time", of(|line| line.last_time)),
            ("first_date", Value::Date(self.start_date(of(|line| line.first_time)))),
            ("last_date", Value::Date(self.end_date(of(|line| line.last_time)))),
            number("change_db", of(|line| line.change_db)),
            number("change_time", of(|line| line.change_time)),
            ("change_date", Value::Date(self.start_date(of(|line| line.change_time)))),
        ];
        if self.series {
            let family = line.and_then(|line| line.family);
            cells.extend([
                number("fundamental", family.map_or(f64::NAN, |family| family.fundamental)),
                ("harmonic", Value::Count(family.map(|family| family.harmonic.into()))),
                number("sideband", family.map_or(f64::NAN, |family| family.sideband.into())),
            ]);
        }
        cells
    }

    fn history_cells<'a>(&self, channel: &'a str, count: Option<u64>, reading: Option<&Reading>) -> Cells<'a> {
        let of = |field: fn(&Reading) -> f64| reading.map_or(f64::NAN, field);
        vec![
            ("channel", Value::Text(channel)),
            ("line", Value::Count(count)),
            number("time", of(|one| one.time)),
            ("date", Value::Date(self.start_date(of(|one| one.time)))),
            number("frequency", of(|one| one.frequency)),
            number("amplitude", of(|one| one.amplitude)),
            number("amplitude_sd", of(|one| one.amplitude_sd)),
            number("noise_density", of(|one| one.noise_density)),
            ("present", Value::Count(reading.map(|one| one.present.into()))),
        ]
    }
}

fn spectrum_cells(channel: &str, [frequency, density, noise]: [f64; 3]) -> Cells<'_> {
    let channel = ("channel", Value::Text(channel));
    vec![channel, number("frequency", frequency), number("density", density), number("noise_density", noise)]
}
