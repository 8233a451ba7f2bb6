//! Separates the tones that hide in one line.

use num_complex::Complex64;

use super::envelope::Envelope;
use super::floor::{Level, floor};
use super::mode::{Kind, Mode, count_tones, freedom};
use super::model::{Model, STEPS};
use super::prune::{FIRM_PENALTY, LOOK_PENALTY};
use super::zoom::{Band, Zoom};

/// Modes within this many bins of the line are fitted with it.
const GROUP: f64 = 4.0;
/// The most tones that one split adds. A later one may add more.
const MOST_ADDED: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Split,
    /// There is another tone, but the limit has no room for it.
    NoRoom,
    Failed,
}

#[derive(Debug, Default)]
pub(super) struct Splitter {
    zoom: Zoom,
    envelope: Envelope,
}

/// What a trial is measured against.
struct Task<'a> {
    line: &'a Mode,
    /// The group as steady tones, and the sum of squares that they leave.
    base: &'a [Mode],
    squares: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    /// Only noise is left, but the samples do not settle these tones: more would do no better.
    Overfitted,
    /// More tones might do better.
    Unsettled,
    /// The tones hold, though their zone is not yet down to the noise.
    Holds,
    Clean,
}

impl Splitter {
    /// Tries one or more tones in addition to `line`, or in place of its envelope, within a `limit` on all tones.
    pub fn split(&mut self, model: &mut Model, line: &Mode, limit: usize) -> Outcome {
        let (before, weakest) = (model.squares, model.weakest().map_or(f64::INFINITY, |(_, gain)| gain));
        let lifted = lift_group(model, line);
        let mut base = model.list();
        base.extend(lifted.iter().filter(|mode| mode.kind != Kind::Sideband).map(|mode| Mode { reach: 0.0, ..*mode }));
        let mut trial = model.list();
        let mut verdict = Verdict::Unsettled;
        if line.reach > 0.0 {
            model.try_out(&mut base, STEPS);
            trial.extend_from_slice(&base);
            verdict = self.judge(model, &Task { line, base: &base, squares: f64::INFINITY }, &trial);
        }
        if verdict != Verdict::Clean {
            // Tones take the place of an envelope only if they explain as much.
            let needed = if line.reach > 0.0 { Verdict::Clean } else { Verdict::Holds };
            let task = Task { line, base: &base, squares: model.squares };
            verdict = self.search(model, &task, needed, &mut trial);
        }
        let explains = line.reach == 0.0
            || model.squares < before + 4.0 * model.around(line).wide.threshold(FIRM_PENALTY) + model.grid.rounding;
        let crowds = count_tones(&model.modes) + count_tones(&trial) > limit
            && trial.iter().any(|mode| mode.is_counted() && mode.spread.gain <= weakest);
        model.recycle(base);
        let outcome = match (verdict >= Verdict::Holds && explains, crowds) {
            (true, false) => Outcome::Split,
            (true, true) => Outcome::NoRoom,
            (false, _) => Outcome::Failed,
        };
        if outcome == Outcome::Split {
            model.keep(trial);
            model.recycle(lifted);
        } else {
            model.put_back(lifted);
            model.recycle(trial);
        }
        outcome
    }

    /// Adds the one tone to `line` that the pencil proposes, whether the samples bear it out or not.
    pub fn force(&mut self, model: &mut Model, line: &Mode) -> bool {
        let lifted = lift_group(model, line);
        let (rank, step) = self.focus(model, line, &lifted, 1);
        let mut trial = model.list();
        let found = self.zoom.modes(&model.grid, rank + step, &mut trial).is_some()
            && count_tones(&trial) == count_tones(&lifted) + 1;
        let (kept, dropped) = if found { (trial, lifted) } else { (lifted, trial) };
        model.put_back(kept);
        model.recycle(dropped);
        found
    }

    /// Zooms on the band of `line`. Returns the rank of `base` in it, and that of one more tone.
    fn focus(&mut self, model: &Model, line: &Mode, base: &[Mode], added: usize) -> (usize, usize) {
        let grid = &model.grid;
        let (axis, distance) = grid.nearest_axis(line.frequency);
        let mirrored = !grid.complex && distance < 3.0 + grid.linewidth(line.decay);
        let step = 1 + usize::from(mirrored);
        let rank = base.iter().map(|mode| if mode.has_phase(grid) { step } else { 1 }).sum::<usize>();
        let band = Band { centre: if mirrored { axis } else { line.frequency }, block: 0, mirrored };
        let blocks = if rank + added * step > 4 { 28 } else { 14 };
        self.zoom.focus(grid, &model.residual, base, band, blocks, line.decay);
        (rank, step)
    }

