//! The step of poles that lie close together.
//!
//! The misfit of a cluster has narrow valleys that are curved in its poles aₖ, but nearly straight in the coefficients
//! of the polynomial P that has them as roots. So a step δ is taken in those coefficients, and the new poles are the
//! roots of P(s)·(1 − Σ δₖ/(s − aₖ)), as in vector fitting (Gustavsen and Semlyen, 1999). A lone pole moves by its δ.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::estimate::model::record::Record;
use crate::estimate::model::term::Shape;
use crate::estimate::tuning::LOBE;

/// The sweeps of Weierstrass's iteration. It needs more only where steady tones collide, and then has no answer.
const SWEEPS: usize = 12;

/// Exponents are per half a frame, as steps are.
#[derive(Clone, Copy)]
struct Root {
    term: usize,
    is_mirror: bool,
    old: Complex64,
    step: Complex64,
    new: Complex64,
}

#[derive(Default)]
pub(super) struct Roots {
    roots: Vec<Root>,
    /// The terms that were found and are plain, with their bins; and those of them that have such a neighbour.
    plain: Vec<(usize, f64)>,
    members: Vec<usize>,
}

impl Roots {
    pub fn choose(&mut self, record: &Record, shapes: &[Shape]) {
        let is_plain = |shape: &Shape| shape.is_found() && shape.turn == 1 && shape.swell < 2;
        self.members.clear();
        self.plain.clear();
        self.plain.extend(
            shapes
                .iter()
                .enumerate()
                .filter(|(_, shape)| is_plain(shape))
                .map(|(term, shape)| (term, record.bin(shape))),
        );
        for &(term, bin) in &self.plain {
            let reach = LOBE + 2.0 * shapes[term].half_width(record.span);
            if !record.complex && 2.0 * bin < reach {
                self.members.push(term);
            }
            for &(other, theirs) in &self.plain {
                if record.apart(theirs, bin) < reach && other != term {
                    self.members.extend([term, other]);
                }
            }
        }
        self.members.sort_unstable();
        self.members.dedup();
    }

    /// Replaces the `steps` of the members' exponents by those that lead to the new roots.
    pub fn bend(&mut self, record: &Record, shapes: &[Shape], steps: &mut [Complex64]) {
        let Some(&first) = self.members.first() else { return };
        self.roots.clear();
        for &term in &self.members {
            let (shape, step) = (&shapes[term], steps[term]);
            let bin = record.toward(shape.frequency * record.span, shapes[first].frequency * record.span);
            let old = Complex64::new(-0.5 * shape.decay * record.span, PI * bin);
            let root = Root { term, is_mirror: false, old, step, new: old + step };
            self.roots.push(root);
            if !record.complex && bin < 2.0 * LOBE + 2.0 * shape.half_width(record.span) {
                self.roots.push(Root {
                    term,
                    is_mirror: true,
                    old: old.conj(),
                    step: step.conj(),
                    new: root.new.conj(),
                });
            }
        }
        for _ in 0..SWEEPS {
            let mut is_done = true;
            for index in 0..self.roots.len() {
                let (own, mut share, mut ratio) = (self.roots[index], Complex64::ONE, Complex64::ONE);
                for other in self.roots[..index].iter().chain(&self.roots[index + 1..]) {
                    share -= other.step / (own.new - other.old);
                    ratio *= (own.new - other.old) / (own.new - other.new);
                }
                let error = ((own.new - own.old) * share - own.step) * ratio;
                self.roots[index].new -= error;
                is_done &= error.norm_sqr() <= 1e-10 * own.step.norm_sqr() + 1e-24;
            }
            if is_done {
                for root in self.roots.iter().filter(|root| !root.is_mirror) {
                    let step = root.new - root.old;
                    steps[root.term] = if shapes[root.term].swell == 0 { Complex64::new(0.0, step.im) } else { step };
                }
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_linear_in_the_coefficients_of_the_poles_polynomial() {
        let record = Record { count: 200, span: 200.0, complex: true, damped: true, ..Record::default() };
        let shapes =
            [(30.0, 0.01), (30.6, 0.002), (31.5, 0.03), (70.0, 0.0)].map(|(bin, decay)| record.tone(bin, decay));
        let poles = shapes.map(|shape| Complex64::new(-0.5 * shape.decay, PI * shape.frequency) * record.span);
        let given = [(0.3, 0.4), (-0.2, -0.5), (0.1, 0.2), (0.5, 0.5)].map(|(re, im)| Complex64::new(re, im));
        let (mut roots, mut steps) = (Roots::default(), given);
        roots.choose(&record, &shapes);
        roots.bend(&record, &shapes, &mut steps);
        for (pole, step) in poles.iter().zip(steps).take(3) {
            let shares: Complex64 = (0..3).map(|k| given[k] / (pole + step - poles[k])).sum();
            assert!((shares - 1.0).norm() < 1e-8, "{steps:?}");
        }
        assert_eq!(steps[3], given[3]);
    }
}
