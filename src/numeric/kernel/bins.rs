//! Loops over a run of bins. A complex vector is a plane of real parts and then one of imaginary parts.

use num_complex::Complex64;
use pulp::Simd;

use super::gram::Ramp;
use super::lanes::{Lanes, vectorized};
use super::lists::Vector;

vectorized! {
    /// Σ qᵏ and Σ u·qᵏ over N samples, times `scale`·h, for q = z·h² and each h of `turns`, whose Nth power is ±1.
    /// `pole` is z and its Nth power. As in [`geometric_sums`](super::geometric_sums), they are accurate unless q is
    /// near 1.
    pub(crate) fn pole_bins<'a>(
        simd: S, pole: [Complex64; 2], ramp: Ramp, scale: f64, turns: &'a [f64], sums: [&'a mut [f64]; 2]
    ) -> () {
        let (vectors, one, [zeroths, firsts]) = (turns.len() / 2 / Lanes::<S>::WIDTH, Lanes::splat(simd, 1.0), sums);
        let (z, step) = (Vector::splat(simd, pole[0]), Lanes::splat(simd, ramp.step));
        let rise = Vector::splat(simd, (pole[1] - 1.0) * scale);
        let ramped = Vector::splat(simd, (pole[1] * ramp.end - ramp.first) * scale);
        for index in 0..vectors {
            let turn = Vector { re: Lanes::load(simd, turns, index), im: Lanes::load(simd, turns, vectors + index) };
            // q/h, and h/(q − 1).
            let q = z * turn;
            let (re, im) = (q.re - turn.re, q.im + turn.im);
            let size = one / (re * re).plus(im, im);
            let inverse = Vector { re: re * size, im: -(im * size) };
            let zeroth = rise * inverse;
            let first = (ramped - q.scale(step) * zeroth) * inverse;
            zeroth.re.store(zeroths, index);
            zeroth.im.store(zeroths, vectors + index);
            first.re.store(firsts, index);
            first.im.store(firsts, vectors + index);
        }
    }
}

vectorized! {
    /// Multiplies `values` by as many `factors`. Both have each number's parts side by side.
    pub(crate) fn multiply<'a>(simd: S, factors: &'a [Complex64], values: &'a mut [Complex64]) -> () {
        let ((factors, last_factors), (values, last_values)) = (S::as_simd_c64s(factors), S::as_mut_simd_c64s(values));
        for (value, &factor) in values.iter_mut().zip(factors) {
            *value = simd.mul_e_c64s(*value, factor);
        }
        last_values.iter_mut().zip(last_factors).for_each(|(value, factor)| *value *= factor);
    }
}

vectorized! {
    /// Adds `weight` times the power under Hann's taper of each of the `bins` but the first and the last to `powers`.
    pub(crate) fn add_tapered_powers<'a>(_simd: S, bins: &'a [Complex64], weight: f64, powers: &'a mut [f64]) -> () {
        const RUN: usize = 64;
        let (parts, mut squares): (&[f64], _) = (pulp::bytemuck::cast_slice(bins), [0.0; 2 * RUN]);
        for (run, powers) in powers[..bins.len().saturating_sub(2)].chunks_mut(RUN).enumerate() {
            let [below, own, above] = [0, 2, 4].map(|shift| &parts[2 * RUN * run + shift..][..2 * powers.len()]);
            for (square, ((below, own), above)) in squares.iter_mut().zip(below.iter().zip(own).zip(above)) {
                *square = (own - 0.5 * (below + above)).powi(2);
            }
            for (power, [re, im]) in powers.iter_mut().zip(squares.as_chunks::<2>().0) {
                *power += weight * (re + im);
            }
        }
    }
}

vectorized! {
    /// Adds `factor` times the first complex vector of `curves` to `sum`, and its conjugate times the second, if there
    /// is one.
    pub(crate) fn add_curve<'a>(simd: S, factor: Complex64, curves: &'a [f64], sum: &'a mut [f64]) -> () {
        let (vectors, mut factor) = (sum.len() / 2 / Lanes::<S>::WIDTH, Vector::splat(simd, factor));
        for curve in curves.chunks_exact(sum.len()) {
            for index in 0..vectors {
                let (re, im) = (Lanes::load(simd, curve, index), Lanes::load(simd, curve, vectors + index));
                Lanes::load(simd, sum, index).plus(factor.re, re).minus(factor.im, im).store(sum, index);
                Lanes::load(simd, sum, vectors + index).plus(factor.re, im).plus(factor.im, re).store(sum, vectors + index);
            }
            factor = factor.conj();
        }
    }
}

