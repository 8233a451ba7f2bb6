//! Complex numbers laid out for vectors.

use std::ops::{Add, Deref, Mul, Sub};

use num_complex::Complex64;
use pulp::Simd;

use super::buffer::{Buffer, WIDEST};
use super::lanes::Lanes;

/// A few lists of complex numbers, of one length, with their real and imaginary parts apart.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    values: Buffer,
    len: usize,
    /// The length, padded to whole vectors.
    stride: usize,
}

impl Lists {
    /// Makes this many lists of zeros.
    pub fn reset(&mut self, lists: usize, len: usize) {
        self.resize(lists, len);
        self.values.fill(0.0);
    }

    /// Makes this many lists, and leaves their values unspecified.
    pub fn resize(&mut self, lists: usize, len: usize) {
        (self.len, self.stride) = (len, len.next_multiple_of(WIDEST));
        self.values.resize(2 * lists * self.stride);
    }

    /// Vectors that hold a list.
    #[inline(always)]
    pub(super) fn used<S: Simd>(&self) -> usize {
        self.len.div_ceil(Lanes::<S>::WIDTH)
    }

    #[inline]
    pub fn get(&self, list: usize, index: usize) -> Complex64 {
        let at = 2 * list * self.stride + index;
        Complex64::new(self.values[at], self.values[at + self.stride])
    }

    #[inline]
    pub fn set(&mut self, list: usize, index: usize, value: Complex64) {
        let (values, at) = (&mut *self.values, 2 * list * self.stride + index);
        (values[at], values[at + self.stride]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(super) fn parts(&self) -> Parts<&[f64]> {
        Parts { values: &self.values, stride: self.stride }
    }

    #[inline(always)]
    pub(super) fn parts_mut(&mut self) -> Parts<&mut [f64]> {
        Parts { values: &mut self.values, stride: self.stride }
    }
}

/// The values of some lists, borrowed once for a loop.
pub(super) struct Parts<T> {
    values: T,
    stride: usize,
}

impl<T: Deref<Target = [f64]>> Parts<T> {
    /// Vectors in a list.
    #[inline(always)]
    pub fn vectors<S: Simd>(&self) -> usize {
        self.stride / Lanes::<S>::WIDTH
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, list: usize, index: usize) -> Vector<S> {
        let at = |part: usize| (2 * list + part) * self.vectors::<S>() + index;
        Vector { re: Lanes::load(simd, &self.values, at(0)), im: Lanes::load(simd, &self.values, at(1)) }
    }
}

impl Parts<&mut [f64]> {
    #[inline(always)]
    pub fn get(&self, list: usize, index: usize) -> Complex64 {
        let at = 2 * list * self.stride + index;
        Complex64::new(self.values[at], self.values[at + self.stride])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, list: usize, index: usize, value: Vector<S>) {
        let vectors = self.vectors::<S>();
        value.re.store(self.values, 2 * list * vectors + index);
        value.im.store(self.values, (2 * list + 1) * vectors + index);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: Complex64) -> Self {
        Self { re: Lanes::splat(simd, value.re), im: Lanes::splat(simd, value.im) }
    }

    #[inline(always)]
    pub fn scale(self, factor: Lanes<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: -self.im, ..self }
    }

    /// self·factor − constant
    #[inline(always)]
    pub fn shift(self, factor: Lanes<S>, constant: Lanes<S>) -> Self {
        Self { re: self.re * factor - constant, im: self.im * factor }
    }
}

impl<S: Simd> Add for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: (self.re * other.re).minus(self.im, other.im), im: (self.re * other.im).plus(self.im, other.re) }
    }
}
