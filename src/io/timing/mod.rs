//! Puts the samples of any format at their times.
//!
//! One pass over the times tests them against a [`grid`], which settles most recordings. The rest are copied to a
//! [`sheet`], where rows can be sorted and left out. They then prove to be a coarse clock on even samples, a grid after
//! all, or uneven, in which case the caller gets their [`times`].

pub(super) mod grid;
mod sheet;
pub(super) mod times;
pub(super) mod unit;

use self::grid::{Even, Fault, Grid, Pass, Spacing, Stepper, round_rate};
use self::sheet::Sheet;
use super::error::{ReadError, Result, Warnings};
use super::gaps::with_gaps;
use super::input::Input;
use super::options::ReadOptions;
use super::seam::Origin;
use super::source::Opened;
use crate::types::message::{Message, Opt, message};

/// Coarse times must give the rate to within this part of it.
const MOST_DOUBT: f64 = 0.02;
/// Where one stamp in so many repeats, the clock is coarser than the samples.
const REPEATS: u64 = 10;
/// The part by which a step may differ from a stated one through the rounding of three digits.
const AGREEMENT: f64 = 0.01;

/// A time axis, and what else is known about it.
pub(super) struct Axis<'a> {
    pub(super) input: &'a Input,
    pub(super) options: &'a ReadOptions,
    /// What one pass over the times showed.
    pub(super) grid: &'a Grid,
    /// The step that the header states, in the unit of the times.
    pub(super) stated_step: Option<f64>,
    /// Whether the rate is settled otherwise, so that times off the grid only get a warning.
    pub(super) is_overruled: bool,
    /// Whether a tick's place is a line, and not the number of a sample.
    pub(super) is_text: bool,
}

/// A recording whose samples stand at their times, as yet without a rate.
pub(super) struct Placed {
    pub(super) opened: Opened,
    /// `None` if the times are overruled, or there is only one.
    pub(super) spacing: Option<Spacing>,
    /// The time of the first sample, from that of the first row.
    pub(super) origin: f64,
}

impl Placed {
    /// The recording's origin, if its first sample is at `time`, of which 1 is worth `tick`.
    pub(super) fn origin_at(&self, time: f64, tick: f64) -> Option<Origin> {
        let spacing = self.spacing.filter(|_| time.is_finite())?;
        let doubt = 2.0 * spacing.doubt() * spacing.step * spacing.steps as f64 + 2.0 * f64::EPSILON * time.abs();
        Some(Origin { time: time * tick, step: spacing.step * tick, doubt: doubt * tick, period: None })
    }

    /// The recording with the rate of its times, of which 1 is worth `tick` in the unit of the rate.
    pub(super) fn timed(self, tick: f64) -> Opened {
        let Some(spacing) = self.spacing else { return self.opened };
        Opened {
            rate: Some(round_rate(spacing.step * tick, spacing.doubt())),
            // Of a uniform error, since no more is known than its bound.
            rate_doubt: spacing.rounding / 3_f64.sqrt(),
            times: self.opened.times.map(|times| times.scaled(tick)),
            ..self.opened
        }
    }
}

