//! The baselines, and what all methods without error bars have in common.

use std::f64::consts::PI;

use num_complex::Complex64;
use proptest::prelude::*;

use crate::pencil::tests::{assert_within, config, spread_tones, worst_errors};
use crate::simulate::{Noise, Signal, cramer_rao_bound};
use crate::{Analyzer, AnalyzerBuilder, Error, Frame, Method, Sample, Status, Tone, Workspace};

const BASELINES: [Method; 2] = [Method::Ipdft, Method::Esprit];
const METHODS: [Method; 3] = [Method::Ipdft, Method::Esprit, Method::Pencil];

fn with(method: Method) -> AnalyzerBuilder {
    Analyzer::builder(1.0).method(method)
}

fn samples<T: Sample>(truth: &[Tone], count: usize) -> Vec<T> {
    Signal::<T>::new(truth, 1.0).unwrap().samples(0..count)
}

fn tones<T: Sample>(builder: AnalyzerBuilder, samples: &[T]) -> Vec<Tone> {
    builder.build().unwrap().analyze(samples).unwrap().tones().to_vec()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn tones_that_lie_apart_come_back_without_leakage(
        mut truth in spread_tones(6, 0.5),
        count in 200..300_usize,
        decay in prop_oneof![Just(0.0), -0.005..0.01],
        offset in prop_oneof![Just(0.0), 0.1..10.0],
        told: bool,
    ) {
        let known = truth.len();
        truth.iter_mut().for_each(|tone| tone.decay = decay);
        truth.extend((offset > 0.0).then(|| Tone::new(0.0, offset, PI)));
        let signed: Vec<_> = truth.iter().map(|tone| Tone { frequency: -tone.frequency, ..*tone }).collect();
        for method in BASELINES {
            let builder = with(method).damped(decay != 0.0);
            let builder = if told { builder.tones(known) } else { builder };
            // Told the count, IpDFT takes no second spectrum, and stops correcting well below the leakage of its first.
            let limits = [1e-9, 1e-6, 1e-6, 1e-8];
            assert_within(&tones(builder.clone(), &samples::<f64>(&truth, count)), &truth, limits);
            assert_within(&tones(builder, &samples::<Complex64>(&signed, count)), &signed, limits);
        }
    }

    #[test]
    fn any_short_frame_gives_finite_tones_or_an_error(
        values in prop::collection::vec(prop_oneof![4 => Just(0.0), 2 => Just(1.0), 2 => -1.0..1.0, 1 => Just(-1.0)], 0..24),
        told in 0..4_usize,
        damped: bool,
    ) {
        let complex: Vec<_> = values.iter().zip(values.iter().rev()).map(|(&a, &b)| Complex64::new(a, b)).collect();
        let reversed: Vec<f64> = values.iter().rev().copied().collect();
        let real = Frame::new(&values);
        let frames = [real, Frame::new(&complex), real.with_first_derivative(&reversed), real.with_second_derivative(&reversed)];
        for (method, frame) in METHODS.into_iter().flat_map(|method| frames.map(|frame| (method, frame))) {
            let builder = if told > 0 { with(method).tones(told) } else { with(method) };
            match builder.damped(damped).build().unwrap().analyze(frame) {
                Ok(fit) => assert!(told == 0 || fit.tones().iter().filter(|tone| !tone.is_offset()).count() <= told),
                Err(error) => assert!(matches!(error, Error::TooFewSamples { .. } | Error::Unsupported { .. }), "{method}: {error}"),
            }
        }
    }
}

#[test]
fn ipdft_finds_a_weak_tone_under_the_leakage_of_a_strong_one() {
    let truth = [Tone::new(100.4 / 1024.0, 1.0, 0.3), Tone::new(108.0 / 1024.0, 1e-5, 1.0)];
    assert_within(&tones(with(Method::Ipdft), &samples::<f64>(&truth, 1024)), &truth, [1e-8, 1e-9, 1e-4, 0.0]);
}

#[test]
fn ipdft_corrects_for_the_images_beside_zero_and_half_the_rate() {
    let truth = [Tone::new(2.2 / 256.0, 1.0, 0.9), Tone::new(0.5 - 1.6 / 256.0, 0.5, -1.0)];
    assert_within(&tones(with(Method::Ipdft), &samples::<f64>(&truth, 256)), &truth, [1e-7, 1e-4, 1e-4, 0.0]);
}

#[test]
fn esprit_separates_tones_half_a_bin_apart() {
    let truth = [Tone::new(0.2, 1.0, 0.3), Tone::new(0.2 + 0.5 / 256.0, 0.3, 1.0)];
    assert_within(&tones(with(Method::Esprit), &samples::<f64>(&truth, 256)), &truth, [1e-12, 1e-9, 1e-9, 0.0]);
}

