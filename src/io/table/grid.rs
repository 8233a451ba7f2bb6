//! Tests whether times lie on an even grid, and measures its step, in constant memory.
//!
//! Two readings are followed side by side. In one, each step is a whole multiple of the usual step,
//! and the longer ones are gaps. In the other no row is missing, and the steps differ only because
//! the times are written too coarsely: 800 Hz in whole milliseconds has steps of 1, 1, 1, 2.

use super::number::times_ten_to;

/// The part of a step by which a time may be off beyond its rounding: a clock's jitter.
const JITTER: f64 = 0.01;
/// The part of a step by which such errors may add up before the times count as drifting.
const DRIFT: f64 = 0.25;
/// This many odd steps, all where rounding would put them, are rounding and not gaps.
const FEWEST_ROUNDED_STEPS: u64 = 4;

/// The time of a row, counted from the first.
#[derive(Debug, Clone, Copy)]
pub(in crate::io) struct Tick {
    pub(in crate::io) time: f64,
    /// The width of the range of times that would be written the same.
    pub(in crate::io) rounding: f64,
}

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

    pub(in crate::io) fn usual(&self) -> f64 {
        self.usual
    }

    /// The whole number of steps from the previous time to this one.
    #[inline]
    pub(in crate::io) fn advance(&mut self, time: f64) -> f64 {
        if self.index > 2.0 * self.base {
            (self.usual, self.base) = (self.previous / self.index, self.index);
        }
        let step = time - self.previous;
        let count = if (step - self.usual).abs() < 0.5 * self.usual { 1.0 } else { (step / self.usual).round() };
        (self.index, self.previous) = (self.index + count, time);
        count
    }
}

/// A straight line through times against their indices.
#[derive(Debug, Clone)]
struct Line {
    /// The sums hold what is left after this slope, to keep their digits.
    guess: f64,
    count: f64,
    sums: [f64; 4],
    /// The slopes of the lines from the first time that pass near all others.
    lowest: f64,
    highest: f64,
}

impl Line {
    fn new(guess: f64) -> Self {
        Self { guess, count: 1.0, sums: [0.0; 4], lowest: 0.0, highest: f64::INFINITY }
    }

    /// Says whether some line still passes within each time's `tolerance`.
    #[inline]
    fn add(&mut self, index: f64, time: f64, tolerance: f64) -> bool {
        let rest = time - self.guess * index;
        self.count += 1.0;
        for (sum, term) in self.sums.iter_mut().zip([index, index * index, rest, index * rest]) {
            *sum += term;
        }
        if time - tolerance > self.lowest * index {
            self.lowest = (time - tolerance) / index;
        }
        if time + tolerance < self.highest * index {
            self.highest = (time + tolerance) / index;
        }
        self.lowest <= self.highest
    }

    /// By least squares, which averages the rounding of all times.
    fn slope(&self) -> f64 {
        let [x, xx, y, xy] = self.sums;
        self.guess + (xy - x * y / self.count) / (xx - x * x / self.count)
    }
}

/// The least and greatest of some steps.
#[derive(Debug, Clone, Copy)]
struct Spread(f64, f64);

impl Spread {
    const NONE: Self = Self(f64::INFINITY, f64::NEG_INFINITY);

    fn add(&mut self, step: f64) {
        *self = Self(self.0.min(step), self.1.max(step));
    }

    fn width(self) -> f64 {
        (self.1 - self.0).max(0.0)
    }
}

/// Times that were found to be even.
#[derive(Debug, Clone)]
pub(in crate::io) struct Even {
    pub(in crate::io) step: f64,
    /// How far the step may be off, relative to it.
    pub(in crate::io) doubt: f64,
    pub(in crate::io) missing: u64,
    /// The line that follows the first gap.
    pub(in crate::io) first_gap: u64,
    /// Whether the times are too coarse to show a missing row.
    pub(in crate::io) is_coarse: bool,
    /// The line from which the times have drifted off the grid, though each step is right.
    pub(in crate::io) drift: Option<u64>,
}

#[derive(Debug, Clone)]
pub(in crate::io) struct Grid {
    stepper: Stepper,
    rows: u64,
    first: Option<Tick>,
    previous: Tick,
    /// The reading with gaps.
    gapped: Line,
    single_steps: Spread,
    fault: Option<(u64, Fault)>,
    drift: Option<u64>,
    first_gap: u64,
    widest_gap: (u64, f64),
    /// The reading with no gaps, while it holds.
    dense: Option<Line>,
    all_steps: Spread,
    odd_steps: u64,
    /// How many rows came before the first fault.
    pub(in crate::io) sound_rows: u64,
}

