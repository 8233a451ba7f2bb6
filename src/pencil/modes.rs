//! The derivative pencil D v = μ X v, of the Hankel matrices of a signal and of its derivative.
//!
//! A term c·exp(s·k) of the signal has the eigenvalue μ = s, or s² with a second derivative. Its eigenvector is a
//! filter that stops every other term, so X v is that term alone, and shows the pole z = exp(s) of its samples.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::form::Form;
use crate::numeric::field::Field;
use crate::numeric::hankel::{self, add_scaled, dot, inner, norm};
use crate::numeric::lapack::{Ggev, Matrix, Svd, Vectors};
use crate::numeric::signal::Measured;
use crate::types::error::Error;
use crate::types::frame::Order;

/// One term of a signal, or a conjugate pair of terms of a real one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mode {
    /// μ, per sample. Of a pair, that of the positive frequency with a first derivative, and either with a second.
    pub eigenvalue: Complex64,
    /// z, which knows the frequency only up to its aliases. Of a pair, the one that belongs to `eigenvalue` with a
    /// first derivative, and either with a second.
    pub pole: Complex64,
    /// |X v| / |v|, which compares with the singular values of X.
    pub strength: f64,
    /// The eigenvector's column, and the other one of a pair.
    columns: (usize, Option<usize>),
}

/// A mode's exponent s per sample, twice.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exponents {
    /// From the eigenvalue. It has no aliases, but noise moves it far more.
    pub derivative: Complex64,
    /// From the pole: the alias nearest to the other. With a real signal, the frequency of both is positive.
    pub samples: Complex64,
}

impl Mode {
    /// Whether this is an oscillation of a real signal.
    pub fn is_pair(&self) -> bool {
        self.columns.1.is_some()
    }

    /// How much of the rank the mode takes up.
    pub fn rank(&self) -> usize {
        1 + usize::from(self.is_pair())
    }

    /// What the eigenvalue of a measured derivative and the pole say, with the signs that bring them closest.
    pub fn exponents(&self, order: Order, complex: bool) -> Exponents {
        let matched = |derivative: Complex64, alias: Complex64| {
            let turns = ((derivative.im - alias.im) / TAU).round();
            Exponents { derivative, samples: alias + Complex64::new(0.0, TAU * turns) }
        };
        let closer = |a: Exponents, b: Exponents| if b.distance() < a.distance() { b } else { a };
        let alias = self.pole.ln();
        match order {
            Order::First => matched(self.eigenvalue, alias),
            Order::Second if complex => {
                closer(matched(self.eigenvalue.sqrt(), alias), matched(-self.eigenvalue.sqrt(), alias))
            }
            Order::Second => {
                let root = self.eigenvalue.sqrt();
                let root = Complex64::new(root.re.copysign(alias.re), root.im.abs());
                closer(matched(root, alias), matched(root, alias.conj()))
            }
        }
    }
}

impl Exponents {
    /// How far the two disagree, in radians per sample.
    pub fn distance(&self) -> f64 {
        (self.derivative - self.samples).norm()
    }
}

/// The workspace of the derivative pencil, and its last modes. No sample or derivative may be missing.
#[derive(Debug, Default)]
pub(crate) struct DerivativePencil<T> {
    pub layout: Form,
    /// D and X, or their projections.
    left: Matrix<T>,
    right: Matrix<T>,
    svd: Svd<T>,
    /// The leading right singular vectors, in the order of a Hankel matrix.
    basis: Matrix<T>,
    ggev: Ggev<T>,
    /// Each eigenvector v, and X v.
    vectors: Matrix<T>,
    outputs: Matrix<T>,
    spare: Vec<T>,
    real_columns: Vec<usize>,
    modes: Vec<Mode>,
}

impl<T: Field> DerivativePencil<T> {
    /// Factors the Hankel matrix of `samples` with this many columns, or with as many as leave it square if those are
    /// fewer. Returns its singular values, largest first: one for each column.
    ///
    /// # Errors
    /// [`Error::TooFewSamples`] for none, [`Error::NotFinite`] for a missing one, [`Error::Unsupported`] beyond 16,384
    /// rows, and [`Error::NoConvergence`].
    pub fn factor(&mut self, samples: &[T], columns: usize) -> Result<&[f64], Error> {
        if samples.is_empty() {
            return Err(Error::TooFewSamples { found: 0, needed: 1 });
        }
        self.layout.fill(&mut self.right, samples, columns.clamp(1, samples.len().div_ceil(2)));
        self.svd.factor(self.right.view_mut(), Vectors::Compute)?;
        Ok(self.svd.values())
    }

