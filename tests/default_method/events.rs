//! What happens once in a frame, noise that drifts, and tones at an axis: where rows that seem sure may not be.

use std::f64::consts::TAU;

use tonefit::{AnalyzerBuilder, Complex64, Status, Tone};

use crate::{Draw, builder, exact, fit, lines, nearest, noisy};

const TRIALS: u64 = 40;

/// Counts the frames that have an `ok` row for a piece of `event`, which makes each value from the time, a share that
/// is drawn for the frame, and a carrier. A steady tone beside it must stay `ok` in nearly all.
fn misled(options: fn(f64) -> AnalyzerBuilder, event: fn(f64, f64, Complex64) -> f64) -> usize {
    let (mut misled, mut kept) = (0, 0);
    for seed in 0..TRIALS {
        let mut draw = Draw::new(seed);
        let count = draw.between(7.5, 11.0).exp2().floor();
        let (carrier, steady) = (draw.between(0.1, 0.2) * count, draw.between(0.35, 0.45) * count);
        let (share, phase, steady) = (draw.between(0.3, 0.7), draw.between(0.0, TAU), draw.tone(steady, 0.3));
        let mut samples: Vec<f64> = exact(&[steady], count, count as usize);
        for (t, sample) in (0..).map(|k| f64::from(k) / count).zip(&mut samples) {
            *sample += event(t, share, Complex64::cis(TAU * carrier * t + phase));
        }
        let found = lines(&fit(options(count), &noisy(samples, 10f64.powf(draw.between(-4.5, -2.0)), seed)));
        let is_at = |row: &Tone, frequency: f64| (row.frequency - frequency).abs() < 0.5;
        let sure = || found.iter().filter(|row| row.status == Status::Ok);
        kept += u64::from(sure().any(|row| is_at(row, steady.frequency)));
        misled += usize::from(sure().any(|row| !is_at(row, steady.frequency) && !is_at(row, carrier)));
    }
    assert!(kept + 2 >= TRIALS, "the steady tone is `ok` in {kept} of {TRIALS}");
    misled
}

#[test]
fn a_sag_a_jump_of_phase_and_a_late_start_are_no_combs_of_tones() {
    let counts = [
        misled(builder, |t, at, carrier| carrier.re * if (t - at).abs() < 0.25 { 0.6 } else { 1.0 }),
        misled(builder, |t, at, carrier| if t < at { carrier.re } else { carrier.im }),
        misled(builder, |t, at, carrier| if t < at { 0.0 } else { carrier.re * (at - t).exp() }),
    ];
    assert!(counts.iter().all(|&count| count <= 3), "{counts:?} of {TRIALS}");
}

#[test]
fn a_step_or_a_bump_of_the_baseline_is_no_comb_of_tones() {
    let counts =
        [misled(builder, |t, at, _| f64::from(t > at)), misled(builder, |t, at, _| (-((t - at) / 0.07).powi(2)).exp())];
    assert!(counts.iter().all(|&count| count <= 3), "{counts:?} of {TRIALS}");
}

#[test]
fn modes_that_cancel_until_a_late_start_are_not_ok() {
    let count = misled(
        |rate| builder(rate).damped(true),
        |t, at, carrier| if t < 0.3 * at { 0.0 } else { carrier.re * (-2.0 * t).exp() },
    );
    assert!(count <= 6, "{count} of {TRIALS}");
}

#[test]
fn true_harmonics_under_two_bins_apart_stay_tones_though_their_phases_agree() {
    for (count, spacing, phase) in [(200, 1.3, 0.0), (777, 1.6, 0.25 * TAU), (2048, 1.9, 0.0)] {
        for first in [1, 20] {
            let truth: Vec<Tone> = (first..first + 9).map(|k| Tone::new(f64::from(k) * spacing, 1.0, phase)).collect();
            let samples: Vec<f64> = noisy(exact(&truth, count as f64, count), 1e-4, 1);
            let found = lines(&fit(builder(count as f64), &samples));
            crate::assert_within_error_bars(&found, &truth);
            assert!(found.iter().all(|row| row.status == Status::Ok), "{found:#?}");
        }
    }
}

#[test]
fn a_drift_under_white_noise_is_rarely_a_slow_tone_and_hides_no_true_one() {
    let (mut misled, mut kept) = (0, 0);
    for seed in 0..100 {
        let count = Draw::new(seed).between(9.0, 12.0).exp2() as usize;
        let mut walk = noisy(vec![0.0; count], 1.0, 1000 + seed);
        (1..count).for_each(|k| walk[k] += walk[k - 1]);
        let mut samples = noisy(walk, 3.0, seed);
        let rows = |samples: &[f64]| lines(&fit(builder(count as f64), samples));
        misled += usize::from(rows(&samples).iter().any(|row| row.status == Status::Ok));

        let truth = Draw::new(seed).tone(3.3, 20.0 * (count as f64).sqrt());
        samples.iter_mut().zip(exact::<f64>(&[truth], count as f64, count)).for_each(|(sum, tone)| *sum += tone);
        let row = *nearest(&rows(&samples), &truth);
        kept += usize::from((row.amplitude / truth.amplitude - 1.0).abs() < 0.05);
    }
    assert!(misled <= 12 && kept >= 98, "{misled} frames of 100 mislead, and {kept} keep the tone");
}

#[test]
fn a_tone_beside_an_axis_is_ok_only_if_it_can_be_told_from_its_mirror_image() {
    for (seed, distance) in (0..60).zip([0.003, 0.03, 0.3].into_iter().cycle()) {
        let count = 200 + 14 * seed as usize;
        let truth = Draw::new(seed).tone(0.5 * count as f64 - distance, 1.0);
        let samples: Vec<f64> = noisy(exact(&[truth], count as f64, count), 0.01, seed);
        let row = *nearest(&lines(&fit(builder(count as f64), &samples)), &truth);
        assert!(distance < 0.3 || row.status == Status::Ok, "seed {seed}: {row:?}");
        assert!(row.status != Status::Ok || row.amplitude > 2.0 * row.amplitude_sd, "seed {seed}: {row:?}");
    }
}
