//! Modulated carriers through the analyzer, and the choice of a band.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::simulate::Noise;
use crate::{Analyzer, AnalyzerBuilder, Fit, Method, Origin, Workspace};

const COUNT: usize = 16_000;

fn samples(signal: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..COUNT).map(|k| signal(k as f64)).collect()
}

fn noisy(mut samples: Vec<f64>, rms: f64, seed: u64) -> Vec<f64> {
    Noise::new(rms, seed).unwrap().add_to(&mut samples);
    samples
}

/// A carrier of amplitude 2 in the band of [`given`], beside an offset and a tone that are 60 dB stronger.
fn carrying(modulation: impl Fn(f64) -> f64) -> Vec<f64> {
    let signal =
        |t: f64| 2.0 * (1.0 + modulation(t)) * (TAU * 0.2213 * t).cos() + 2000.0 * (1.0 + (TAU * 0.2511 * t).cos());
    noisy(samples(signal), 0.02, 1)
}

fn given() -> AnalyzerBuilder {
    Analyzer::builder(1.0).envelope(EnvelopeBand::Between(0.2, 0.24)).top(1)
}

fn fit(options: AnalyzerBuilder, samples: &[f64]) -> Fit {
    options.build().unwrap().analyze(samples).unwrap()
}

/// The noise moves an amplitude by 0.0005, and a phase by 0.001.
#[track_caller]
fn assert_is(fit: &Fit, truth: Tone) {
    let tone = fit.tones().last().unwrap();
    let errors = [
        (tone.frequency - truth.frequency) * COUNT as f64,
        tone.amplitude - truth.amplitude,
        wrap_phase(tone.phase - truth.phase),
        (tone.decay - truth.decay) * COUNT as f64,
    ];
    assert!(errors.iter().all(|error| error.abs() < 0.01), "{errors:?} in {fit:?}");
}

#[test]
fn every_method_gives_the_depth_and_the_phase_at_the_frames_first_sample() {
    let (signal, truth) = (carrying(|t| 0.4 * (TAU * 0.00517 * t + 1.0).cos()), Tone::new(0.00517, 0.8, 1.0));
    for method in [Method::Auto, Method::Peaks, Method::Ipdft] {
        let fit = fit(given().method(method), &signal);
        assert_is(&fit, truth);
        assert!(fit.tones()[0].is_offset() && (fit.tones()[0].amplitude - 2.0).abs() < 0.005);
        assert_eq!(fit.envelope_band(), Some((0.2, 0.24)));
    }
    // The limit on the length is the envelope's.
    let fit = fit(given().method(Method::Esprit).tones(1), &signal[..Method::Esprit.max_frame_len() + 1]);
    assert!((fit.tones()[1].amplitude - 0.8).abs() < 0.01 && (fit.tones()[1].phase - 1.0).abs() < 0.02);
}

#[test]
fn decays_chirps_and_the_middle_refer_to_the_frame() {
    let fading = carrying(|t| 0.4 * (-1e-4 * t).exp() * (TAU * 0.005 * t + 1.0).cos());
    assert_is(&fit(given().damped(true), &fading), Tone::new(0.005, 0.8, 1.0).with_decay(1e-4));
    let angle = |t: f64| TAU * 0.005 * t + PI * 1e-8 * t * t;
    let gliding = carrying(|t| 0.4 * angle(t).cos());
    assert_is(&fit(given().chirp(true), &gliding), Tone::new(0.005, 0.8, 0.0));
    for count in COUNT - 3..COUNT {
        let middle = 0.5 * (count - 1) as f64;
        let fit = fit(given().chirp(true).origin(Origin::Middle), &gliding[..count]);
        assert_is(&fit, Tone::new(0.005 + 1e-8 * middle, 0.8, angle(middle)));
    }
}