    /// The modes of the pencil projected on the `rank` leading singular vectors: Uᴴ D V y = μ Σ y, and v = V y.
    ///
    /// `samples` are those that were last [factored](Self::factor), and `derivative` is as long. A rank beyond the
    /// count of singular values above rounding error gives modes that are arbitrary, or not finite.
    ///
    /// # Errors
    /// [`Error::NotFinite`] for a missing value, and [`Error::NoConvergence`].
    pub fn modes(&mut self, samples: &[T], derivative: &Measured<'_, T>, rank: usize) -> Result<&[Mode], Error> {
        self.modes.clear();
        let (values, form) = (self.svd.values(), self.layout);
        let (size, rank) = (values.len(), rank.min(values.len()));
        if rank == 0 {
            return Ok(&self.modes);
        }
        self.basis.fill(size, rank, |row, k| self.svd.right_adjoint().column(form.place(row, size))[k].conj());
        self.spare.resize(samples.len() + 1 - size, T::zero());
        self.left.reshape(rank, rank);
        for column in 0..rank {
            hankel::multiply(derivative.values, self.basis.column(column), &mut self.spare);
            for (row, value) in self.left.column_mut(column).iter_mut().enumerate() {
                *value = inner(self.svd.left().column(row), &self.spare);
            }
        }
        self.right.fill(rank, rank, |row, column| T::from_real(if row == column { values[row] } else { 0.0 }));
        self.ggev.solve(self.left.view_mut(), self.right.view_mut(), Vectors::Compute)?;

        self.vectors.fill(size, rank, |_, _| T::zero());
        for column in 0..rank {
            for (k, &weight) in self.ggev.vectors().column(column).iter().enumerate() {
                add_scaled(self.vectors.column_mut(column), weight, self.basis.column(k));
            }
        }
        Ok(self.collect(samples, derivative))
    }

    /// The modes of the largest square pencil, as the paper has it. They mean something only if X has full rank.
    ///
    /// # Errors
    /// As [`modes`](Self::modes).
    pub fn all_modes(&mut self, samples: &[T], derivative: &Measured<'_, T>) -> Result<&[Mode], Error> {
        let (size, form) = (samples.len().div_ceil(2), self.layout);
        form.fill(&mut self.left, &derivative.values[..2 * size - 1], size);
        form.fill(&mut self.right, &samples[..2 * size - 1], size);
        self.ggev.solve(self.left.view_mut(), self.right.view_mut(), Vectors::Compute)?;
        self.vectors.fill(size, size, |row, column| self.ggev.vectors().column(column)[form.place(row, size)]);
        Ok(self.collect(samples, derivative))
    }

    /// About the least singular value of X, from [all its modes](Self::all_modes): X⁻¹ is the sum of v vᵀ / vᵀ X v.
    pub fn least_singular_value(&self) -> f64 {
        let inverse_norm = |mode: &Mode| match mode.columns {
            (v, None) => norm(self.vectors.column(v)).powi(2) / self.form(v, v).norm(),
            (v, Some(w)) => {
                // The same with the 2 × 2 matrices F = Vᵀ X V and G = Vᵀ V: the root of the trace of (F⁻¹ G)².
                let pairs = [(v, v), (v, w), (w, w)];
                let [f, fg, g] = pairs.map(|(a, b)| self.form(a, b).re);
                let [p, pq, q] = pairs.map(|(a, b)| dot(self.vectors.column(a), self.vectors.column(b)).re());
                let determinant = f * g - fg * fg;
                let trace = (g * p - 2.0 * fg * pq + f * q) / determinant;
                (trace * trace - 2.0 * (p * q - pq * pq) / determinant).abs().sqrt()
            }
        };
        self.modes.iter().map(inverse_norm).sum::<f64>().recip()
    }

    /// vᵀ X w, of the eigenvectors in these columns.
    fn form(&self, v: usize, w: usize) -> Complex64 {
        dot(self.vectors.column(v), self.outputs.column(w)).as_c()
    }

    /// The modes that were last found.
    pub fn last_modes(&self) -> &[Mode] {
        &self.modes
    }

    /// The eigenvalues of those, in the derivative's unit of time: one for each of the rank.
    pub fn last_eigenvalues(&self) -> &[Complex64] {
        if self.modes.is_empty() { &[] } else { self.ggev.eigenvalues() }
    }

