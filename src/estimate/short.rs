//! Short frames, whose few bins show little: the pencil of the whole frame proposes a model for each rank.

use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::detect::{Detector, typical_level};
use super::mode::{Kind, Mode, count_tones, freedom};
use super::model::{Model, STEPS};
use super::prune::UNSTEADY_PENALTY;
use super::zoom::Band;
use super::{colour, crowd};
use crate::numeric::kernel::{self, Square};
use crate::pencil::ShiftPencil;

/// Up to this many real numbers the pencil costs about as much as the test of whether it is needed.
const TINY: f64 = 40.0;
/// The longest frame that gets a pencil, and the most columns that it has.
const LONGEST: usize = 320;
const COLUMNS: usize = 128;
/// The order of the predictor that tests for hidden tones, unless the spectrum hints at more.
const ORDER: usize = 48;
/// A rank is tried if its singular value is this many times the next.
const GAP: f64 = 1.5;
/// The singular values of filtered noise fall smoothly, with no step of this size.
const CLEAR_GAP: f64 = 3.0;
/// Noise is seldom predicted to this share of its spectrum's geometric mean.
const PREDICTED: f64 = 0.35;

/// What a prediction of the samples says of their residual.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Promise {
    None,
    /// Filtered noise, or a narrow cluster of tones that passed for a line.
    Cluster,
    Tones,
}

#[derive(Debug, Default)]
pub(super) struct Short {
    real: ShiftPencil<f64>,
    complex: ShiftPencil<Complex64>,
    samples: Vec<Complex64>,
    values: Vec<f64>,
    ranks: Vec<usize>,
    covariance: Square,
    factor: Square,
    /// Whether the frame may hold tones that the pencil has not found.
    pub expects_more: bool,
}

impl Short {
    pub fn is_tiny(model: &Model) -> bool {
        model.grid.len() * model.grid.planes() <= TINY && !model.is_exact()
    }

    /// Replaces the model by the pencil's best with a count of tones in this range, if that is better.
    pub fn improve(&mut self, model: &mut Model, detector: &mut Detector, counts: RangeInclusive<usize>) -> bool {
        let grid = &model.grid;
        self.expects_more = grid.has_gaps() && grid.values() <= 2.0 * TINY;
        if grid.count > LONGEST || grid.has_gaps() {
            return false;
        }
        let promise =
            if Self::is_tiny(model) || *counts.start() > 0 { Promise::Tones } else { self.promise(model, detector) };
        if promise == Promise::None {
            return false;
        }
        self.expects_more = promise == Promise::Tones && !Self::is_tiny(model);
        if self.factor(model).is_none() {
            return false;
        }
        let (mut best, mut trial) = (model.list(), model.list());
        best.extend_from_slice(&model.modes);
        let first_score = if counts.contains(&count_tones(&best)) {
            score(model) + if *counts.start() == 0 { as_coloured(model) } else { 0.0 }
        } else {
            f64::INFINITY
        };
        let mut best_score = first_score;
        self.choose_ranks(model, &counts, if promise == Promise::Tones { GAP.sqrt() } else { CLEAR_GAP });
        self.expects_more |= promise == Promise::Cluster && !self.ranks.is_empty();
        for &rank in &self.ranks {
            let poles = if model.grid.complex { self.complex.poles(rank) } else { self.real.poles(rank) };
            let proposed = poles.ok().and_then(|poles| Band::whole(&model.grid).modes(&model.grid, poles, &mut trial));
            if proposed.is_none() || !counts.contains(&count_tones(&trial)) || freedom(&model.grid, &trial) < 1.0 {
                continue;
            }
            model.modes.clone_from(&trial);
            model.refine(2 * STEPS);
            // The margin keeps a model that was only found again.
            if score(model) < best_score - 1e-3 {
                best_score = score(model);
                best.clone_from(&model.modes);
            }
        }
        model.revert(&best);
        model.observe();
        model.recycle(best);
        model.recycle(trial);
        self.expects_more &= !model.is_exact();
        best_score < first_score
    }

    fn factor(&mut self, model: &Model) -> Option<()> {
        let (count, planes) = (model.grid.count, &model.samples);
        let values = if model.grid.complex {
            self.samples.clear();
            self.samples.extend(planes.re.iter().zip(&planes.im[..count]).map(|(&re, &im)| Complex64::new(re, im)));
            self.complex.factor(&self.samples, COLUMNS)
        } else {
            self.real.factor(&planes.re[..count], COLUMNS)
        };
        self.values.clear();
        self.values.extend_from_slice(values.ok()?);
        Some(())
    }

