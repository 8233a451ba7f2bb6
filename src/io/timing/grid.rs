//! Tests whether times lie on an even grid, and measures its step, in constant memory.
//!
//! Two readings are followed side by side. In one, each step is a whole multiple of the usual step,
//! and the longer ones are gaps. In the other no row is missing, and the steps differ only because
//! the times are written too coarsely: 800 Hz in whole milliseconds has steps of 1, 1, 1, 2.

use std::fmt;

use super::unit::times_ten_to;
use crate::io::error::Result;
use crate::io::gaps::Gap;

/// The part of a step by which a time may be off beyond its rounding: a clock's jitter.
const JITTER: f64 = 0.01;
/// The part of a step by which such errors may add up before the times count as drifting.
const DRIFT: f64 = 0.25;
/// This many odd steps, all where rounding would put them, are rounding and not gaps.
const FEWEST_ROUNDED_STEPS: u64 = 4;
/// Times from which the usual step is first estimated.
const FIRST_TIMES: usize = 1024;
/// Gaps may hold this many times the rows present, and [`SPARE_SAMPLES`] more over all channels.
/// Beyond that a grid would ask for endless output from a small file.
const MISSING_PER_ROW: u64 = 100;
const SPARE_SAMPLES: u64 = 1 << 18;
/// The list of gaps is held in memory.
const MAX_GAPS: u64 = 1 << 22;

/// The time of a row.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::io) struct Tick {
    /// Not finite if the row has none.
    pub(in crate::io) time: f64,
    /// The width of the range of times that would be written the same.
    pub(in crate::io) rounding: f64,
    /// The row's line, or its number from 1.
    pub(in crate::io) place: u64,
}

pub(in crate::io) type Visit<'a> = &'a mut dyn FnMut(Tick) -> Result<()>;
/// Visits the ticks of all rows, each time that it is called.
pub(in crate::io) type Pass<'a> = &'a mut dyn FnMut(Visit) -> Result<()>;

/// Why times are not on a grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::io) enum Fault {
    /// The cell holds no time.
    Unreadable,
    Step {
        step: f64,
        usual: f64,
    },
    Drift,
    Gap {
        samples: f64,
    },
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let why = match *self {
            Self::Unreadable => return f.write_str("the time is missing, or is not a time that can be read"),
            Self::Step { step, .. } if step < 0.0 => "this one is earlier than the one before".to_owned(),
            Self::Step { step: 0.0, .. } => "this one repeats the one before".to_owned(),
            Self::Step { step, usual } => format!("a step of {} among steps of {}", short(step), short(usual)),
            Self::Drift => "they stray from any one rate".to_owned(),
            Self::Gap { samples } => format!("they skip {samples:.3e} steps in all, the most of them here"),
        };
        write!(f, "the times are uneven: {why}")
    }
}

/// Gives each time its index on the grid. A second run over the same times gives the same indices.
#[derive(Debug, Clone)]
pub(in crate::io) struct Stepper {
    usual: f64,
    /// The number of steps from which `usual` was measured.
    base: f64,
    index: f64,
    previous: f64,
}

impl Stepper {
    /// Finds the usual step among the first times.
    pub(in crate::io) fn new(ticks: &[Tick]) -> Self {
        let mut steps: Vec<f64> =
            ticks.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&step| step > 0.0).collect();
        steps.sort_by(f64::total_cmp);
        // Even where most steps are gaps, a low one is a single step. Rounding makes 2 and 3 alike.
        let low = steps.get(steps.len() / 4).copied().unwrap_or(f64::NAN);
        steps.retain(|&step| step > 0.6 * low && step < 1.6 * low);
        let base = steps.len() as f64;
        Self { usual: steps.iter().sum::<f64>() / base, base, index: 0.0, previous: 0.0 }
    }

    pub(super) fn of_step(usual: f64) -> Self {
        Self { usual, base: 1.0, index: 0.0, previous: 0.0 }
    }

    /// The whole number of steps from the previous time to this one.
    #[inline]
    fn advance(&mut self, time: f64) -> f64 {
        if self.index > 2.0 * self.base {
            (self.usual, self.base) = (self.previous / self.index, self.index);
        }
        let step = time - self.previous;
        let count = if (step - self.usual).abs() < 0.5 * self.usual { 1.0 } else { (step / self.usual).round() };
        (self.index, self.previous) = (self.index + count, time);
        count
    }
}

