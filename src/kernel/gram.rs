//! One row of a normal matrix at a time, for as many modes at once as a vector holds.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::{Lanes, vectorized};
use super::{Buffer, WIDEST};

/// A few lists of complex numbers, of one length, with their real and imaginary parts apart.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    values: Buffer,
    /// The length, padded to whole vectors.
    stride: usize,
}

impl Lists {
    /// Makes this many lists of zeros.
    pub fn reset(&mut self, lists: usize, len: usize) {
        self.stride = len.next_multiple_of(WIDEST);
        self.values.resize(2 * lists * self.stride);
        self.values.fill(0.0);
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
    fn parts(&self) -> Parts<&[f64]> {
        Parts { values: &self.values, stride: self.stride }
    }
}

struct Parts<T> {
    values: T,
    stride: usize,
}

impl Parts<&[f64]> {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, list: usize, index: usize) -> Vector<S> {
        let (vectors, first) = (self.stride / Lanes::<S>::WIDTH, index + 2 * list * (self.stride / Lanes::<S>::WIDTH));
        Vector { re: Lanes::load(simd, self.values, first), im: Lanes::load(simd, self.values, first + vectors) }
    }
}

impl Parts<&mut [f64]> {
    #[inline(always)]
    fn store<S: Simd>(&mut self, list: usize, index: usize, value: Vector<S>) {
        let (vectors, first) = (self.stride / Lanes::<S>::WIDTH, index + 2 * list * (self.stride / Lanes::<S>::WIDTH));
        value.re.store(self.values, first);
        value.im.store(self.values, first + vectors);
    }
}

#[derive(Clone, Copy)]
struct Vector<S: Simd> {
    re: Lanes<S>,
    im: Lanes<S>,
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    fn splat(simd: S, value: Complex64) -> Self {
        Self { re: Lanes::splat(simd, value.re), im: Lanes::splat(simd, value.im) }
    }

    #[inline(always)]
    fn scale(self, factor: Lanes<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// self·factor − constant
    #[inline(always)]
    fn shift(self, factor: Lanes<S>, constant: Lanes<S>) -> Self {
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

/// A time u that rises by `step` a sample, from `first` to `end`, which is one past the last.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ramp {
    pub step: f64,
    pub first: f64,
    pub end: f64,
}

vectorized! {
    /// Σ uᵖ·qᵏ for p = 0, 1, 2 over N samples, into lists `first + p` of `sums`. The poles q are `own[0]` times each of
    /// list 0 of `poles`, and their Nth powers `own[1]` times list 1. Each sum telescopes when it is multiplied by
    /// q − 1, so it is accurate unless q is near 1.
    pub(crate) fn geometric_sums<'a>(simd: S, poles: &'a Lists, own: [Complex64; 2], ramp: Ramp, sums: &'a mut Lists, first: usize) -> () {
        let (poles, mut sums) = (poles.parts(), Parts { values: &mut *sums.values, stride: sums.stride });
        let (zero, one, step) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0), Lanes::splat(simd, ramp.step));
        let (start, end) = (Lanes::splat(simd, ramp.first), Lanes::splat(simd, ramp.end));
        for index in 0..poles.stride / Lanes::<S>::WIDTH {
            let pole = poles.load(simd, 0, index) * Vector::splat(simd, own[0]);
            let last = poles.load(simd, 1, index) * Vector::splat(simd, own[1]);
            let less_one = pole.re - one;
            let size = one / (less_one * less_one).plus(pole.im, pole.im);
            let inverse = Vector { re: less_one * size, im: zero - pole.im * size };
            let stepped = pole.scale(step);
            let zeroth = last.shift(one, one) * inverse;
            let once = (last.shift(end, start) - stepped * zeroth) * inverse;
            let twice = (last.shift(end * end, start * start) - stepped * (once + once + zeroth.scale(step))) * inverse;
            sums.store(first, index, zeroth);
            sums.store(first + 1, index, once);
            sums.store(first + 2, index, twice);
        }
    }
}

/// Columns of a normal matrix whose elements all have the form Re(β·uᵖ·zᵏ), one for each of the first `len` modes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Group {
    pub start: usize,
    pub len: usize,
    pub power: usize,
}

vectorized! {
    /// Fills the rows of mode number `mode`, from its own group's columns on. For the factors α of the row and β of the
    /// column, an element is Re(β·(conj(α)·D + α·S)), where D is from lists 0 to 2 of `sums` and S from lists 3 to 5.
    /// List g of `factors` has those of group g, and `alphas` the mode's own. A row has a vector's worth of padding.
    pub(crate) fn fill_rows<'a>(
        simd: S, sums: &'a Lists, factors: &'a Lists, groups: &'a [Group; 4], alphas: &'a [Complex64; 4], mode: usize,
        matrix: &'a mut [f64], stride: usize
    ) -> () {
        let (sums, factors) = (sums.parts(), factors.parts());
        for (first, own) in groups.iter().enumerate().filter(|(_, group)| mode < group.len) {
            let row = &mut matrix[(own.start + mode) * stride..][..stride];
            let (alpha, conjugate) = (Vector::splat(simd, alphas[first]), Vector::splat(simd, alphas[first].conj()));
            // A group's last vector spills into the next group, which is written after it.
            for (list, group) in groups.iter().enumerate().skip(first) {
                let (row, power) = (&mut row[group.start..], own.power + group.power);
                for index in 0..group.len.div_ceil(Lanes::<S>::WIDTH) {
                    let weighted = conjugate * sums.load(simd, power, index) + alpha * sums.load(simd, 3 + power, index);
                    let beta = factors.load(simd, list, index);
                    (beta.re * weighted.re).minus(beta.im, weighted.im).store(row, index);
                }
            }
        }
    }
}
