//! Elementary functions without branches, which the compiler turns into vector code, and the curves made of them.

use std::f64::consts::{LN_2, LOG2_E, TAU};

use num_complex::Complex64;
use pulp::Arch;

use super::lanes::on_vectors;
use super::phasor::TAYLOR;

/// A sum of this size has no bits below 1, so adding it rounds.
const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
/// The most coefficients of a [`Curve`]'s polynomial.
const POWERS: usize = 9;

/// The coefficients of the Legendre polynomials, by rising power.
const LEGENDRE: [[f64; POWERS]; POWERS] = {
    let mut rows = [[0.0; POWERS]; POWERS];
    (rows[0][0], rows[1][1]) = (1.0, 1.0);
    let mut cell = 2 * POWERS;
    while cell < POWERS * POWERS {
        let (degree, power) = (cell / POWERS, cell % POWERS);
        let raised = if power == 0 { 0.0 } else { rows[degree - 1][power - 1] };
        let n = degree as f64;
        rows[degree][power] = ((2.0 * n - 1.0) * raised - (n - 1.0) * rows[degree - 2][power]) / n;
        cell += 1;
    }
    rows
};

/// The Taylor coefficients of exp x, of cos πx in x², and of sin πx over x in x².
const EXPONENTIAL: [f64; 13] = {
    let (mut terms, mut power) = ([1.0; 13], 1);
    while power < terms.len() {
        terms[power] = terms[power - 1] / power as f64;
        power += 1;
    }
    terms
};
const COSINE: [f64; 11] = every_other(0);
const SINE: [f64; 11] = every_other(1);

const fn every_other(first: usize) -> [f64; 11] {
    let (mut terms, mut index) = ([0.0; 11], 0);
    while index < terms.len() {
        terms[index] = TAYLOR[first + 2 * index];
        index += 1;
    }
    terms
}

/// A polynomial with an odd count of coefficients. Its even and its odd powers are summed side by side, which halves
/// the chain of operations that wait for each other.
#[inline(always)]
fn polynomial<const N: usize>(powers: &[f64; N], x: f64) -> f64 {
    let (square, mut even, mut odd) = (x * x, powers[N - 1], powers[N - 2]);
    for pair in (1..N / 2).rev() {
        (even, odd) = (even.mul_add(square, powers[2 * pair]), odd.mul_add(square, powers[2 * pair - 1]));
    }
    odd.mul_add(x, even.mul_add(square, powers[0]))
}

/// The Legendre polynomial of this degree at `u`, and its first two derivatives.
#[inline]
pub(crate) fn legendre(degree: usize, u: f64) -> [f64; 3] {
    let (mut before, mut now) = (0.0, [1.0, 0.0, 0.0]);
    for n in (1..=degree).map(|n| n as f64) {
        let value = ((2.0 * n - 1.0) * u * now[0] - (n - 1.0) * before) / n;
        (before, now) = (now[0], [value, n * now[0] + u * now[1], (n + 1.0) * now[1] + u * now[2]]);
    }
    now
}

/// The natural logarithm of a positive normal number, to 2e-5, which is enough for a level.
#[inline(always)]
pub(crate) fn ln(value: f64) -> f64 {
    /// The least-squares fit of ln(1 + x)/x from 0 to 1.
    const FIT: [f64; 5] = [0.999_434_984, -0.491_347_927, 0.287_826_289, -0.134_135_433, 0.031_377_589];
    let (exponent, fraction) = (value.to_bits() >> 52, value.to_bits() & ((1 << 52) - 1));
    let x = f64::from_bits(fraction | 1f64.to_bits()) - 1.0;
    let series = (FIT[0] + FIT[1] * x) + x * x * (FIT[2] + x * (FIT[3] + FIT[4] * x));
    (f64::from_bits(exponent | SHIFT.to_bits()) - (SHIFT + 1023.0)) * LN_2 + series * x
}

