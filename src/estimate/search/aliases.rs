//! Regular gaps, or observations at one hour of the night, let a tone fit nearly as well at another frequency.

use num_complex::Complex64;

use super::bench::Bench;
use super::trial::Trial;
use crate::estimate::model::record::{Channel, Record};
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::tuning::{ALIAS, GHOST};
use crate::numeric::kernel::{self, Curve};

/// The most peaks of the spectral window that are tried.
const SHIFTS: usize = 6;

#[derive(Default)]
pub(crate) struct Aliases {
    /// The share of a tone's power that fits at each shift, and the shift in bins.
    shifts: Vec<(f64, f64)>,
    window: Vec<Complex64>,
    times: Vec<f64>,
    weights: Vec<f64>,
    parts: [Vec<f64>; 2],
    /// The terms that have such an alias.
    pub ambiguous: Vec<usize>,
}

impl Aliases {
    /// Tries each tone at its aliases. The score may prefer one; a tone is ambiguous if one comes close.
    pub fn try_all(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) {
        let record = bench.record;
        self.ambiguous.clear();
        for term in 0..trial.best.terms.len() {
            let (shape, gain) = (trial.best.terms.shapes[term], trial.best.terms.spreads[term].gain);
            // An alias loses the tone's gain times the share that does not fit, give or take the noise.
            let likely = self
                .shifts
                .iter()
                .filter(|(share, _)| shape.is_found() && shape.turn > 0 && gain * (1.0 - share) < 10.0 * ALIAS);
            let mut scores = [trial.best.score, f64::INFINITY];
            for shift in likely.flat_map(|&(_, shift)| [shift, -shift]) {
                let alias = Shape { frequency: shape.frequency + shift / record.span, ..shape };
                let (bin, (low, high)) = (record.bin(&alias), record.searched);
                let is_new = record.apart(bin, record.bin(&trial.best.terms.shapes[term])) > 1.0
                    && record.apart(bin, record.bin(&shape)) > 1.0;
                let replace = |terms: &mut Terms| {
                    terms.shapes[term] = alias;
                    terms.parts_mut(term).iter_mut().for_each(|part| part.phasor = Complex64::ZERO);
                    true
                };
                if is_new && (low..=high).contains(&bin) && trial.step_by(bench, replace) {
                    let score = trial.now().score;
                    scores = [scores[0].min(score), scores[1].min(scores[0].max(score))];
                }
                trial.return_to_best();
            }
            if scores[1] - scores[0] < ALIAS {
                self.ambiguous.push(term);
            }
        }
    }

    /// Finds the high peaks of the spectral window, which is the spectrum of the weights.
    pub fn find_shifts(&mut self, bench: &mut Bench<'_>) {
        let (record, own) = (bench.record, &bench.record.channels[0]);
        self.shifts.clear();
        bench.tools.ghost = None;
        // No shift fits half the power unless a seventh of the samples is missing.
        let is_dense = |own: &Channel| record.is_even() && !own.is_weighted && 7 * own.missing.len() < record.count;
        if record.channels.iter().any(is_dense) {
            return;
        }
        self.times.clear();
        self.times.extend((0..record.count).map(|k| record.times.get(k).copied().unwrap_or(k as f64)));
        self.weights.clear();
        self.weights.extend((0..record.count).map(|k| own.roots.get(k).map_or(1.0, |root| root * root) / own.present));
        if record.is_even() {
            bench.tools.fourier.real(self.weights.iter().copied(), &mut self.window);
        } else {
            let widest = record.sides() as i64 * (record.bins.end - record.bins.start);
            bench.tools.fourier.uneven(record, |k| self.weights[k].into(), 0..widest, &mut self.window);
        }
        let power = |bin: usize| self.window.get(bin).map_or(0.0, Complex64::norm_sqr);
        // Half-way between two bins, a peak shows 40% of its power in each.
        let peaks = (2..self.window.len())
            .filter(|&bin| power(bin) > GHOST && power(bin) > power(bin - 1) && power(bin) >= power(bin + 1));
        self.shifts.extend(peaks.map(|bin| (power(bin) + power(bin - 1).max(power(bin + 1)), bin as f64)));
        self.shifts.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.shifts.truncate(SHIFTS);
        for index in 0..self.shifts.len() {
            let mut shift = self.shifts[index].1;
            for step in [0.3, 0.05] {
                let [below, own, above] = [-step, 0.0, step].map(|offset| self.share(record, shift + offset).ln());
                shift += (0.5 * step * (above - below) / (2.0 * own - below - above).max(1e-9)).clamp(-0.6, 0.6);
            }
            self.shifts[index] = (self.share(record, shift), shift);
        }
        bench.tools.ghost = self.shifts.first().map(|&(_, shift)| shift);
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