vectorized! {
    /// As [`add_curve`] to zeros, and then [`whiten`].
    pub(crate) fn white_curve<'a>(simd: S, factor: Complex64, curves: &'a [f64], weights: &'a [f64], out: &'a mut [f64]) -> () {
        let (plane, factor) = (out.len() / 2, Vector::splat(simd, factor));
        let (own, mirror) = curves.split_at(2 * plane);
        let (own, mirror) = (own.split_at(plane), mirror.split_at_checked(plane));
        whiten_with(simd, weights, out, #[inline(always)] |index, _| {
            let load = |(re, im): (&[f64], &[f64])| Vector { re: Lanes::load(simd, re, index), im: Lanes::load(simd, im, index) };
            match mirror {
                Some(mirror) => factor * load(own) + factor.conj() * load(mirror),
                None => factor * load(own),
            }
        });
    }
}

vectorized! {
    /// Multiplies each plane of `vector` by the first plane of `weights`, and then takes off its parts along the other
    /// two, which are orthonormal or 0.
    pub(crate) fn whiten<'a>(simd: S, weights: &'a [f64], vector: &'a mut [f64]) -> () {
        whiten_with(simd, weights, vector, #[inline(always)] |_, own| own);
    }
}

/// Whitens what `value` makes of each index and of what `vector` holds there.
#[inline(always)]
fn whiten_with<S: Simd>(simd: S, weights: &[f64], vector: &mut [f64], value: impl Fn(usize, Vector<S>) -> Vector<S>) {
    let plane = vector.len() / 2;
    let (roots, level, slope) = (&weights[..plane], &weights[plane..][..plane], &weights[2 * plane..][..plane]);
    let (re, im) = vector.split_at_mut(plane);
    let (im, mut sums) = (&mut im[..plane], [Lanes::splat(simd, 0.0); 4]);
    for index in 0..plane / Lanes::<S>::WIDTH {
        let (root, a, b) =
            (Lanes::load(simd, roots, index), Lanes::load(simd, level, index), Lanes::load(simd, slope, index));
        let own = Vector { re: Lanes::load(simd, re, index), im: Lanes::load(simd, im, index) };
        let Vector { re: x, im: y } = value(index, own).scale(root);
        sums = [sums[0].plus(x, a), sums[1].plus(x, b), sums[2].plus(y, a), sums[3].plus(y, b)];
        x.store(re, index);
        y.store(im, index);
    }
    for sum in &mut sums {
        *sum = Lanes::splat(simd, sum.sum());
    }
    for index in 0..plane / Lanes::<S>::WIDTH {
        let (a, b) = (Lanes::load(simd, level, index), Lanes::load(simd, slope, index));
        Lanes::load(simd, re, index).minus(sums[0], a).minus(sums[1], b).store(re, index);
        Lanes::load(simd, im, index).minus(sums[2], a).minus(sums[3], b).store(im, index);
    }
}

vectorized! {
    /// Makes the complex vector `sum` Σ wₖ·(row k), for these weights. The planes of the rows
    /// begin `stride` apart.
    pub(crate) fn combine_rows<'a>(simd: S, weights: &'a [Complex64], rows: &'a [f64], stride: usize, sum: &'a mut [f64]) -> () {
        const STRIP: usize = 2;
        let (vectors, width) = (sum.len() / 2 / Lanes::<S>::WIDTH, Lanes::<S>::WIDTH);
        for first in (0..vectors).step_by(STRIP) {
            // The last strip may overlap the one before.
            let (first, count) = (first.min(vectors.saturating_sub(STRIP)), vectors.min(STRIP));
            let mut sums = [[Lanes::splat(simd, 0.0); 4]; STRIP];
            for (row, &Complex64 { re, im }) in weights.iter().enumerate() {
                let (re, im, start) = (Lanes::splat(simd, re), Lanes::splat(simd, im), 2 * row * stride + first * width);
                let (xs, ys) = (&rows[start..][..STRIP * width], &rows[start + stride..][..STRIP * width]);
                for (index, sums) in sums.iter_mut().enumerate() {
                    let (x, y) = (Lanes::load(simd, xs, index), Lanes::load(simd, ys, index));
                    *sums = [sums[0].plus(re, x), sums[1].plus(im, y), sums[2].plus(re, y), sums[3].plus(im, x)];
                }
            }
            for (index, sums) in sums.into_iter().enumerate().take(count) {
                (sums[0] - sums[1]).store(sum, first + index);
                (sums[2] + sums[3]).store(sum, vectors + first + index);
            }
        }
    }
}