/// exp(x), held within 1e±130 so that products stay normal numbers.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let x = x.clamp(-300.0, 300.0);
    let shifted = x * LOG2_E + SHIFT;
    let rest = (shifted - SHIFT).mul_add(-LN_2, x);
    polynomial(&EXPONENTIAL, rest) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// exp((2πj·`frequency` − `decay`)·t + Σ bᵢ·Pᵢ₊₂(u)), where the bᵢ are the `bends`, P is Legendre's polynomial, and
/// u = (2t + 1)/`span` − 1 runs from −1 to 1 over a frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Curve<'a> {
    pub frequency: f64,
    pub decay: f64,
    pub bends: &'a [Complex64],
    pub span: f64,
}

impl Curve<'_> {
    /// Writes the real and imaginary part at each of the `times`.
    pub fn sample(&self, arch: Arch, times: &[f64], re: &mut [f64], im: &mut [f64]) {
        if self.frequency == 0.0 && self.decay == 0.0 && self.bends.is_empty() {
            re[..times.len()].fill(1.0);
            return im[..times.len()].fill(0.0);
        }
        let (mut swell, mut turn) = ([0.0; POWERS], [0.0; POWERS]);
        for (bend, row) in self.bends.iter().zip(&LEGENDRE[2..]) {
            for power in 0..POWERS {
                swell[power] += bend.re * row[power];
                turn[power] += bend.im * TAU.recip() * row[power];
            }
        }
        let (frequency, decay, step, first) = (self.frequency, self.decay, 2.0 / self.span, 1.0 / self.span - 1.0);
        let is_level = decay == 0.0 && swell == [0.0; POWERS];
        on_vectors(
            arch,
            #[inline(always)]
            || {
                for ((&t, re), im) in times.iter().zip(&mut *re).zip(&mut *im) {
                    let whole = (frequency * t + SHIFT) - SHIFT;
                    let turns = frequency.mul_add(t, -whole) + polynomial(&turn, t.mul_add(step, first));
                    let turns = turns - ((turns + SHIFT) - SHIFT);
                    let (cosine, sine) = (polynomial(&COSINE, turns * turns), polynomial(&SINE, turns * turns));
                    // That was half the angle.
                    let sine = sine * turns;
                    (*re, *im) = ((cosine - sine) * (cosine + sine), 2.0 * sine * cosine);
                }
                if !is_level {
                    for ((&t, re), im) in times.iter().zip(re).zip(im) {
                        let size = exp(polynomial(&swell, t.mul_add(step, first)) - decay * t);
                        (*re, *im) = (*re * size, *im * size);
                    }
                }
            },
        );
    }
}

/// Fills `rows`, which begin `stride` apart, with the Legendre polynomials from degree 0 on at the centred `times`,
/// each times `factors` if there are any.
pub(crate) fn legendre_rows(arch: Arch, times: &[f64], span: f64, factors: &[f64], rows: &mut [f64], stride: usize) {
    let (len, step, first) = (times.len(), 2.0 / span, 1.0 / span - 1.0);
    match factors.get(..len) {
        Some(factors) => rows[..len].copy_from_slice(factors),
        None => rows[..len].fill(1.0),
    }
    on_vectors(
        arch,
        #[inline(always)]
        || {
            for degree in 1..rows.len() / stride {
                let (lower, row) = rows.split_at_mut(degree * stride);
                let (last, before) = (&lower[(degree - 1) * stride..], &lower[degree.saturating_sub(2) * stride..]);
                let (up, down) = (2.0 - 1.0 / degree as f64, 1.0 - 1.0 / degree as f64);
                for (((value, t), last), before) in row.iter_mut().zip(times).zip(last).zip(before) {
                    *value = up * (t * step + first) * last - down * before;
                }
            }
        },
    );
}

/// Adds `sizes`·Re(`factor`·z) to `sum`, where z has these real and imaginary parts.
pub(crate) fn add_real_part(arch: Arch, factor: Complex64, [re, im]: [&[f64]; 2], sizes: &[f64], sum: &mut [f64]) {
    on_vectors(
        arch,
        #[inline(always)]
        || {
            for (((sum, size), re), im) in sum.iter_mut().zip(sizes).zip(re).zip(im) {
                *sum += size * (factor.re * re - factor.im * im);
            }
        },
    );
}
