//! What every result promises, on signals that are no sum of steady tones.

use std::f64::consts::TAU;

use tonefit::{Complex64, Status, Tone};

use crate::{Draw, assert_within_error_bars, builder, exact, fit, lines, noisy};

/// Noisy samples of `wave`, which is a function of the time from 0 to 1.
fn record(draw: &mut Draw, rms: f64, wave: impl Fn(f64) -> f64) -> Vec<f64> {
    let count = draw.between(600.0, 3000.0) as usize;
    noisy((0..count).map(|k| wave(k as f64 / count as f64)).collect(), rms, count as u64)
}

/// The rows that are not the offset, with frequencies in bins.
fn rows(samples: &[f64]) -> Vec<Tone> {
    lines(&fit(builder(samples.len() as f64), samples))
}

#[test]
fn a_line_that_moves_is_one_unresolved_row_at_its_mean_amplitude() {
    // A name; the amplitude and the turns at a time, for a size from 0 to 1; and the mean amplitude.
    type Kind = (&'static str, fn(f64, f64) -> (f64, f64), fn(f64) -> f64);
    let kinds: [Kind; 5] = [
        ("sweep", |t, size| (1.0, 25.0 * size * (t - 0.5).powi(2)), |_| 1.0),
        ("fade", |t, size| ((-5.0 * size * t).exp(), 0.0), |size| -(-5.0 * size).exp_m1() / (5.0 * size)),
        ("swell", |t, size| (1.0 + 0.2 * size * (1.5 * (t - 0.5)).sin(), 0.0), |_| 1.0),
        ("burst", |t, size| (f64::from((0.1..0.5 + 0.3 * size).contains(&t)), 0.0), |size| 0.4 + 0.3 * size),
        // A Fourier series of tones spells this one out exactly.
        ("short burst", |t, size| (f64::from((0.3..0.6 + 0.2 * size).contains(&t)), 0.0), |size| 0.3 + 0.2 * size),
    ];
    let mut draw = Draw::new(1);
    for (name, shape, mean) in kinds {
        let is_right = |_: &usize| {
            let (size, centre) = (draw.between(0.1, 1.0), draw.between(80.0, 200.0));
            let mut found =
                rows(&record(&mut draw, 3e-3, |t| shape(t, size).0 * (TAU * (centre * t + shape(t, size).1)).cos()));
            found.retain(|row| row.amplitude > 0.05);
            matches!(found[..], [row] if row.status == Status::Unresolved && (row.amplitude / mean(size) - 1.0).abs() < 0.15)
        };
        let right = (0..20).filter(is_right).count();
        assert!(right >= 18, "{name}: {right} of 20");
    }
}

#[test]
fn a_trend_is_the_offsets_row_and_leaves_the_tone_at_its_bound() {
    let mut draw = Draw::new(2);
    for shape in [|t| t, |t| (t - 0.3) * (t - 0.3), |t: f64| (-3.0 * t).exp()] {
        let (bin, height) = (draw.between(10.0, 100.0), draw.between(1.0, 100.0));
        let samples = record(&mut draw, 1e-4, |t| 5.0 + height * shape(t) + (TAU * bin * t).cos());
        let fit = fit(builder(samples.len() as f64), &samples);
        assert!(fit.tones()[0].is_offset() && fit.tones()[0].status == Status::Unresolved, "{:?}", fit.tones());
        assert_within_error_bars(&lines(&fit), &[Tone::new(bin, 1.0, 0.0)]);
        assert!(fit.residual_rms() < 1.2e-4);
        assert!(fit.residual(&samples).unwrap().iter().all(|left| left.abs() < 6e-4));
    }
}

#[test]
fn clicks_and_rounding_make_no_tones() {
    let mut draw = Draw::new(3);
    let truth = [Tone::new(50.0, 1.0, 0.0)];
    let mut clicked = record(&mut draw, 1e-3, |t| (TAU * 50.0 * t).cos());
    (clicked[100], clicked[333]) = (clicked[100] + 3.0, clicked[333] - 2.0);
    assert_within_error_bars(&rows(&clicked), &truth);
    let periodic = exact::<f64>(&truth, 1000.0, 1000);
    for round in [|x: f64| f64::from(x as f32), |x: f64| (x * 1e4).round() / 1e4, |x: f64| (x * 128.0).round() / 128.0]
    {
        assert_eq!(rows(&periodic.iter().copied().map(round).collect::<Vec<_>>()).len(), 1);
    }
}

#[test]
fn the_answer_has_the_signals_symmetries() {
    let mut draw = Draw::new(4);
    for _ in 0..6 {
        let (a, b) = (draw.between(30.0, 100.0), draw.between(150.0, 250.0));
        let samples = record(&mut draw, 1e-2, |t| {
            (TAU * (a + t) * t).cos() + 0.3 * (TAU * b * t).cos() + 0.2 * (TAU * (b + 1.3) * t).sin()
        });
        let same = |one: &[Tone], other: &[Tone]| {
            let is_near =
                |(a, b): (&Tone, &Tone)| (a.frequency.abs() - b.frequency.abs()).abs() < 0.01 && a.status == b.status;
            assert!(one.len() == 3 && other.len() == 3 && one.iter().zip(other).all(is_near), "{one:#?} {other:#?}");
        };
        same(&rows(&samples), &rows(&samples.iter().rev().copied().collect::<Vec<_>>()));
        same(&rows(&samples), &rows(&samples.iter().map(|x| 40.0 - 3.7 * x).collect::<Vec<_>>()));

        let tones = [draw.tone(-a, 1.0), draw.tone(b, 0.3), draw.tone(b + 0.7, 0.2)];
        let complex = noisy(exact::<Complex64>(&tones, 600.0, 600), 1e-2, 1);
        let mut mirrored = lines(&fit(builder(600.0), &complex.iter().map(Complex64::conj).collect::<Vec<_>>()));
        mirrored.reverse();
        same(&lines(&fit(builder(600.0), &complex)), &mirrored);
    }
}

#[test]
fn reversing_time_seldom_changes_a_row_of_a_rough_signal() {
    let mut draw = Draw::new(6);
    let is_same = |_: &usize| {
        let (pitch, depth, pace) = (draw.between(8.0, 25.0), draw.between(0.005, 0.03), draw.between(0.5, 3.0));
        let turns = |t: f64| pitch * (t + depth * (TAU * pace * t).sin() / (TAU * pace));
        let voice = |t: f64| {
            (1..12).map(f64::from).map(|n| (-0.3 * n * t).exp() * (TAU * n * turns(t) + n * n).cos() / n).sum()
        };
        let samples = record(&mut draw, 1e-3, voice);
        let (one, other) = (rows(&samples), rows(&samples.iter().rev().copied().collect::<Vec<_>>()));
        one.len() == other.len() && one.iter().zip(&other).all(|(a, b)| (a.frequency - b.frequency).abs() < 0.25)
    };
    let same = (0..100).filter(is_same).count();
    // Where a line and a hump score almost alike, rounding decides between them.
    assert!(same >= 80, "{same} of 100");
}

#[test]
fn the_crest_of_a_slow_modulation_is_one_line_and_no_beat() {
    let mut draw = Draw::new(7);
    for _ in 0..20 {
        let (centre, pace, crest) = (draw.between(2.0, 40.0), draw.between(0.03, 0.2), draw.between(0.3, 0.7));
        let wave = |t: f64| (1.0 + 0.1 * (TAU * pace * (t - crest)).cos()) * (TAU * centre * t).cos();
        let found = rows(&record(&mut draw, 1e-4, wave));
        assert!(matches!(found[..], [row] if (row.frequency - centre).abs() < 2e-3), "{centre}, {pace}: {found:#?}");
    }
}

#[test]
fn a_band_has_the_whole_limit_and_a_cap_marks_only_what_it_affects() {
    let truth = [(40.0, 1.0), (120.0, 0.9), (400.3, 0.1), (403.1, 0.002)].map(|(bin, size)| Tone::new(bin, size, 1.0));
    let samples = noisy(exact::<f64>(&truth, 1000.0, 1000), 2e-3, 1);
    assert_within_error_bars(fit(builder(1000.0).max_tones(2).band(390.0, 410.0), &samples).tones(), &truth[2..]);
    let statuses = |options| fit(options, &samples).tones().iter().map(|tone| tone.status).collect::<Vec<_>>();
    assert_eq!(statuses(builder(1000.0).max_tones(3)), [Status::Ok, Status::Ok, Status::Capped]);
    assert_eq!(statuses(builder(1000.0).max_tones(3).top(1)), [Status::Ok]);
}

#[test]
fn a_band_among_hundreds_of_modes_is_measured_to_its_noise() {
    let mut draw = Draw::new(5);
    let mode = |slot: u16| {
        let (bin, size, decay) =
            (200.0 + 9.0 * (f64::from(slot) + draw.between(0.1, 0.9)), draw.between(0.05, 1.0), draw.between(0.2, 8.0));
        draw.tone(bin, size).with_decay(decay)
    };
    let mut truth: Vec<Tone> = (0..400).map(mode).collect();
    let samples = noisy(exact::<f64>(&truth, 8000.0, 8000), 1e-5, 1);
    truth.retain(|tone| (2000.0..2099.0).contains(&tone.frequency));
    assert_within_error_bars(fit(builder(8000.0).damped(true).band(2000.0, 2099.0), &samples).tones(), &truth);
}
