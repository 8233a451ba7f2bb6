//! A small pencil on one band, which separates the tones in it at a cost that barely depends on the frame's length.
//!
//! The band is mixed down to 0 and summed in blocks. Exponentials stay exponentials and white noise stays white, so
//! the sums make a Hankel matrix of some 7 to 60 rows whose shift pencil has the band's poles.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::grid::{Grid, Planes};
use super::mode::{Kind, Mode};
use crate::numeric::hankel::{add_scaled, inner};
use crate::numeric::kernel::{self, BLOCK, Buffer, CHUNK, Lists, Phasors};
use crate::numeric::lapack::Matrix;
use crate::pencil::Shift;

/// A steady tone's pole may be off the unit circle by this many nepers a frame. More is the sign of a drift.
const OFF_CIRCLE: f64 = 0.25;

/// A squared singular value this many times the next ends a group of tones.
const GAP: f64 = 30.0;

/// The band of a zoom.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Band {
    pub centre: f64,
    /// Samples in a block.
    pub block: usize,
    /// How many times a sum runs over a block. Three times cost two of the sums, and cube what leaks in from outside.
    pub passes: usize,
    /// Whether this is the band of a real signal about 0 or half the rate, which holds each tone's image too.
    pub mirrored: bool,
}

#[derive(Debug, Default)]
pub(super) struct Zoom {
    band: Band,
    phasors: Phasors,
    window: Vec<f64>,
    mixer: [Buffer; 2],
    sums: Vec<Complex64>,
    /// The Hankel matrix, less its part along `basis`.
    matrix: Lists,
    columns: usize,
    rows: usize,
    basis: Matrix<Complex64>,
    /// The squares of the singular values found so far.
    values: Vec<f64>,
    spare: Vec<Complex64>,
    shift: Shift<Complex64>,
}

impl Zoom {
    /// Zooms on the sum of `residual` and `modes` in `blocks` blocks, a band of as many bins about `centre`, or of
    /// more if its lines are as wide as `decay` makes them.
    pub fn focus(&mut self, grid: &Grid, residual: &Planes, modes: &[Mode], band: Band, blocks: usize, decay: f64) {
        // A mode that dies early is seen in the part of the frame that it lives in.
        let lifetime = if decay > 0.0 { (6.0 / decay).min(grid.len()) as usize } else { grid.count };
        let block = (lifetime / blocks).max(1);
        self.band = Band { block, ..band };
        self.sum_blocks(
            grid,
            residual,
            ((lifetime.max(blocks).min(grid.count) - self.band.span()) / block + 1).min(2 * blocks),
        );
        for mode in modes {
            self.add(grid, mode.frequency, mode.decay, mode.phasor);
            if band.mirrored {
                self.add(grid, -mode.frequency, mode.decay, mode.phasor.conj());
            }
        }
        self.rows = self.sums.len().div_ceil(2);
        let columns = self.sums.len() + 1 - self.rows;
        // Steady tones run backward in time as well, which doubles the evidence.
        self.columns = if grid.damped { columns } else { 2 * columns };
        self.matrix.reset(self.rows + 1, self.columns);
        for (row, column) in (0..self.rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            self.matrix.set(row, column, self.sums[row + column]);
            if !grid.damped {
                self.matrix.set(self.rows - 1 - row, columns + column, self.sums[row + column].conj());
            }
        }
        self.basis.reshape(self.rows, self.rows);
        self.values.clear();
    }

    fn sum_blocks(&mut self, grid: &Grid, residual: &Planes, count: usize) {
        let (Band { centre, block, passes, .. }, span) = (self.band, self.band.span());
        self.phasors.tune(grid.arch, -centre, 0.0, span);
        self.window.clear();
        self.window.resize(block, 1.0);
        for _ in 1..passes {
            // A moving sum is the difference of a running one.
            self.window.resize(self.window.len() + block - 1, 0.0);
            (1..self.window.len()).for_each(|k| self.window[k] += self.window[k - 1]);
            (block..self.window.len()).rev().for_each(|k| self.window[k] -= self.window[k - block]);
        }
        for (mixer, factor) in self.mixer.iter_mut().zip([-Complex64::ONE, Complex64::I]) {
            mixer.resize(span.next_multiple_of(BLOCK));
            mixer.fill(0.0);
            for (chunk, values) in mixer.chunks_mut(CHUNK).enumerate() {
                self.phasors.enter(chunk);
                kernel::subtract(grid.arch, &self.phasors, factor, values);
            }
            mixer.iter_mut().zip(&self.window).for_each(|(value, weight)| *value *= weight);
        }
        let mixed = |plane: &[f64], start: usize| {
            let samples = plane.get(start..start + span).unwrap_or_default();
            Complex64::new(
                kernel::dot(grid.arch, samples, &self.mixer[0]),
                kernel::dot(grid.arch, samples, &self.mixer[1]),
            )
        };
        let (step, mut turn) = (self.phasors.at(block), Complex64::ONE);
        self.sums.clear();
        for start in (0..count).map(|index| index * block) {
            let imaginary = if grid.complex { Complex64::I * mixed(&residual.im, start) } else { Complex64::ZERO };
            self.sums.push((mixed(&residual.re, start) + imaginary) * turn);
            turn *= step;
        }
    }

