//! The covariance is the scatter of repeated fits.

use std::f64::consts::TAU;

use tonefit::Parameter::{self, Amplitude, Chirp, Decay, Frequency, Phase};
use tonefit::simulate::Noise;
use tonefit::{AnalyzerBuilder, Complex64, Error, Fit, Frame, Method, Origin, Sample, Tone, Workspace};

use crate::{builder, row_at, sampled};

const RATE: f64 = 256.0;
const TRIALS: usize = 400;
const STEADY: [Parameter; 3] = [Frequency, Amplitude, Phase];

fn value(tone: &Tone, parameter: Parameter) -> f64 {
    match parameter {
        Frequency => tone.frequency,
        Amplitude => tone.amplitude,
        Phase => tone.phase,
        Decay => tone.decay,
        _ => tone.chirp,
    }
}

/// Two tones 0.6 bins apart.
fn pair(t: f64) -> Complex64 {
    Complex64::cis(TAU * 40.0 * t + 0.3) + 0.7 * Complex64::cis(TAU * 40.6 * t - 1.0)
}

/// Asserts that the covariance of these numbers is that of many fits, to four times the scatter of so few, and that
/// so is the error bar of each difference between like numbers.
#[track_caller]
fn assert_is_the_scatter<T>(
    options: AnalyzerBuilder,
    signal: impl Fn(f64) -> T,
    [times, deviations]: [Option<&[f64]>; 2],
    frequencies: &[f64],
    parameters: &[Parameter],
) where
    T: Sample + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
{
    let (analyzer, mut workspace) = (options.build().unwrap(), Workspace::new());
    let size = frequencies.len() * parameters.len();
    let (mut values, mut stated) = (Vec::new(), vec![0.0; size * size]);
    for seed in 0..TRIALS as u64 {
        let noise = sampled(|_| signal(0.0) * 0.0, RATE, 256, 1e-3, seed);
        let sample = |k: usize| {
            signal(times.map_or(k as f64 / RATE, |times| times[k])) + noise[k] * deviations.map_or(1.0, |own| own[k])
        };
        let samples: Vec<T> = (0..256).map(sample).collect();
        let frame = times.into_iter().fold(Frame::new(&samples), Frame::with_times);
        let frame = deviations.into_iter().fold(frame, Frame::with_deviations);
        let fit = analyzer.analyze_in(&mut workspace, frame).unwrap();
        let covariance = fit.covariance(frame).unwrap();
        let rows = frequencies.iter().map(|&frequency| row_at(&fit, frequency));
        let names: Vec<_> = rows.flat_map(|row| parameters.iter().map(move |&parameter| (row, parameter))).collect();
        values.push(names.iter().map(|&(row, parameter)| value(&fit.tones()[row], parameter)).collect::<Vec<_>>());
        for (cell, sum) in stated.iter_mut().enumerate() {
            *sum += covariance.between(names[cell / size], names[cell % size]) / TRIALS as f64;
        }
    }
    let mean = |of: &dyn Fn(&[f64]) -> f64| values.iter().map(|own| of(own)).sum::<f64>() / TRIALS as f64;
    let means: Vec<f64> = (0..size).map(|a| mean(&|own| own[a])).collect();
    let seen = |a: usize, b: usize| mean(&|own| (own[a] - means[a]) * (own[b] - means[b]));
    let stated = |a: usize, b: usize| stated[a * size + b];
    let mut strongest = 0.0f64;
    for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let [seen_r, stated_r] =
            [&seen as &dyn Fn(usize, usize) -> f64, &stated].map(|of| of(a, b) / (of(a, a) * of(b, b)).sqrt());
        let scatter = (1.0 - stated_r * stated_r) / (TRIALS as f64).sqrt();
        assert!((seen_r - stated_r).abs() < 4.0 * scatter + 1e-3, "{a} and {b}: {seen_r} was seen, {stated_r} stated");
        if (a - b) % parameters.len() == 0 {
            let ratio =
                (seen(a, a) + seen(b, b) - 2.0 * seen(a, b)) / (stated(a, a) + stated(b, b) - 2.0 * stated(a, b));
            assert!(ratio.ln().abs() < 4.0 * (2.0 / TRIALS as f64).sqrt(), "{a} less {b}: {ratio} times the variance");
        }
        strongest = strongest.max(stated_r.abs());
    }
    assert!(strongest > 0.5, "these numbers are all but independent, and so test nothing");
}

#[test]
fn of_a_close_pair() {
    assert_is_the_scatter(builder(RATE), |t| pair(t).re, [None; 2], &[40.0, 40.6], &STEADY);
}

#[test]
fn of_a_complex_pair_at_negative_frequencies_about_the_middle() {
    let options = builder(RATE).origin(Origin::Middle);
    assert_is_the_scatter(options, |t| pair(t).conj(), [None; 2], &[-40.0, -40.6], &STEADY);
}

#[test]
fn of_a_pair_that_decays() {
    let (signal, numbers) = (|t: f64| pair(2.0 * t).re * (-1.5 * t).exp(), [Frequency, Amplitude, Phase, Decay]);
    assert_is_the_scatter(builder(RATE).damped(true), signal, [None; 2], &[80.0, 81.2], &numbers);
}

