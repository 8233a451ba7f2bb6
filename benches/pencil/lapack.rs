//! The thinnest safe wrappers of `dggev` and `zggev`: one pencil, solved again and again with right eigenvectors.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};

use lapack_sys::{dggev_, zggev_};
use tonefit::Complex64;

/// Far more than either routine asks for at the paper's sizes.
const WORK: usize = 1 << 14;

const NO: c_char = b'N' as c_char;
const VECTORS: c_char = b'V' as c_char;

pub struct Bare<T> {
    size: c_int,
    given: [Vec<T>; 2],
    /// The two matrices that LAPACK overwrites, the eigenvectors, α, β, and `work`.
    buffers: [Vec<T>; 6],
    reals: Vec<f64>,
}

impl<T: Copy + Default> Bare<T> {
    /// The pencil of the Hankel matrices of these two runs of samples.
    pub fn new(left: &[T], right: &[T]) -> Self {
        assert!(left.len() == right.len() && left.len() % 2 == 1);
        let n = left.len().div_ceil(2);
        Self {
            size: n as c_int,
            given: [left, right].map(|samples| samples.windows(n).flatten().copied().collect()),
            buffers: [n * n, n * n, n * n, n, n, WORK].map(|len| vec![T::default(); len]),
            reals: vec![0.0; 8 * n],
        }
    }

    fn refill(&mut self) -> [*mut T; 6] {
        self.buffers.iter_mut().zip(&self.given).for_each(|(buffer, given)| buffer.copy_from_slice(given));
        self.buffers.each_mut().map(|buffer| buffer.as_mut_ptr())
    }
}

impl Bare<f64> {
    pub fn dggev(&mut self) {
        let ([a, b, vectors, alpha, beta, work], n, mut info) = (self.refill(), &self.size, 0);
        // SAFETY: the matrices hold n × n numbers, the eigenvalues' parts n and `work` WORK. There are no left vectors.
        #[rustfmt::skip]
        unsafe {
            dggev_(&NO, &VECTORS, n, a, n, b, n, alpha, self.reals.as_mut_ptr(), beta, &mut 0.0, &1, vectors, n, work,
                &(WORK as c_int), &mut info);
        };
        assert_eq!(info, 0);
    }
}

impl Bare<Complex64> {
    pub fn zggev(&mut self) {
        let ([a, b, vectors, alpha, beta, work], n, mut info) = (self.refill(), &self.size, 0);
        let mut unused = Complex64::ZERO;
        // SAFETY: as for `dggev`, and `reals` holds 8n numbers. `Complex64` has the layout of LAPACK's numbers.
        #[rustfmt::skip]
        unsafe {
            zggev_(&NO, &VECTORS, n, a.cast(), n, b.cast(), n, alpha.cast(), beta.cast(), (&raw mut unused).cast(), &1,
                vectors.cast(), n, work.cast(), &(WORK as c_int), self.reals.as_mut_ptr(), &mut info);
        };
        assert_eq!(info, 0);
    }
}
