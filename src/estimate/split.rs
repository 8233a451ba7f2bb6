//! Separates the tones that hide in one line.
//!
//! Most often there is one more, which a small pencil or the residual's peak finds. Failing that, a pencil of the whole
//! band of the misfit proposes all its tones afresh.

use num_complex::Complex64;

use super::band;
use super::floor::floor;
use super::mode::{Kind, Mode, count_tones};
use super::model::Model;
use super::prune::FIRM_PENALTY;
use super::trial::{Judge, Task, Verdict};
use super::zoom::{Band, Zoom};

/// Modes within this many bins of the line are fitted with it.
const GROUP: f64 = 4.0;
/// The most tones that are added one by one, each at the residual's peak, before any must hold.
const CLIMB: usize = 3;
/// The widest band that gets a pencil, in bins to each side.
const WIDEST: f64 = 28.0;
/// A misfit under this many noise variances cannot hide several tones.
const LEAST_FOR_SEVERAL: f64 = 2000.0;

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
    judge: Judge,
}

impl Splitter {
    /// Tries one or more tones in addition to `line`, or in place of its envelope, within a `limit` on all tones.
    pub fn split(&mut self, model: &mut Model, line: &Mode, limit: usize) -> Outcome {
        if line.reach == 0.0 {
            let outcome = self.attempt(model, line, &neighbourhood(model, line), limit, Self::add_few);
            if outcome != Outcome::Failed {
                return outcome;
            }
        }
        model.observe_hann();
        let found = if line.reach > 0.0 { Some(*line) } else { band::around(model, line, false) };
        let found = found.filter(|band| band.reach <= WIDEST).unwrap_or(Mode { reach: GROUP, ..*line });
        let covered = band::cover(model, line, found, 3.0);
        let band = if covered.reach <= WIDEST { covered } else { found };
        let noise = band::noise_beside(model, &band).max(0.01 * model.grid.rounding);
        if line.reach == 0.0 && 2.0 * model.around(line).near.energy < LEAST_FOR_SEVERAL * noise {
            return Outcome::Failed;
        }
        let band = Mode { reach: band.reach + 1.0 + model.grid.linewidth(line.decay), ..band };
        self.attempt(model, line, &band, limit, |this, model, task, trial| {
            this.start_afresh(model, task, &band, noise, trial)
        })
    }

    /// Tries just the pencil's proposal of one more tone, which must leave only noise.
    pub fn split_in_two(&mut self, model: &mut Model, line: &Mode, limit: usize) -> bool {
        let clean = |this: &mut Self, model: &mut Model, task: &Task<'_>, trial: &mut Vec<Mode>| match this
            .add_one(model, task, trial)
        {
            Verdict::Clean => Verdict::Clean,
            _ => Verdict::Unsettled,
        };
        self.attempt(model, line, &neighbourhood(model, line), limit, clean) == Outcome::Split
    }

