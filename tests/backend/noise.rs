//! The noise spectrum is the density of the noise that was added.

use std::f64::consts::TAU;

use tonefit::simulate::Noise;
use tonefit::{Complex64, Frame, Method, NoiseSpectrum};

use crate::{builder, sampled};

const RATE: f64 = 1000.0;

fn noise_of<'a>(method: Method, frame: impl Into<Frame<'a>> + Copy) -> NoiseSpectrum {
    builder(RATE).method(method).build().unwrap().analyze(frame).unwrap().noise_spectrum(frame).unwrap()
}

/// Asserts that the errors of 4096 samples' spectrum have a mean under 0.5 dB, which is four times its scatter, and
/// the scatter that is documented.
#[track_caller]
fn assert_is(noise: &NoiseSpectrum, truth: impl Fn(f64) -> f64) {
    let errors = noise.frequencies.iter().zip(&noise.densities).map(|(&at, own)| 10.0 * (own / truth(at)).log10());
    let count = noise.densities.len() as f64;
    let (mean, rms) =
        (errors.clone().sum::<f64>() / count, (errors.clone().map(|x| x * x).sum::<f64>() / count).sqrt());
    let worst = errors.map(f64::abs).fold(0.0, f64::max);
    assert!(mean.abs() < 0.5 && rms < 1.2 && worst < 5.0, "mean {mean}, rms {rms} and at worst {worst} dB");
}

/// Loud tones, and a line that wanders over tens of bins.
fn lines(t: f64) -> f64 {
    3.0 + (TAU * 50.1 * t).cos() + 0.3 * (TAU * 123.4 * t).sin() + (TAU * 300.0 * t + 6.0 * (TAU * 0.7 * t).sin()).cos()
}

#[test]
fn white_noise_has_its_variance_also_under_the_lines() {
    let samples = sampled(lines, RATE, 4096, 0.05, 1);
    for method in [Method::Auto, Method::Peaks] {
        let noise = noise_of(method, &samples);
        assert_eq!((noise.frequencies[0], noise.frequencies[2048], noise.densities.len()), (0.0, 500.0, 2049));
        assert_is(&noise, |_| 0.05 * 0.05 / 500.0);
        assert!(noise.at(125.05) == noise.densities[512] && noise.at(-1.0).is_nan() && noise.at(501.0).is_nan());
    }
}

#[test]
fn red_noise_has_its_shape() {
    let (mut samples, pole) = (sampled(lines, RATE, 4096, 1e-9, 1), 0.8);
    Noise::new(0.1, 2).unwrap().with_correlation(pole).unwrap().add_to(&mut samples);
    let gain = |frequency: f64| (1.0 - pole * pole) / (1.0 - pole * Complex64::cis(TAU * frequency / RATE)).norm_sqr();
    assert_is(&noise_of(Method::Auto, &samples), |frequency| 0.01 / 500.0 * gain(frequency));
}

#[test]
fn complex_noise_has_two_sides() {
    let samples = sampled(|t| Complex64::cis(-TAU * 77.7 * t), RATE, 4096, 0.05, 3);
    let noise = noise_of(Method::Auto, &samples);
    assert_eq!(noise.frequencies[0], -500.0);
    assert_is(&noise, |_| 0.05 * 0.05 / RATE);
}

#[test]
fn gaps_leave_the_density_alone() {
    let mut samples = sampled(|t| (TAU * 50.1 * t).cos(), RATE, 4096, 0.05, 4);
    samples[1500..2100].fill(f64::NAN);
    assert_is(&noise_of(Method::Auto, &samples), |_| 0.05 * 0.05 / 500.0);
}

#[test]
fn at_uneven_times_the_variance_is_spread_over_half_the_mean_rate() {
    let times: Vec<f64> = (0..4096).map(|k| (2.0 * f64::from(k) + 0.7 * f64::from(k * k).sin()) / RATE).collect();
    let mut samples: Vec<f64> = times.iter().map(|t| (TAU * 50.1 * t).cos()).collect();
    Noise::new(0.05, 5).unwrap().add_to(&mut samples);
    let noise = noise_of(Method::Auto, Frame::new(&samples).with_times(&times));
    assert!((noise.frequencies.last().unwrap() - 250.0).abs() < 0.5);
    assert_is(&noise, |_| 0.05 * 0.05 / 250.0);
}

#[test]
fn silence_has_none_and_a_frame_with_no_free_bin_is_refused() {
    assert!(noise_of(Method::Auto, &[0.0; 64]).densities.iter().all(|&density| density < 1e-300));
    let short = sampled(|t| (TAU * 260.0 * t).cos(), RATE, 8, 1e-3, 1);
    assert!(builder(RATE).build().unwrap().analyze(&short).unwrap().noise_spectrum(&short).is_err());
}
