//! Families among lines whose errors are as their error bars say.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::families;
use crate::simulate::Noise;

/// A line's true frequency, and its fundamental, harmonic and sideband if it has a family.
type Truth = (f64, Option<(f64, u32, i32)>);

fn family(fundamental: f64, harmonics: impl IntoIterator<Item = u32>, spacing: f64, sidebands: i32) -> Vec<Truth> {
    let line = |n: u32, k: i32| (f64::from(n) * fundamental + f64::from(k) * spacing, Some((fundamental, n, k)));
    harmonics.into_iter().flat_map(|n| (-sidebands..=sidebands).map(move |k| line(n, k))).collect()
}

fn strays(rng: &mut ChaCha8Rng, count: usize, highest: f64) -> Vec<Truth> {
    (0..count).map(|_| (rng.random_range(0.0..highest), None)).collect()
}

/// Of so many draws, those in which a line has a wrong label. The error bars are from a tenth of `sd` to `sd`.
fn wrong_draws(count: usize, sd: f64, draw: impl Fn(&mut ChaCha8Rng) -> Vec<Truth>) -> usize {
    let (mut rng, mut noise) = (ChaCha8Rng::seed_from_u64(1), Noise::new(1.0, 1).unwrap());
    let is_wrong = |_: &usize| {
        let truth = draw(&mut rng);
        let mut errors = vec![0.0; truth.len()];
        noise.add_to(&mut errors);
        let measure = |(&(frequency, _), error): (&Truth, f64)| {
            let sd = sd * 10f64.powf(-rng.random::<f64>());
            (frequency + error * sd, sd)
        };
        let found = families(&truth.iter().zip(errors).map(measure).collect::<Vec<_>>());
        !truth.iter().zip(found).all(|(&(_, wanted), found)| match (wanted, found) {
            (Some((fundamental, harmonic, sideband)), Some(found)) => {
                (found.fundamental - fundamental).abs() < 5.0 * sd
                    && (found.harmonic, found.sideband) == (harmonic, sideband)
            }
            (wanted, found) => wanted.is_none() && found.is_none(),
        })
    };
    (0..count).filter(is_wrong).count()
}

#[test]
fn unrelated_lines_form_a_family_in_under_one_list_of_100() {
    for sd in [1e-7, 1e-5, 1e-3, 1e-2] {
        let even = wrong_draws(1000, sd, |rng| {
            let count = rng.random_range(3..40);
            strays(rng, count, 1.0)
        });
        let crowded_low =
            wrong_draws(1000, sd, |rng| (0..20).map(|_| (10f64.powf(rng.random_range(-1.0..1.0)), None)).collect());
        assert!(even < 10 && crowded_low < 10, "{even} and {crowded_low} of 1000, with errors of {sd}");
    }
}

#[test]
fn combs_are_labelled_by_the_highest_fundamental_that_fits() {
    let draws: [fn(&mut ChaCha8Rng, f64) -> Vec<Truth>; 7] = [
        |_, f| family(f, 1..=3, 0.0, 0),
        |rng, f| [family(f, [2, 3, 5, 8, 9], 0.0, 0), strays(rng, 5, 1000.0)].concat(),
        |_, f| family(f, (1..20).step_by(2), 0.0, 0),
        |rng, f| [family(f, 140..=150, 0.0, 0), strays(rng, 5, 10_000.0)].concat(),
        |rng, f| [family(f, 1..=8, 0.0, 0), family(f * rng.random_range(1.05..1.9), 1..=6, 0.0, 0)].concat(),
        |rng, _| (0..4).flat_map(|_| family(rng.random_range(20.0..200.0), 1..=6, 0.0, 0)).collect(),
        |_, f| [family(f, 1..=4, 0.0, 0), family(-1.37 * f, 1..=4, 0.0, 0)].concat(),
    ];
    for (index, draw) in draws.into_iter().enumerate() {
        let wrong = wrong_draws(100, 0.002, |rng| {
            let fundamental = rng.random_range(40.0..80.0);
            draw(rng, fundamental)
        });
        assert!(wrong <= 3, "{wrong} of 100 are wrong in case {index}");
    }
}

#[test]
fn sidebands_are_evidence_for_both_families() {
    let draws: [fn(f64, f64) -> Vec<Truth>; 6] = [
        |shaft, fault| [family(shaft, 1..=4, 0.0, 0), family(fault, 1..=5, shaft, 2)].concat(),
        |shaft, fault| [family(shaft, [1], 0.0, 0), family(fault, 1..=2, shaft, 1)].concat(),
        |shaft, fault| [family(shaft, [1, 2], 0.0, 0), family(fault, [1], shaft, 2)].concat(),
        |shaft, fault| family(fault, 1..=3, shaft, 1),
        // A fault at 27/5 of the shaft, and a gear of 31 teeth.
        |shaft, _| [family(shaft, 1..=4, 0.0, 0), family(5.4 * shaft, 1..=4, shaft, 2)].concat(),
        |shaft, _| [family(shaft, 1..=3, 0.0, 0), family(31.0 * shaft, 1..=4, shaft, 2)].concat(),
    ];
    for (index, draw) in draws.into_iter().enumerate() {
        let wrong = wrong_draws(100, 0.002, |rng| {
            let shaft = rng.random_range(15.0..40.0);
            draw(shaft, shaft * rng.random_range(5.1..9.9))
        });
        assert!(wrong <= 3, "{wrong} of 100 are wrong in case {index}");
    }
}

#[test]
fn two_lines_and_lines_with_no_numbers_have_no_family_and_any_scale_is_the_same() {
    let none =
        [(0.0, 0.0), (f64::NAN, 1.0), (30.0, f64::NAN), (10.0, 1e-6), (20.0, 1e-6), (20.0, 1e-6), (f64::INFINITY, 0.0)];
    assert_eq!(families(&none), [None; 7]);
    assert_eq!(families(&[(5.0, 0.0); 12]), [None; 12]);
    for scale in [1e-200, 1.0, 1e200] {
        let found = families(&[3.0, 1.0, 2.0].map(|n| (n * scale, 0.0)));
        assert_eq!(found.iter().map(|family| family.unwrap().harmonic).collect::<Vec<_>>(), [3, 1, 2]);
        assert!((found[0].unwrap().fundamental / scale - 1.0).abs() < 1e-12);
    }
}