#[test]
fn in_noise_the_count_is_right_and_the_error_is_each_methods_usual_one() {
    const TRIALS: usize = 40;
    let truth = [Tone::new(0.0813, 1.0, 0.3), Tone::new(0.2271, 0.5, 1.0), Tone::new(0.3902, 0.25, -2.0)];
    let signal = Signal::<f64>::new(&truth, 1.0).unwrap();
    // Hann's window costs a factor of 3 to 6 in variance, and ESPRIT's rotation one of about 1.1 to 2.
    for (method, most) in [(Method::Ipdft, 7.0), (Method::Esprit, 2.0)] {
        let mut noise = Noise::new(0.05, 3).unwrap();
        let bound = cramer_rao_bound(&signal, 256, &noise, false).unwrap();
        let (mut right, mut ratio) = (0, 0.0);
        for _ in 0..TRIALS {
            let mut samples = signal.samples(0..256);
            noise.add_to(&mut samples);
            right += usize::from(tones(with(method), &samples).len() == 3);
            let told = tones(with(method).tones(3), &samples);
            let pairs = told.iter().filter(|tone| !tone.is_offset()).zip(&bound);
            ratio += pairs.map(|(a, b)| ((a.frequency - b.frequency) / b.frequency_sd).powi(2)).sum::<f64>();
        }
        ratio /= (3 * TRIALS) as f64;
        assert!(right >= TRIALS - 2 && ratio < most, "{method}: {right} right, {ratio} times the bound");
    }
}

#[test]
fn noise_and_silence_hold_nothing_and_a_constant_only_its_offset() {
    let mut noise = vec![0.0; 200];
    Noise::new(1.0, 5).unwrap().add_to(&mut noise);
    for builder in METHODS.into_iter().flat_map(|method| [with(method), with(method).damped(true)]) {
        assert_eq!(tones(builder.clone(), &noise).len(), 0);
        for builder in [builder.clone(), builder.tones(2)] {
            assert_eq!(tones(builder.clone(), &[0.0; 64]).len(), 0);
            assert_within(&tones(builder, &[-3.3; 64]), &[Tone::new(0.0, 3.3, PI)], [0.0, 1e-13, 0.0, 0.0]);
        }
    }
}

#[test]
fn tones_too_close_for_the_noise_never_become_a_huge_pair_that_cancels() {
    let mut noise = Noise::new(0.1, 2).unwrap();
    for step in 0..40 {
        let phase = f64::from(step);
        let mut samples = samples::<f64>(&[Tone::new(0.175, 1.0, phase), Tone::new(0.177, 0.7, 2.0 * phase)], 128);
        noise.add_to(&mut samples);
        for (method, count) in
            [Method::Esprit, Method::Pencil].into_iter().flat_map(|method| [(method, 2), (method, 6)])
        {
            let found = tones(with(method).tones(count), &samples);
            assert!(found.iter().all(|tone| tone.amplitude < 10.0), "{method}: {found:?}");
        }
    }
}

#[test]
fn a_cap_keeps_the_strongest_tones_and_says_so() {
    let truth = [Tone::new(0.1, 1.0, 0.0), Tone::new(0.2, 0.1, 1.0), Tone::new(0.3, 0.7, 2.0)];
    for method in METHODS {
        let found = tones(with(method).max_tones(2), &samples::<f64>(&truth, 200));
        assert!(worst_errors(&found, &[truth[0], truth[2]])[0] < 1e-4);
        assert!(found.iter().all(|tone| tone.status == Status::Capped));
    }
}

#[test]
fn a_gap_leaves_the_longest_run_with_phases_at_the_frames_start() {
    let truth = [Tone::new(0.123, 1.0, 0.7)];
    let mut samples = samples::<f64>(&truth, 200);
    samples[20..60].fill(f64::NAN);
    for method in METHODS {
        assert_within(&tones(with(method), &samples), &truth, [1e-10, 1e-7, 1e-7, 0.0]);
    }
    samples.iter_mut().step_by(30).for_each(|sample| *sample = f64::NAN);
    for analyzer in METHODS.map(|method| with(method).build().unwrap()) {
        assert!(matches!(analyzer.analyze(&samples), Err(Error::Unsupported { .. })));
        assert!(matches!(analyzer.analyze(&[f64::NAN; 50]), Err(Error::TooFewSamples { .. })));
        assert!(matches!(analyzer.analyze(&[1.0, 2.0]), Err(Error::TooFewSamples { .. })));
    }
}

#[test]
fn a_baseline_refuses_a_derivative_rather_than_report_an_alias() {
    for method in BASELINES {
        let result = with(method).build().unwrap().analyze(Frame::new(&[1.0; 20]).with_first_derivative(&[0.0; 20]));
        assert!(matches!(result, Err(Error::Unsupported { .. })));
    }
}

#[test]
fn a_used_workspace_changes_no_bit() {
    let truth = [Tone::new(0.1, 1.0, 0.0), Tone::new(0.31, 0.7, 2.0)];
    let mut long = samples::<f64>(&truth, 301);
    Noise::new(0.1, 9).unwrap().add_to(&mut long);
    for analyzer in METHODS.map(|method| with(method).build().unwrap()) {
        let mut workspace = Workspace::new();
        analyzer.analyze_in(&mut workspace, &long).unwrap();
        let (used, fresh) = (analyzer.analyze_in(&mut workspace, &long[..100]), analyzer.analyze(&long[..100]));
        assert_eq!(format!("{used:?}"), format!("{fresh:?}"));
    }
}
