//! Which modes the samples bear out, and the removal of the others.

use num_complex::Complex64;

use super::floor::{Level, Surround};
use super::grid::Grid;
use super::mode::{Kind, Mode};
use super::model::Model;

/// The evidence for a term whose frequency was not searched for: 3.3 standard deviations.
pub(super) const OFFSET_PENALTY: f64 = 5.5;
/// An amplitude under four of its own standard deviations is one half of a pair that cancels, or of no pair at all.
pub(super) const FIRM_PENALTY: f64 = 8.0;
/// The evidence that a zone holds more than noise: enough to look closer, and enough to tell the user.
pub(super) const LOOK_PENALTY: f64 = 6.0;
pub(super) const UNSTEADY_PENALTY: f64 = 10.0;
/// The firmness, in variances of the misfit around it, that settles a tone in any case.
const MOST_OVER_MISFIT: f64 = 200.0;
/// Modes closer than this many bins trade amplitude with each other.
pub(super) const CLOSE: f64 = 1.5;

/// Which modes are judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Those that cancel a neighbour.
    Pairs,
    All,
}

fn penalty(grid: &Grid, mode: &Mode) -> f64 {
    match mode.kind {
        Kind::Offset => OFFSET_PENALTY,
        Kind::Axis if !grid.damped => FIRM_PENALTY,
        _ => grid.penalty,
    }
}

impl Model {
    /// The noise that `mode` is judged against.
    fn level(&self, mode: &Mode, around: &Surround) -> Level {
        // Noise that rises toward 0 can look like one slow wave, but seldom like one that is most of the signal.
        let cycles = self.grid.nearest_axis(mode.frequency).1;
        let dominates = mode.spread.gain > 1.5 * self.squares
            && mode.spread.gain * cycles * cycles * cycles.sqrt() > 9.0 * self.squares;
        let level = match (dominates, mode.crowded) {
            (true, _) if self.floor.overall.variance() < around.wide.variance() => self.floor.overall,
            (_, true) => around.quieter,
            _ => around.wide,
        };
        mode.held_in.filter(|held| 3.0 * held.variance() < level.variance()).unwrap_or(level)
    }

    /// Whether `mode` stands out of the noise beside it.
    pub fn is_significant(&self, mode: &Mode, around: &Surround) -> bool {
        mode.spread.gain > self.level(mode, around).threshold(penalty(&self.grid, mode)).max(self.grid.rounding)
    }

    /// Whether its amplitude is settled in that noise.
    pub fn is_firm(&self, mode: &Mode, around: &Surround) -> bool {
        // In a pair that cancels, the amplitudes go as the inverse of the distance, and the samples measure its square.
        // Four standard deviations in an amplitude are then only two in the proof that there are two tones.
        let cancelling = (0.02 * mode.spread.gain / mode.spread.firmness).clamp(1.0, 12.0).sqrt();
        mode.spread.firmness
            > cancelling * self.level(mode, around).threshold(FIRM_PENALTY.min(penalty(&self.grid, mode)))
    }

    /// Whether the zone of a mode holds more than noise and rounding error, with this much evidence.
    pub fn has_misfit(&self, around: &Surround, penalty: f64) -> bool {
        around.near.exceeds(around.wide, penalty) && around.near.excess(around.wide) > self.grid.rounding
    }

    /// Whether its amplitude is settled even if the misfit in its zone counts as noise. That tells a true neighbour
    /// from a piece of a drifting line, which leaves others like it behind.
    pub fn outlasts_misfit(&self, mode: &Mode, around: &Surround) -> bool {
        // Neighbours leave the zone few bins, for which the F-test would ask the impossible.
        let needed = around.near.threshold(FIRM_PENALTY).min(MOST_OVER_MISFIT * around.near.variance());
        !self.has_misfit(around, LOOK_PENALTY) || mode.spread.firmness > needed
    }

    /// Whether `mode` is within the band of `line`, and not so broad that it is something else.
    pub fn intrudes(&self, mode: &Mode, line: &Mode) -> bool {
        self.grid.apart(mode.frequency, line.frequency) < line.reach + 1.0
            && self.grid.linewidth(mode.decay) < 2.0 * line.reach + 4.0
    }

    pub fn are_close(&self, a: &Mode, b: &Mode) -> bool {
        let widths = self.grid.linewidth(a.decay).min(self.grid.linewidth(b.decay));
        self.grid.apart(a.frequency, b.frequency) < CLOSE + 2.0 * widths
    }