/// The least-squares line through times against their indices, which averages their rounding.
#[derive(Debug, Clone)]
pub(super) struct Line {
    /// The sums hold what is left after this slope, to keep their digits.
    guess: f64,
    sums: [f64; 5],
}

impl Line {
    pub(super) fn new(guess: f64) -> Self {
        Self { guess, sums: [0.0; 5] }
    }

    #[inline]
    pub(super) fn add(&mut self, index: f64, time: f64) {
        let rest = time - self.guess * index;
        for (sum, term) in self.sums.iter_mut().zip([1.0, index, index * index, rest, index * rest]) {
            *sum += term;
        }
    }

    pub(super) fn slope(&self) -> f64 {
        let [count, x, xx, y, xy] = self.sums;
        self.guess + (xy - x * y / count) / (xx - x * x / count)
    }
}

/// The lowest and the highest slope of the lines from the first time that pass near all others.
#[derive(Debug, Clone, Copy)]
struct Slopes(f64, f64);

impl Slopes {
    const ALL: Self = Self(0.0, f64::INFINITY);

    /// Says whether some line still passes within each time's `tolerance`.
    #[inline]
    fn admit(&mut self, index: f64, time: f64, tolerance: f64) -> bool {
        if time - tolerance > self.0 * index {
            self.0 = (time - tolerance) / index;
        }
        if time + tolerance < self.1 * index {
            self.1 = (time + tolerance) / index;
        }
        self.0 <= self.1
    }
}

/// The least and greatest of some numbers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread(f64, f64);

impl Spread {
    pub(super) const NONE: Self = Self(f64::INFINITY, f64::NEG_INFINITY);

    pub(super) fn add(&mut self, step: f64) {
        *self = Self(self.0.min(step), self.1.max(step));
    }

    pub(super) fn width(self) -> f64 {
        (self.1 - self.0).max(0.0)
    }
}

/// The step between samples.
#[derive(Debug, Clone, Copy)]
pub(in crate::io) struct Spacing {
    pub(in crate::io) step: f64,
    /// How far the rounding of the times may have moved it, relative to it.
    pub(super) rounding: f64,
    /// How many steps it was measured on.
    pub(super) steps: u64,
    /// Whether the times are too coarse to show a missing row.
    pub(in crate::io) is_coarse: bool,
}

impl Spacing {
    /// How far the step may be off, relative to it, if the writer also added up its steps.
    pub(in crate::io) fn doubt(&self) -> f64 {
        self.rounding + (self.steps as f64 * f64::EPSILON).min(1e-9) + 4.0 * f64::EPSILON
    }
}

/// Times that were found to be even.
#[derive(Debug, Clone, Copy)]
pub(in crate::io) struct Even {
    pub(in crate::io) spacing: Spacing,
    pub(in crate::io) missing: u64,
    /// The place that follows the first gap.
    pub(super) first_gap: u64,
    /// Whether the steps, though each is right, add up to more than [`JITTER`].
    pub(super) wanders: bool,
    /// The place from which they add up to more than [`DRIFT`].
    pub(in crate::io) drift: Option<u64>,
}

#[derive(Debug, Clone)]
pub(in crate::io) struct Grid {
    /// As it stood before the first time, and now.
    fresh: Stepper,
    stepper: Stepper,
    /// Rows with a time, those among them that are earlier than the one before, and rows with none.
    pub(in crate::io) rows: u64,
    pub(in crate::io) falls: u64,
    pub(in crate::io) timeless: u64,
    pub(in crate::io) first_fall: Option<u64>,
    /// How many rows came before the first fault.
    pub(in crate::io) sound_rows: u64,
    first: Tick,
    previous: Tick,
    range: Spread,
    /// The reading with gaps.
    gapped: Line,
    near: Slopes,
    far: Slopes,
    single_steps: Spread,
    fault: Option<(u64, Fault)>,
    drift: Option<u64>,
    first_gap: u64,
    widest_gap: (u64, f64),
    /// The reading with no gaps, while it holds.
    dense: Option<(Line, Slopes)>,
    all_steps: Spread,
    odd_steps: u64,
}

