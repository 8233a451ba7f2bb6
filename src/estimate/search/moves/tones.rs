//! Adds the tones that promise most, as orthogonal least squares does (Chen, Billings and Luo, 1989).
//!
//! The candidates are the residual's highest peaks, and places beside the terms that are near them: a term hides what
//! lies under it, by moving toward it. Each candidate is judged by what it adds to all that the present terms can do.

use std::f64::consts::PI;

use super::proposal::{Move, at_free_level};
use crate::estimate::model::record::wrap;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{ALIKE, COMPANY, HIDDEN, NEIGHBOURS};
use crate::numeric::kernel::{self, highest};

/// A local maximum of the residual's power, in units of the noise that is hoped for.
#[derive(Debug, Clone, Copy)]
struct Peak {
    power: f64,
    bin: f64,
    /// The decay over the frame that suits its width.
    decay: f64,
}

#[derive(Default)]
pub(crate) struct Tones {
    scan: Vec<f64>,
    peaks: Vec<Peak>,
    candidates: Terms,
}

impl Tones {
    /// Returns the power of the highest peak in the band, and finds the `most` highest if that is more than one.
    pub fn scan(&mut self, bench: &Bench<'_>, from: &Standing, most: usize) -> f64 {
        let (record, bins) = (bench.record, bench.domain.bins(bench.record));
        let len = from.residuals[0].spectrum.len();
        let place = |bin: f64| ((bin - bins.start as f64).max(0.0) as usize).min(len - 1);
        let (first, last) =
            (place(bench.band.low.max(record.searched.0)), place(bench.band.high.min(record.searched.1) + 1.0));
        self.peaks.clear();
        if first > last {
            return 0.0;
        }
        // The matched filter of a tone on a bin, then half-way between two; and that of a decay, whose bins add up.
        self.scan.clear();
        self.scan.resize(2 * (last - first) + 3, 0.0);
        for (residual, levels) in from.residuals.iter().zip(&bench.tools.levels) {
            let (values, levels) = (&residual.spectrum[first..=last], &levels[first..=last]);
            let pairs = self.scan[1..].as_chunks_mut::<2>().0;
            kernel::on_vectors(
                record.arch,
                #[inline(always)]
                || {
                    for (pair, ((value, next), level)) in
                        pairs.iter_mut().zip(values.iter().zip(&values[1..]).zip(levels))
                    {
                        let weight = level.recip();
                        *pair =
                            [pair[0] + value.norm_sqr() * weight, pair[1] + 0.5 * (value - next).norm_sqr() * weight];
                    }
                },
            );
            pairs[last - first][0] += values[last - first].norm_sqr() / levels[last - first];
        }
        let start = (bins.start + first as i64) as f64;
        if most == 1 && !record.damped {
            return highest(&self.scan);
        }
        let mut least = 0.0;
        for (index, around) in self.scan.windows(3).enumerate() {
            // The first test is rarely passed, so that its branch is foreseen.
            if around[1] > least && (around[1] > around[0]) & (around[1] >= around[2]) {
                let offset = 0.25 * (around[2] - around[0]) / (2.0 * around[1] - around[0] - around[2]);
                least = keep(
                    &mut self.peaks,
                    most,
                    Peak { power: around[1], bin: start + 0.5 * index as f64 + offset, decay: 0.5 },
                );
            }
        }
        let widths = std::iter::successors(Some(3), |width| Some(3 * width)).take_while(|&width| width <= len / 2);
        for width in widths.filter(|_| record.damped) {
            let mut best = Peak { power: 0.0, bin: 0.0, decay: 0.7 * PI * width as f64 };
            for middle in (first..=last).step_by(width / 3) {
                let run = middle.saturating_sub(width / 2)..len.min(middle + width / 2 + 1);
                let each = from.residuals.iter().zip(&bench.tools.levels).map(|(residual, levels)| {
                    residual.spectrum[run.clone()].iter().sum::<num_complex::Complex64>().norm_sqr() / levels[middle]
                });
                let power = each.sum::<f64>() / width as f64;
                best = if power > best.power {
                    Peak { power, bin: (bins.start + middle as i64) as f64, ..best }
                } else {
                    best
                };
            }
            if self.peaks.first().is_some_and(|top| best.power > 0.5 * top.power) {
                keep(&mut self.peaks, most + 2, best);
            }
        }
        self.peaks.first().map_or(0.0, |peak| peak.power)
    }

    fn add_candidate(&mut self, bench: &Bench<'_>, present: &Terms, bin: f64, decay: f64) {
        let record = bench.record;
        let top = if record.is_even() { 0.5 * record.span - ALIKE } else { f64::MAX };
        let bin = if record.complex { bin } else { bin.abs().max(ALIKE).min(top) };
        let shape = record.tone(bin, decay);
        let is_like = |other: &Shape| {
            (other.frequency - shape.frequency).abs() * record.span < ALIKE
                && (other.decay - shape.decay).abs() * record.span < 1.0
        };
        if !self.candidates.shapes[present.len()..].iter().any(is_like) && bench.has_room(present, &shape) {
            self.candidates.push(shape);
        }
    }
}

