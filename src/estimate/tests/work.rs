//! The count of work on awkward frames.

use std::f64::consts::TAU;

use super::{analysed, frame, plan};
use crate::estimate::solve::work;
use crate::estimate::tuning::{MOST_WORK, WITHOUT_WINDOWS};

/// Silence, clipping, pulses, a sweep, a decay with no noise that ends in silence, coarse rounding, and a step.
const KINDS: [fn(f64, f64) -> f64; 7] = [
    |_, _| 0.0,
    |t, bin| (3.0 * (TAU * bin * t).cos()).clamp(-1.0, 1.0),
    |t, bin| f64::from((0.2 * bin * t).fract() < 0.05),
    |t, bin| (TAU * bin * t * (1.0 + 2.0 * t)).cos(),
    |t, bin| (32_768.0 * (-40.0 * t).exp() * (TAU * bin * t).cos()).round() / 32_768.0,
    |t, bin| (8.0 * (TAU * bin * t).cos()).round() / 8.0,
    |t, _| f64::from(t > 0.37),
];

/// The fits that end a search, once its budget is spent, may take it this far beyond the bound.
const OVERRUN: f64 = 3.0;

#[test]
fn no_awkward_frame_takes_unbounded_work() {
    for (kind, value) in KINDS.into_iter().enumerate() {
        for seed in 0..16u8 {
            let (count, bin) = ([2048, 3001, 8192, 16_384][usize::from(seed % 4)], 17.3 + 9.77 * f64::from(seed));
            let mut samples = frame(count, [0.0, 1e-4][usize::from(seed / 4 % 2)], seed.into(), |t| value(t, bin));
            samples[count / 3..][..if seed % 3 == 0 { count / 10 } else { 0 }].fill(f64::NAN);
            let analysis = analysed(&plan(seed >= 8), &samples).analysis;
            let factor = if seed % 3 == 0 { WITHOUT_WINDOWS } else { 1.0 };
            let bound = factor * (MOST_WORK.0 * work::fft(&analysis.record)).max(MOST_WORK.1);
            let share = analysis.resolver.work() / bound;
            assert!(share <= OVERRUN, "kind {kind} with seed {seed} takes {share} times the bound");
        }
    }
}

#[test]
fn a_plain_frame_costs_about_one_fit() {
    let samples = frame(2048, 0.01, 1, |t| (TAU * 200.3 * t).cos() + 0.3 * (TAU * 611.8 * t).sin());
    let analysis = analysed(&plan(false), &samples).analysis;
    let cost = analysis.resolver.work() / work::fft(&analysis.record);
    assert!(cost > 0.0 && cost < 6.0, "{cost} FFTs");
}