#[test]
fn the_error_bar_of_a_phase_holds_when_it_is_carried_back() {
    let signal = samples(|t| (TAU * 0.08 * t + 1.0).cos());
    let squared_error = |seed: u64| {
        let fit = fit(Analyzer::builder(1.0).tones(1).band(0.05, 0.1), &noisy(signal[100..300].to_vec(), 0.05, seed));
        let tone = earlier(fit.tones()[0], 100.0);
        ((tone.phase - 1.0) / tone.phase_sd).powi(2)
    };
    // A mean of 400 squares is 1 ± 0.07. With the error bar of the first sample it would be over 3.
    let mean = (0..400).map(squared_error).sum::<f64>() / 400.0;
    assert!((0.75..1.3).contains(&mean), "{mean}");
}

#[test]
fn a_known_frequency_beyond_the_band_is_no_alias() {
    let signal = carrying(|t| 0.4 * (TAU * 0.005 * t).cos());
    let fit = fit(given().frequencies([0.005, 0.095]).max_tones(0).top(2), &signal);
    assert!((fit.tones()[1].amplitude - 0.8).abs() < 0.005 && fit.tones()[2].amplitude < 0.001, "{fit:?}");
}

#[test]
fn gaps_make_no_impacts_and_too_many_are_refused() {
    let mut signal = carrying(|_| 0.0);
    signal.iter_mut().step_by(2000).for_each(|sample| *sample = f64::NAN);
    let envelope = Envelope::new(&signal, 1.0, 0.2, 0.24).unwrap();
    assert!(envelope.samples().iter().all(|value| value.is_nan() || (value - 2.0).abs() < 0.05));
    assert!(envelope.samples().iter().filter(|value| value.is_nan()).count() < envelope.samples().len() / 3);
    signal.iter_mut().step_by(300).for_each(|sample| *sample = f64::NAN);
    for band in [EnvelopeBand::Between(0.2, 0.24), EnvelopeBand::Auto] {
        let error = given().envelope(band).build().unwrap().analyze(&signal).unwrap_err();
        assert!(error.to_string().starts_with("invalid envelope") && error.to_string().contains("missing"), "{error}");
    }
}

#[test]
fn what_has_no_envelope_is_refused_by_name() {
    let signal = carrying(|_| 0.0);
    let frames = [
        Frame::new(&signal).with_times(&signal),
        Frame::new(&signal).with_deviations(&signal),
        Frame::new(&signal[..500]),
    ];
    let bands = [(0.3, 0.2), (0.4, 0.6), (-0.1, 0.1), (0.0, 1e-300), (f64::NAN, 0.1)];
    let cases =
        frames.map(|frame| (frame, (0.2, 0.24))).into_iter().chain(bands.map(|band| (Frame::new(&signal), band)));
    for (frame, (low, high)) in cases {
        assert!(
            matches!(Envelope::new(frame, 1.0, low, high), Err(Error::Config(error)) if error.option() == "envelope")
        );
    }
    assert_eq!(Envelope::new(&signal, 8.0, f64::NEG_INFINITY, f64::INFINITY).unwrap().band(), (0.0, 4.0));
}

/// A resonance with a Q of 20 at `place`, which is struck at these times. Its RMS is `rms`.
fn rung(place: f64, rms: f64, times: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut answer = vec![0.0; COUNT];
    for time in times {
        for (k, value) in answer.iter_mut().enumerate().skip(time.ceil() as usize).take(400) {
            let age = k as f64 - time;
            *value += (-PI * place / 20.0 * age).exp() * (TAU * place * age).sin();
        }
    }
    let gain = rms / (answer.iter().map(|value| value * value).sum::<f64>() / COUNT as f64).sqrt();
    answer.iter().map(|value| gain * value).collect()
}