impl Axis<'_> {
    /// Places the samples of `opened`, which has one for each tick that `pass` visits.
    pub(super) fn place(&self, opened: Opened, pass: Pass, warnings: &mut Warnings) -> Result<Placed> {
        let channels = opened.channels.len();
        let fault = match self.grid.finish(channels) {
            Ok(even) if self.is_overruled || self.suffices(&even) => {
                return self.on_grid(opened, self.grid, &even, pass, warnings);
            }
            Ok(even) => (even.drift.unwrap_or(even.first_gap), Fault::Drift),
            Err((place, fault)) if self.is_overruled => {
                self.warn(warnings, place, message!("{fault}; the samples are taken as evenly spaced"));
                return Ok(Placed { opened, spacing: None, origin: 0.0 });
            }
            Err(fault) => fault,
        };

        let mut opened = opened;
        let all = Sheet::copy(self.input, &mut opened, pass, warnings)?;
        if let Some(place) = all.timeless {
            return Err(self.refusal(place, Fault::Unreadable, "mend it"));
        }
        let all = all.sorted(self.input)?;
        let sheet = all.without_empty_rows(self.input)?;
        let Some(steps) = sheet.steps()? else {
            return Err(self.refusal(
                fault.0,
                "the times are all equal",
                message!("give ", Opt("time-column"), " no if this is no time"),
            ));
        };
        if let Some(place) = sheet.first_fall.filter(|_| self.options.time_column.is_none()) {
            let earlier = Fault::Step { step: -1.0, usual: 0.0 };
            if steps.repeats > 0 {
                let remedy = message!("if no clock was set back, give ", Opt("time-column"), " yes to sort the rows");
                return Err(self.refusal(place, format!("{earlier}, and some occur twice"), remedy));
            }
            self.warn(warnings, place, "this time is earlier than the one before; the rows are sorted".into());
        }

        // Random times have a median step of 0.69 of the mean, and bursts far less.
        let in_bursts = steps.median < 0.5 * steps.mean && self.is_stated(steps.mean, 0.0);
        if in_bursts || steps.repeats * REPEATS >= sheet.rows {
            let spacing = all.coarse_spacing()?;
            if spacing.doubt() <= MOST_DOUBT || self.is_stated(spacing.step, 0.0) {
                self.warn_of_coarse(warnings);
                return Ok(Placed {
                    opened: all.opened(self.input, opened)?,
                    spacing: Some(spacing),
                    origin: all.origin()? - self.grid.first_time(),
                });
            }
            self.warn(
                warnings,
                fault.0,
                "many times repeat, yet they keep to no one rate; each is taken as written".into(),
            );
        }

        let (opened, origin) = (sheet.opened(self.input, opened)?, sheet.origin()? - self.grid.first_time());
        let pass: Pass = &mut |visit| sheet.pass(visit);
        for stepper in [None, Some(Stepper::of_step(steps.smallest))] {
            let grid = Grid::of(stepper, pass)?;
            if let Some(even) = grid.finish(channels).ok().filter(|even| !even.wanders) {
                return Ok(Placed { origin, ..self.on_grid(opened, &grid, &even, pass, warnings)? });
            }
        }
        if !self.options.uneven_times {
            let remedy = message!(
                "derivatives, ",
                Opt("join"),
                " and all but ",
                Opt("method"),
                " auto need even times; resample them"
            );
            return Err(self.refusal(fault.0, fault.1, remedy));
        }
        let spacing = Spacing { step: steps.median, rounding: 0.0, steps: 0, is_coarse: false };
        Ok(Placed { opened: Opened { times: Some(sheet.times()?), ..opened }, spacing: Some(spacing), origin })
    }

    /// Whether a grid needs no closer look.
    fn suffices(&self, even: &Even) -> bool {
        // Where most samples would be missing, the short steps may be those of event rows or of bursts.
        if even.wanders { !self.options.uneven_times } else { even.missing <= self.grid.rows }
    }

    fn is_stated(&self, step: f64, doubt: f64) -> bool {
        self.stated_step.is_some_and(|stated| (stated / step - 1.0).abs() <= AGREEMENT.max(2.0 * doubt))
    }

    fn on_grid(&self, opened: Opened, grid: &Grid, even: &Even, pass: Pass, warnings: &mut Warnings) -> Result<Placed> {
        let Even { spacing, missing, first_gap, drift, .. } = *even;
        let gaps = if missing > 0 { grid.gaps(pass)? } else { Vec::new() };
        if missing > 0 {
            let message =
                format!("the times skip {missing} samples in all, first before this one; they are read as missing");
            self.warn(warnings, first_gap, message.into());
        }
        if let Some(place) = drift.filter(|_| !self.is_overruled) {
            self.warn(
                warnings,
                place,
                message!(
                    "the times drift from an even grid; their mean rate is used, unless ",
                    Opt("rate"),
                    " is given"
                ),
            );
        }
        if spacing.is_coarse && !self.is_overruled && !self.is_stated(spacing.step, spacing.doubt()) {
            if spacing.doubt() > MOST_DOUBT {
                return Err(self.error(
                    grid.first_place(),
                    message!("the times are uneven, or too coarse to give a rate; give ", Opt("rate")),
                ));
            }
            self.warn_of_coarse(warnings);
        }
        let spacing = Some(spacing).filter(|spacing| spacing.step.is_finite());
        Ok(Placed { opened: with_gaps(opened, gaps), spacing, origin: 0.0 })
    }

    fn warn_of_coarse(&self, warnings: &mut Warnings) {
        let message = message!(
            "the times are too coarse to show gaps; the samples are taken as even, with none missing; see ",
            Opt("rate")
        );
        self.warn(warnings, self.grid.first_place(), message);
    }

    fn warn(&self, warnings: &mut Warnings, place: u64, message: Message) {
        if self.is_text {
            warnings.push_at(place, message)
        } else {
            warnings.push(message!("at sample {place}, ", message))
        }
    }

    fn error(&self, place: u64, message: Message) -> ReadError {
        if self.is_text {
            self.input.malformed(message).at_line(place)
        } else {
            self.input.unsupported(message!("at sample {place}, ", message))
        }
    }

    fn refusal(&self, place: u64, why: impl std::fmt::Display, remedy: impl Into<Message>) -> ReadError {
        self.error(
            place,
            message!("{why}; ", remedy, ", or give ", Opt("rate"), " to take the samples as evenly spaced"),
        )
    }
}
