//! Whether some tones, tried in the place of fewer, are true ones.

use super::envelope::Envelope;
use super::floor::Level;
use super::grid::wrap;
use super::mode::{Kind, Mode, freedom};
use super::model::{Model, STEPS};
use super::prune::{FIRM_PENALTY, LOOK_PENALTY, Scope};

/// Rounds of dropping the tones of a proposal that do not hold.
const WHITTLINGS: usize = 4;

/// What a trial is measured against.
pub(super) struct Task<'a> {
    /// The line that left a misfit, or has an envelope.
    pub line: &'a Mode,
    /// The modes that were lifted out, and the sum of squares that the model left with them.
    pub base: &'a [Mode],
    pub squares: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    /// Only noise is left, but the samples do not settle these tones: more would do no better.
    Overfitted,
    /// More tones might do better.
    Unsettled,
    /// The tones hold, though their zone is not yet down to the noise.
    Holds,
    Clean,
}

#[derive(Debug, Default)]
pub(super) struct Judge {
    envelope: Envelope,
}

impl Judge {
    /// Fits `trial` in the place of the lifted modes, and judges it.
    pub fn try_out(&mut self, model: &mut Model, task: &Task<'_>, trial: &mut [Mode]) -> Verdict {
        if fit(model, trial) { self.verdict(model, task, trial) } else { Verdict::Overfitted }
    }

    /// The same for what remains of `trial` when those that do not hold are dropped.
    pub fn whittle(&mut self, model: &mut Model, task: &Task<'_>, trial: &mut Vec<Mode>) -> Verdict {
        let fewest = if task.line.reach > 0.0 { 1 } else { task.base.len() + 1 };
        for _ in 0..WHITTLINGS {
            if trial.len() < fewest || !fit(model, trial) {
                break;
            }
            if !model.prune_among(trial, Scope::All) {
                return self.verdict(model, task, trial);
            }
        }
        Verdict::Unsettled
    }

    fn verdict(&mut self, model: &Model, task: &Task<'_>, trial: &[Mode]) -> Verdict {
        let grid = &model.grid;
        let here = model.around(&Mode { reach: 0.0, ..*task.line });
        let (mut holds, mut clean) = (!trial.is_empty(), !model.has_misfit(&here, LOOK_PENALTY));
        for mode in trial {
            let is_old = task.base.iter().any(|old| old.is_steady() && grid.apart(old.frequency, mode.frequency) < 0.3);
            if is_old && grid.apart(mode.frequency, task.line.frequency) > task.line.zone(grid) {
                continue;
            }
            let around = model.around(mode);
            let is_significant = model.is_significant(mode, &around);
            // The fit did not know of the modes that stayed in the model.
            let is_clear = |other: &Mode| !model.intrudes(mode, other);
            holds &= mode.kind == Kind::Offset && !is_significant
                || is_significant
                    && model.is_firm(mode, &around)
                    && model.outlasts_misfit(mode, &around)
                    && (is_old || model.lines().all(is_clear));
            clean &= !model.has_misfit(&around, LOOK_PENALTY);
        }
        let penalty = if trial.len() > task.base.len() { grid.penalty } else { FIRM_PENALTY };
        holds &=
            task.line.reach > 0.0 || task.squares - model.squares > here.wide.threshold(penalty).max(grid.rounding);
        holds = holds && !self.is_one_wandering_tone(model, task.line, trial, here.wide);
        match (holds, clean) {
            (true, true) => Verdict::Clean,
            (true, false) => Verdict::Holds,
            (false, false) => Verdict::Unsettled,
            (false, true) => Verdict::Overfitted,
        }
    }

    /// True tones beat. If the modulus of their sum is steady, they only spell out the phase of one line.
    fn is_one_wandering_tone(&mut self, model: &Model, line: &Mode, trial: &[Mode], noise: Level) -> bool {
        // Two steady tones always beat.
        if line.kind != Kind::Tone || trial.len() < 3 - usize::from(model.grid.damped) {
            return false;
        }
        // Faint tones that crowd a strong one from both sides, down to the noise, spell out its amplitude too.
        let is_strong = |mode: &Mode| mode.spread.gain > 0.02 * line.spread.gain;
        let faint = || trial.iter().filter(|mode| !is_strong(mode));
        let bins_away = |mode: &Mode| wrap(mode.frequency - line.frequency) * model.grid.len();
        let flanks = |side: f64| faint().any(|mode| (0.0..2.2).contains(&(side * bins_away(mode))));
        let fades_out = faint().any(|mode| mode.spread.firmness < 100.0 * noise.threshold(FIRM_PENALTY));
        let count = faint().count();
        if count >= 3 && count + 1 == trial.len() && flanks(-1.0) && flanks(1.0) && fades_out {
            return true;
        }
        let summary = self.envelope.summarize(&model.grid, line, trial.iter());
        summary.modulation < (0.1 * summary.deviation).min(noise.threshold(FIRM_PENALTY) + 0.003 * summary.deviation)
    }
}

/// False if the samples are too few for `trial`.
fn fit(model: &mut Model, trial: &mut [Mode]) -> bool {
    let fits = freedom(&model.grid, model.modes.iter().chain(&*trial)) >= 1.0;
    if fits {
        model.try_out(trial, STEPS / 2);
        model.observe_with(trial);
    }
    fits
}
