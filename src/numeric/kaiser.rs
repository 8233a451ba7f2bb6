//! Low-pass FIR filters under Kaiser's window (1974).

use std::f64::consts::PI;

/// The window's parameter for a `stopband` of over 50 decibels.
pub(crate) const fn beta(stopband: f64) -> f64 {
    0.1102 * (stopband - 8.7)
}

/// The taps of a filter of odd `length` that passes this `width` around 0 with a gain of 1, in cycles a sample, and
/// stops the rest by `stopband` decibels.
pub(crate) fn low_pass(length: usize, width: f64, stopband: f64) -> Vec<f64> {
    let (half, beta) = ((length / 2) as f64, beta(stopband));
    let tap = |time: f64| match time {
        0.0 => width * bessel(beta),
        _ => (PI * width * time).sin() / (PI * time) * bessel(beta * (1.0 - (time / half).powi(2)).sqrt()),
    };
    let taps: Vec<f64> = (0..length).map(|k| tap(k as f64 - half)).collect();
    let gain: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / gain).collect()
}

/// The modified Bessel function I₀, to rounding error for a stopband of up to 160 dB.
fn bessel(x: f64) -> f64 {
    (1..=36).rev().fold(1.0, |sum, k| 1.0 + sum * (0.5 * x / f64::from(k)).powi(2))
}