impl Grid {
    pub(in crate::io) fn new(stepper: Stepper) -> Self {
        let mut line = Line::new(if stepper.usual.is_finite() { stepper.usual } else { 0.0 });
        line.add(0.0, 0.0);
        Self {
            fresh: stepper.clone(),
            stepper,
            rows: 0,
            falls: 0,
            first_fall: None,
            timeless: 0,
            sound_rows: 0,
            first: Tick::default(),
            previous: Tick::default(),
            range: Spread::NONE,
            gapped: line.clone(),
            near: Slopes::ALL,
            far: Slopes::ALL,
            single_steps: Spread::NONE,
            fault: None,
            drift: None,
            first_gap: 0,
            widest_gap: (0, 0.0),
            dense: Some((line, Slopes::ALL)),
            all_steps: Spread::NONE,
            odd_steps: 0,
        }
    }

    /// The grid of all ticks. Without a stepper, the first ticks give the usual step.
    pub(in crate::io) fn of(stepper: Option<Stepper>, pass: Pass) -> Result<Self> {
        let start = |early: &[Tick]| {
            let mut grid = Self::new(stepper.clone().unwrap_or_else(|| Stepper::new(early)));
            early.iter().for_each(|&tick| grid.add(tick));
            grid
        };
        let (mut early, mut grid) = (Vec::new(), None);
        pass(&mut |tick| {
            if early.len() < FIRST_TIMES {
                early.push(tick)
            } else {
                grid.get_or_insert_with(|| start(&early)).add(tick)
            }
            Ok(())
        })?;
        Ok(grid.unwrap_or_else(|| start(&early)))
    }

    /// Whether the times may yet prove even.
    pub(in crate::io) fn is_alive(&self) -> bool {
        self.fault.is_none() || self.dense.is_some()
    }

    /// The usual step among the first times.
    pub(in crate::io) fn first_step(&self) -> f64 {
        self.fresh.usual
    }

    /// The time of the first row that has one.
    pub(in crate::io) fn first_time(&self) -> f64 {
        self.first.time
    }

    pub(super) fn first_place(&self) -> u64 {
        self.first.place
    }

    /// From the earliest time to the latest.
    pub(in crate::io) fn span(&self) -> f64 {
        self.range.width()
    }

    pub(in crate::io) fn add(&mut self, tick: Tick) {
        let place = tick.place;
        if !tick.time.is_finite() {
            self.timeless += 1;
            (self.fault, self.dense) =
                (self.fault.filter(|_| self.dense.is_none()).or(Some((place, Fault::Unreadable))), None);
            return;
        }
        self.rows += 1;
        self.range.add(tick.time);
        self.first = if self.rows == 1 { tick } else { self.first };
        let (first, tick) = (self.first, Tick { time: tick.time - self.first.time, ..tick });
        let previous = std::mem::replace(&mut self.previous, tick);
        let step = tick.time - previous.time;
        self.falls += u64::from(step < 0.0);
        self.first_fall = self.first_fall.or((step < 0.0).then_some(place));
        if self.rows == 1 || !self.is_alive() {
            return;
        }
        let arithmetic = 4.0 * f64::EPSILON * tick.time.abs();
        let step_rounding = 0.5 * (tick.rounding + previous.rounding) * (1.0 + JITTER) + arithmetic;
        let span_rounding = 0.5 * (tick.rounding + first.rounding) * (1.0 + JITTER) + arithmetic;

        let count = self.stepper.advance(tick.time);
        let Stepper { usual, index, base, .. } = self.stepper;
        self.odd_steps += u64::from(count != 1.0);
        self.all_steps.add(step);
        if let Some((line, slopes)) = &mut self.dense {
            let is_regular = step >= 0.0 && self.all_steps.width() <= 1.5 * step_rounding.max(first.rounding);
            line.add((self.rows - 1) as f64, tick.time);
            if !(is_regular && slopes.admit((self.rows - 1) as f64, tick.time, span_rounding)) {
                self.dense = None;
            }
        }
        if self.fault.is_some() {
            return;
        }
        // The usual step is itself known only to the rounding over the steps that gave it.
        let tolerance = JITTER * usual + step_rounding * (1.0 + count / base.sqrt());
        if !(count >= 1.0 && (step - count * usual).abs() <= tolerance) {
            self.fault = Some((place, Fault::Step { step, usual }));
            return;
        }
        self.gapped.add(index, tick.time);
        // This time and the first may each be off.
        self.near.admit(index, tick.time, span_rounding + 2.0 * JITTER * usual);
        if !self.far.admit(index, tick.time, span_rounding + DRIFT * usual) {
            // Where rounding hides the fault of each step, only their sum can show it.
            if step_rounding > DRIFT * usual {
                self.fault = Some((place, Fault::Drift));
            }
            self.drift.get_or_insert(place);
        }
        self.sound_rows = self.rows;
        if count == 1.0 {
            self.single_steps.add(step);
        } else {
            self.first_gap = if self.first_gap == 0 { place } else { self.first_gap };
            self.widest_gap = if count > self.widest_gap.1 { (place, count) } else { self.widest_gap };
        }
    }

