//! Least squares on a signal and its derivative together, each weighted by its noise.
//!
//! A mode c·exp(s·k) appears in the derivative with the phasor g = μ(s)·c. Each channel has the usual normal
//! equations, and those of the derivative are carried over to the mode's own unknowns by δg = μ·δc + c·μ′·δs.

use num_complex::{Complex, Complex64};
use twofloat::TwoFloat;

use super::alias::Response;
use crate::estimate::grid::{Grid, Planes};
use crate::estimate::mode::{Mode, freedom};
use crate::estimate::normal::{Columns, Normal};
use crate::estimate::report::LEAST_VARIANCE;
use crate::estimate::{refine, uncertainty};
use crate::numeric::extended::{self, Wide};
use crate::numeric::kernel::Square;

const STEPS: usize = 30;
/// In noise variances, as for one channel.
const TOLERANCE: f64 = 0.005;
/// A channel needs this many real numbers to spare before its noise is measured by itself.
const SPARE: f64 = 8.0;
/// Up to this many samples times modes, a residual near rounding error is summed in extended precision.
const MOST_EXTENDED: usize = 1 << 13;

/// The samples, then the derivative.
pub(super) type Both<T> = [T; 2];

#[derive(Debug, Default)]
pub(super) struct Tied {
    normals: Both<Normal>,
    equations: Both<Square>,
    residuals: Both<Planes>,
    factor: Square,
    step: Vec<f64>,
    /// The modes as the derivative has them.
    images: Vec<Mode>,
    before: Vec<Mode>,
    /// Each unknown, as at most three of the derivative's.
    links: Vec<[(usize, f64); 3]>,
    extended: bool,
    /// Each mode's value and its factor from sample to sample, in extended precision.
    terms: Vec<(Wide, Wide)>,
    pub squares: Both<f64>,
    pub variances: Both<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub grids: Both<&'a Grid>,
    pub targets: Both<&'a Planes>,
    pub response: Response,
}

impl Tied {
    /// Fits `modes`, whose frequencies are not folded, and leaves their variances in their spreads.
    pub fn refine(&mut self, problem: Problem<'_>, modes: &mut [Mode]) {
        let grid = problem.grids[0];
        self.extended = false;
        self.evaluate(problem, modes);
        let mut done = modes.is_empty();
        for taken in 0.. {
            let is_exact = self.squares[0] < grid.rounding && grid.count * modes.len() <= MOST_EXTENDED;
            if is_exact && !std::mem::replace(&mut self.extended, true) {
                self.evaluate(problem, modes);
                done = false;
            }
            self.measure_noise(problem, modes);
            self.assemble(problem, modes);
            if done || taken == STEPS {
                break;
            }
            let promised = self.factor.solve(self.factor.size(), &mut self.step);
            done = !self.descend(problem, modes) || promised < TOLERANCE || self.extended && promised < 1.0;
        }
        self.equations[0].invert(grid.arch, &self.factor);
        uncertainty::set_spreads(grid, &self.normals[0], &self.factor, &self.equations[0], modes);
    }

    /// Takes the step, or as much of it as does no harm.
    fn descend(&mut self, problem: Problem<'_>, modes: &mut [Mode]) -> bool {
        let misfit = |this: &Self| this.squares[0] / this.variances[0] + this.squares[1] / this.variances[1];
        // Near rounding error the modes' own last bits add to the residual, and the step is exact anyway.
        let allowed = if self.extended { f64::INFINITY } else { misfit(self) + TOLERANCE };
        self.before.clear();
        self.before.extend_from_slice(modes);
        for _ in 0..8 {
            refine::advance(problem.grids[0], &self.normals[0].columns, &self.step, modes);
            self.evaluate(problem, modes);
            if misfit(self) <= allowed && self.squares[0].is_finite() {
                return true;
            }
            modes.copy_from_slice(&self.before);
            self.step.iter_mut().for_each(|part| *part *= 0.4);
        }
        self.evaluate(problem, modes);
        false
    }

    fn evaluate(&mut self, problem: Problem<'_>, modes: &[Mode]) {
        self.images.clear();
        self.images.extend(
            modes.iter().map(|mode| Mode { phasor: mode.phasor * problem.response.at(mode.exponent()), ..*mode }),
        );
        for (channel, seen) in [modes, &self.images].into_iter().enumerate() {
            let (grid, target, residual) =
                (problem.grids[channel], problem.targets[channel], &mut self.residuals[channel]);
            self.squares[channel] = self.normals[channel].subtract(grid, target, seen, 1.0, residual);
            if self.extended {
                let response = (channel == 1).then_some(problem.response);
                self.terms.clear();
                self.terms.extend(modes.iter().map(|mode| extended_term(mode, response)));
                subtract_extended(grid, target, &mut self.terms, residual);
                self.squares[channel] = residual.energy(grid.arch);
            }
        }
    }

