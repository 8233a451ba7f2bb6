//! A workspace that has seen a frame allocates only the result for it.

use std::f64::consts::TAU;

use tonefit::simulate::{Signal, paper};
use tonefit::{AnalyzerBuilder, Complex64, Frame, Tone, Workspace};

use crate::{Draw, builder, exact, noisy};

/// A fit owns two lists: its rows, and the terms of its model.
const RESULT: u64 = 2;

#[track_caller]
fn assert_only_the_result<'a>(options: AnalyzerBuilder, frame: impl Into<Frame<'a>>) {
    let (analyzer, mut workspace, frame) = (options.build().unwrap(), Workspace::new(), frame.into());
    let mut run = || assert!(!analyzer.analyze_in(&mut workspace, frame).unwrap().tones().is_empty());
    // Lists are passed from one job to the next, so each takes a few frames to reach its size.
    (0..8).for_each(|_| run());
    assert_eq!(allocation_counter::measure(run).count_total, RESULT);
}

fn ten_tones(count: usize) -> Vec<f64> {
    noisy(paper::table_1(1000.0).unwrap().samples(0..count), 0.01, 1)
}

#[test]
fn with_steady_tones() {
    assert_only_the_result(builder(1000.0), &ten_tones(1024));
    assert_only_the_result(builder(1000.0).tones(10).top(3), &ten_tones(1024));
    let complex: Vec<Complex64> = paper::table_1(1000.0).unwrap().samples(0..1021);
    assert_only_the_result(builder(1000.0), &noisy(complex, 0.01, 2));
}

#[test]
fn with_dozens_of_tones() {
    let mut draw = Draw::new(1);
    let tones: Vec<Tone> = (1..=60).map(|slot| draw.tone(8.01 * f64::from(slot), 1.0)).collect();
    assert_only_the_result(builder(1000.0), &noisy(exact::<f64>(&tones, 1000.0, 4096), 0.01, 1));
}

#[test]
fn with_decay() {
    assert_only_the_result(builder(1000.0).damped(true), &ten_tones(1024));
}

#[test]
fn with_missing_samples() {
    let mut samples = ten_tones(1024);
    samples[300..340].fill(f64::NAN);
    assert_only_the_result(builder(1000.0), &samples);
}

#[test]
fn with_a_short_frame() {
    let tones = [Tone::new(130.0, 1.0, 0.3), Tone::new(310.0, 0.7, -1.0)];
    assert_only_the_result(builder(1000.0), &noisy(exact::<f64>(&tones, 1000.0, 24), 0.01, 1));
}

#[test]
fn with_a_drifting_line() {
    let chirp = (0..1024).map(|k| f64::from(k) / 1024.0).map(|t| (TAU * (200.0 * t + 3.0 * t * t)).cos());
    assert_only_the_result(builder(1024.0), &noisy(chirp.collect(), 0.001, 1));
}

#[test]
fn with_two_cycles_of_a_sawtooth() {
    let sawtooth = (0..512).map(|k| (f64::from(k) / 230.0).fract() - 0.5);
    assert_only_the_result(builder(1000.0), &noisy(sawtooth.collect(), 0.001, 1));
}

#[test]
fn with_a_measured_derivative() {
    let signal: Signal<f64> = paper::table_1(299.0).unwrap();
    let (samples, second) = (noisy(signal.samples(0..1024), 0.01, 1), noisy(signal.second_derivative(0..1024), 1e4, 2));
    assert_only_the_result(builder(299.0), Frame::new(&samples).with_second_derivative(&second));
}
