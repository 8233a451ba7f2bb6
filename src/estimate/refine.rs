//! Least squares by Gauss–Newton steps, with the phasors solved again wherever a step disappoints.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::grid::{Grid, Planes};
use super::mode::{Mode, Span, freedom};
use super::normal::{Columns, Normal};
use super::uncertainty;
use crate::numeric::kernel::Square;

/// The most that one step turns a mode's phase, in radians (root mean square over the frame): a third of a bin.
const LONGEST_STEP: f64 = 0.6;
/// After a relative step below this, the last normal matrix still gives the error bars.
const SMALL_STEP: f64 = 0.05;
/// Tries at a step, each damped more than the last.
const DAMPINGS: [f64; 5] = [0.0, 2.0, 10.0, 60.0, 1000.0];

/// When a fit ends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    steps: usize,
    /// The noise variances that may remain to gain.
    tolerance: f64,
}

impl Goal {
    /// Within a seventh of a standard deviation in one parameter, or after this many steps.
    pub fn report(steps: usize) -> Self {
        Self { steps, tolerance: 0.02 }
    }

    /// Near enough for a test whose threshold is some twenty variances. What passes it is fitted again.
    pub fn verdict(steps: usize) -> Self {
        Self { steps, tolerance: 1.0 }
    }
}

#[derive(Debug, Default)]
pub(super) struct Solver {
    normal: Normal,
    equations: Square,
    factor: Square,
    /// For the equations of the phasors alone, and for the inverse.
    spare: Square,
    step: Vec<f64>,
    trial: Vec<Mode>,
    /// Whether the last fit ended before its steps ran out.
    pub converged: bool,
}

/// How far a step moved the modes.
#[derive(Debug, Default)]
pub(super) struct Moved {
    /// The largest relative change.
    largest: f64,
    /// The sum of squares of what the linear model of the step left out.
    remainder: f64,
}

impl Solver {
    /// Makes `out` the `target` less the modes, and returns its sum of squares.
    pub fn subtract(&mut self, grid: &Grid, target: &Planes, modes: &[Mode], out: &mut Planes) -> f64 {
        self.normal.subtract(grid, target, modes, 1.0, out)
    }

    /// Makes `out` the `residual` plus the modes.
    pub fn restore(&mut self, grid: &Grid, residual: &Planes, modes: &[Mode], out: &mut Planes) {
        self.normal.subtract(grid, residual, modes, -1.0, out);
    }

    /// Fits `modes` to `target`, and sets their spreads. Returns the sum of squares of what they leave in `residual`.
    pub fn refine(
        &mut self,
        grid: &Grid,
        target: &Planes,
        modes: &mut [Mode],
        residual: &mut Planes,
        goal: Goal,
    ) -> f64 {
        let mut squares = self.subtract(grid, target, modes, residual) + restraint(modes);
        self.converged = true;
        if modes.is_empty() {
            return squares;
        }
        let per_value = freedom(grid, &*modes).max(1.0).recip();
        // What the arithmetic of the residual itself leaves, which no step can lower.
        let energy: f64 = modes.iter().map(|mode| mode.energy(grid)).sum();
        let arithmetic = energy * f64::EPSILON * f64::EPSILON;
        let (mut damping, mut done) = (0, false);
        for taken in 0.. {
            self.normal.assemble(grid, modes, residual, true, &mut self.equations);
            self.factor.factor(grid.arch, &self.equations, usize::MAX, 0.0);
            if done || taken == goal.steps {
                self.converged = done;
                break;
            }
            let promised = self.factor.solve(self.equations.size(), &mut self.step);
            let tolerance = goal.tolerance * (squares - promised).max(0.0) * per_value + arithmetic;
            let Some((left, moved)) =
                self.descend(grid, target, modes, residual, [squares, promised, tolerance], &mut damping)
            else {
                self.subtract(grid, target, modes, residual);
                done = true;
                continue;
            };
            modes.copy_from_slice(&self.trial);
            let gained = std::mem::replace(&mut squares, left) - left;
            // The next step would gain the remainder, and the share of this one that the residual's curvature spoiled.
            let next = moved.remainder + (gained - promised).powi(2) / promised.max(tolerance);
            let all_linear = self.equations.size() == self.normal.linear;
            if damping == 0 && (all_linear || moved.largest < SMALL_STEP && (promised < tolerance || next < tolerance))
            {
                break;
            }
            done = gained < tolerance && moved.largest.is_finite();
            if damping == 0 && moved.largest < SMALL_STEP && (done || taken + 1 == goal.steps) {
                self.converged = done;
                break;
            }
            damping = damping.saturating_sub(1);
        }
        if modes.iter().any(Mode::is_steady) {
            self.spare.invert(grid.arch, &self.factor);
            uncertainty::set_spreads(grid, &self.normal, &self.factor, &self.spare, modes);
        }
        if modes.iter().all(Mode::is_steady) { squares } else { residual.energy(grid.arch) }
    }

