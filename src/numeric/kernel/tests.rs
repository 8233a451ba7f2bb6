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
fn normal_equations(columns: &[Vec<f64>]) -> Square {
    let mut normal = Square::default();
    normal.reset(columns.len());
    let (values, stride) = normal.rows_mut();
    for (row, a) in values.chunks_mut(stride).zip(columns) {
        for (index, b) in columns.iter().enumerate() {
            row[index] = dot(Arch::Scalar, a, b);
            row[columns.len()] += row[index];
        }
    }
    normal
}

#[test]
fn the_factor_solves_and_inverts() {
    for (arch, size) in architectures().into_iter().flat_map(|arch| [1, 7, 8, 33, 75].map(|size| (arch, size))) {
        let columns: Vec<Vec<f64>> =
            (0..size).map(|j| (0..300).map(|k| irregular(k * (j + 1) + j)).collect()).collect();
        let normal = normal_equations(&columns);
        let (mut factor, mut inverse, mut solution) = (Square::default(), Square::default(), Vec::new());
        factor.factor(arch, &normal, size, 0.0);
        factor.solve(size, &mut solution);
        assert!(solution.iter().all(|x| (x - 1.0).abs() < 1e-12), "{arch:?}");
        inverse.invert(arch, &factor);
        let unit: f64 = (0..size).map(|k| normal.row(0)[k] * dot(arch, inverse.row(k), inverse.row(0))).sum();
        assert!((unit - 1.0).abs() < 1e-12, "{arch:?}");
        let [[_, product], _] = normal.products(arch, [0, size - 1], size);
        assert!((product / dot(Arch::Scalar, &normal.row(0)[..size], normal.row(size - 1)) - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_dependent_unknown_is_held_at_zero() {
    let column: Vec<f64> = (0..20).map(irregular).collect();
    let (mut factor, mut solution) = (Square::default(), Vec::new());
    factor.factor(Arch::new(), &normal_equations(&[column.clone(), column]), 2, 0.0);
    factor.solve(2, &mut solution);
    assert!(factor.is_dependent(1) && solution[1] == 0.0 && (solution[0] - 2.0).abs() < 1e-14);
}
