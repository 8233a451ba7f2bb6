//! What noise does to a mean of Hann periodograms.
//!
//! In one bin, the mean of ν independent periodograms of noise is the noise's density times a gamma variate of shape ν
//! and mean 1. Throughout this module, ν is called the count of *averages*. Significance is in standard deviations of
//! a normal variate with the same tail.

use std::f64::consts::TAU;

/// The chance of a false line in one channel, and of a false presence or change in one line. A quarter of the promised
/// 1 in 50, since sums of correlated bins have somewhat longer tails than the gamma variates that stand for them.
pub(super) const FALSE_ALARM: f64 = 0.005;
/// The correlation of the noise's power in bins that are one and two apart, under a Hann taper.
const CORRELATION: [f64; 2] = [4.0 / 9.0, 1.0 / 36.0];
/// The variance of a long sum of bins, over that of as many independent ones.
pub(super) const BIN_REDUNDANCY: f64 = 1.0 + 2.0 * (CORRELATION[0] + CORRELATION[1]);
/// The correlation of a bin's power in frames that overlap by half.
const OVERLAP: f64 = 1.0 / 36.0;
/// The median absolute deviation of a normal variate, in standard deviations.
pub(super) const MEDIAN_DEVIATION: f64 = 0.6745;

/// The averages that so many consecutive, half-overlapping frames amount to.
pub(super) fn averages(frames: f64) -> f64 {
    frames / (1.0 + 2.0 * OVERLAP * (1.0 - frames.recip()))
}

/// The variance of Σ weight·power over consecutive bins, each of which has the variance 1.
pub(super) fn sum_variance(weights: impl IntoIterator<Item = f64>) -> f64 {
    let (mut variance, mut before) = (0.0, [0.0; 2]);
    for weight in weights {
        variance += weight * (weight + 2.0 * (CORRELATION[0] * before[0] + CORRELATION[1] * before[1]));
        before = [weight, before[0]];
    }
    variance
}

/// The variance of the mean of so many consecutive bins, each of which has the variance 1.
pub(super) fn mean_variance(bins: usize) -> f64 {
    sum_variance(std::iter::repeat_n(1.0 / bins as f64, bins))
}

/// The significance that the best of so many tries reaches with the chance [`FALSE_ALARM`], from the tail
/// `P(Z > z) ≈ exp(−z²/2) / (z·√2π)`.
pub(super) fn threshold(tries: f64) -> f64 {
    let nats = (tries.max(1.0) / FALSE_ALARM).ln();
    (0..4).fold((2.0 * nats).sqrt(), |z, _| (2.0 * nats - (TAU * z * z).ln()).sqrt())
}

/// The ratio to the noise that has this significance, by Wilson and Hilferty's cube root. It is for `z` over −2.5.
pub(super) fn quantile(z: f64, averages: f64) -> f64 {
    let variance = (9.0 * averages.max(1.0)).recip();
    (1.0 - variance + z * variance.sqrt()).powi(3)
}

/// How far the mean logarithm of the power lies under the logarithm of its mean: `ln ν − ψ(ν)`.
pub(super) fn log_bias(averages: f64) -> f64 {
    (0.5 + 1.0 / (12.0 * averages)) / averages
}

/// The significance of a ratio of two powers with these counts of averages: the root of the likelihood-ratio statistic
/// for their being equal. It is 0 for a ratio under 1.
pub(super) fn significance(ratio: f64, above: f64, below: f64) -> f64 {
    let (excess, both) = ((ratio - 1.0).max(0.0), above + below);
    (2.0 * (both * (above * excess / both).ln_1p() - above * excess.ln_1p())).max(0.0).sqrt()
}

/// Reorders the values. It is NaN if there are none.
pub(super) fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let (half, is_even) = (values.len() / 2, values.len().is_multiple_of(2));
    let (lower, &mut middle, _) = values.select_nth_unstable_by(half, f64::total_cmp);
    if is_even { 0.5 * (middle + lower.iter().copied().fold(f64::NEG_INFINITY, f64::max)) } else { middle }
}

pub(super) fn median_of(values: impl IntoIterator<Item = f64>) -> f64 {
    median(&mut values.into_iter().collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_and_quantiles_are_those_of_the_tables() {
        // The normal tail is 1e-6 at 4.753, and χ² with 20 degrees of freedom has the tail 1e-3, or 3.090, at 45.31.
        assert!((threshold(FALSE_ALARM / 1e-6) - 4.753).abs() < 0.01);
        assert!((20.0 * quantile(3.090, 10.0) - 45.31).abs() < 0.2);
        // The root of the deviance errs on the safe side, by 1/(3√ν).
        assert!((significance(45.31 / 20.0, 10.0, 1e9) - (3.090 - 0.105)).abs() < 0.01);
    }
}