    /// Adds a mode's own sums. They are exact, and free of its image and of the gaps.
    fn add(&mut self, grid: &Grid, frequency: f64, decay: f64, phasor: Complex64) {
        let (offset, block) = (frequency - self.band.centre, self.band.block as f64);
        let (pole, step) = (kernel::power(offset, decay, 1.0), kernel::power(offset, decay, block));
        let exponent = Complex64::new(-decay, TAU * super::grid::wrap(offset));
        let gain = if exponent.norm_sqr() * block * block < 1e-10 {
            (exponent * (0.5 * (block - 1.0)) + 1.0) * block
        } else {
            (step - 1.0) / (pole - 1.0)
        };
        let mut value = phasor * gain.powi(self.band.passes as i32) * 0.5 * grid.planes();
        for sum in &mut self.sums {
            *sum += value;
            value *= step;
        }
    }

    /// Takes the leading singular vector of what is left into the basis.
    fn deflate(&mut self, grid: &Grid) -> Option<()> {
        let (rank, unit) = (self.values.len(), &mut self.spare);
        unit.resize(self.rows, Complex64::ZERO);
        self.values.push(kernel::deflate(grid.arch, &mut self.matrix, unit));
        // Rounding leaves a trace of the strong vectors in a very weak one.
        if self.values[rank] < 1e-12 * self.values[0] {
            for earlier in (0..rank).map(|index| self.basis.column(index)) {
                let overlap = inner(earlier, unit);
                add_scaled(unit, -overlap, earlier);
            }
        }
        self.basis.column_mut(rank).copy_from_slice(unit);
        unit[0].is_finite().then_some(())
    }

    /// The ranks above `known` that are worth a fit: the last that stands above white noise of this variance, and the
    /// one at the widest gap before it.
    pub fn ranks(&mut self, grid: &Grid, noise: f64, known: usize) -> [Option<usize>; 2] {
        let (rows, columns) = (self.rows as f64, self.columns as f64);
        // The largest value of noise is that of its periodogram's highest bin, some four times the mean.
        let floor = 5.0
            * noise
            * grid.planes()
            * (self.band.block as f64).powi(2 * self.band.passes as i32 - 1)
            * columns.max(rows);
        let most = (2 * self.rows / 3).min(self.rows - 1);
        while self.values.len() <= most
            && self.values.last().is_none_or(|&value| value > floor)
            && self.deflate(grid).is_some()
        {}
        let last = self.values.len().saturating_sub(1);
        let gap = |rank: &usize| self.values[rank - 1] / self.values[*rank];
        let widest = (known + 1..last).max_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|rank| gap(rank) > GAP);
        [Some(last).filter(|&last| last > known && self.values[last] <= floor), widest]
    }

    /// Fills `modes` from the pencil of this rank. `None` if it has none that the model allows.
    pub fn modes(&mut self, grid: &Grid, rank: usize, modes: &mut Vec<Mode>) -> Option<()> {
        if rank >= self.rows {
            return None;
        }
        while self.values.len() < rank {
            self.deflate(grid)?;
        }
        let poles = self.shift.poles(&self.basis, rank).ok()?;
        let per_frame = grid.len() / self.band.block as f64;
        if !grid.damped && poles.iter().any(|pole| 0.5 * pole.norm_sqr().ln().abs() * per_frame > OFF_CIRCLE) {
            return None;
        }
        self.band.modes(grid, poles, modes)
    }
}

impl Band {
    /// The samples in one sum.
    fn span(&self) -> usize {
        self.passes * (self.block - 1) + 1
    }

    /// The band of a whole frame.
    pub fn whole(grid: &Grid) -> Self {
        Self { centre: 0.0, block: 1, passes: 1, mirrored: !grid.complex }
    }

    /// Fills `modes` with those of these poles of block sums.
    pub fn modes(&self, grid: &Grid, poles: &[Complex64], modes: &mut Vec<Mode>) -> Option<()> {
        let block = self.block as f64;
        modes.clear();
        for pole in poles {
            let (turns, decay) = (pole.arg() / TAU, -0.5 * pole.norm_sqr().ln() / block);
            if turns.is_nan() || decay.is_nan() {
                return None;
            }
            if !self.mirrored || pole.im > 1e-7 * pole.re.abs() {
                modes.push(Mode::tone(grid, self.centre + turns / block, decay, Complex64::ZERO));
            } else if pole.im >= -1e-7 * pole.re.abs() && (pole.re > 0.0 || self.block == 1) {
                let mode = Mode::on_axis(grid, if pole.re > 0.0 { self.centre } else { 0.5 - self.centre }, decay);
                let is_new = |other: &Mode| {
                    other.kind == Kind::Tone || (other.frequency, other.decay) != (mode.frequency, mode.decay)
                };
                if modes.iter().all(is_new) {
                    modes.push(mode);
                }
            }
        }
        Some(())
    }
}
