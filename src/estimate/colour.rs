//! Red and blue noise, which a few tones near 0 or half the rate can mimic.
//!
//! Enough such tones take all that rises above the rest, and then vouch for each other. So they are also held against
//! the simplest model of such noise: each sample a multiple of the one before, plus white noise.

use super::grid::{Grid, Planes};
use super::mode::{Kind, Mode};
use super::model::{Model, STEPS};
use crate::numeric::kernel;

/// Tones within this many bins of an axis are tested, or within a quarter of the rate in a short frame.
const NEAR_AXIS: f64 = 14.0;
/// The evidence that each must bring, that all must bring once, and that of each further unknown. In a random walk a
/// slow term earns about twice what it would in white noise, because what it leaves is easier to predict.
const EACH: f64 = 7.0;
const ONCE: f64 = 4.0;
const FOR_SIDEBANDS: f64 = 1.2;
/// Blue noise seldom has this many times more energy at half the rate than elsewhere.
const STRONG: f64 = 20.0;

/// The sum of squares that is left when each sample is predicted from the one before.
pub(super) fn unpredicted(grid: &Grid, planes: &Planes) -> f64 {
    let (mut before, mut after, mut both) = (0.0, 0.0, 0.0);
    for plane in [&planes.re, &planes.im].into_iter().filter_map(|plane| plane.get(..grid.count)) {
        let all = kernel::dot(grid.arch, plane, plane);
        before += all - plane[grid.count - 1].powi(2);
        after += all - plane[0].powi(2);
        both += kernel::dot(grid.arch, plane, &plane[1..]);
    }
    // The sums cancel for a signal that is very smooth.
    ((after - both * both / before.max(f64::MIN_POSITIVE)).max(1e-14 * after)) * grid.len() / (grid.len() - 1.0)
}

/// Removes tones near an axis, weakest first, until the others explain more than such noise would. True if any left.
pub(super) fn prune(model: &mut Model) -> bool {
    let count = model.modes.len();
    for axis in [0.0, 0.5] {
        let is_near = move |grid: &Grid, frequency: f64| grid.apart(frequency, axis) < NEAR_AXIS.min(0.25 * grid.len());
        // A term at half the rate is predicted exactly, so only its strength can tell it from noise.
        let strong = STRONG * model.squares;
        let is_suspect = move |grid: &Grid, mode: &Mode| {
            let is_weak_axis = mode.kind == Kind::Axis && !grid.damped && mode.spread.gain < strong;
            (mode.kind == Kind::Tone || is_weak_axis) && !mode.crowded && is_near(grid, mode.frequency)
        };
        while !model.is_exact() {
            let suspects = model.modes.iter().filter(|mode| is_suspect(&model.grid, mode));
            let Some(weakest) = suspects.min_by(|a, b| a.spread.gain.total_cmp(&b.spread.gain)).copied() else { break };
            let (with, free) = (unpredicted(&model.grid, &model.residual), model.freedom());
            let lifted =
                model.lift(|grid, mode| is_suspect(grid, mode) || !mode.is_steady() && is_near(grid, mode.frequency));
            let (without, used) = (unpredicted(&model.grid, model.patch()), model.freedom() - free);
            let tones = lifted.iter().filter(|mode| mode.is_counted()).count() as f64;
            model.keep(lifted);
            let evidence = 0.5 * free * (without / with).ln();
            if evidence > ONCE + EACH * tones + FOR_SIDEBANDS * (used - 3.0 * tones) {
                break;
            }
            model.modes.retain(|mode| !mode.belongs_to(&weakest));
            model.refine(STEPS);
        }
    }
    model.modes.len() < count
}
