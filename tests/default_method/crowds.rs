//! Lines among louder or restless neighbours, as real recordings have them.

use std::f64::consts::TAU;

use tonefit::{Fit, Frame, Method, Status, Tone};

use crate::{Draw, builder, fit, lines, nearest, noisy};

/// A function of the time in frames, with white noise.
fn record(count: usize, rms: f64, seed: u64, value: impl Fn(f64) -> f64) -> Vec<f64> {
    noisy((0..count).map(|k| value(k as f64 / count as f64)).collect(), rms, seed)
}

fn has_row(fit: &Fit, bin: f64, within: f64) -> bool {
    lines(fit).iter().any(|row| (row.frequency - bin).abs() < within)
}

/// A band of noise: a tone of any phase on each half of a bin.
fn band(draw: &mut Draw, low: f64, high: f64) -> impl Fn(f64) -> f64 + use<> {
    let bins = (0..).map(|half| low + 0.5 * f64::from(half)).take_while(|&bin| bin < high);
    let tones: Vec<Tone> = bins.map(|bin| draw.tone(bin, 1.0)).collect();
    move |t| tones.iter().map(|tone| (TAU * tone.frequency * t + tone.phase).cos()).sum()
}

#[test]
fn a_fading_line_just_above_a_loud_rumble_has_a_row() {
    let is_found = |&seed: &u64| {
        let mut draw = Draw::new(seed);
        let (count, edge) = (draw.between(300.0, 4000.0) as usize, draw.between(15.0, 22.0));
        let (loud, bin) = (band(&mut draw, 0.5, edge), edge + draw.between(5.0, 8.0));
        let rms = 0.015 * (count as f64).sqrt();
        let samples = record(count, rms, seed, |t| loud(t) + 4.0 * (-3.0 * t).exp() * (TAU * bin * t).cos());
        has_row(&fit(builder(count as f64).method(Method::Peaks), &samples), bin, 1.0)
    };
    let found = (0..40).filter(is_found).count();
    assert!(found >= 34, "{found} of 40");
}

#[test]
fn a_steady_tone_between_two_wide_lines_keeps_its_row() {
    for seed in 0..30 {
        let mut draw = Draw::new(seed);
        let (count, bin) = (draw.between(500.0, 4000.0) as usize, draw.between(50.0, 200.0));
        let (depth, pace) = (draw.between(1.0, 2.0), draw.between(1.0, 1.5));
        let wide = |centre: f64, t: f64| (TAU * centre * t + depth * (TAU * pace * t + centre).sin()).cos();
        let samples =
            record(count, 1e-3, seed, |t| wide(bin - 12.0, t) + wide(bin + 12.0, t) + 0.1 * (TAU * bin * t).cos());
        assert!(has_row(&fit(builder(count as f64), &samples), bin, 0.2), "seed {seed}");
    }
}

#[test]
fn a_voice_that_stops_leaves_less_than_it_had() {
    let leaves_more = |seed: u64, damped: bool| {
        let mut draw = Draw::new(seed);
        let (count, pitch) = (draw.between(300.0, 4000.0) as usize, draw.between(2.0, 25.0));
        let (end, glide) = (draw.between(0.2, 0.5), draw.between(-0.1, 0.1));
        let partials = |t: f64| {
            (1..6).map(f64::from).map(|k| (TAU * k * pitch * t * (1.0 + glide * t) + k).cos() / k).sum::<f64>()
        };
        let samples = record(count, 1e-2, seed, |t| partials(t) / (1.0 + ((t - end) / 0.03).exp()));
        let fit = fit(builder(count as f64).damped(damped), &samples);
        let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        squares(&fit.residual(&samples).unwrap()) > 1.1 * squares(&samples)
    };
    assert!((0..60).all(|seed| !leaves_more(seed, false)));
    // A decay is measured in the frame's middle, and may overshoot at its start.
    assert!((0..60).filter(|&seed| leaves_more(seed, true)).count() <= 4);
}

#[test]
fn the_ends_of_the_frame_do_not_widen_a_wandering_lines_error_bar() {
    for seed in 0..20 {
        let (count, mut turns, mut stray) = (2000, 0.0, 0.0);
        let mut samples = noisy(vec![0.0; count], 1.5 / (count as f64).powf(1.5), seed);
        for sample in &mut samples {
            stray += *sample;
            turns += 0.123 + stray;
            *sample = (TAU * turns).cos();
        }
        let found = lines(&fit(builder(1.0).method(Method::Peaks), &noisy(samples, 1e-3, seed)));
        let row = nearest(&found, &Tone::new(0.123, 1.0, 0.0));
        assert!((row.amplitude - 1.0).abs() < 0.02 && row.amplitude_sd < 0.1, "seed {seed}: {row:?}");
    }
}

#[test]
fn a_fringe_with_a_gaussian_envelope_is_not_two_sure_modes() {
    let is_split = |&seed: &u64| {
        let mut draw = Draw::new(seed);
        let (count, bin, fade) = (draw.between(60.0, 300.0) as usize, draw.between(6.0, 20.0), draw.between(1.2, 3.0));
        let samples = record(count, 0.02, seed, |t| 1.0 + (-(fade * t).powi(2)).exp() * (TAU * bin * t + fade).cos());
        lines(&fit(builder(count as f64).damped(true), &samples)).iter().filter(|row| row.status == Status::Ok).count()
            > 1
    };
    let split = (0..60).filter(is_split).count();
    assert!(split <= 3, "{split} of 60");
}

#[test]
fn the_harmonics_of_a_wave_of_little_over_one_cycle_are_tied_to_it() {
    for seed in 0..200 {
        let mut draw = Draw::new(seed);
        let (count, bin, start) = (draw.between(100.0, 200.0) as usize, draw.between(1.1, 1.4), draw.between(0.0, 1.0));
        let wave = |t: f64| (1..=6).map(f64::from).map(|k| (TAU * k * (bin * t + start)).sin() / k).sum::<f64>();
        let found = lines(&fit(builder(count as f64).harmonics(6), &record(count, 1e-3, seed, wave)));
        let first = found.iter().find(|row| row.harmonic == Some(1));
        assert!(first.is_some_and(|row| (row.frequency - bin).abs() < 0.01), "seed {seed}: {found:#?}");
    }
}

#[test]
fn a_step_between_nights_is_seldom_a_series_of_sure_tones() {
    let is_sure = |&seed: &u64| {
        let mut draw = Draw::new(seed);
        let nights: Vec<f64> = (0..70).map(f64::from).filter(|_| draw.between(0.0, 1.0) < 0.28).collect();
        let times: Vec<f64> = nights
            .iter()
            .flat_map(|night| [0.0, 0.08, 0.16].map(|hour| night + hour + draw.between(0.0, 0.08)))
            .collect();
        let (change, size) = (draw.between(20.0, 50.0).floor(), 10f64.powf(draw.between(1.5, 3.0)));
        let samples = noisy(times.iter().map(|&time| size * f64::from(time < change)).collect(), 1.0, seed);
        let fit = builder(1.0).build().unwrap().analyze(Frame::new(&samples).with_times(&times)).unwrap();
        lines(&fit).iter().any(|row| row.status == Status::Ok)
    };
    let sure = (0..200).filter(is_sure).count();
    assert!(sure <= 10, "{sure} of 200");
}
