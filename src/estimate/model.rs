//! The model of one frame as the search changes it: its modes, their residual, and that residual's spectrum.

use super::floor::{Floor, Surround};
use super::grid::{Grid, Planes};
use super::mode::{Kind, Mode, freedom};
use super::refine::{Goal, Solver};

/// Gauss–Newton steps that a fit may take. Most take one or two.
pub(super) const STEPS: usize = 24;
/// Up to this many unknowns are fitted at once. More are cut into blocks of neighbours, each fitted in turn, which
/// converges because far tones barely interact, and costs in proportion to the count.
const ONE_BLOCK: usize = 112;
const MOST_SWEEPS: usize = 24;

#[derive(Debug, Default)]
pub(super) struct Model {
    pub grid: Grid,
    pub samples: Planes,
    /// By rising frequency after each fit.
    pub modes: Vec<Mode>,
    pub residual: Planes,
    /// The residual's sum of squares.
    pub squares: f64,
    /// The residual's, after [`observe`](Self::observe).
    pub floor: Floor,
    /// Its power under a Hann window, after [`observe_hann`](Self::observe_hann).
    pub hann: Vec<f64>,
    observed: bool,
    /// The residual plus the modes that were [lifted](Self::lift) out.
    patch: Planes,
    solver: Solver,
    spare_lists: Vec<Vec<Mode>>,
}

impl Model {
    /// Starts from the samples and no mode.
    pub fn clear(&mut self) {
        self.modes.clear();
        self.evaluate();
    }

    /// An empty list, with the memory of one that was [recycled](Self::recycle).
    pub fn list(&mut self) -> Vec<Mode> {
        self.spare_lists.pop().unwrap_or_default()
    }

    pub fn recycle(&mut self, mut list: Vec<Mode>) {
        list.clear();
        self.spare_lists.push(list);
    }

    /// Computes the residual of the modes as they are.
    pub fn evaluate(&mut self) {
        self.squares = self.solver.subtract(&self.grid, &self.samples, &self.modes, &mut self.residual);
        self.observed = false;
    }

    /// Goes back to modes that were fitted before.
    pub fn revert(&mut self, modes: &[Mode]) {
        self.modes.clear();
        self.modes.extend_from_slice(modes);
        self.evaluate();
    }

    /// Whether the modes explain the samples to rounding error.
    pub fn is_exact(&self) -> bool {
        self.squares <= self.grid.rounding
    }

    /// Whether the last fit had the steps that it needed.
    pub fn has_converged(&self) -> bool {
        self.solver.converged
    }

    pub fn freedom(&self) -> f64 {
        freedom(&self.grid, &self.modes)
    }

    /// Fits all modes together, in at most this many steps.
    pub fn refine(&mut self, steps: usize) {
        self.sort();
        self.observed = false;
        if self.block_end(0) == self.modes.len() {
            self.squares =
                self.solver.refine(&self.grid, &self.samples, &mut self.modes, &mut self.residual, Goal::report(steps));
            self.sort();
            return;
        }
        for sweep in 0..steps.min(MOST_SWEEPS) {
            self.evaluate();
            let (before, mut start) = (self.squares, 0);
            while start < self.modes.len() {
                let end = self.block_end(start);
                let block = &mut self.modes[start..end];
                self.solver.restore(&self.grid, &self.residual, block, &mut self.patch);
                self.squares = self.solver.refine(&self.grid, &self.patch, block, &mut self.residual, Goal::report(3));
                start = end;
            }
            self.sort();
            // A sweep leaves a hundredth or so of what it gained. Slower progress is a misfit line creeping along.
            let enough = if sweep < 2 { 10.0 / self.freedom().max(1.0) } else { 0.01 };
            if before - self.squares <= enough * self.squares {
                break;
            }
        }
    }