impl Grid {
    pub(in crate::io) fn new(stepper: Stepper) -> Self {
        let line = Line::new(if stepper.usual.is_finite() { stepper.usual } else { 0.0 });
        Self {
            stepper,
            rows: 0,
            first: None,
            previous: Tick { time: 0.0, rounding: 0.0 },
            gapped: line.clone(),
            single_steps: Spread::NONE,
            fault: None,
            drift: None,
            first_gap: 0,
            widest_gap: (0, 0.0),
            dense: Some(line),
            all_steps: Spread::NONE,
            odd_steps: 0,
            sound_rows: 0,
        }
    }

    /// Whether further times can change the outcome.
    pub(in crate::io) fn is_alive(&self) -> bool {
        self.fault.is_none() || self.dense.is_some()
    }

    /// Takes the time on a line, or the lack of one.
    pub(in crate::io) fn add(&mut self, tick: Option<Tick>, line: u64) {
        let Some(tick) = tick else {
            (self.fault, self.dense) =
                (self.fault.filter(|_| self.dense.is_none()).or(Some((line, Fault::Unreadable))), None);
            return;
        };
        let previous = std::mem::replace(&mut self.previous, tick);
        self.rows += 1;
        let Some(first) = self.first else {
            self.first = Some(tick);
            return;
        };
        let step = tick.time - previous.time;
        let arithmetic = 4.0 * f64::EPSILON * tick.time.abs();
        let step_rounding = 0.5 * (tick.rounding + previous.rounding) * (1.0 + JITTER) + arithmetic;
        let span_rounding = 0.5 * (tick.rounding + first.rounding) * (1.0 + JITTER) + arithmetic;

        let count = self.stepper.advance(tick.time);
        let usual = self.stepper.usual;
        self.odd_steps += u64::from(count != 1.0);
        self.all_steps.add(step);
        if let Some(dense) = &mut self.dense {
            let is_regular = step >= 0.0 && self.all_steps.width() <= 1.5 * step_rounding.max(first.rounding);
            if !(is_regular && dense.add((self.rows - 1) as f64, tick.time, span_rounding)) {
                self.dense = None;
            }
        }
        if self.fault.is_some() {
            return;
        }
        // The usual step is itself known only to the rounding over the steps that gave it.
        let tolerance = JITTER * usual + step_rounding * (1.0 + count / self.stepper.base.sqrt());
        if !(count >= 1.0 && (step - count * usual).abs() <= tolerance) {
            self.fault = Some((line, Fault::Step { step, usual }));
            return;
        }
        if !self.gapped.add(self.stepper.index, tick.time, span_rounding + DRIFT * usual) {
            // Where rounding hides the fault of each step, only their sum can show it.
            if step_rounding > DRIFT * usual {
                self.fault = Some((line, Fault::Drift));
            }
            self.drift.get_or_insert(line);
        }
        self.sound_rows = self.rows;
        if count == 1.0 {
            self.single_steps.add(step);
        } else {
            self.first_gap = if self.first_gap == 0 { line } else { self.first_gap };
            self.widest_gap = if count > self.widest_gap.1 { (line, count) } else { self.widest_gap };
        }
    }

    /// The grid, or the line and kind of the first fault. At most `allowed` samples may be missing.
    pub(in crate::io) fn finish(&self, allowed: u64) -> Result<Even, (u64, Fault)> {
        let doubt = |spread: Spread, steps: f64| {
            let summed = (steps * f64::EPSILON).min(1e-9);
            0.5 * spread.width() / self.previous.time + summed + 4.0 * f64::EPSILON
        };
        let steps = self.rows.saturating_sub(1) as f64;
        let is_rounded = self.odd_steps >= FEWEST_ROUNDED_STEPS && self.previous.time > 0.0;
        if let Some(dense) = self.dense.as_ref().filter(|_| is_rounded) {
            let doubt = doubt(self.all_steps, steps);
            return Ok(Even { step: dense.slope(), doubt, missing: 0, first_gap: 0, is_coarse: true, drift: None });
        }
        let missing = self.stepper.index - steps;
        match self.fault {
            Some(fault) => Err(fault),
            None if missing > allowed as f64 => {
                Err((self.widest_gap.0, Fault::Gap { samples: self.widest_gap.1 - 1.0 }))
            }
            None => Ok(Even {
                step: self.gapped.slope(),
                doubt: doubt(self.single_steps, steps),
                missing: missing as u64,
                first_gap: self.first_gap,
                is_coarse: false,
                drift: self.drift,
            }),
        }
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
