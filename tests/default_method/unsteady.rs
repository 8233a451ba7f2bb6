//! Signals that are no short sum of steady tones: lines that drift, and waves with edges.

use std::f64::consts::{PI, TAU};

use tonefit::simulate::Noise;
use tonefit::{Status, Tone};

use crate::{Draw, builder, fit, lines, nearest, noisy};

const COUNT: usize = 2000;
const AMPLITUDE: f64 = 2.0;
const NOISE_RMS: f64 = 0.002;

/// Asserts that a line whose frequency strays from 0.123 by these numbers of bins is one honest row.
#[track_caller]
fn is_one_unresolved_row(strays: &[f64], seed: u64) {
    let frequencies: Vec<f64> = strays.iter().map(|bins| 0.123 + bins / COUNT as f64).collect();
    let mut turns = Draw::new(seed).between(0.0, 1.0);
    let sample = |frequency| {
        turns += frequency;
        AMPLITUDE * (TAU * turns).cos()
    };
    let mut found = lines(&fit(builder(1.0), &noisy(frequencies.iter().map(sample).collect(), NOISE_RMS, seed)));
    // One frame in a hundred may show a peak of the noise itself, anywhere in the band.
    found.retain(|tone| tone.amplitude > NOISE_RMS / 4.0 || (tone.frequency - 0.123).abs() < 0.02);

    let [line] = found[..] else { panic!("seed {seed}: {found:#?}") };
    assert_eq!(line.status, Status::Unresolved, "seed {seed}");
    assert!((line.amplitude / AMPLITUDE - 1.0).abs() < 0.02, "seed {seed}: {line:?}");
    let mean = frequencies.iter().sum::<f64>() / COUNT as f64;
    assert!((line.frequency - mean).abs() <= 2.0 * line.frequency_sd, "seed {seed}: {line:?} for {mean}");
    // An error bar wider than the whole drift would hold, and say nothing.
    let widest = frequencies.iter().map(|frequency| (frequency - mean).abs()).fold(0.0, f64::max);
    assert!(line.frequency_sd <= 2.0 * widest, "seed {seed}: {line:?} for a drift of {widest}");
}

#[test]
fn a_chirp_is_one_unresolved_row_at_its_amplitude() {
    for (seed, sweep) in (0..).zip([0.1, -0.5, 1.0, -3.0, 6.0]) {
        is_one_unresolved_row(&(0..COUNT).map(|k| sweep * k as f64 / COUNT as f64).collect::<Vec<_>>(), seed);
    }
}

#[test]
fn a_chirp_with_no_noise_leaves_no_side_rows() {
    const SHORT: f64 = 200.0;
    let mut draw = Draw::new(1);
    let mut faults = Vec::new();
    for sweep in [0.3, 3.0, 12.0].repeat(20) {
        let (start, phase) = (draw.between(20.0, 80.0), draw.between(0.0, TAU));
        let sample = |t: f64| (TAU * (start + 0.5 * sweep * t) * t + phase).cos();
        let samples: Vec<f64> = (0..SHORT as u32).map(|k| sample(f64::from(k) / SHORT)).collect();
        let mut found = lines(&fit(builder(SHORT), &samples));
        // What the model of a drift leaves 100 dB down does not mislead.
        found.retain(|tone| tone.amplitude > 1e-5);
        if !matches!(found[..], [line] if line.status == Status::Unresolved && (line.amplitude - 1.0).abs() < 0.02) {
            faults.push(format!("start {start}, sweep {sweep}, phase {phase}: {found:?}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_wandering_line_is_one_unresolved_row_at_its_amplitude() {
    for (seed, bins) in (0..12).zip([0.1, 0.4, 1.5].into_iter().cycle()) {
        // A random walk that has gone about this many bins by the end.
        let mut walk = noisy(vec![0.0; COUNT], bins / (COUNT as f64).sqrt(), 100 + seed);
        for k in 1..COUNT {
            walk[k] += walk[k - 1];
        }
        is_one_unresolved_row(&walk, seed);
    }
}

#[test]
fn a_steady_tone_beside_a_drifting_one_stays_sharp() {
    let signal = |k: f64| (TAU * (0.1 + 0.5 * k / (COUNT * COUNT) as f64) * k).cos() + 0.01 * (TAU * 0.13 * k).cos();
    let mut samples: Vec<f64> = (0..COUNT).map(|k| signal(k as f64)).collect();
    Noise::new(1e-3, 1).unwrap().add_to(&mut samples);
    let found = lines(&fit(builder(1.0), &samples));
    assert_eq!(found.iter().map(|tone| tone.status).collect::<Vec<_>>(), [Status::Unresolved, Status::Ok]);
    crate::assert_within_error_bars(&found[1..], &[Tone::new(0.13, 0.01, 0.0)]);
}

/// Asserts that the strongest rows of a few cycles of `wave` are its first harmonics, which are given with their
/// amplitudes.
#[track_caller]
fn gives_its_harmonics(wave: fn(f64) -> f64, harmonics: [(f64, f64); 3]) {
    for (seed, cycles) in (0..).zip([3.5, 5.27, 11.8]) {
        let samples = (0..COUNT).map(|k| wave((0.2 + cycles * k as f64 / COUNT as f64).fract())).collect();
        let found = lines(&fit(builder(COUNT as f64).top(3), &noisy(samples, 0.01, seed)));
        for (number, amplitude) in harmonics {
            let row = nearest(&found, &Tone::new(number * cycles, amplitude, 0.0));
            let holds = (row.frequency - number * cycles).abs() < 0.1 && (row.amplitude / amplitude - 1.0).abs() < 0.05;
            assert!(holds, "harmonic {number} of {cycles} cycles: {found:#?}");
        }
    }
}

#[test]
fn a_few_cycles_of_a_square_wave_give_its_odd_harmonics() {
    gives_its_harmonics(|turn| if turn < 0.5 { 1.0 } else { -1.0 }, [1.0, 3.0, 5.0].map(|n| (n, 4.0 / (PI * n))));
}

#[test]
fn a_few_cycles_of_a_sawtooth_give_all_its_harmonics() {
    gives_its_harmonics(|turn| 2.0 * turn - 1.0, [1.0, 2.0, 3.0].map(|n| (n, 2.0 / (PI * n))));
}

#[test]
fn a_slight_chirp_far_above_the_noise_is_one_row() {
    for seed in 0..120 {
        let mut draw = Draw::new(seed);
        let (start, sweep, phase) = (draw.between(200.0, 800.0), draw.between(0.05, 0.3), draw.between(0.0, TAU));
        let times = (0..COUNT).map(|k| k as f64 / COUNT as f64);
        let samples = times.map(|t| (TAU * (start + 0.5 * sweep * t) * t + phase).cos()).collect();
        let mut found = lines(&fit(builder(COUNT as f64), &noisy(samples, 1e-6, seed)));
        found.retain(|tone| tone.amplitude > 1e-5);
        assert!(matches!(found[..], [line] if line.status == Status::Unresolved), "seed {seed}: {found:#?}");
    }
}