/// Keeps the `most` highest peaks in order, and returns the power that the next must exceed.
fn keep(peaks: &mut Vec<Peak>, most: usize, peak: Peak) -> f64 {
    peaks.insert(peaks.partition_point(|other| other.power >= peak.power), peak);
    peaks.truncate(most);
    peaks.get(most - 1).map_or(0.0, |last| last.power)
}

impl Move for Tones {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, idea: usize, terms: &mut Terms) -> Option<f64> {
        let (record, present) = (bench.record, &from.terms);
        let top = self.scan(bench, from, 2 + (bench.band.width().min(record.span) / 8.0).min(10.0) as usize);
        let is_plain = !bench.domain.is_whole() && !record.is_broken() && from.is_white() && present.found() <= 2;
        if is_plain && top < HIDDEN * bench.setting.prices.tone {
            return None;
        }
        self.candidates.assign(present);
        for index in 0..self.peaks.len() {
            let Peak { bin, decay, .. } = self.peaks[index];
            self.add_candidate(bench, present, bin, decay / record.span);
            let distance = |shape: &&Shape| record.apart(record.bin(shape), bin) - shape.half_width(record.span);
            let nearest = present.shapes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(shape) = nearest.filter(|shape| distance(shape) < NEIGHBOURS) {
                for side in [-0.5, 0.5] {
                    self.add_candidate(bench, present, record.toward(record.bin(shape), bin) + side, shape.decay);
                }
            }
        }
        // Gaps that repeat let ghosts stand in for a tone. Their own ghosts are then the residual's peaks.
        if let Some(shift) = bench.tools.ghost {
            let newest = present.shapes.iter().rev().take(2).filter(|shape| shape.is_found());
            let peaks = self
                .peaks
                .first_chunk::<2>()
                .copied()
                .into_iter()
                .flatten()
                .map(|peak| (peak.bin, peak.decay / record.span));
            for (bin, decay) in peaks.chain(newest.map(|shape| (record.bin(shape), shape.decay))) {
                for bin in [bin - shift, bin + shift]
                    .into_iter()
                    .filter(|&bin| bench.domain.is_whole() || bench.band.holds(record, bin))
                {
                    let bin = if record.is_even() { wrap(bin / record.span) * record.span } else { bin };
                    self.add_candidate(bench, present, bin, decay);
                }
            }
        }
        // What a cluster lacks between its members leaves little there, as they have taken its place.
        for shape in present.shapes.iter().filter(|shape| shape.is_found() && record.is_broken()) {
            let bin = record.bin(shape);
            let above = present.shapes.iter().map(|other| record.toward(record.bin(other), bin) - bin);
            let below = if record.complex { f64::MAX } else { 2.0 * bin };
            let gap = above.filter(|&gap| gap > 0.0).fold(f64::MAX, f64::min);
            let parts = gap.ceil().max(2.0);
            for part in (1..parts as usize).take_while(|_| gap < 2.0 * NEIGHBOURS) {
                self.add_candidate(bench, present, bin + gap * part as f64 / parts, shape.decay);
            }
            if below < 2.0 * NEIGHBOURS {
                self.add_candidate(bench, present, 0.5 * bin, shape.decay);
            }
        }
        if self.candidates.len() == present.len() {
            return None;
        }
        bench.tools.probe.run(record, bench.domain, &self.candidates, present, &[]);
        let (mut promise, mut first) = (0.0, None);
        let mut last = None;
        loop {
            // Tones that are apart, and gain nearly as much as the first, come with it. The second idea is it alone.
            let is_apart = |term: usize| {
                let bin = record.bin(&self.candidates.shapes[term]);
                terms.shapes[present.len()..]
                    .iter()
                    .all(|shape| record.apart(record.bin(shape), bin) > 2.0 * NEIGHBOURS)
            };
            let open = (present.len()..self.candidates.len()).filter(|&term| is_apart(term));
            if let Some(last) = last.filter(|_| open.clone().next().is_some()) {
                bench.tools.probe.admit(last);
            }
            let gains = open.map(|term| (term, bench.tools.probe.gain(|column| column.term == term)));
            let Some((term, gain)) = gains.filter(|(_, gain)| gain.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1))
            else {
                break;
            };
            let is_wanted =
                first.is_none_or(|first: f64| gain > COMPANY * first && idea == 0 && bench.setting.count.is_none());
            if !is_wanted || !bench.has_room(terms, &self.candidates.shapes[term]) {
                break;
            }
            terms.push(self.candidates.shapes[term]);
            (promise, first, last) = (promise + gain, first.or(Some(gain)), Some(term));
        }
        first.map(|_| at_free_level(bench, promise))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, assert_near, cosine, propose};

    #[test]
    fn a_tone_that_another_hides_gets_a_start_within_its_main_lobe() {
        for count in COUNTS {
            let wave = |t| cosine(30.2, t) + 0.1 * cosine(30.9, t);
            assert_near(&propose(count, wave, &[30.2], Plan::default(), &mut Tones::default()), &[30.55, 30.55], 1.5);
        }
    }
}
