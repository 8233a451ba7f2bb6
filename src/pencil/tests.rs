use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::simulate::{Noise, Signal, paper};
use crate::types::tone::wrap_phase;
use crate::{Analyzer, Method, Sample, Status};

/// Seeded and quick.
pub(crate) fn config() -> ProptestConfig {
    ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// The largest errors in frequency, amplitude, phase and decay. The counts must agree.
#[track_caller]
pub(crate) fn worst_errors(found: &[Tone], truth: &[Tone]) -> [f64; 4] {
    assert_eq!(found.len(), truth.len(), "{:?}", found.iter().map(|t| (t.frequency, t.amplitude)).collect::<Vec<_>>());
    truth.iter().fold([0.0_f64; 4], |worst, tone| {
        let distance = |other: &&Tone| (other.frequency - tone.frequency).hypot(other.decay - tone.decay);
        let near = found.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
        let errors = [
            near.frequency - tone.frequency,
            near.amplitude - tone.amplitude,
            wrap_phase(near.phase - tone.phase),
            near.decay - tone.decay,
        ];
        std::array::from_fn(|k| worst[k].max(errors[k].abs()))
    })
}

#[track_caller]
pub(crate) fn assert_within(found: &[Tone], truth: &[Tone], limits: [f64; 4]) {
    let worst = worst_errors(found, truth);
    assert!(worst.iter().zip(limits).all(|(&error, limit)| error <= limit), "{worst:?} over {limits:?}");
    assert!(found.iter().all(|tone| tone.status == Status::Ok), "{found:?}");
}

/// Up to `most` tones at a rate of 1, each in the middle of its own share of the band from 0 to `width`.
pub(crate) fn spread_tones(most: usize, width: f64) -> impl Strategy<Value = Vec<Tone>> {
    prop::collection::vec((0.3..0.7, 0.2..2.0, -3.0..3.0), 1..=most).prop_map(move |draws| {
        let share = width / draws.len() as f64;
        (0..).zip(draws).map(|(k, (place, a, phase))| Tone::new((f64::from(k) + place) * share, a, phase)).collect()
    })
}

/// The same aliases, from up to ten times the rate.
fn undersampled(most: usize, width: f64) -> impl Strategy<Value = Vec<Tone>> {
    (spread_tones(most, width), prop::collection::vec(-10..10, most)).prop_map(move |(tones, turns)| {
        let moved = tones.iter().zip(turns).map(|(tone, turns)| (tone, tone.frequency + f64::from(turns)));
        moved.map(|(tone, f)| Tone { frequency: if width < 1.0 { f.abs() } else { f }, ..*tone }).collect()
    })
}

/// Decomposes exact samples with their exact derivative of `order` 1 or 2, or with none for 0.
fn exact<T: Sample>(options: &Options, truth: &[Tone], rate: f64, count: usize, order: u8) -> Vec<Tone> {
    let signal = Signal::<T>::new(truth, rate).unwrap();
    let (x, first, second) =
        (signal.samples(0..count), signal.first_derivative(0..count), signal.second_derivative(0..count));
    let frame = Frame::new(&x);
    let frames = [frame, frame.with_first_derivative(&first), frame.with_second_derivative(&second)];
    options.decompose(frames[usize::from(order)], rate).unwrap()
}

#[test]
fn table_1_is_recovered_within_the_errors_of_table_2() {
    let real = paper::table_1::<f64>(299.0).unwrap();
    let found = decompose_real(&real.samples(0..39), &real.second_derivative(0..39), 299.0).unwrap();
    assert_within(&found, real.tones(), [1.99e-9, 7.79e-10, 4.39e-8_f64.to_radians(), 0.0]);

    let complex = paper::table_1::<Complex64>(299.0).unwrap();
    let found = decompose_complex(&complex.samples(0..19), &complex.first_derivative(0..19), 299.0).unwrap();
    assert_within(&found, complex.tones(), [6.41e-7, 2.51e-7, 6.72e-6_f64.to_radians(), 0.0]);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn real_tones_come_back_at_any_scale_and_rate(
        tones in undersampled(8, 0.5),
        (scale, rate) in (-100..100, -9..12).prop_map(|(a, b)| (10_f64.powi(a), 3.0 * 10_f64.powi(b))),
        extra in prop_oneof![Just(0), 0..40_usize],
        order in 1..=2_u8,
        form in prop_oneof![Just(Form::Hankel), Just(Form::Toeplitz)],
    ) {
        let truth: Vec<_> = tones.iter().map(|t| Tone::new(t.frequency * rate, t.amplitude * scale, t.phase)).collect();
        let found = exact::<f64>(&Options::new().form(form), &truth, rate, 4 * truth.len() - 1 + extra, order);
        assert_within(&found, &truth, [1e-10 * rate, 1e-8 * scale, 1e-8, 0.0]);
    }

    #[test]
    fn complex_tones_come_back_from_the_fewest_samples_or_more(
        truth in undersampled(8, 1.0),
        extra in prop_oneof![Just(0), 0..40_usize],
        form in prop_oneof![Just(Form::Hankel), Just(Form::Toeplitz)],
    ) {
        let found = exact::<Complex64>(&Options::new().form(form), &truth, 1.0, 2 * truth.len() - 1 + extra, 1);
        assert_within(&found, &truth, [1e-10, 1e-8, 1e-8, 0.0]);
    }

    #[test]
    fn computed_derivatives_leave_no_bias(
        real in spread_tones(5, 0.5),
        count in 60..130_usize,
        kind in prop_oneof![(1..8_usize).prop_map(|k| Derivative::FiniteDifference(2 * k)), Just(Derivative::Spectral)],
        decay in prop_oneof![Just(0.0), -0.02..0.05],
    ) {
        let options = Options::new().derivative(kind).damped(decay != 0.0);
        let real: Vec<_> = real.iter().map(|tone| tone.with_decay(decay)).collect();
        assert_within(&exact::<f64>(&options, &real, 1.0, count, 0), &real, [1e-12, 1e-9, 1e-9, 1e-11]);
        let complex: Vec<_> = real.iter().map(|tone| Tone { frequency: 2.0 * tone.frequency - 0.5, ..*tone }).collect();
        assert_within(&exact::<Complex64>(&options, &complex, 1.0, count, 0), &complex, [1e-12, 1e-9, 1e-9, 1e-11]);
    }
}

#[test]
fn an_offset_is_exactly_at_zero_and_counts_toward_no_limit() {
    let truth = [Tone::new(0.0, 3.0, PI), Tone::new(0.11, 1.0, 0.4), Tone::new(0.37, 0.5, -2.0)];
    for options in [Options::new(), Options::new().tones(2), Options::new().tones(5), Options::new().damped(true)] {
        for (count, order) in
            [(9, 2), (9, 1), (40, 2), (40, 1), (40, 0)].into_iter().skip(2 * usize::from(options.tones == Some(5)))
        {
            for found in [exact::<f64>, exact::<Complex64>].map(|run| run(&options, &truth, 1.0, count, order)) {
                assert!(found[0].is_offset(), "{found:?}");
                assert_within(&found, &truth, [1e-10; 4]);
            }
        }
    }
}

#[test]
fn decays_come_back_with_their_sign_whether_or_not_they_oscillate() {
    let truth = [
        Tone::new(0.0, 1.0, 0.0).with_decay(0.2),
        Tone::new(2.3, 1.0, 1.0).with_decay(-0.03),
        Tone::new(4.9, 2.0, -1.0).with_decay(0.1),
    ];
    let options = Options::new().damped(true);
    for order in [1, 2] {
        assert_within(&exact::<f64>(&options, &truth, 1.0, 30, order), &truth, [1e-9; 4]);
        assert_within(&exact::<Complex64>(&options, &truth, 1.0, 30, order), &truth, [1e-9; 4]);
        assert_within(&exact::<f64>(&options, &truth[2..], 1.0, 3, order), &truth[2..], [1e-9; 4]);
    }
}

#[test]
fn tones_that_share_an_alias_or_lie_at_half_the_rate_are_ambiguous() {
    let clear = Tone::new(40.0, 0.5, 2.0);
    let cases = [
        vec![Tone::new(100.0, 1.0, 0.3), Tone::new(199.0, 0.7, 1.1)],
        vec![Tone::new(100.0, 1.0, 0.3), Tone::new(399.0, 1e-3, 1.1)],
        vec![Tone::new(149.5, 1.0, 0.3)],
        vec![Tone::new(299.0, 1.0, 0.3)],
    ];
    for (mut truth, order) in cases.into_iter().flat_map(|truth| [(truth.clone(), 1), (truth, 2)]) {
        truth.push(clear);
        let found = exact::<f64>(&Options::new(), &truth, 299.0, 41, order);
        let (ok, flagged): (Vec<Tone>, Vec<Tone>) = found.iter().partition(|tone| tone.status == Status::Ok);
        assert_within(&ok, &[clear], [1e-9; 4]);
        assert!(flagged.len() == 1 && flagged[0].status == Status::Ambiguous, "{found:?}");
    }
}

#[test]
fn a_rounded_table_1_is_not_taken_for_noise() {
    let signal = paper::table_1::<f64>(299.0).unwrap();
    let narrow = |values: Vec<f64>| values.into_iter().map(|value| value as f32).collect::<Vec<_>>();
    let (x, second) = (narrow(signal.samples(0..39)), narrow(signal.second_derivative(0..39)));
    let found = Options::new().decompose(Frame::new(&x).with_second_derivative(&second), 299.0).unwrap();
    assert!(worst_errors(&found, signal.tones())[0] < 0.2);
}

#[test]
fn noise_adds_no_tones_and_a_cap_is_reported() {
    let truth = [Tone::new(0.1, 1.0, 0.0), Tone::new(0.2, 0.7, 1.0), Tone::new(0.3, 0.2, 2.0)];
    let mut samples = Signal::<f64>::new(&truth, 1.0).unwrap().samples(0..200);
    Noise::new(0.01, 1).unwrap().add_to(&mut samples);
    let builder = Analyzer::builder(1.0).method(Method::Pencil);
    let tones = |builder: crate::AnalyzerBuilder| builder.build().unwrap().analyze(&samples).unwrap().tones().to_vec();

    // Five times the Cramér–Rao bound of the weakest tone.
    let limits = [7e-5, 5e-3, 0.05, 0.0];
    assert_within(&tones(builder.clone()), &truth, limits);
    assert_within(&tones(builder.clone().max_tones(3)), &truth, limits);
    assert_within(&tones(builder.clone().tones(2)), &truth[..2], limits);
    let capped = tones(builder.max_tones(2));
    assert!(capped.len() == 2 && capped.iter().all(|tone| tone.status == Status::Capped));
}

#[test]
fn the_model_of_a_drifting_tone_leaves_little_of_it() {
    let analyzer = Analyzer::builder(1.0).method(Method::Pencil).build().unwrap();
    let mut noise = Noise::new(1e-4, 4).unwrap();
    for _ in 0..40 {
        // The phase wanders by some milliradians, as that of the mains does.
        let mut steps = [0.0; 120];
        noise.add_to(&mut steps);
        let mut phase = 0.0;
        let samples = steps.map(|step| {
            phase += 0.785 + 10.0 * step;
            f64::cos(phase) + 0.01 * step
        });
        // A walk of 120 steps of 1e-3 strays by about 3e-3 from a straight line, and rarely by five times that.
        let left = analyzer.analyze(&samples).unwrap().residual_rms();
        assert!(left < 0.015, "{left}");
    }
}

#[test]
fn an_empty_or_mismatched_input_is_a_typed_error() {
    let x = [1.0, 0.5, -0.2];
    assert!(matches!(decompose_real(&[], &[], 1.0), Err(Error::TooFewSamples { .. })));
    assert!(matches!(decompose_real(&x[..2], &x[..2], 1.0), Err(Error::TooFewSamples { found: 2, needed: 3 })));
    assert!(matches!(decompose_real(&x, &x[..2], 1.0), Err(Error::LengthMismatch { .. })));
    assert!(matches!(decompose_real(&x, &[f64::NAN; 3], 1.0), Err(Error::Unsupported { .. })));
    assert!(matches!(decompose_real(&x, &[0.0, f64::INFINITY, 0.0], 1.0), Err(Error::NotFinite { index: 1, .. })));
    assert!(matches!(decompose_real(&x, &x, -1.0), Err(Error::Config(_))));
    assert!(matches!(decompose_real(&[0.0; 4096], &[0.0; 4096], 1.0), Err(Error::TooManySamples { .. })));
    assert!(matches!(Options::new().tones(0).decompose(&x, 1.0), Err(Error::Config(_))));
    let frame = Frame::new(&x).with_second_derivative(&x);
    assert!(matches!(Options::new().tones(2).decompose(frame, 1.0), Err(Error::TooFewSamples { needed: 7, .. })));
}

/// Whether the theorem, with fewer samples than these tones need, owns up to it.
fn owns_up<T: Sample>(truth: &[Tone], rate: f64, count: usize) -> bool {
    let signal = Signal::<T>::new(truth, rate).unwrap();
    let (x, first, second) =
        (signal.samples(0..count), signal.first_derivative(0..count), signal.second_derivative(0..count));
    let frame = Frame::new(&x);
    let frame = if T::COMPLEX { frame.with_first_derivative(&first) } else { frame.with_second_derivative(&second) };
    match Options::new().decompose(frame, rate) {
        Ok(found) => !found.is_empty() && found.iter().all(|tone| tone.status != Status::Ok),
        Err(error) => error.to_string().contains("too few"),
    }
}

#[test]
fn table_1_in_too_few_samples_is_never_ok_or_empty() {
    let (real, complex) = (paper::table_1::<f64>(299.0).unwrap(), paper::table_1::<Complex64>(299.0).unwrap());
    assert_eq!((7..39).find(|&count| !owns_up::<f64>(real.tones(), 299.0, count)), None);
    assert_eq!((3..19).find(|&count| !owns_up::<Complex64>(complex.tones(), 299.0, count)), None);
}

#[test]
fn the_eigenvalues_are_those_that_the_theorems_state() {
    let real = paper::table_1::<f64>(299.0).unwrap();
    let found = eigenvalues(Frame::new(&real.samples(0..45)).with_second_derivative(&real.second_derivative(0..45)));
    let stated = real.tones().iter().flat_map(|tone| [(2.0 * PI * tone.frequency).powi(2); 2]);
    assert_eq!(
        found.unwrap().iter().zip(stated).filter(|(found, stated)| (*found / stated - 1.0).norm() < 1e-6).count(),
        20
    );

    let complex = Signal::<Complex64>::new(&[Tone::new(-700.0, 1.0, 0.3), Tone::new(40.0, 0.5, 1.0)], 299.0).unwrap();
    let found = eigenvalues(Frame::new(&complex.samples(0..3)).with_first_derivative(&complex.first_derivative(0..3)));
    let found = found.unwrap();
    assert!((found[0] + 1400.0 * PI).norm() < 1e-9 && (found[1] - 80.0 * PI).norm() < 1e-9);
    assert!(eigenvalues(Frame::new(&[1.0, 0.5, 0.0])).is_err());
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_tones_in_too_few_samples_are_never_ok_or_empty(truth in undersampled(12, 0.5), share in 0.3..1.0) {
        let count = (share * (4 * truth.len() - 2) as f64) as usize;
        prop_assume!(count >= 5);
        prop_assert!(owns_up::<f64>(&truth, 1.0, count));
    }
}