    /// With few numbers to spare, one channel could be fitted exactly at the other's cost. Both are then taken to
    /// have the same signal-to-noise ratio.
    fn measure_noise(&mut self, problem: Problem<'_>, modes: &[Mode]) {
        let spare = problem.grids.map(|grid| freedom(grid, modes));
        let used = 0.5 * (problem.grids[0].values() - spare[0]);
        let power = [0, 1].map(|channel| {
            let grid = problem.grids[channel];
            (problem.targets[channel].energy(grid.arch) / grid.values()).max(0.01)
        });
        let pooled =
            (self.squares[0] / power[0] + self.squares[1] / power[1]) / (spare[0] + spare[1] + 2.0 * used).max(1.0);
        self.variances = [0, 1].map(|channel| {
            let own = self.squares[channel] / (spare[channel] + used);
            let variance = if spare[0].min(spare[1]) >= SPARE { own } else { pooled * power[channel] };
            variance.max(LEAST_VARIANCE * power[channel])
        });
    }

    /// Leaves the factor of both channels' equations in `self.factor`.
    fn assemble(&mut self, problem: Problem<'_>, modes: &[Mode]) {
        for (channel, seen) in [modes, &self.images].into_iter().enumerate() {
            self.normals[channel].assemble(
                problem.grids[channel],
                seen,
                &self.residuals[channel],
                true,
                &mut self.equations[channel],
            );
        }
        let size = self.equations[0].size();
        let links = &mut self.links;
        links.clear();
        links.resize(size + 1, [(0, 0.0); 3]);
        links[size][0] = (size, 1.0);
        for (mode, &Columns { re, im, frequency, decay, .. }) in modes.iter().zip(&self.normals[0].columns) {
            let response = problem.response.at(mode.exponent());
            let slope = mode.phasor * problem.response.slope(mode.exponent()) / problem.grids[0].len();
            let unknowns = [
                (Some(re), response, 0.0),
                (im, Complex64::I * response, 0.0),
                (frequency, Complex64::I * slope, 1.0),
                (decay, -slope, 1.0),
            ];
            for (index, change, own) in unknowns {
                if let Some(index) = index {
                    links[index] = [(re, change.re), im.map_or((re, 0.0), |im| (im, change.im)), (index, own)];
                }
            }
        }
        let [sum, derivative] = &mut self.equations;
        let (matrix, stride) = sum.rows_mut();
        for row in 0..size {
            for column in row..=size {
                let mut carried = 0.0;
                for (a, weight) in links[row] {
                    carried += weight
                        * links[column]
                            .iter()
                            .map(|&(b, other)| other * derivative.row(a.min(b))[a.max(b)])
                            .sum::<f64>();
                }
                let element = &mut matrix[row * stride + column];
                *element = *element / self.variances[0] + carried / self.variances[1];
            }
        }
        self.factor.factor(problem.grids[0].arch, sum, usize::MAX, 0.0);
    }
}

fn wide(value: Complex64) -> Wide {
    Wide::new(value.re.into(), value.im.into())
}

/// The first value of a mode, or of its image under `response`, and its factor from sample to sample.
fn extended_term(mode: &Mode, response: Option<Response>) -> (Wide, Wide) {
    let mut value = wide(mode.phasor);
    if let Some(Response { order, rate, scale }) = response {
        let exponent = Complex::new(TwoFloat::from(-mode.decay) * rate, twofloat::consts::TAU * mode.frequency * rate);
        value = (0..order).fold(value * wide(scale.into()), |value, _| value * exponent);
    }
    (value, extended::exp((-mode.decay).into(), mode.frequency.into()))
}

/// The residual with no rounding but its own, which lets the fewest samples give every digit that they hold.
fn subtract_extended(grid: &Grid, target: &Planes, terms: &mut [(Wide, Wide)], out: &mut Planes) {
    for k in 0..grid.count {
        let mut sum = wide(Complex64::ZERO);
        for (value, step) in terms.iter_mut() {
            (sum, *value) = (sum + *value, *value * *step);
        }
        let present = grid.mask.get(k).copied().unwrap_or(1.0);
        out.re[k] = (target.re[k] - sum.re).hi() * present;
        if grid.complex {
            out.im[k] = (target.im[k] - sum.im).hi() * present;
        }
    }
}