    /// Leaves modes that are no worse in `self.trial`, with their residual, and returns its sum of squares.
    fn descend(
        &mut self,
        grid: &Grid,
        target: &Planes,
        modes: &[Mode],
        residual: &mut Planes,
        [squares, promised, tolerance]: [f64; 3],
        damping: &mut usize,
    ) -> Option<(f64, Moved)> {
        while let Some(&amount) = DAMPINGS.get(*damping) {
            if amount > 0.0 {
                self.factor.factor(grid.arch, &self.equations, self.normal.linear, amount);
                self.factor.solve(self.equations.size(), &mut self.step);
            }
            self.trial.clear();
            self.trial.extend_from_slice(modes);
            let mut moved = advance(grid, &self.normal.columns, &self.step, &mut self.trial);
            self.trial.iter_mut().filter(|mode| mode.has_free_frequency()).for_each(|mode| mode.confine(grid));
            let mut left = self.normal.subtract(grid, target, &self.trial, 1.0, residual) + restraint(&self.trial);
            // Close modes lie in a curved valley, which a step leaves through its phasors.
            if squares - left < 0.5 * promised / (1.0 + amount) && moved.remainder > tolerance {
                let mut trial = std::mem::take(&mut self.trial);
                self.solve_phasors(grid, &mut trial, residual);
                left = self.subtract(grid, target, &trial, residual) + restraint(&trial);
                self.trial = trial;
                self.normal.lay_out(grid, modes, true);
                moved.largest = moved.largest.max(SMALL_STEP);
            }
            if left <= squares + tolerance {
                return Some((left, moved));
            }
            if promised < 100.0 * tolerance && moved.remainder < tolerance && *damping > 0 {
                break;
            }
            *damping += 1;
        }
        None
    }

    /// Solves for the phasors of `modes`, whose `residual` was the last subtracted, with their poles as they are.
    fn solve_phasors(&mut self, grid: &Grid, modes: &mut [Mode], residual: &Planes) {
        self.normal.assemble(grid, modes, residual, false, &mut self.spare);
        self.factor.factor(grid.arch, &self.spare, usize::MAX, 0.0);
        self.factor.solve(self.spare.size(), &mut self.step);
        advance(grid, &self.normal.columns, &self.step, modes);
    }

    /// Fits the phasors alone, and sets the spreads as if the poles were free. Returns the sum of squares.
    pub fn fit_phasors(&mut self, grid: &Grid, target: &Planes, modes: &mut [Mode], residual: &mut Planes) -> f64 {
        // The second pass mends the rounding of the first.
        for _ in 0..2 {
            self.subtract(grid, target, modes, residual);
            self.solve_phasors(grid, modes, residual);
        }
        self.refine(grid, target, modes, residual, Goal::report(0))
    }
}

/// What the sidebands' ridge adds to the sum of squares.
fn restraint(modes: &[Mode]) -> f64 {
    modes.iter().map(|mode| mode.ridge * mode.phasor.norm_sqr()).sum()
}

/// Moves `modes` by a `step` in their unknowns.
pub(super) fn advance(grid: &Grid, columns: &[Columns], step: &[f64], modes: &mut [Mode]) -> Moved {
    let mut moved = Moved::default();
    let part = |index: Option<usize>| index.map_or(0.0, |index| step[index]);
    let per_sample = grid.len().recip();
    for (mode, columns) in modes.iter_mut().zip(columns) {
        let mut change = Complex64::new(step[columns.re], part(columns.im));
        if columns.frequency.or(columns.decay).is_none() {
            mode.phasor += change;
            continue;
        }
        // The step is exact for the mode's value in the middle of its energy, and first order elsewhere.
        let span = Span::of(grid, mode.decay);
        let mut exponent = Complex64::new(-part(columns.decay), part(columns.frequency)) * per_sample;
        change += mode.phasor * exponent * (span.middle - 0.5 * (grid.len() - 1.0));
        let turn = exponent.norm_sqr().sqrt() * span.width;
        if turn > LONGEST_STEP {
            exponent *= LONGEST_STEP / turn;
        }
        let (before, size) = (*mode, mode.phasor.norm_sqr());
        let relative = if size > 0.0 { (change.norm_sqr() / size).sqrt() } else { f64::INFINITY };
        moved.largest = moved.largest.max(turn).max(relative);
        if size > 0.0 {
            moved.remainder += size * span.energy * (turn * (0.5 * turn + relative)).powi(2);
        }
        mode.frequency += exponent.im / TAU;
        mode.decay = Mode::limit_decay(grid, mode.decay - exponent.re);
        // The change as it was rounded: its last bit, times the middle, is a phase far above rounding error.
        let made = Complex64::new(before.decay - mode.decay, TAU * (mode.frequency - before.frequency));
        mode.phasor = (mode.phasor + change) * (-made * span.middle).exp();
    }
    moved
}
