//! The whole search on every instruction set that this processor has, against the portable path.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::estimate::Estimator;
use crate::estimate::model::plan::Plan;
use crate::numeric::field::Field;
use crate::numeric::kernel::{Arch, tests::architectures};
use crate::numeric::signal::Signal;
use crate::simulate::Noise;
use crate::types::options::Options;
use crate::types::tone::Tone;

/// A pair inside one bin, a line that may sweep and ten more tones, in a little noise.
fn samples(sweep: f64) -> Vec<Complex64> {
    let turn = |turns: f64| Complex64::cis(TAU * turns);
    let sample = |k: f64| {
        let others = (1..=10).map(|n| turn((0.2 + 0.0271 * f64::from(n)) * k) / f64::from(n));
        turn(0.05 * k) + 0.5 * turn(0.0506 * k + 0.1) + turn((0.13 + sweep * k) * k) + others.sum::<Complex64>()
    };
    let mut samples: Vec<_> = (0..701).map(|k| 0.25 * sample(f64::from(k))).collect();
    Noise::new(1e-4, 1).unwrap().add_to(&mut samples);
    samples
}

/// The rows must agree to this `share` of their error bars.
fn all_agree<T: Field>(damped: bool, missing: usize, sweep: f64, share: f64) {
    let mut samples: Vec<T> = samples(sweep).into_iter().map(T::from_complex).collect();
    samples[300..300 + missing].fill(T::from_complex(Complex64::new(f64::NAN, f64::NAN)));
    let solve = |arch: Arch| {
        let mut estimator = Estimator::<T>::default();
        estimator.analysis.record.arch = arch;
        let plan = Plan { options: Options { damped, ..Options::default() }, resolves: true, ..Plan::default() };
        let signal = Signal { samples: &samples, missing, derivative: None, scale: 1.0, times: &[], weights: &[] };
        estimator.solve(&plan, &signal).unwrap().tones
    };
    let portable = solve(Arch::Scalar);
    assert_eq!(portable.len(), 13, "{portable:#?}");
    for arch in architectures() {
        let agree = |(a, b): (&Tone, &Tone)| {
            (a.frequency - b.frequency).abs() < share * a.frequency_sd
                && (a.amplitude - b.amplitude).abs() < share * a.amplitude_sd
                && (a.phase_sd / b.phase_sd - 1.0).abs() < share
        };
        let tones = solve(arch);
        assert!(
            tones.len() == portable.len() && portable.iter().zip(&tones).all(agree),
            "{arch:?}, damped {damped}, {missing} missing: {tones:?} against {portable:?}"
        );
    }
}

#[test]
fn vector_code_finds_what_the_portable_path_does() {
    for (damped, missing, sweep) in [(false, 0, 1e-6), (true, 0, 1e-6), (false, 20, 0.0)] {
        all_agree::<f64>(damped, missing, sweep, 1e-3);
        all_agree::<Complex64>(damped, missing, sweep, 1e-3);
    }
}

/// The search first tries the sweep as tones that all but coincide. Rounding decides where that fit fails, and so by
/// which path the search arrives.
#[test]
fn a_sweep_with_a_gap_agrees_within_its_error_bars() {
    all_agree::<f64>(false, 20, 1e-6, 0.25);
    all_agree::<Complex64>(false, 20, 1e-6, 0.25);
}