    /// Lifts `line` and the steady modes in `band`, and keeps what `propose` leaves in its list if that holds.
    fn attempt(
        &mut self,
        model: &mut Model,
        line: &Mode,
        band: &Mode,
        limit: usize,
        propose: impl FnOnce(&mut Self, &mut Model, &Task<'_>, &mut Vec<Mode>) -> Verdict,
    ) -> Outcome {
        let (before, weakest) = (model.squares, model.weakest().map_or(f64::INFINITY, |(_, gain)| gain));
        let lifted = lift(model, line, band);
        let mut trial = model.list();
        let verdict = propose(self, model, &Task { line, base: &lifted, squares: before }, &mut trial);
        // Tones take the place of an envelope only if they explain as much.
        let holds = match line.reach > 0.0 {
            true => {
                let allowance = 4.0 * model.around(line).wide.threshold(FIRM_PENALTY) + model.grid.rounding;
                verdict == Verdict::Clean && model.squares < before + allowance
            }
            false => verdict >= Verdict::Holds,
        };
        let crowds = count_tones(&model.modes) + count_tones(&trial) > limit
            && trial.iter().any(|mode| mode.is_counted() && mode.spread.gain <= weakest);
        if holds && !crowds {
            let splits = lifted.iter().map(|mode| mode.splits).fold(line.splits, u8::max);
            trial.iter_mut().for_each(|mode| mode.splits = splits.saturating_add(1));
            model.keep(trial);
            model.recycle(lifted);
            return Outcome::Split;
        }
        model.put_back(lifted);
        model.recycle(trial);
        if holds { Outcome::NoRoom } else { Outcome::Failed }
    }

    /// Adds the one tone to `line` that the pencil proposes, whether the samples bear it out or not.
    pub fn force(&mut self, model: &mut Model, line: &Mode) -> bool {
        let band = neighbourhood(model, line);
        let lifted = lift(model, line, &band);
        let (rank, step) = self.focus(model, &band, &lifted, false);
        let mut trial = model.list();
        let found = self.zoom.modes(&model.grid, rank + step, &mut trial).is_some()
            && count_tones(&trial) == count_tones(&lifted) + 1;
        let (kept, dropped) = if found { (trial, lifted) } else { (lifted, trial) };
        model.put_back(kept);
        model.recycle(dropped);
        found
    }

    /// Zooms on `band`, `wide` enough for a tone in every bin. Returns the rank of the steady modes of `base` in it,
    /// and that of one more tone.
    fn focus(&mut self, model: &Model, band: &Mode, base: &[Mode], wide: bool) -> (usize, usize) {
        let grid = &model.grid;
        let (axis, distance) = grid.nearest_axis(band.frequency);
        let mirrored = !grid.complex && distance < band.reach - 1.0;
        let step = 1 + usize::from(mirrored);
        let rank: usize =
            base.iter().filter(|mode| mode.is_steady()).map(|mode| if mode.has_phase(grid) { step } else { 1 }).sum();
        let reach = band.reach + if mirrored { distance } else { 0.0 } - grid.linewidth(band.decay);
        let blocks = if wide { 4 * reach as usize + 12 } else { (3 * (rank + step)).max(14) };
        let centre = if mirrored { axis } else { band.frequency };
        self.zoom.focus(
            grid,
            &model.residual,
            base,
            Band { centre, block: 0, passes: if wide { 3 } else { 1 }, mirrored },
            blocks,
            band.decay,
        );
        (rank, step)
    }

    /// One more tone by the pencil.
    fn add_one(&mut self, model: &mut Model, task: &Task<'_>, trial: &mut Vec<Mode>) -> Verdict {
        let (rank, step) = self.focus(model, &neighbourhood(model, task.line), task.base, false);
        let mut verdict = Verdict::Unsettled;
        for rank in rank + 1..=rank + step {
            if self.zoom.modes(&model.grid, rank, trial).is_none() {
                trial.clear();
                continue;
            }
            keep_offset(model, task.base, trial);
            verdict = self.judge.try_out(model, task, trial);
            if verdict >= Verdict::Holds {
                break;
            }
        }
        verdict
    }

    /// That, or else up to a few at the residual's peaks.
    fn add_few(&mut self, model: &mut Model, task: &Task<'_>, trial: &mut Vec<Mode>) -> Verdict {
        let mut next = beside_peak(model, task.line, task.base);
        let verdict = self.add_one(model, task, trial);
        if verdict >= Verdict::Holds {
            return verdict;
        }
        // Where the pencil's tone is the peak's, that fit is already made.
        let is_next = |mode: &Mode| model.grid.apart(mode.frequency, next.frequency) < 0.5;
        let is_done =
            trial.len() == task.base.len() + 1 && trial.iter().any(is_next) && !trial.iter().any(Mode::cancels);
        if is_done && verdict == Verdict::Overfitted {
            return verdict;
        } else if is_done {
            next = beside_peak(model, task.line, trial);
        } else {
            trial.clear();
            trial.extend_from_slice(task.base);
        }
        while trial.len() < task.base.len() + CLIMB {
            trial.push(next);
            let verdict = self.judge.try_out(model, task, trial);
            if verdict != Verdict::Unsettled || trial.iter().any(Mode::cancels) {
                return verdict;
            }
            next = beside_peak(model, task.line, trial);
        }
        Verdict::Unsettled
    }

    /// All tones of `band` by its pencil, at the rank that stands above `noise` or at the widest gap before that.
    fn start_afresh(
        &mut self,
        model: &mut Model,
        task: &Task<'_>,
        band: &Mode,
        noise: f64,
        trial: &mut Vec<Mode>,
    ) -> Verdict {
        let (rank, _) = self.focus(model, band, task.base, true);
        for rank in self.zoom.ranks(&model.grid, noise, rank).into_iter().flatten() {
            if self.zoom.modes(&model.grid, rank, trial).is_some() {
                keep_offset(model, task.base, trial);
                let grid = &model.grid;
                trial.retain(|mode| {
                    grid.apart(mode.frequency, band.frequency) < band.reach + 1.0 + grid.linewidth(mode.decay)
                });
                let verdict = self.judge.whittle(model, task, trial);
                if verdict >= Verdict::Holds {
                    return verdict;
                }
            }
        }
        Verdict::Unsettled
    }
}

fn neighbourhood(model: &Model, line: &Mode) -> Mode {
    Mode { reach: GROUP + model.grid.linewidth(line.decay), ..*line }
}

fn lift(model: &mut Model, line: &Mode, band: &Mode) -> Vec<Mode> {
    model.lift(|grid, mode| {
        mode.belongs_to(line) || mode.is_steady() && grid.apart(mode.frequency, band.frequency) < band.reach
    })
}

/// A tone where the residual is strongest beside the line and clear of `others`: a start that needs less signal than
/// the pencil.
fn beside_peak(model: &Model, line: &Mode, others: &[Mode]) -> Mode {
    let (grid, spectrum) = (&model.grid, &model.floor.spectrum);
    let len = spectrum.len() as f64;
    let halves = floor(2.0 * line.zone(grid)) + 3;
    let centre = floor(2.0 * line.frequency * len + 0.5);
    let power = |half: isize| match half.rem_euclid(2) {
        0 => spectrum.bin(half / 2).norm_sqr(),
        _ => 0.6 * (spectrum.bin(half.div_euclid(2)) - spectrum.bin(half.div_euclid(2) + 1)).norm_sqr(),
    };
    let frequency = |half: isize| 0.5 * half as f64 / len;
    let is_free = |&half: &isize| {
        (grid.complex || (1..spectrum.len() as isize).contains(&half))
            && others.iter().all(|mode| grid.apart(mode.frequency, frequency(half)) > 0.3)
    };
    let candidates = (centre - halves..=centre + halves).filter(is_free).map(|half| (power(half), half));
    let best = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(centre + 1, |(_, half)| half);
    Mode::tone(grid, frequency(best), line.decay, Complex64::ZERO)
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
