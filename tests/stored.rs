//! What an earlier release serialized is still read, whole.
#![cfg(feature = "serde")]

use tonefit::Fit;
use tonefit::simulate::Noise;

/// Release 0.2 wrote the two fits from these samples. One has hidden terms, and the other its origin at the middle.
#[test]
fn a_fit_of_release_0_2_leaves_the_residual_that_it_reported() {
    let wave = |t: f64| {
        let (trend, sweep) = (2.0 + 1e-3 * t, (0.3 * t + 2e-5 * t * t).cos());
        trend + sweep + 0.3 * (-2e-3 * t).exp() * (1.3 * t).cos() + 0.2 * (2.0 * t).sin()
    };
    let mut samples: Vec<f64> = (0..500).map(|k| wave(f64::from(k))).collect();
    Noise::new(1e-3, 1).unwrap().add_to(&mut samples);

    let fits: Vec<Fit> =
        include_str!("fits-0.2.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(fits.iter().map(|fit| fit.tones().len()).collect::<Vec<_>>(), [2, 4]);
    for fit in fits {
        let squares: f64 = fit.residual(&samples).unwrap().iter().map(|left| left * left).sum();
        assert!(((squares / 500.0).sqrt() / fit.residual_rms() - 1.0).abs() < 1e-9, "{fit:?}");
        assert!(fit.tones().iter().all(|tone| tone.kind.is_none() && tone.prominence_db.is_nan()));
    }
}
