//! The residual of a set of modes, and the normal equations of a step from them.
//!
//! With u the centred time, the model's derivatives are Re(α·zᵏ) for the two parts of a phasor c (α = 1, j) and
//! Re(α·u·zᵏ) for its frequency and decay in radians and nepers a frame (α = jc, −c). A complex signal keeps both
//! parts. Only the right-hand side needs the samples; the matrix has a closed form.

use num_complex::Complex64;

use super::gram::{Gram, Pole, ROWS};
use super::grid::{Grid, Planes};
use super::mode::Mode;
use crate::numeric::kernel::{self, CHUNK, Group, Lists, Phasors, Square};

/// Where a mode's unknowns stand. The phasors of all modes come first, then the poles.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Columns {
    pub re: usize,
    pub im: Option<usize>,
    pub frequency: Option<usize>,
    pub decay: Option<usize>,
    /// The phasor that the columns of the pole were made with.
    pub phasor: Complex64,
}

#[derive(Debug, Default)]
pub(super) struct Normal {
    tables: Vec<Phasors>,
    gram: Gram,
    /// The modes in the order of their columns, the four groups of those, and each group's α for each mode. A mode
    /// that has no phase keeps a column of zeros for it.
    order: Vec<usize>,
    groups: [Group; 4],
    factors: Lists,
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
        self.gram.poles.clear();
        self.factors.reset(self.groups.len(), modes.len());
        for (place, &index) in self.order.iter().enumerate() {
            let (mode, table) = (&modes[index], &self.tables[index]);
            self.gram.poles.push(Pole {
                frequency: mode.frequency,
                decay: mode.decay,
                step: table.at(1),
                end: table.at(grid.count),
            });
            self.factors.set(0, place, Complex64::ONE);
            self.factors.set(1, place, if mode.has_phase(grid) { Complex64::I } else { Complex64::ZERO });
            self.factors.set(2, place, Complex64::new(-mode.phasor.im, mode.phasor.re));
            self.factors.set(3, place, -mode.phasor);
        }
        self.gram.begin();
        equations.reset(size);
        for first in (0..modes.len()).step_by(ROWS) {
            let (rows, scale) = (first..modes.len().min(first + ROWS), 0.5 * grid.planes());
            self.gram.rows(grid, rows.clone());
            kernel::fill_rows(grid.arch, &self.gram.sums, &self.factors, &self.groups, scale, rows, equations);
        }
        let (matrix, stride) = equations.rows_mut();
        for (list, group) in self.groups.iter().enumerate() {
            for (place, &index) in self.order[..group.len].iter().enumerate() {
                let (mode, row) = (&modes[index], &mut matrix[(group.start + place) * stride..][..stride]);
                let pull = self.correlations[index][group.power] - mode.ridge * mode.phasor.conj();
                row[size..][..kernel::WIDEST].fill(0.0);
                row[size] = (self.factors.get(list, place) * pull).re;
                row[group.start + place] += mode.ridge;
            }
        }
    }

    /// Sets `columns`, and returns the count of unknowns.
    pub fn lay_out(&mut self, grid: &Grid, modes: &[Mode], with_poles: bool) -> usize {
        // Modes with more unknowns come first, so that each group of columns belongs to the first so many.
        self.order.clear();
        let mut lens = [modes.len(), modes.len(), 0, 0];
        self.order.extend((0..modes.len()).filter(|&index| modes[index].has_free_frequency()));
        lens[2] = self.order.len();
        self.order.extend(
            (0..modes.len()).filter(|&index| modes[index].has_free_decay(grid) && !modes[index].has_free_frequency()),
        );
        lens[3] = if grid.damped { self.order.len() } else { 0 };
        self.order.extend(
            (0..modes.len()).filter(|&index| !modes[index].has_free_decay(grid) && !modes[index].has_free_frequency()),
        );
        let mut size = 0;
        for (index, group) in self.groups.iter_mut().enumerate() {
            let power = usize::from(index >= 2);
            *group = Group { start: size, len: if with_poles || power == 0 { lens[index] } else { 0 }, power };
            size += group.len;
        }
        self.linear = self.groups[2].start;
        self.columns.resize(modes.len(), Columns::default());
        for (place, &index) in self.order.iter().enumerate() {
            let column = |group: usize| (place < self.groups[group].len).then_some(self.groups[group].start + place);
            let im = column(1).filter(|_| modes[index].has_phase(grid));
            self.columns[index] =
                Columns { re: place, im, frequency: column(2), decay: column(3), phasor: modes[index].phasor };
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