    /// Tries ever more tones until a set gets the verdict that is `needed`, and leaves it in `trial`.
    fn search(&mut self, model: &mut Model, task: &Task<'_>, needed: Verdict, trial: &mut Vec<Mode>) -> Verdict {
        let around = model.around(task.line);
        // Each further tone within a bin or so costs an order of magnitude in the signal-to-noise ratio, at least.
        let decades = (around.near.excess(around.quieter) / around.quieter.variance()).log10();
        let most = if decades.is_nan() { 1 } else { (decades - 0.5).clamp(1.0, MOST_ADDED as f64) as usize };
        let beside_peak = beside_peak(model, task);
        let (rank, step) = self.focus(model, task.line, task.base, 1);
        for added in 1..=most * step {
            if added == step + 1 {
                // The zoom for one more tone was narrow, for speed.
                trial.clear();
                trial.extend_from_slice(task.base);
                model.try_out(trial, 0);
                self.focus(model, task.line, task.base, most);
            }
            let mut verdict = Verdict::Unsettled;
            if self.zoom.modes(&model.grid, rank + added, trial).is_some() {
                keep_offset(model, task.base, trial);
                verdict = self.try_out(model, task, trial);
            }
            if verdict < needed && added == step {
                trial.clear();
                trial.extend(task.base.iter().chain([&beside_peak]));
                verdict = match self.try_out(model, task, trial) {
                    Verdict::Unsettled => verdict.min(Verdict::Unsettled),
                    other => other,
                };
            }
            if verdict >= needed {
                return verdict;
            }
            if verdict == Verdict::Overfitted && added >= step {
                break;
            }
        }
        Verdict::Unsettled
    }

    fn try_out(&mut self, model: &mut Model, task: &Task<'_>, trial: &mut [Mode]) -> Verdict {
        if freedom(&model.grid, model.modes.iter().chain(&*trial)) < 1.0 {
            return Verdict::Overfitted;
        }
        model.try_out(trial, STEPS / 2);
        self.judge(model, task, trial)
    }

    fn judge(&mut self, model: &mut Model, task: &Task<'_>, trial: &[Mode]) -> Verdict {
        model.observe_with(trial);
        let grid = &model.grid;
        let here = model.around(&Mode { reach: 0.0, ..*task.line });
        let (mut holds, mut clean) = (!trial.is_empty(), !model.has_misfit(&here, LOOK_PENALTY));
        for mode in trial {
            let is_old = task.base.iter().any(|old| grid.apart(old.frequency, mode.frequency) < 0.3);
            if is_old && grid.apart(mode.frequency, task.line.frequency) > task.line.zone(grid) {
                continue;
            }
            let around = model.around(mode);
            let is_optional = mode.kind == Kind::Offset && !model.is_significant(mode, &around);
            holds &= is_optional
                || model.is_significant(mode, &around)
                    && model.is_firm(mode, &around)
                    && model.outlasts_misfit(mode, &around);
            clean &= !model.has_misfit(&around, LOOK_PENALTY);
        }
        let grew = trial.len() > task.base.len();
        holds &= task.squares - model.squares
            > here.wide.threshold(if grew { grid.penalty } else { FIRM_PENALTY }).max(grid.rounding);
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
        let summary = self.envelope.summarize(&model.grid, line, trial.iter());
        summary.modulation < (0.1 * summary.deviation).min(noise.threshold(FIRM_PENALTY) + 0.003 * summary.deviation)
    }
}

fn lift_group(model: &mut Model, line: &Mode) -> Vec<Mode> {
    model.lift(|grid, mode| {
        let radius = GROUP + grid.linewidth(line.decay).min(grid.linewidth(mode.decay)) + line.reach;
        mode.belongs_to(line) || mode.is_steady() && grid.apart(mode.frequency, line.frequency) < radius
    })
}

/// A tone where the residual is strongest beside the line: a start that needs less signal than the pencil.
fn beside_peak(model: &Model, task: &Task<'_>) -> Mode {
    let (grid, spectrum) = (&model.grid, &model.floor.spectrum);
    let len = spectrum.len() as f64;
    let halves = floor(2.0 * Mode { reach: 0.0, ..*task.line }.zone(grid)) + 1;
    let centre = floor(2.0 * task.line.frequency * len + 0.5);
    let power = |half: isize| match half.rem_euclid(2) {
        0 => spectrum.bin(half / 2).norm_sqr(),
        _ => 0.6 * (spectrum.bin(half.div_euclid(2)) - spectrum.bin(half.div_euclid(2) + 1)).norm_sqr(),
    };
    let frequency = |half: isize| 0.5 * half as f64 / len;
    let is_free = |&half: &isize| {
        (grid.complex || (1..spectrum.len() as isize).contains(&half))
            && task.base.iter().all(|mode| grid.apart(mode.frequency, frequency(half)) > 0.3)
    };
    let best = (centre - halves..=centre + halves)
        .filter(is_free)
        .map(|half| (power(half), half))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    Mode::tone(
        grid,
        best.map_or(task.line.frequency + 0.5 / len, |(_, half)| frequency(half)),
        task.line.decay,
        Complex64::ZERO,
    )
}

/// A pencil knows no offset. Where the base has one, the pole beside it is taken for it.
fn keep_offset(model: &Model, base: &[Mode], trial: &mut [Mode]) {
    let has_offset = |modes: &[Mode]| modes.iter().any(|mode| mode.kind == Kind::Offset);
    if has_offset(base) && !has_offset(trial) {
        let bins = |mode: &Mode| mode.exponent().norm() * model.grid.len() / std::f64::consts::TAU;
        let candidates =
            trial.iter_mut().filter(|mode| (model.grid.complex || mode.kind == Kind::Axis) && bins(mode) < 0.02);
        if let Some(mode) = candidates.min_by(|a, b| bins(a).total_cmp(&bins(b))) {
            *mode = Mode::offset();
        }
    }
}
