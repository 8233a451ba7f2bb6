//! The residual of a set of modes, and the normal equations of a step from them.
//!
//! With u the centred time, the model's derivatives are Re(α·zᵏ) for the two parts of a phasor c (α = 1, j) and
//! Re(α·u·zᵏ) for its frequency and decay in radians and nepers a frame (α = jc, −c). A complex signal keeps both
//! parts. Only the right-hand side needs the samples; the matrix has a closed form.

use num_complex::Complex64;

use super::gram::{self, Moments, Pole, Unbroken};
use super::grid::{Grid, Planes};
use super::mode::Mode;
use crate::kernel::{self, CHUNK, Phasors, Square};

/// Where a mode's unknowns stand. The phasors of all modes come first, then the poles.
#[derive(Debug, Clone, Copy)]
pub(super) struct Columns {
    pub re: usize,
    pub im: Option<usize>,
    pub frequency: Option<usize>,
    pub decay: Option<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Normal {
    tables: Vec<Phasors>,
    spare: Phasors,
    poles: Vec<Pole>,
    /// Σ conj(r)·zᵏ and Σ conj(r)·u·zᵏ of each mode.
    correlations: Vec<[Complex64; 2]>,
    pub columns: Vec<Columns>,
    /// The count of unknowns that the model is linear in.
    pub linear: usize,
}

impl Normal {
    /// Makes `out` the `target` less `sign` times the modes, and returns its sum of squares.
    pub fn subtract(&mut self, grid: &Grid, target: &Planes, modes: &[Mode], sign: f64, out: &mut Planes) -> f64 {
        if self.tables.len() < modes.len() {
            self.tables.resize_with(modes.len(), Phasors::default);
        }
        for (table, mode) in self.tables.iter_mut().zip(modes) {
            table.tune(grid.arch, mode.frequency, mode.decay, grid.count);
        }
        let mut squares = 0.0;
        let planes =
            [(&target.re, &mut out.re, Complex64::from(sign)), (&target.im, &mut out.im, -Complex64::I * sign)];
        for (target, out, turn) in planes {
            out.resize(target.len());
            for (chunk, (target, out)) in target.chunks(CHUNK).zip(out.chunks_mut(CHUNK)).enumerate() {
                out.copy_from_slice(target);
                for (table, mode) in self.tables.iter_mut().zip(modes) {
                    if mode.phasor != Complex64::ZERO && table.enter(chunk) {
                        kernel::subtract(grid.arch, table, mode.phasor * turn, out);
                    }
                }
                let start = chunk * CHUNK;
                if grid.has_gaps() {
                    out.iter_mut().zip(&grid.mask[start..]).for_each(|(value, weight)| *value *= weight);
                } else if let Some(padding) = out.get_mut(grid.count - start..) {
                    padding.fill(0.0);
                }
                squares += kernel::dot(grid.arch, out, out);
            }
        }
        squares
    }

    /// Fills `equations` for the modes last [subtracted](Self::subtract), which left `residual`. Without
    /// `with_poles`, only the phasors are unknown.
    pub fn assemble(
        &mut self,
        grid: &Grid,
        modes: &[Mode],
        residual: &Planes,
        with_poles: bool,
        equations: &mut Square,
    ) {
        let size = self.lay_out(grid, modes, with_poles);
        self.correlate(grid, modes.len(), residual);
        self.poles.clear();
        self.poles.extend(modes.iter().zip(&self.tables).map(|(mode, table)| Pole {
            frequency: mode.frequency,
            decay: mode.decay,
            step: table.at(1),
            end: table.at(grid.count),
        }));
        equations.reset(size);
        let (matrix, stride) = equations.rows_mut();
        let unbroken = Unbroken::new(grid);
        let mut moments = |pole: Pole| {
            if grid.has_gaps() { gram::masked(grid, pole, &mut self.spare) } else { unbroken.moments(pole) }
        };
        let share = if grid.complex { 1.0 } else { 0.5 };
        for (i, (mode, own)) in modes.iter().zip(&self.columns).enumerate() {
            let rows = own.with_factors(mode.phasor);
            for (j, (other, columns)) in modes.iter().zip(&self.columns).enumerate().skip(i) {
                let difference = moments(self.poles[i].conj().times(self.poles[j]));
                let sum: Moments =
                    if grid.complex { Default::default() } else { moments(self.poles[i].times(self.poles[j])) };
                let columns = columns.with_factors(other.phasor);
                for (row, alpha, power) in rows.into_iter().flatten() {
                    let alpha = alpha * share;
                    let weighted =
                        [power, power + 1].map(|moment| alpha.conj() * difference[moment] + alpha * sum[moment]);
                    for (column, beta, power) in columns.into_iter().flatten() {
                        matrix[row.min(column) * stride + row.max(column)] = (beta * weighted[power]).re;
                    }
                }
            }
            for (row, alpha, power) in rows.into_iter().flatten() {
                matrix[row * stride + size] =
                    (alpha * (self.correlations[i][power] - mode.ridge * mode.phasor.conj())).re;
                matrix[row * stride + row] += mode.ridge;
            }
        }
    }

    /// Sets `columns`, and returns the count of unknowns.
    pub fn lay_out(&mut self, grid: &Grid, modes: &[Mode], with_poles: bool) -> usize {
        let mut size = 0;
        let mut next = |wanted: bool| {
            size += usize::from(wanted);
            wanted.then(|| size - 1)
        };
        self.columns.clear();
        for mode in modes {
            let re = next(true).unwrap_or_default();
            self.columns.push(Columns { re, im: next(mode.has_phase(grid)), frequency: None, decay: None });
        }
        self.linear = self.columns.last().map_or(0, |last| last.im.unwrap_or(last.re) + 1);
        for (columns, mode) in self.columns.iter_mut().zip(modes).filter(|_| with_poles) {
            columns.frequency = next(mode.has_free_frequency());
            columns.decay = next(mode.has_free_decay(grid));
        }
        size
    }

    fn correlate(&mut self, grid: &Grid, count: usize, residual: &Planes) {
        self.correlations.clear();
        self.correlations.resize(count, Default::default());
        let step = grid.len().recip();
        for (plane, turn) in [(&residual.re, Complex64::ONE), (&residual.im, -Complex64::I)] {
            for (chunk, values) in plane.chunks(CHUNK).enumerate() {
                let start = grid.centred((chunk * CHUNK) as f64);
                for (table, sums) in self.tables.iter_mut().zip(&mut self.correlations) {
                    if table.enter(chunk) {
                        let [plain, counted] = kernel::correlate(grid.arch, table, values);
                        sums[0] += plain * turn;
                        sums[1] += (plain * start + counted * step) * turn;
                    }
                }
            }
        }
    }
}

impl Columns {
    /// Each unknown's index, its α, and its power of u.
    #[inline]
    fn with_factors(&self, phasor: Complex64) -> [Option<(usize, Complex64, usize)>; 4] {
        [
            Some((self.re, Complex64::ONE, 0)),
            self.im.map(|index| (index, Complex64::I, 0)),
            self.frequency.map(|index| (index, Complex64::new(-phasor.im, phasor.re), 1)),
            self.decay.map(|index| (index, -phasor, 1)),
        ]
    }
}
