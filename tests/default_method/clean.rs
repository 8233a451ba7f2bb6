//! Signals with no noise, which are owed an answer near rounding error.

use std::f64::consts::PI;

use tonefit::{Complex64, Sample, Status, Tone};

use crate::{assert_close, builder, exact, fit, lines};

/// Asserts that `truth` comes back, with frequencies good to `limit` times the rate and all else to what follows.
#[track_caller]
fn recovers<T: Sample>(truth: &[Tone], rate: f64, count: usize, limit: f64) {
    let damped = truth.iter().any(|tone| tone.decay != 0.0);
    let fit = fit(builder(rate).damped(damped), &exact::<T>(truth, rate, count));
    let (scale, radians) = (truth.iter().map(|tone| tone.amplitude).fold(0.0, f64::max), limit * count as f64);
    assert_close(fit.tones(), truth, [limit * rate, radians * scale, radians, limit * rate]);
    assert_eq!(fit.status(), Status::Ok);
}

#[test]
fn three_tones_half_a_bin_apart_are_separated() {
    recovers::<f64>(&[12.0, 12.1, 12.2].map(|frequency| Tone::new(frequency, 1.0, 0.0)), 100.0, 524, 1e-10);
}

#[test]
fn a_real_tone_is_one_row_at_its_full_amplitude() {
    recovers::<f64>(&[Tone::new(10.0, 1.0, 0.0), Tone::new(20.0, 1.0, 0.0)], 999.0, 1000, 1e-12);
}

#[test]
fn the_phase_does_not_depend_on_the_length() {
    for count in [16, 17, 1999, 2000, 2048, 40_009] {
        recovers::<f64>(&[Tone::new(0.2345, 1.0, 0.7)], 1.0, count, 1e-12);
    }
}

#[test]
fn a_tone_at_half_the_rate_is_not_taken_for_blue_noise() {
    let truth = [Tone::new(0.5, 1.0, 0.0)];
    for count in [16, 64] {
        let found = lines(&fit(builder(1.0), &crate::noisy(exact::<f64>(&truth, 1.0, count), 0.05, 1)));
        assert_close(&found, &truth, [0.0, 0.05, 0.0, 0.0]);
    }
}

#[test]
fn units_do_not_matter() {
    for scale in [1e-200, 1e-12, 1e12, 1e200] {
        recovers::<f64>(&[Tone::new(3e8, scale, 1.0), Tone::new(3.1e8, scale / 7.0, 2.0)], 2.048e9, 300, 1e-11);
    }
}

#[test]
fn tones_inside_a_bin_of_zero_and_of_half_the_rate_are_found() {
    recovers::<f64>(&[Tone::new(0.4 / 200.0, 1.0, 0.9), Tone::new(0.5 - 0.6 / 200.0, 0.5, -1.0)], 1.0, 200, 1e-9);
}

#[test]
fn under_a_cycle_is_told_from_its_offset() {
    recovers::<f64>(&[Tone::new(0.0, 3.0, PI), Tone::new(0.6 / 100.0, 1.0, 0.4)], 1.0, 100, 1e-10);
}

#[test]
fn a_negative_frequency_keeps_its_sign() {
    recovers::<Complex64>(&[Tone::new(-220.0, 1.0, 0.4).with_decay(20.0)], 2000.0, 512, 1e-12);
}

#[test]
fn growth_is_a_negative_decay() {
    let truth = [Tone::new(0.8, 0.01, 1.0).with_decay(-0.15), Tone::new(0.25, 0.05, -2.0).with_decay(0.2)];
    recovers::<f64>(&truth, 30.0, 600, 1e-11);
}

#[test]
fn decays_that_do_not_oscillate_are_tones_at_frequency_zero() {
    // Lanczos's three exponentials, which magnify rounding error about a million times.
    let truth =
        [(0.0951, 1.0), (0.8607, 3.0), (1.5576, 5.0)].map(|(a, decay)| Tone::new(0.0, a, 0.0).with_decay(decay));
    let fit = fit(builder(20.0).damped(true), &exact::<f64>(&truth, 20.0, 24));
    assert_close(fit.tones(), &truth, [0.0, 1e-6, 0.0, 1e-6]);
}

#[test]
fn scattered_missing_samples_cost_no_accuracy() {
    let truth = [Tone::new(0.11, 1.0, 0.3), Tone::new(0.113, 0.5, -2.0), Tone::new(0.37, 0.01, 1.0)];
    let (mut samples, mut draw) = (exact::<f64>(&truth, 1.0, 400), crate::Draw::new(1));
    samples.iter_mut().filter(|_| draw.between(0.0, 1.0) < 0.3).for_each(|sample| *sample = f64::NAN);
    samples[0] = f64::NAN;
    assert_close(fit(builder(1.0), &samples).tones(), &truth, [1e-12, 1e-10, 1e-9, 0.0]);
}

#[test]
fn whole_number_readings_on_a_large_offset_give_their_tone() {
    let readings: Vec<f64> = (0..300).map(|k| (85.0 + 25.0 * (0.13 * f64::from(k)).cos()).round()).collect();
    let found = lines(&fit(builder(2.0 * PI).top(1), &readings));
    // Five deviations of the bound, for noise of variance 1/12.
    assert_close(&found, &[Tone::new(0.13, 25.0, 0.0)], [6e-5, 0.12, 0.01, 0.0]);
}

#[test]
fn silence_is_empty_and_a_constant_is_an_offset() {
    assert_eq!(fit(builder(1.0), &[0.0; 256]).status(), Status::Empty);
    assert_close(fit(builder(1.0), &[-3.3; 256]).tones(), &[Tone::new(0.0, 3.3, PI)], [0.0, 1e-13, 0.0, 0.0]);
}
