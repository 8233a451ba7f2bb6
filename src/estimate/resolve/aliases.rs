//! Regular gaps, or observations at one hour of the night, let a tone fit nearly as well at another frequency.

use num_complex::Complex64;

use super::groups::Known;
use super::problem::Problem;
use super::search::Search;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Shape;
use crate::estimate::spectrum::fourier::Fourier;
use crate::estimate::spectrum::peaks;
use crate::estimate::tuning::{ALIAS, HIGH_SIDELOBE};
use crate::numeric::kernel::{self, Curve};

/// The most peaks of the spectral window that are tried.
const SHIFTS: usize = 6;

#[derive(Default)]
pub(super) struct Aliases {
    /// The share of a tone's power that fits at each shift, and the shift in bins.
    shifts: Vec<(f64, f64)>,
    window: Vec<Complex64>,
    powers: Vec<f64>,
    maxima: Vec<usize>,
    times: Vec<f64>,
    weights: Vec<f64>,
    parts: [Vec<f64>; 2],
    fourier: Fourier,
}

impl Aliases {
    /// Finds the high sidelobes of the spectral window, which is the spectrum of the weights. Returns the share of the
    /// main lobe's power that the highest has, even if it is low.
    pub fn find(&mut self, record: &Record) -> f64 {
        self.shifts.clear();
        let Some(own) =
            record.channels.iter().max_by(|a, b| a.present.total_cmp(&b.present)).filter(|_| !record.is_complete())
        else {
            return 0.0;
        };
        self.times.clear();
        self.times.extend((0..record.count).map(|k| record.times.get(k).copied().unwrap_or(k as f64)));
        self.weights.clear();
        self.weights.extend((0..record.count).map(|k| own.roots.get(k).map_or(1.0, |root| root * root) / own.present));
        if record.is_even() {
            self.fourier.real(self.weights.iter().copied(), &mut self.window);
        } else {
            let widest = record.sides() as i64 * (record.bins.end - record.bins.start);
            self.fourier.uneven(record, |k| self.weights[k].into(), 0..widest, &mut self.window);
        }
        self.powers.clear();
        self.powers.extend(self.window.iter().skip(1).map(Complex64::norm_sqr).chain([0.0]));
        peaks::highest(&self.powers, HIGH_SIDELOBE, SHIFTS, &mut self.maxima);
        for index in 0..self.maxima.len() {
            let mut shift = (self.maxima[index] + 1) as f64;
            for step in [0.6, 0.5, 0.15, 0.03] {
                shift +=
                    step * peaks::vertex([-step, 0.0, step].map(|offset| self.share(record, shift + offset).ln())).0;
            }
            let share = self.share(record, shift);
            self.shifts.push((share, shift));
        }
        self.shifts.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.shifts.iter().fold(kernel::highest(&self.powers), |highest, shift| highest.max(shift.0))
    }

    /// The distance in bins to the highest sidelobe, if any is high.
    pub fn highest(&self) -> Option<f64> {
        self.shifts.first().map(|&(_, shift)| shift)
    }

    /// Tries each tone of the best state at its aliases, of which the score may prefer one. `ambiguous` gets the bins
    /// of those for which one comes close.
    pub fn try_all(&self, problem: &mut Problem<'_>, search: &mut Search, known: Known<'_>, ambiguous: &mut Vec<f64>) {
        let (record, mut has_changed) = (problem.record, false);
        ambiguous.clear();
        for term in (0..search.best.terms.len()).filter(|_| !self.shifts.is_empty()) {
            let (shape, gain) = (search.best.terms.shapes[term], search.best.terms.spreads[term].gain);
            // An alias loses the tone's gain times the share that does not fit, give or take the noise.
            let likely = self
                .shifts
                .iter()
                .filter(|(share, _)| shape.is_found() && shape.turn > 0 && gain * (1.0 - share) < 10.0 * ALIAS);
            let mut scores = [search.best.score, f64::INFINITY];
            for shift in likely.flat_map(|&(_, shift)| [shift, -shift]) {
                let alias = Shape { frequency: shape.frequency + shift / record.span, ..shape };
                let (bin, terms) = (record.bin(&alias), &mut search.next.terms);
                let is_new = [&search.best.terms.shapes[term], &shape]
                    .iter()
                    .all(|other| record.apart(bin, record.bin(other)) > 1.0);
                if is_new && (record.searched.0..=record.searched.1).contains(&bin) {
                    terms.assign(&search.best.terms);
                    terms.shapes[term] = alias;
                    terms.parts_mut(term).iter_mut().for_each(|part| part.phasor = Complex64::ZERO);
                    has_changed |= search.attempt(problem);
                    scores = [scores[0].min(search.next.score), scores[1].min(scores[0].max(search.next.score))];
                }
            }
            ambiguous.extend((scores[1] - scores[0] < ALIAS).then(|| record.bin(&search.best.terms.shapes[term])));
        }
        if has_changed {
            search.prune(problem, known);
        }
    }

    fn share(&mut self, record: &Record, shift: f64) -> f64 {
        self.parts.iter_mut().for_each(|part| part.resize(record.count, 0.0));
        let [re, im] = &mut self.parts;
        Curve { frequency: shift / record.span, decay: 0.0, bends: &[], span: record.span }.sample(
            record.arch,
            &self.times,
            re,
            im,
        );
        self.parts.iter().map(|part| kernel::dot(record.arch, part, &self.weights).powi(2)).sum::<f64>().max(1e-12)
    }
}