    /// The grid for so many channels, or the place and kind of the first fault.
    pub(in crate::io) fn finish(&self, channels: usize) -> std::result::Result<Even, (u64, Fault)> {
        let steps = self.rows.saturating_sub(1);
        let spacing = |line: &Line, spread: Spread, is_coarse| Spacing {
            step: line.slope(),
            rounding: 0.5 * spread.width() / self.previous.time,
            steps,
            is_coarse,
        };
        let is_rounded = self.odd_steps >= FEWEST_ROUNDED_STEPS && self.previous.time > 0.0;
        if let Some((line, _)) = self.dense.as_ref().filter(|_| is_rounded) {
            let spacing = spacing(line, self.all_steps, true);
            return Ok(Even { spacing, missing: 0, first_gap: 0, wanders: false, drift: None });
        }
        let missing = self.stepper.index - steps as f64;
        let allowed = self.rows.saturating_mul(MISSING_PER_ROW) + SPARE_SAMPLES / channels.max(1) as u64;
        match self.fault {
            Some(fault) => Err(fault),
            None if missing > allowed as f64 || self.odd_steps > MAX_GAPS => {
                Err((self.widest_gap.0, Fault::Gap { samples: missing }))
            }
            None => Ok(Even {
                spacing: spacing(&self.gapped, self.single_steps, false),
                missing: missing as u64,
                first_gap: self.first_gap,
                wanders: self.near.0 > self.near.1,
                drift: self.drift,
            }),
        }
    }

    /// The gaps of a grid that holds, from another pass over its ticks.
    pub(super) fn gaps(&self, pass: Pass) -> Result<Vec<Gap>> {
        let (mut stepper, mut gaps, mut after) = (self.fresh.clone(), Vec::new(), 0);
        pass(&mut |tick| {
            let steps = stepper.advance(tick.time - self.first.time) as u64;
            gaps.extend((steps > 1).then(|| Gap { after, length: steps - 1 }));
            after += 1;
            Ok(())
        })?;
        Ok(gaps)
    }
}

/// The rate for a step that may be off by the part `doubt`.
///
/// If a rate or a step of few digits lies within that doubt, and would hardly do so by chance, it
/// is the one that was set on the instrument.
pub(in crate::io) fn round_rate(step: f64, doubt: f64) -> f64 {
    /// A round value's last digit must be worth this many doubts.
    const MARGIN: f64 = 10.0;
    const MOST_DIGITS: i32 = 10;
    // As digits and a power of ten.
    let rounded = |value: f64, digits: i32| {
        let power = value.log10().floor().clamp(-300.0, 300.0) as i32 + 1 - digits;
        let scaled = times_ten_to(value, -power);
        let fits = (scaled - scaled.round()).abs() <= doubt * scaled && MARGIN * doubt * scaled <= 1.0;
        fits.then_some((scaled.round(), power))
    };
    let round = |digits: i32| {
        let as_rate = rounded(1.0 / step, digits).map(|(digits, power)| times_ten_to(digits, power));
        as_rate.or_else(|| rounded(step, digits).map(|(digits, power)| times_ten_to(1.0, -power) / digits))
    };
    (1..=MOST_DIGITS).find_map(round).unwrap_or(1.0 / step)
}