    /// Fits the phasors of all modes, with their poles as they are.
    pub fn fit_phasors(&mut self) {
        self.squares = self.solver.fit_phasors(&self.grid, &self.samples, &mut self.modes, &mut self.residual);
        self.observed = false;
    }

    fn sort(&mut self) {
        self.modes.sort_unstable_by(Mode::by_frequency);
    }

    /// Where the block from `start` ends: at the widest gap that leaves it a fair size, and never inside an envelope.
    fn block_end(&self, start: usize) -> usize {
        let (mut unknowns, mut best) = (0, None);
        for (index, mode) in self.modes.iter().enumerate().skip(start) {
            if unknowns >= ONE_BLOCK / 3 {
                let previous = &self.modes[index - 1];
                let gap = self.grid.apart(mode.frequency, previous.frequency);
                if (gap > 1.0 || mode.is_steady() || previous.is_steady())
                    && best.is_none_or(|(widest, _)| gap > widest)
                {
                    best = Some((gap, index));
                }
            }
            unknowns += mode.unknowns(&self.grid);
            if let Some((_, end)) = best.filter(|_| unknowns > ONE_BLOCK) {
                return end;
            }
        }
        self.modes.len()
    }

    /// Brings `floor` up to date.
    pub fn observe(&mut self) {
        if !self.observed {
            self.observe_with(&[]);
        }
    }

    /// Brings `floor` up to date while `trial` stands in for lifted modes.
    pub fn observe_with(&mut self, trial: &[Mode]) {
        self.floor.measure(&self.grid, &self.residual, self.squares, self.modes.iter().chain(trial));
        self.observed = true;
        self.hann.clear();
    }

    pub fn observe_hann(&mut self) {
        self.observe();
        if self.hann.is_empty() {
            self.floor.spectrum.hann_power(&mut self.hann);
        }
    }

    pub fn around(&self, mode: &Mode) -> Surround {
        self.floor.around(&self.grid, mode)
    }

    /// The modes that stand for rows: all but sidebands.
    pub fn lines(&self) -> impl Iterator<Item = &Mode> + Clone {
        self.modes.iter().filter(|mode| mode.kind != Kind::Sideband)
    }

    /// Takes the chosen modes out, so that others can be [tried](Self::try_out) in their place at the cost of those
    /// few. [`put_back`](Self::put_back) ends the trials.
    pub fn lift(&mut self, mut chosen: impl FnMut(&Grid, &Mode) -> bool) -> Vec<Mode> {
        let mut lifted = self.list();
        lifted.extend(self.modes.extract_if(.., |mode| chosen(&self.grid, mode)));
        self.solver.restore(&self.grid, &self.residual, &lifted, &mut self.patch);
        lifted
    }

    /// The residual plus the lifted modes.
    pub fn patch(&self) -> &Planes {
        &self.patch
    }

    /// Fits `trial` in place of the lifted modes. The residual becomes theirs.
    pub fn try_out(&mut self, trial: &mut [Mode], steps: usize) {
        self.squares = self.solver.refine(&self.grid, &self.patch, trial, &mut self.residual, Goal::verdict(steps));
        self.observed = false;
    }

    /// Puts the last trial in the place of the lifted modes.
    pub fn keep(&mut self, trial: Vec<Mode>) {
        self.modes.extend_from_slice(&trial);
        self.recycle(trial);
    }

    /// Puts other modes than the last trial there, such as the lifted ones.
    pub fn put_back(&mut self, modes: Vec<Mode>) {
        self.squares = self.solver.subtract(&self.grid, &self.patch, &modes, &mut self.residual);
        self.observed = false;
        self.keep(modes);
    }

    /// Fits one more mode to the residual alone, changes nothing, and returns the fall in the sum of squares.
    pub fn audition(&mut self, mode: &mut Mode) -> f64 {
        self.squares
            - self.solver.refine(
                &self.grid,
                &self.residual,
                std::slice::from_mut(mode),
                &mut self.patch,
                Goal::verdict(6),
            )
    }
}