#[test]
fn of_a_chirp() {
    let signal = |t: f64| (TAU * (40.0 * t + t * t)).cos();
    assert_is_the_scatter(builder(RATE).chirp(true), signal, [None; 2], &[40.0], &[Frequency, Phase, Chirp]);
}

#[test]
fn of_a_pair_at_uneven_times_with_a_gap_and_unequal_noise() {
    let times: Vec<f64> = (0..256).map(|k| (f64::from(k) + 0.4 * f64::from(k * k).sin().abs()) / RATE).collect();
    let deviations: Vec<f64> = (0..256).map(|k| [4.0, 4.0, f64::NAN, 4.0, 1.0, 1.0, 1.0, 1.0][k / 32]).collect();
    assert_is_the_scatter(builder(RATE), |t| pair(t).re, [Some(&times), Some(&deviations)], &[40.0, 40.6], &STEADY);
}

#[test]
fn of_a_tone_whose_neighbour_is_hidden() {
    assert_is_the_scatter(builder(RATE).top(1), |t| pair(t).re, [None; 2], &[40.0], &STEADY);
}

#[test]
fn of_harmonics_of_which_one_is_an_alias() {
    let signal = |t: f64| (1..=3).map(|n| (TAU * 50.3 * f64::from(n) * t + 0.5).cos() / f64::from(n)).sum::<f64>();
    let options = builder(RATE).harmonics(3).fundamental(50.0);
    assert_is_the_scatter(options, signal, [None; 2], &[50.3, 100.6, RATE - 150.9], &STEADY);
}

#[test]
fn the_diagonal_is_the_error_bars_and_a_doubtful_rate_leaves_a_ratio_alone() {
    let samples = sampled(|t| pair(t).re + 0.5, RATE, 256, 1e-3, 1);
    let ratio_sd = |doubt: f64| {
        let fit = builder(RATE).rate_doubt(doubt).build().unwrap().analyze(&samples).unwrap();
        let (covariance, &[_, low, high]) = (fit.covariance(&samples).unwrap(), fit.tones()) else { panic!("{fit:?}") };
        assert!((covariance.sd(&[(1, Frequency, 1.0)]) / low.frequency_sd - 1.0).abs() < 1e-12);
        assert!((covariance.sd(&[(2, Phase, -1.0)]) / high.phase_sd - 1.0).abs() < 1e-12);
        assert!(
            [(0, Frequency), (1, Decay), (3, Phase)].iter().all(|&name| covariance.between(name, (1, Phase)).is_nan())
        );
        covariance.sd(&[(2, Frequency, 1.0 / high.frequency), (1, Frequency, -1.0 / low.frequency)])
    };
    assert!((ratio_sd(1e-3) / ratio_sd(0.0) - 1.0).abs() < 1e-6);
}

#[test]
fn what_has_no_covariance_is_refused() {
    let mut samples = vec![0.0; 256];
    Noise::new(1.0, 1).unwrap().add_to(&mut samples);
    let fit = |method| builder(RATE).method(method).build().unwrap().analyze(&samples).unwrap();
    assert!(fit(Method::Auto).covariance(&samples).unwrap().between((0, Phase), (0, Phase)).is_nan());
    assert!(matches!(fit(Method::Auto).covariance(&samples[1..]), Err(Error::LengthMismatch { .. })));
    assert!(matches!(fit(Method::Auto).covariance(&[Complex64::ONE; 256]), Err(Error::MixedKinds)));
    assert!(matches!(fit(Method::Peaks).covariance(&samples), Err(Error::Unsupported { .. })));
    assert!(matches!(Fit::default().covariance(&samples), Err(Error::Unsupported { .. })));
}

#[cfg(feature = "cli")]
#[test]
fn a_stored_fit_keeps_all_and_one_of_an_earlier_release_still_opens() {
    let samples = sampled(|t| pair(t).re, RATE, 256, 1e-3, 1);
    let fit = builder(RATE).build().unwrap().analyze(&samples).unwrap();
    let mut stored = serde_json::to_value(&fit).unwrap();
    let ask = |fit: &Fit| Ok::<_, Error>(fit.covariance(&samples)?.between((0, Phase), (1, Frequency)));
    assert_eq!(ask(&serde_json::from_value(stored.clone()).unwrap()), Ok(ask(&fit).unwrap()));

    let fields = stored.as_object_mut().unwrap();
    fields.retain(|name, _| ["tones", "terms", "residual_rms", "count", "complex", "times"].contains(&name.as_str()));
    let items = fields.values_mut().filter_map(|list| list.as_array_mut()).flatten();
    items.for_each(|item| assert!(item.as_object_mut().unwrap().remove("line").is_some()));
    let earlier: Fit = serde_json::from_value(stored).unwrap();
    assert_eq!(earlier.model::<f64>(), fit.model::<f64>());
    assert!(ask(&earlier).unwrap_err().to_string().contains("before release 0.3") && earlier.course(0).is_err());
}
