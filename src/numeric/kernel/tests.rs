//! Every instruction set that this processor has, and the portable path, against plain formulas.

use num_complex::Complex64;

use super::*;

pub(crate) fn architectures() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all.dedup_by_key(|arch| std::mem::discriminant(arch));
    all
}

fn irregular(k: usize) -> f64 {
    ((k * k) as f64 * 0.37).sin()
}

const POLES: [(f64, f64); 4] = [(0.123_456_789, 0.0), (-0.499, 1e-4), (0.0, -2e-4), (7.31, 0.5)];
const COUNTS: [usize; 3] = [BLOCK, CHUNK, 19 * CHUNK + 3 * BLOCK];

#[test]
fn synthesis_is_exact_to_rounding_error() {
    let factor = Complex64::new(0.6, -0.8);
    for (arch, count) in architectures().into_iter().flat_map(|arch| COUNTS.map(|count| (arch, count))) {
        for (frequency, decay) in POLES {
            let (mut phasors, mut samples) = (Phasors::default(), vec![0.0; count]);
            phasors.tune(arch, frequency, decay, count);
            for (chunk, samples) in samples.chunks_mut(CHUNK).enumerate() {
                if phasors.enter(chunk) {
                    subtract(arch, &phasors, factor, samples);
                }
            }
            for (k, sample) in samples.iter().enumerate() {
                let exact = factor * power(frequency, decay, k as f64);
                assert!((sample + exact.re).abs() < 64.0 * f64::EPSILON * exact.norm().max(1.0), "{arch:?} at {k}");
            }
            let end = power(frequency, decay, count as f64);
            assert!((phasors.at(count) - end).norm() < 64.0 * f64::EPSILON * end.norm().max(1.0));
        }
    }
}

#[test]
fn steady_tones_together_are_their_sum() {
    let frequencies = (0..21).map(|k| 0.5 * irregular(k));
    for (arch, count) in
        architectures().into_iter().flat_map(|arch| [1, 2, 13, 32].map(|blocks| (arch, blocks * BLOCK)))
    {
        let (mut phasors, mut samples) = (vec![Phasors::default(); 21], vec![0.0; count]);
        for (own, frequency) in phasors.iter_mut().zip(frequencies.clone()) {
            own.tune(arch, frequency, 0.0, count);
            own.enter(0);
        }
        let factors = frequencies.clone().map(|frequency| Complex64::new(0.6, frequency));
        SteadyTones::default().subtract(arch, &phasors, factors.enumerate(), &mut samples);
        for (k, sample) in samples.iter().enumerate() {
            let each =
                frequencies.clone().map(|frequency| Complex64::new(0.6, frequency) * power(frequency, 0.0, k as f64));
            assert!((sample + each.sum::<Complex64>().re).abs() < 1e-13, "{arch:?} at {k} of {count}");
        }
    }
}

#[test]
fn correlations_are_their_plain_sums() {
    for (arch, count) in architectures().into_iter().flat_map(|arch| [(arch, BLOCK), (arch, CHUNK - BLOCK)]) {
        for (frequency, decay) in POLES {
            let samples: Vec<f64> = (0..count).map(irregular).collect();
            let mut phasors = Phasors::default();
            phasors.tune(arch, frequency, decay, count);
            phasors.enter(0);
            for (moment, sum) in correlate(arch, &phasors, &samples).into_iter().enumerate() {
                let term = |k: usize| samples[k] * (k as f64).powi(moment as i32) * power(frequency, decay, k as f64);
                let size = (count as f64).powi(moment as i32 + 1);
                assert!((sum - (0..count).map(term).sum::<Complex64>()).norm() < 4.0 * f64::EPSILON * size, "{arch:?}");
            }
            let squares: f64 = samples[..count - 3].iter().map(|x| x * x).sum();
            assert!((dot(arch, &samples, &samples[..count - 3]) / squares - 1.0).abs() < 1e-14);
        }
    }
}

