use ndarray::{Array2, ShapeBuilder, s};
use num_complex::Complex64;

use super::*;
use crate::numeric::field::Field;
use crate::types::error::Error;

/// A matrix with no structure.
fn scattered<T: Field>(rows: usize, columns: usize, seed: f64) -> Array2<T> {
    Array2::from_shape_fn((rows, columns).f(), |(row, column)| {
        let k = (row * columns + column) as f64 + seed;
        T::from_complex(Complex64::new((k * k).sin(), (k * k * k).cos()))
    })
}

fn eigenpairs_satisfy_the_pencil<T: Field>() {
    let mut ggev = Ggev::<T>::default();
    for size in [9, 1, 4] {
        let (a, b) = (scattered::<T>(size, size, 1.0), scattered::<T>(size, size, 100.0));
        ggev.solve(a.clone().view_mut(), b.clone().view_mut(), Vectors::Compute).unwrap();
        assert_eq!(ggev.eigenvalues().len(), size);
        let mut k = 0;
        while k < size {
            let value = ggev.eigenvalues()[k];
            let paired = !T::COMPLEX && value.im != 0.0;
            let entry = |column: usize, row: usize| ggev.vectors().column(column)[row].as_c();
            let vector = |row| entry(k, row) + if paired { Complex64::I * entry(k + 1, row) } else { Complex64::ZERO };
            for row in 0..size {
                let left: Complex64 =
                    (0..size).map(|l| (a[[row, l]].as_c() - value * b[[row, l]].as_c()) * vector(l)).sum();
                assert!(left.norm() < 1e-13 * (1.0 + value.norm()), "{left}");
            }
            k += 1 + usize::from(paired);
        }
    }
}

#[test]
fn eigenpairs_satisfy_real_and_complex_pencils() {
    eigenpairs_satisfy_the_pencil::<f64>();
    eigenpairs_satisfy_the_pencil::<Complex64>();
}

#[test]
fn bad_matrices_are_refused_before_the_call() {
    let mut ggev = Ggev::<f64>::default();
    let mut solve = |mut a: Array2<f64>, mut b: Array2<f64>| ggev.solve(a.view_mut(), b.view_mut(), Vectors::Skip);
    let good = || scattered::<f64>(3, 3, 0.0);
    assert!(matches!(solve(good(), scattered(2, 2, 0.0)), Err(Error::LengthMismatch { .. })));
    assert!(matches!(solve(scattered(3, 2, 0.0), good()), Err(Error::LengthMismatch { .. })));
    assert!(matches!(solve(scattered(0, 0, 0.0), scattered(0, 0, 0.0)), Err(Error::Unsupported { .. })));
    assert!(matches!(solve(good().reversed_axes(), good()), Err(Error::Unsupported { .. })));
    assert!(matches!(solve(scattered(6, 3, 0.0).slice_move(s![..3, ..]), good()), Err(Error::Unsupported { .. })));
    let mut broken = good();
    broken[[1, 2]] = f64::NAN;
    assert!(matches!(solve(good(), broken), Err(Error::NotFinite { index: 7, .. })));
}

#[test]
fn a_used_workspace_keeps_its_memory_and_changes_no_bit() {
    let solve = |ggev: &mut Ggev<f64>, size| {
        let (mut a, mut b) = (scattered(size, size, 1.0), scattered(size, size, 50.0));
        ggev.solve(a.view_mut(), b.view_mut(), Vectors::Compute).unwrap();
        (ggev.eigenvalues().to_vec(), ggev.vectors().column(0).as_ptr())
    };
    let mut used = Ggev::default();
    let (_, first_address) = solve(&mut used, 40);
    let (values, address) = solve(&mut used, 12);
    assert_eq!(values, solve(&mut Ggev::default(), 12).0);
    assert_eq!(address, first_address);
}

fn factors_multiply_to_the_matrix<T: Field>() {
    let mut svd = Svd::<T>::default();
    for (rows, columns) in [(90, 40), (33, 33), (9, 8), (3, 7), (1, 1)] {
        let a = scattered::<T>(rows, columns, 2.0);
        svd.factor(a.clone().view_mut(), Vectors::Compute).unwrap();
        for ((row, column), &value) in a.indexed_iter() {
            let term =
                |(k, &sigma)| (svd.left().column(k)[row] * svd.right_adjoint().column(column)[k]).mul_real(sigma);
            let product: T = svd.values().iter().enumerate().map(term).sum();
            assert!((product - value).abs() < 1e-13);
        }
    }
}

#[test]
fn singular_factors_multiply_to_the_matrix() {
    factors_multiply_to_the_matrix::<f64>();
    factors_multiply_to_the_matrix::<Complex64>();
}

#[test]
fn the_second_difference_matrix_has_its_known_eigenpairs() {
    let size = 12;
    let mut symmetric = Symmetric::default();
    symmetric.factor(size, |row, column| f64::from(row == column + 1)).unwrap();
    let angle = std::f64::consts::PI / (size + 1) as f64;
    for (k, value) in symmetric.values().iter().enumerate() {
        assert!((value - 2.0 * (angle * (k + 1) as f64).cos()).abs() < 1e-14);
    }
    let top = symmetric.leading_vectors(3).unwrap().column(2);
    for (k, entry) in top.iter().enumerate() {
        assert!((entry / top[0] - (angle * (k + 1) as f64).sin() / angle.sin()).abs() < 1e-12);
    }
}