    /// The ranks worth a fit, lowest first: those at the widest gaps between singular values, or those of a known count.
    fn choose_ranks(&mut self, model: &Model, counts: &RangeInclusive<usize>, least_gap: f64) {
        let ranks = &mut self.ranks;
        ranks.clear();
        let (values, per_tone) = (&self.values, if model.grid.complex { 1 } else { 2 });
        let nonzero = values.partition_point(|value| value * value > 0.01 * model.grid.rounding);
        let highest = nonzero.min(per_tone * counts.end() + 1);
        if *counts.start() > 0 {
            let lowest = if model.grid.damped { *counts.start() } else { per_tone * counts.start() - 1 };
            ranks.extend(lowest.max(highest.saturating_sub(8))..=highest);
            return;
        }
        // The last values of noise fall away steeply, so a gap there counts for less. Full rank shows no gap at all.
        let gap = |rank: usize| match values.get(rank) {
            Some(next) => (values[rank - 1] / next).ln() / (1.0 + 4.0 / (values.len() - rank) as f64),
            None => GAP.ln(),
        };
        ranks.extend((1..=highest).filter(|&rank| gap(rank) >= least_gap.ln()));
        ranks.sort_by(|&a, &b| gap(b).total_cmp(&gap(a)));
        ranks.truncate(4);
        ranks.sort_unstable();
    }

    /// Tones can be predicted from the samples before them far better than noise with the residual's spectrum, which
    /// leaves its geometric mean. Of a complex signal the real part is enough.
    fn promise(&mut self, model: &Model, detector: &mut Detector) -> Promise {
        let (grid, samples) = (&model.grid, &model.samples.re[..model.grid.count]);
        let order = 2 * grid.count / 5;
        let order = if order > ORDER && crowd::pure_peaks(model, detector) < crowd::HINT - 1 { ORDER } else { order };
        let rows = grid.count - order;
        self.covariance.reset(order + 1);
        let (matrix, stride) = self.covariance.rows_mut();
        for lag in 0..=order {
            let mut sum = kernel::dot(grid.arch, &samples[..rows], &samples[lag..]);
            matrix[lag] = sum;
            for row in 1..=order - lag {
                sum +=
                    samples[row + rows - 1] * samples[row + lag + rows - 1] - samples[row - 1] * samples[row + lag - 1];
                matrix[row * stride + row + lag] = sum;
            }
        }
        self.factor.factor(grid.arch, &self.covariance, usize::MAX, 0.0);
        let error = self.factor.row(order)[order].powi(2) / (rows - order) as f64;
        if error >= PREDICTED * model.floor.geometric_mean() {
            return Promise::None;
        }
        // Leakage hides how far the spectrum of filtered noise falls, and a window shows it.
        model.floor.spectrum.hann_power(&mut detector.power);
        let is_unsettled = |line: &Mode| line.reach > 0.0 || model.has_misfit(&model.around(line), UNSTEADY_PENALTY);
        let share = error / typical_level(detector.power.iter().copied());
        if share < PREDICTED {
            Promise::Tones
        } else if share < 2.0 * PREDICTED || model.lines().any(|line| line.kind == Kind::Tone && is_unsettled(line)) {
            Promise::Cluster
        } else {
            Promise::None
        }
    }
}

/// The lower, the better: each unknown must bring its share of the evidence that the F-test asks of a tone.
fn score(model: &Model) -> f64 {
    let grid = &model.grid;
    let share = grid.penalty / if grid.damped { 4.0 } else { 3.0 };
    let unknowns = (grid.values() - model.freedom()).round() as usize;
    let price: f64 = (1..=unknowns).map(|used| 2.0 * share / (grid.values() - used as f64).max(0.5)).sum();
    model.squares.max(grid.rounding).ln() + price + if model.modes.iter().all(Mode::is_steady) { 0.0 } else { 1e-2 }
}

/// What the score gains if the residual is taken for red or blue noise, which a few tones would otherwise mimic.
fn as_coloured(model: &Model) -> f64 {
    ((colour::unpredicted(&model.grid, &model.residual) / model.squares).ln() + 6.0 / model.grid.values()).min(0.0)
}
