//! A vector of the processor's width, with operators.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::{Arch, Simd};

/// Defines a function whose body is compiled once for each instruction set, with `$simd` as its token.
macro_rules! vectorized {
    ($(#[$doc:meta])* $vis:vis fn $name:ident<$life:lifetime>($simd:ident: $S:ident, $($arg:ident: $type:ty),*) -> $out:ty $body:block) => {
        $(#[$doc])*
        $vis fn $name<$life>(arch: pulp::Arch, $($arg: $type),*) -> $out {
            struct Job<$life> { $($arg: $type),* }

            impl<$life> pulp::WithSimd for Job<$life> {
                type Output = $out;

                #[inline(always)]
                fn with_simd<$S: pulp::Simd>(self, $simd: $S) -> $out {
                    let Self { $($arg),* } = self;
                    $body
                }
            }
            arch.dispatch(Job { $($arg),* })
        }
    };
}

pub(super) use vectorized;

#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd>(S, S::f64s);

impl<S: Simd> Lanes<S> {
    pub const WIDTH: usize = S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// Vector number `index` of `values`.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], index: usize) -> Self {
        Self(simd, S::as_simd_f64s(values).0[index])
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], index: usize) {
        S::as_mut_simd_f64s(values).0[index] = self.1;
    }

    /// self + a·b, fused where that is faster.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(a.1, b.1, self.1))
    }

    /// self − a·b, fused where that is faster.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(a.1, b.1, self.1))
    }

    /// a·b less the nearest whole number, with no digit lost to that number.
    #[inline(always)]
    pub fn fraction_of_product(a: Self, b: Self) -> Self {
        // A sum of this size has no bits below 1.
        let shift = Self::splat(a.0, 1.5 * (1u64 << 52) as f64);
        Self(a.0, a.0.mul_add_f64s(a.1, b.1, (shift - (a * b + shift)).1))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

/// Σ a·b over the length of the shorter.
pub(crate) fn dot(arch: Arch, a: &[f64], b: &[f64]) -> f64 {
    vectorized! {
        fn run<'a>(simd: S, a: &'a [f64], b: &'a [f64]) -> f64 {
            let step = 4 * Lanes::<S>::WIDTH;
            let (a, b) = (a.chunks_exact(step), b.chunks_exact(step));
            let ((a_rest, a_tail), (b_rest, b_tail)) = (S::as_simd_f64s(a.remainder()), S::as_simd_f64s(b.remainder()));
            let mut sums = [Lanes::splat(simd, 0.0); 4];
            for (&a, &b) in a_rest.iter().zip(b_rest) {
                sums[0] = sums[0].plus(Lanes(simd, a), Lanes(simd, b));
            }
            sums[1] = Lanes(simd, simd.partial_load_f64s(a_tail)) * Lanes(simd, simd.partial_load_f64s(b_tail));
            for (a, b) in a.zip(b) {
                for (index, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus(Lanes::load(simd, a, index), Lanes::load(simd, b, index));
                }
            }
            ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
        }
    }
    let len = a.len().min(b.len());
    run(arch, &a[..len], &b[..len])
}

/// Runs plain loops compiled for the processor's best instructions. `work` must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn on_vectors<T>(arch: Arch, work: impl FnOnce() -> T) -> T {
    arch.dispatch(work)
}
