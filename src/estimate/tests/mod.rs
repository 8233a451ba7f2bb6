//! Tests that look inside the default method.

mod stages;
mod vectors;
mod work;

use super::Estimator;
use super::model::plan::Plan;
use crate::numeric::signal::Signal;
use crate::simulate::Noise;
use crate::types::options::Options;

fn plan(damped: bool) -> Plan<'static> {
    Plan { options: Options { damped, ..Options::default() }, resolves: true, ..Plan::default() }
}

/// A frame of `count` values of a function of the time in frames, with white noise.
fn frame(count: usize, rms: f64, seed: u64, value: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut samples: Vec<f64> = (0..count).map(|k| value(k as f64 / count as f64)).collect();
    Noise::new(rms, seed).unwrap().add_to(&mut samples);
    samples
}

/// An estimator that has analysed these samples, which lie within ±2.
fn analysed(plan: &Plan<'_>, samples: &[f64]) -> Estimator<f64> {
    let missing = samples.iter().filter(|sample| sample.is_nan()).count();
    let mut estimator = Estimator::default();
    estimator
        .run(plan, &[Signal { samples, missing, derivative: None, scale: 1.0, times: &[], weights: &[] }])
        .unwrap();
    estimator
}