    /// The value at the first sample of one of the last modes, if its exponent is `s`: equations 14 and 28.
    ///
    /// With p = Σ vₖ·zᵏ, the paper's vᵀ G v is p², so equation 28 is c = vᵀ X v / p². Any two vectors of a pair's
    /// space obey equation 14, and so does their cross term. The three are solved by forming the complex v in that
    /// space whose filter stops the conjugate term too, for which equation 28 holds again.
    pub fn phasor(&self, mode: &Mode, s: Complex64) -> Complex64 {
        let pole = s.exp();
        let gain = |v: usize| self.vectors.column(v).iter().rev().fold(Complex64::ZERO, |sum, x| sum * pole + x.as_c());
        let form = |v: usize, w: usize| self.form(v, w);
        match mode.columns {
            (v, None) => form(v, v) / gain(v) / gain(v),
            (v, Some(w)) => {
                let (p, q) = (gain(v), gain(w));
                let size = p.norm().max(q.norm());
                let (a, b) = (q.conj() / size, -p.conj() / size);
                let passed = a * p + b * q;
                2.0 * (a * a * form(v, v) + a * b * (form(v, w) + form(w, v)) + b * b * form(w, w)) / passed / passed
            }
        }
    }

    /// Turns the eigenvalues and `vectors` into modes.
    fn collect(&mut self, samples: &[T], derivative: &Measured<'_, T>) -> &[Mode] {
        let rank = self.vectors.columns();
        self.outputs.reshape(samples.len() + 1 - self.vectors.rows(), rank);
        for column in 0..rank {
            hankel::multiply(samples, self.vectors.column(column), self.outputs.column_mut(column));
        }
        self.modes.clear();
        self.real_columns.clear();
        let mut column = 0;
        while column < rank {
            let eigenvalue = self.eigenvalue(column, derivative);
            let conjugate = !T::COMPLEX && eigenvalue.im.abs() > 0.0 && column + 1 < rank;
            match (conjugate, derivative.order) {
                (true, Order::First) => self.push_conjugates(eigenvalue, column),
                (true, Order::Second) => {
                    if !self.push_double(eigenvalue, [column, column + 1], samples, derivative) {
                        self.push_single(column, derivative);
                        self.push_single(column + 1, derivative);
                    }
                }
                (false, Order::Second) if !T::COMPLEX => self.real_columns.push(column),
                (false, _) => self.push_single(column, derivative),
            }
            column += 1 + usize::from(conjugate);
        }

        self.pair_real_eigenvalues(samples, derivative);
        &self.modes
    }

    /// Noise splits a double eigenvalue into conjugates, or into two real ones. The closest of those are paired
    /// first, because the halves of a weak mode can lie on either side of a strong one.
    fn pair_real_eigenvalues(&mut self, samples: &[T], derivative: &Measured<'_, T>) {
        let value = |pencil: &Self, column: usize| pencil.eigenvalue(column, derivative).re;
        let mut columns = std::mem::take(&mut self.real_columns);
        columns.sort_unstable_by(|&a, &b| value(self, a).total_cmp(&value(self, b)));
        // Gaps only widen as pairs are taken out, so the last one refused marks how far the search has come.
        let mut refused = (-1.0, 0);
        loop {
            let gaps = columns.windows(2).map(|pair| (value(self, pair[1]) - value(self, pair[0]), pair[0]));
            let untried = gaps.enumerate().filter(|(_, gap)| *gap > refused);
            let Some((place, gap)) = untried.reduce(|best, next| if next.1 < best.1 { next } else { best }) else {
                break;
            };
            let pair = [columns[place], columns[place + 1]];
            let mean = 0.5 * (value(self, pair[0]) + value(self, pair[1]));
            if self.push_double(mean.into(), pair, samples, derivative) {
                columns.drain(place..place + 2);
            } else {
                refused = gap;
            }
        }
        for &column in &columns {
            self.push_single(column, derivative);
        }
        self.real_columns = columns;
    }

    fn eigenvalue(&self, column: usize, derivative: &Measured<'_, T>) -> Complex64 {
        self.ggev.eigenvalues()[column] / derivative.rate.powi(derivative.order as i32)
    }

    fn strength(&self, column: usize) -> f64 {
        norm(self.outputs.column(column)) / norm(self.vectors.column(column))
    }

