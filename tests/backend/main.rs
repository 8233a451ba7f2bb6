//! What a crate that builds on this one can ask for beyond the rows. Needs only the lean features.

mod allocations;
mod course;
mod covariance;
mod false_alarm;
mod kept;
mod noise;

use tonefit::simulate::Noise;
use tonefit::{Analyzer, AnalyzerBuilder, Fit, Sample};

/// The default options. OpenBLAS's own threads would only fight with those of the tests.
fn builder(rate: f64) -> AnalyzerBuilder {
    tonefit::use_single_threaded_blas();
    Analyzer::builder(rate)
}

/// A function of time at this rate, in white noise.
fn sampled<T: Sample>(signal: impl Fn(f64) -> T, rate: f64, count: u32, rms: f64, seed: u64) -> Vec<T> {
    let mut samples: Vec<T> = (0..count).map(|k| signal(f64::from(k) / rate)).collect();
    Noise::new(rms, seed).unwrap().add_to(&mut samples);
    samples
}

/// The row that is nearest to a frequency.
fn row_at(fit: &Fit, frequency: f64) -> usize {
    let distance = |row: &usize| (fit.tones()[*row].frequency - frequency).abs();
    (0..fit.tones().len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("no tone was found")
}
