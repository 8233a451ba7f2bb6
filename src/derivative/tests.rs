use super::*;

fn assert_taps(stencil: &Stencil, expected: &[f64], divisor: f64) {
    assert_eq!(stencil.taps().len(), expected.len());
    for (tap, expected) in stencil.taps().iter().zip(expected) {
        assert!((tap - expected / divisor).abs() < 1e-15, "{:?}", stencil.taps());
    }
}

#[test]
fn finite_differences_have_the_textbook_weights() {
    let mut stencil = Stencil::default();
    stencil.design_central(Derivative::FiniteDifference(4), Order::First, 0);
    assert_taps(&stencil, &[1.0, -8.0, 0.0, 8.0, -1.0], 12.0);
    stencil.design_central(Derivative::FiniteDifference(6), Order::Second, 0);
    assert_taps(&stencil, &[2.0, -27.0, 270.0, -490.0, 270.0, -27.0, 2.0], 180.0);
    stencil.design_invertible(Derivative::FiniteDifference(4), Order::First, 0);
    assert_taps(&stencil, &[1.0, -27.0, 27.0, -1.0], 24.0);
    stencil.design_invertible(Derivative::FiniteDifference(2), Order::First, 0);
    assert_taps(&stencil, &[-1.0, 1.0], 1.0);
}

#[test]
fn the_spectral_derivative_of_a_tone_between_bins_does_not_leak() {
    for (count, omega) in [(128, 2.1), (511, 0.0123), (1000, -3.0)] {
        let tone: Vec<Complex64> = (0..count).map(|k| Complex64::cis(omega * k as f64)).collect();
        let first = Derivative::Spectral.first(&tone, 2.0).unwrap();
        let second = Derivative::Spectral.second(&tone, 2.0).unwrap();
        assert_eq!(first.iter().filter(|value| value.is_nan()).count(), 2 * (count / 4));
        let s = Complex64::new(0.0, 2.0 * omega);
        for k in count / 4..count - count / 4 {
            assert!((first[k] - s * tone[k]).norm() < 1e-11 && (second[k] - s * s * tone[k]).norm() < 1e-11);
        }
    }
}

#[test]
fn every_response_is_inverted_up_to_half_the_rate() {
    let mut stencil = Stencil::default();
    for kind in [Derivative::FiniteDifference(2), Derivative::FiniteDifference(200), Derivative::Spectral] {
        for order in [Order::First, Order::Second] {
            stencil.design_invertible(kind, order, 100);
            for omega in [0.05, 1.0, 2.5, 3.1] {
                let s = Complex64::new(0.0, omega);
                let found = stencil.invert(stencil.response(s).0, s + Complex64::new(0.0, 0.01));
                assert!((found - s).norm() < 1e-12, "{kind} {order:?} {omega}: {found}");
            }
        }
    }
}

#[test]
fn a_frame_of_the_needed_length_gives_enough_values() {
    let (mut stencil, mut output) = (Stencil::default(), Vec::new());
    for kind in [Derivative::FiniteDifference(6), Derivative::Spectral] {
        for (order, values) in
            [Order::First, Order::Second].into_iter().flat_map(|order| (2..12).map(move |n| (order, n)))
        {
            for count in (kind.samples_needed(values, order)..).take(5) {
                stencil.design_invertible(kind, order, count);
                stencil.apply(&vec![1.0; count], &mut output);
                assert!(output.len() >= values, "{kind} {order:?} {count}");
            }
        }
    }
}

#[test]
fn a_missing_sample_spoils_only_its_neighbours_or_is_refused() {
    let ramp = [0.0, 1.0, 2.0, f64::NAN, 4.0, 5.0, 6.0];
    let slope = Derivative::default().first(&ramp, 3.0).unwrap();
    assert_eq!((slope[1], slope[5]), (3.0, 3.0));
    assert!(slope[2..5].iter().all(|value| value.is_nan()));
    assert!(matches!(Derivative::Spectral.first(&ramp, 1.0), Err(Error::NotFinite { index: 3, .. })));
}

#[test]
fn bad_arguments_are_typed_errors() {
    let samples = [1.0, 2.0, 3.0];
    assert!(matches!(Derivative::FiniteDifference(3).first(&samples, 1.0), Err(Error::Config(_))));
    assert!(matches!(Derivative::default().first(&samples, 0.0), Err(Error::Config(_))));
    assert!(matches!(
        Derivative::FiniteDifference(usize::MAX - 1).second(&samples, 1.0),
        Err(Error::TooFewSamples { .. })
    ));
    assert!(matches!(Derivative::Spectral.second(&samples[..2], 1.0), Err(Error::TooFewSamples { needed: 3, .. })));
    assert_eq!("finite-difference:8".parse(), Ok(Derivative::FiniteDifference(8)));
}