/// The normal equations of `columns` for a target that is their sum.
fn normal_equations(arch: Arch, columns: &[Vec<f64>]) -> Square {
    let (mut normal, len) = (Square::default(), columns[0].len());
    let target = (0..len).map(|k| columns.iter().map(|column| column[k]).sum());
    let vectors: Vec<f64> = columns.iter().flatten().copied().chain(target).collect();
    normal.reset(columns.len());
    add_products(arch, &vectors, len, &(0..=columns.len()).collect::<Vec<_>>(), 1.0, &mut normal);
    normal
}

#[test]
fn elimination_solves_and_inverts() {
    for (arch, size) in architectures().into_iter().flat_map(|arch| [1, 7, 8, 33, 75].map(|size| (arch, size))) {
        let columns: Vec<Vec<f64>> =
            (0..size).map(|j| (0..304).map(|k| irregular(k * (j + 1) + j)).collect()).collect();
        let (normal, mut factor) = (normal_equations(arch, &columns), normal_equations(arch, &columns));
        // The later half of the solution is given.
        let mut solution: Vec<f64> = (0..size).map(|k| f64::from(2 * k >= size)).collect();
        factor.eliminate(arch, size.div_ceil(2));
        factor.substitute(&mut solution);
        assert!(solution.iter().all(|x| (x - 1.0).abs() < 1e-12), "{arch:?}");
        let (mut factor, mut inverse) = (normal_equations(arch, &columns), Square::default());
        factor.eliminate(arch, size);
        inverse.reset(size);
        inverse.invert(arch, &factor);
        let unit: f64 = (0..size).map(|k| normal.row(0)[k] * dot(arch, inverse.row(k), inverse.row(0))).sum();
        assert!((unit - 1.0).abs() < 1e-12, "{arch:?}");
    }
}

#[test]
fn a_dependent_unknown_is_held_at_zero_and_has_no_precision() {
    let column: Vec<f64> = (0..24).map(irregular).collect();
    let (mut factor, mut solution) = (normal_equations(Arch::new(), &[column.clone(), column]), [0.0; 2]);
    factor.eliminate(Arch::new(), 2);
    factor.substitute(&mut solution);
    assert!(solution[1] == 0.0 && (solution[0] - 2.0).abs() < 1e-14);
    let mut inverse = Square::default();
    inverse.reset(2);
    inverse.invert(Arch::new(), &factor);
    assert!((0..2).all(|row| dot(Arch::new(), inverse.row(row), inverse.row(row)) > 1e20));
}

#[test]
fn a_curve_follows_its_formula() {
    let (span, bends) = (333.0, [Complex64::new(0.3, -9.0), Complex64::new(-0.2, 2.5), Complex64::new(0.1, 0.4)]);
    let times: Vec<f64> = (0..333).map(|k| k as f64 + 0.4 * irregular(k)).collect();
    for (arch, (frequency, decay)) in architectures().into_iter().flat_map(|arch| POLES.map(|pole| (arch, pole))) {
        let (mut re, mut im) = (vec![0.0; times.len()], vec![0.0; times.len()]);
        Curve { frequency, decay, bends: &bends, span }.sample(arch, &times, &mut re, &mut im);
        for (k, &t) in times.iter().enumerate() {
            let each = (2..).zip(bends).map(|(degree, bend)| bend * legendre(degree, (2.0 * t + 1.0) / span - 1.0)[0]);
            let exact = power(frequency, decay, t) * each.sum::<Complex64>().exp();
            assert!((Complex64::new(re[k], im[k]) - exact).norm() < 1e-13, "{arch:?} at {t}");
        }
    }
}

#[test]
fn the_logarithm_holds_over_the_whole_range() {
    for value in (-3000..3000).map(|k| 1.2345f64.powi(k)) {
        assert!((ln(value) - value.ln()).abs() < 2e-5, "{value}");
    }
}