    fn push_single(&mut self, column: usize, derivative: &Measured<'_, T>) {
        let eigenvalue = self.eigenvalue(column, derivative);
        let output = self.outputs.column(column);
        let pole = match (output.len(), derivative.order) {
            // One sample shows no alias, and so contradicts nothing.
            (1, Order::First) => eigenvalue.exp(),
            (1, Order::Second) => eigenvalue.sqrt().exp(),
            (rows, _) => inner(output, &output[1..]).as_c() / inner(&output[..rows - 1], output).re(),
        };
        self.modes.push(Mode { eigenvalue, pole, strength: self.strength(column), columns: (column, None) });
    }

    /// Adds the pair of a first derivative, whose eigenvector's real and imaginary part start at `column`.
    fn push_conjugates(&mut self, eigenvalue: Complex64, column: usize) {
        let (a, b) = (self.outputs.column(column), self.outputs.column(column + 1));
        let head = a.len() - 1;
        let step = |from: &[T], to: &[T]| dot(from, &to[1..]).re();
        let pole = Complex64::new(step(a, a) + step(b, b), step(a, b) - step(b, a))
            / (dot(&a[..head], a) + dot(&b[..head], b)).re();
        let (eigenvalue, pole) =
            if eigenvalue.im < 0.0 { (eigenvalue.conj(), pole.conj()) } else { (eigenvalue, pole) };
        let strength = self.strength(column).min(self.strength(column + 1));
        self.modes.push(Mode { eigenvalue, pole, strength, columns: (column, Some(column + 1)) });
    }

    /// Adds the pair of a second derivative, if the two eigenvectors are those of one oscillation.
    fn push_double(
        &mut self,
        eigenvalue: Complex64,
        [v, w]: [usize; 2],
        samples: &[T],
        derivative: &Measured<'_, T>,
    ) -> bool {
        // Any basis of the pair's space is valid, and LAPACK's may be nearly parallel. Make the outputs orthogonal.
        let (a, head) = (self.outputs.column(v), self.outputs.rows() - 1);
        let overlap = if head > 1 { dot(&a[..head], self.outputs.column(w)) / dot(&a[..head], a) } else { T::zero() };
        self.spare.clear();
        self.spare.extend_from_slice(self.outputs.column(w));
        add_scaled(&mut self.spare, -overlap, a);
        let b = self.spare.as_slice();

        // The poles are the eigenvalues of the 2 × 2 matrix that moves the outputs on by a sample.
        let step = |from: &[T], to: &[T]| (dot(from, &to[1..]) / dot(&from[..head], from)).re();
        let (middle, spread) = match head {
            1 => poles_of_three(samples, derivative.values, eigenvalue),
            _ => (0.5 * (step(a, a) + step(b, b)), (0.5 * (step(a, a) - step(b, b))).powi(2) + step(a, b) * step(b, a)),
        };
        if spread >= 0.0 || spread.is_nan() {
            return false;
        }
        self.outputs.column_mut(w).copy_from_slice(&self.spare);
        self.spare.clear();
        self.spare.extend_from_slice(self.vectors.column(v));
        add_scaled(self.vectors.column_mut(w), -overlap, &self.spare);
        let (pole, strength) = (Complex64::new(middle, (-spread).sqrt()), self.strength(v).min(self.strength(w)));
        self.modes.push(Mode { eigenvalue, pole, strength, columns: (v, Some(w)) });
        true
    }
}

/// The two poles `middle ± √spread` of three real samples, which with their second derivative obey
/// x₂ − 2·middle·x₁ + |z|²·x₀ = 0.
fn poles_of_three<T: Field>(samples: &[T], derivative: &[T], eigenvalue: Complex64) -> (f64, f64) {
    /// What is smaller than this share of its terms may be rounding error.
    const NEGLIGIBLE: f64 = 1e-6;
    let ([x0, x1, x2], [d0, d1, d2]) = ([0, 1, 2].map(|k| samples[k].re()), [0, 1, 2].map(|k| derivative[k].re()));
    let determinant = x1 * d0 - x0 * d1;
    let (middle, square) = if determinant.abs() > NEGLIGIBLE * x0.hypot(x1) * d0.hypot(d1) {
        (0.5 * (x2 * d0 - x0 * d2) / determinant, (x2 * d1 - x1 * d2) / determinant)
    } else if x1.abs().max((x0 + x2).abs()) > NEGLIGIBLE * x0.abs() {
        // The derivative of a steady tone says nothing new, but then |z| is 1.
        (0.5 * (x0 + x2) / x1, 1.0)
    } else {
        // Samples about a zero crossing fit any frequency.
        (eigenvalue.sqrt().im.cos(), 1.0)
    };
    (middle, middle * middle - square)
}