/// Noise with an RMS of 1 that grows louder halfway, one knock at `place`, and a gear's mesh with six sidebands.
fn healthy(rng: &mut ChaCha8Rng, place: f64) -> Vec<f64> {
    let (mesh, shaft) = (rng.random_range(0.03..0.06), rng.random_range(0.001..0.002));
    let lines: Vec<(f64, f64, f64)> =
        (-3..=3).map(|k| (mesh + f64::from(k) * shaft, rng.random_range(3.0..30.0), rng.random())).collect();
    let (noise, knock) =
        (noisy(vec![0.0; COUNT], 1.0, rng.random()), rung(place, 0.6, [rng.random_range(3000.0..13_000.0)]));
    let gear = |t: f64| {
        lines.iter().map(|(frequency, amplitude, turns)| amplitude * (TAU * (frequency * t + turns)).cos()).sum::<f64>()
    };
    samples(|t| gear(t) + knock[t as usize] + noise[t as usize] * if t < 9000.0 { 1.0 } else { 1.5 })
}

#[test]
fn impacts_attract_the_band_whether_or_not_they_jitter() {
    let (mut rng, mut demodulator) = (ChaCha8Rng::seed_from_u64(2), Demodulator::default());
    for (jitter, rms) in [(0.03, 0.8), (0.03, 10.0), (0.0, 1.5), (0.0, 10.0)].repeat(5) {
        let (place, period) = (rng.random_range(0.2..0.3), rng.random_range(150.0..300.0));
        let times: Vec<f64> =
            (1..120).map(|n| period * (f64::from(n) + jitter * rng.random_range(-1.0..1.0))).collect();
        let signal: Vec<f64> =
            healthy(&mut rng, 0.42).iter().zip(rung(place, rms, times)).map(|(a, b)| a + b).collect();
        let band = demodulator.choose(&[Frame::new(&signal)], 1.0).unwrap();
        let analyzer = given().envelope(EnvelopeBand::Between(band.0, band.1)).method(Method::Ipdft).band(0.001, 0.5);
        let harmonic = fit(analyzer, &signal).tones()[0].frequency * period;
        // Impacts that are far over the noise show well in any band.
        let is_placed = rms > 5.0 || (band.0..band.1).contains(&place);
        assert!((harmonic - 1.0).abs() < 0.01 && is_placed, "{band:?} for {place}, {jitter} and {rms}: {harmonic}");
    }
}

#[test]
fn with_no_impacts_the_band_is_a_quiet_one_that_owes_nothing_to_the_noise() {
    let (mut rng, mut demodulator) = (ChaCha8Rng::seed_from_u64(3), Demodulator::default());
    let is_other = |_: &i32| demodulator.choose(&[Frame::new(&healthy(&mut rng, 0.42))], 1.0) != Ok((0.1875, 0.3125));
    let others = (0..100).filter(is_other).count();
    assert!(others <= 3, "{others} of 100");
}

#[test]
fn shared_channels_have_one_band_which_for_complex_ones_is_signed() {
    let impacts = rung(0.35, 1.0, (1..80).map(|n| 200.0 * f64::from(n) + 3.0 * f64::from(n * n).sin()));
    let channel = |gain: f64, seed: u64| {
        // This difference cancels the resonance at its positive frequency.
        let turn = Complex64::cis(-TAU * 0.35);
        let mut values: Vec<Complex64> = impacts.windows(2).map(|pair| gain * (pair[0] - turn * pair[1])).collect();
        Noise::new(1.0, seed).unwrap().add_to(&mut values);
        values
    };
    let (near, far) = (channel(1.0, 1), channel(0.0, 2));
    let analyzer = given().envelope(EnvelopeBand::Auto).build().unwrap();
    let fits = analyzer.analyze_shared(&mut Workspace::new(), &[Frame::new(&far), Frame::new(&near)]).unwrap();
    let (low, high) = fits[0].envelope_band().unwrap();
    assert!((low..high).contains(&-0.35) && fits[1].envelope_band() == Some((low, high)), "{low} to {high}");
    assert!((fits[1].tones()[1].frequency - 0.005).abs() < 1e-5);
}