    /// Removes the modes that the samples do not bear out; of close ones, only the worst. True if any were.
    pub fn prune(&mut self, scope: Scope) -> bool {
        let mut modes = std::mem::take(&mut self.modes);
        let changed = self.prune_among(&mut modes, scope);
        self.modes = modes;
        changed
    }

    /// The same among `modes`, which the floor was measured with.
    pub fn prune_among(&mut self, modes: &mut Vec<Mode>, scope: Scope) -> bool {
        let mut failed = self.list();
        for index in 0..modes.len() {
            let mode = &modes[index];
            // A tone that has moved into an envelope can trade any amplitude with it, and one at a limit of decay is a spike.
            let is_inside = mode.is_steady() && modes.iter().any(|line| line.reach > 0.0 && self.intrudes(mode, line));
            if is_inside || mode.is_steady() && mode.is_at_limit(&self.grid) {
                failed.push(*mode);
                continue;
            }
            if !mode.is_steady() || scope == Scope::Pairs && !mode.cancels() {
                continue;
            }
            let around = self.around(mode);
            let shadows = |other: &Mode| {
                other.kind != Kind::Sideband
                    && other.spread.gain > mode.spread.gain
                    && self.grid.apart(mode.frequency, other.frequency) < other.zone(&self.grid)
            };
            let is_own =
                || mode.kind == Kind::Offset || self.outlasts_misfit(mode, &around) || !modes.iter().any(shadows);
            if !(self.is_firm(mode, &around)
                && (scope == Scope::Pairs || self.is_significant(mode, &around) && is_own()))
            {
                failed.push(Mode {
                    split_floor: if mode.splits > 0 { around.wide.variance() } else { mode.split_floor },
                    ..*mode
                });
            } else if scope == Scope::All {
                modes[index].held_in = Some(self.level(mode, &around));
            }
        }
        failed.sort_unstable_by(|a, b| a.spread.firmness.total_cmp(&b.spread.firmness).then(a.by_frequency(b)));
        for (index, mode) in failed.iter().enumerate() {
            if !failed[..index].iter().any(|worse| self.are_close(worse, mode)) {
                self.remove(modes, mode);
            }
        }
        let changed = !failed.is_empty();
        self.recycle(failed);
        changed
    }

    fn remove(&self, modes: &mut Vec<Mode>, mode: &Mode) {
        let Some(index) = modes.iter().position(|other| other.belongs_to(mode)) else { return };
        modes.remove(index);
        let distance = |other: &Mode| self.grid.apart(other.frequency, mode.frequency);
        let neighbours = modes.iter_mut().filter(|other| other.is_steady() && self.are_close(other, mode));
        let (axis, from_axis) = self.grid.nearest_axis(mode.frequency);
        if let Some(heir) = neighbours.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            heir.split_floor = heir.split_floor.min(mode.split_floor);
            if mode.phasor.norm_sqr() > 0.1 * heir.phasor.norm_sqr() {
                heir.phasor = Complex64::ZERO;
            }
        } else if mode.kind == Kind::Tone && !self.grid.complex && from_axis < 1.0 + self.grid.linewidth(mode.decay) {
            // A tone that merged with its own image leaves what they have in common.
            modes.push(Mode {
                split_floor: mode.split_floor,
                splits: mode.splits,
                ..Mode::on_axis(&self.grid, axis, mode.decay)
            });
        }
    }

    /// Makes the offset of a mode that neither oscillates nor decays within its error bars. True if there was one.
    pub fn find_offset(&mut self) -> bool {
        if self.modes.iter().any(|mode| mode.kind == Kind::Offset) {
            return false;
        }
        let is_constant = |mode: &Mode| {
            mode.is_steady() && self.grid.apart(mode.frequency, 0.0) < 0.3 && self.grid.linewidth(mode.decay) < 0.3 && {
                let allowed = self.around(mode).wide.threshold(OFFSET_PENALTY).max(self.grid.rounding);
                let is_zero = |value: f64, variance: f64| value * value <= allowed * variance;
                is_zero(mode.frequency, mode.spread.frequency) && is_zero(mode.decay, mode.spread.decay)
            }
        };
        let found = self.modes.iter().position(is_constant);
        found.map(|index| self.modes[index] = Mode { splits: self.modes[index].splits, ..Mode::offset() }).is_some()
    }

    /// The least gain among the steady tones, and which has it.
    pub fn weakest(&self) -> Option<(usize, f64)> {
        let tones = self.modes.iter().enumerate().filter(|(_, mode)| mode.is_steady() && mode.is_counted());
        tones.map(|(index, mode)| (index, mode.spread.gain)).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
