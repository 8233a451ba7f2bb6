//! Signals like real ones, whose lines move: voices, tides and ring-downs, by both methods that begin with the taper.

use std::f64::consts::TAU;

use tonefit::{Kind, Method, Status, Tone};

use crate::{Draw, builder, exact, fit, lines, nearest, noisy};

const COUNT: usize = 2048;
const PARTIALS: u32 = 20;

/// A voice whose pitch glides and trembles, and that pitch in bins. Partial k has the amplitude 1/k.
fn voice(seed: u64) -> (Vec<f64>, f64) {
    let mut draw = Draw::new(seed);
    let (pitch, glide, pace) = (draw.between(7.0, 20.0), draw.between(-0.02, 0.02), draw.between(1.0, 2.0));
    let phases: Vec<f64> = (0..PARTIALS).map(|_| draw.between(0.0, TAU)).collect();
    let sample = |t: f64| {
        let turns = pitch * (t + 0.5 * glide * t * t + 2e-4 * (TAU * pace * t).cos());
        (1..).map(f64::from).zip(&phases).map(|(k, phase)| (TAU * k * turns + phase).cos() / k).sum()
    };
    (noisy((0..COUNT).map(|k| sample(k as f64 / COUNT as f64 - 0.5)).collect(), 0.003, seed), pitch)
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn each_partial_of_a_voice_has_a_row() {
    for method in [Method::Auto, Method::Peaks] {
        let mut missed = 0;
        for seed in 0..20 {
            let (samples, pitch) = voice(seed);
            let found = lines(&fit(builder(COUNT as f64).method(method), &samples));
            let is_missed = |k: &f64| {
                let row = nearest(&found, &Tone::new(k * pitch, 1.0, 0.0));
                (row.frequency - k * pitch).abs() > 1.0 || (row.amplitude * k - 1.0).abs() > 0.3
            };
            missed += (1..=PARTIALS).map(f64::from).filter(is_missed).count();
        }
        assert!(missed <= 8, "{method:?} misses {missed} of 400");
    }
}

#[test]
fn the_model_holds_every_row_of_a_voice() {
    for (seed, method) in (0..10).zip([Method::Auto, Method::Peaks].into_iter().cycle()) {
        let samples = voice(seed).0;
        let fit = fit(builder(COUNT as f64).method(method), &samples);
        let powers: f64 = lines(&fit).iter().map(|row| 0.5 * row.amplitude * row.amplitude).sum();
        let model = rms(&fit.reported_model::<f64>().unwrap());
        assert!((model / powers.sqrt() - 1.0).abs() < 0.05, "seed {seed}: {model} for {}", powers.sqrt());
        assert!(rms(&fit.residual(&samples).unwrap()) < 0.2 * rms(&samples), "seed {seed}");
    }
}

#[test]
fn a_tides_second_line_is_not_merged_into_its_first() {
    // M2, S2, N2, K1 and O1, in cycles a day and in metres. The weather is red noise.
    let constituents = [(1.932_274, 1.2), (2.0, 0.4), (1.895_982, 0.25), (1.002_738, 0.15), (0.929_536, 0.1)];
    for seed in 0..10 {
        let mut draw = Draw::new(seed);
        let hours = 24 * draw.between(35.0, 90.0) as usize;
        let truth = constituents.map(|(frequency, amplitude)| draw.tone(frequency, amplitude));
        let mut weather = noisy(vec![0.0; hours], 0.01, seed);
        (1..hours).for_each(|k| weather[k] += 0.97 * weather[k - 1]);
        let samples: Vec<f64> = exact::<f64>(&truth, 24.0, hours).iter().zip(weather).map(|(a, b)| a + b).collect();
        let found = lines(&fit(builder(24.0), &samples));
        for tone in &truth {
            let row = nearest(&found, tone);
            let holds = (row.frequency - tone.frequency).abs() < 0.003 && (row.amplitude - tone.amplitude).abs() < 0.03;
            assert!(holds, "seed {seed}: {row:?} for {tone:?}");
        }
    }
}

#[test]
fn a_mode_that_is_no_exact_exponential_has_no_false_neighbours() {
    for seed in 0..10 {
        let mut draw = Draw::new(seed);
        let (bin, phase) = (draw.between(100.0, 800.0), draw.between(0.0, TAU));
        // Drag slows a large swing faster than a small one.
        let sample = |t: f64| (TAU * bin * t + phase).cos() * (-t).exp() / (1.0 + 2.0 * t);
        let samples = noisy((0..COUNT).map(|k| sample(k as f64 / COUNT as f64)).collect(), 1e-3, seed);
        let found = lines(&fit(builder(COUNT as f64).damped(true), &samples));
        let is_false = |row: &Tone| row.status == Status::Ok && (row.frequency - bin).abs() > 0.5;
        assert!(!found.is_empty() && !found.iter().any(is_false), "seed {seed}: {found:#?}");
    }
}

#[test]
fn peaks_measures_steady_tones_within_their_error_bars() {
    for seed in 0..20 {
        let mut draw = Draw::new(seed);
        let shift = draw.between(0.0, 30.0);
        let truth = [(50.0, 1.0), (131.3, 0.01), (402.7, 0.2)].map(|(bin, size)| draw.tone(bin + shift, size));
        let samples = noisy(exact::<f64>(&truth, 1000.0, 1000), 0.003, seed);
        let found = lines(&fit(builder(1000.0).method(Method::Peaks), &samples));
        crate::assert_within_error_bars(&found, &truth);
        assert!(found.iter().all(|row| row.kind == Some(Kind::Tone) && row.prominence_db > 20.0), "{found:#?}");
    }
}

#[test]
fn the_detector_seldom_sees_a_line_in_noise_of_any_smooth_colour() {
    for (count, pole) in [(256, 0.0), (2048, 0.0), (1024, 0.9), (1024, -0.9)] {
        let has_line = |&seed: &u64| {
            let mut samples = noisy(vec![0.0; count], 1.0, seed);
            (1..count).for_each(|k| samples[k] += pole * samples[k - 1]);
            !lines(&fit(builder(1.0).method(Method::Peaks), &samples)).is_empty()
        };
        let (alarms, limit) = ((0..500).filter(has_line).count(), if pole == 0.0 { 5 } else { 25 });
        assert!(alarms <= limit, "{alarms} of 500 frames of {count} samples with a pole of {pole}");
    }
}
