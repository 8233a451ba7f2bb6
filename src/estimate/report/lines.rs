//! Which terms make up one line, and which humps of the noise belong to it.

use std::ops::Range;

use num_complex::Complex64;

use super::leaning::{bent, cancelling, energy, is_rumble, leans_on};
use super::spelling::{spell_a_phase, spell_an_event};
use crate::estimate::model::fourier::{HANN, add_periodogram};
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::noise::humps::{self, Hump};
use crate::estimate::noise::steps::{Bins, Rules, Staircase};
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{
    BEAT, HUMP_DEPTH, LINE_DEPTH, LINE_PROMINENCE, LINE_STEP, LOBE, MARGIN, MINOR, NEIGHBOURS, PLAIN, UNSTEADY,
    WIDEST_LINE,
};
use crate::numeric::kernel::sum;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    /// The offset, with all that joins it.
    Baseline,
    /// A steady term that stands alone, or that may not be joined though it cannot.
    Tone { term: usize, is_firm: bool },
    /// Terms that move or cannot stand alone, with the residual's bins if they are a hump.
    Unresolved(Range<i64>),
    /// Its terms went to a later line.
    Merged,
}

#[derive(Default)]
pub(super) struct Lines {
    pub kinds: Vec<Kind>,
    /// Each term's line. That of the baseline is 0.
    pub labels: Vec<usize>,
    roots: Vec<usize>,
    /// The bin of each steady term that was found, rising, and its index.
    sorted: Vec<(f64, usize)>,
    power: Vec<f64>,
    rest: Vec<f64>,
    levels: Vec<f64>,
    staircase: Staircase,
    humps: Vec<Hump>,
}

/// Gives the lines of two terms the later of their roots.
fn join(roots: &mut [usize], a: usize, b: usize) {
    let (earlier, later) = (roots[a].min(roots[b]), roots[a].max(roots[b]));
    roots.iter_mut().filter(|root| **root == earlier).for_each(|root| *root = later);
}

impl Lines {
    pub fn members(&self, line: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.labels.len()).filter(move |&term| self.labels[term] == line)
    }

    /// Joins each term that cannot stand alone to its nearest neighbour, if it `may_join`.
    pub fn group(&mut self, record: &Record, best: &Standing, signal: &[Complex64], may_join: bool) {
        let (terms, count) = (&best.terms, best.terms.len());
        // The baseline has the place after the last term.
        self.roots.clear();
        self.roots.extend(
            (0..=count).map(|term| if terms.shapes.get(term).is_some_and(Shape::is_baseline) { count } else { term }),
        );
        self.labels.clear();
        self.labels.resize(count, 0);
        let is_given = |term: usize| matches!(terms.shapes[term].role, Role::Known | Role::Harmonic(_));
        for term in (0..count).filter(|&term| !terms.shapes[term].is_baseline()) {
            let Some(nearest) = leans_on(record, best, term) else { continue };
            self.labels[term] = 1;
            // Terms that lean on their neighbours also lean on each other, if they are within a main lobe.
            let is_near =
                |other: usize| record.apart(record.bin(&terms.shapes[other]), record.bin(&terms.shapes[term])) < LOBE;
            for other in (0..term).filter(|&other| self.labels[other] == 1 && is_near(other)).chain([nearest]) {
                if may_join && !is_given(term) && !is_given(other) {
                    join(&mut self.roots, term, other);
                }
            }
        }
        if may_join {
            self.join_events(record, best);
        }
        self.free_peak_from_baseline(record, terms);
        for term in (0..count).filter(|&term| is_rumble(record, best, term)) {
            let is_alone = self.roots.iter().filter(|&&root| root == self.roots[term]).count() == 1;
            self.labels[term] = 1;
            if may_join && is_alone && record.bin(&terms.shapes[term]).abs() < LOBE {
                self.roots[term] = count;
            }
        }
        cancelling(record, terms, signal).filter(|_| may_join).for_each(|term| self.labels[term] = 1);
        self.kinds.clear();
        self.kinds.push(Kind::Baseline);
        // A root is the last of its line, so it has its label before the others ask for it.
        for term in (0..count).rev() {
            let (root, is_firm) = (self.roots[term], self.labels[term] == 0);
            self.labels[term] =
                if root == term { self.kinds.len() } else { self.labels.get(root).copied().unwrap_or(0) };
            let shape = &terms.shapes[term];
            if root == term && (record.movement(shape) == 0 || !shape.is_found()) {
                self.kinds.push(Kind::Tone { term, is_firm: is_firm && record.movement(shape) == 0 });
            } else if root == term {
                self.kinds.push(Kind::Unresolved(0..0));
            } else if root < count {
                self.kinds[self.labels[term]] = Kind::Unresolved(0..0);
            }
        }
    }

    /// A chain of terms that lean on each other may run from the baseline to a peak. That is a line of its own.
    fn free_peak_from_baseline(&mut self, record: &Record, terms: &Terms) {
        let (count, distance) = (terms.len(), |term: usize| record.bin(&terms.shapes[term]).abs());
        let members = (0..count).filter(|&term| self.roots[term] == count && terms.shapes[term].is_found());
        let lead = members.clone().max_by(|&a, &b| energy(record, terms, a, 0).total_cmp(&energy(record, terms, b, 0)));
        if lead.is_some_and(|lead| distance(lead) > NEIGHBOURS)
            && let Some(last) = members.clone().rfind(|&term| distance(term) > LOBE)
        {
            for term in (0..count).filter(|&term| terms.shapes[term].is_found() && distance(term) > LOBE) {
                self.roots[term] = if self.roots[term] == count { last } else { self.roots[term] };
            }
        }
    }

    /// Joins the tones that spell an event: to the baseline if the strongest is its neighbour, and else to each other.
    fn join_events(&mut self, record: &Record, best: &Standing) {
        let terms = &best.terms;
        let steady =
            (0..terms.len()).filter(|&term| terms.shapes[term].is_found() && record.movement(&terms.shapes[term]) == 0);
        self.sorted.clear();
        self.sorted.extend(steady.map(|term| (record.bin(&terms.shapes[term]), term)));
        self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let energy = |term: usize| energy(record, terms, term, 0);
        for run in self.sorted.chunk_by(|below, above| above.0 - below.0 < 2.0 * LOBE).filter(|run| run.len() > 3) {
            let (bin, lead) =
                run.iter().fold(run[0], |lead, &own| if energy(own.1) > energy(lead.1) { own } else { lead });
            if spell_an_event(record, best, run, bin) {
                let lead = if bin.abs() < NEIGHBOURS { terms.len() } else { lead };
                // The pieces of an event are alike. A true tone may lie among them.
                let size = |index: usize| run.get(index).map_or(0.0, |&(_, term)| energy(term));
                let is_piece = |&index: &usize| size(index) < PLAIN * size(index.wrapping_sub(1)).max(size(index + 1));
                (0..run.len()).filter(is_piece).for_each(|index| join(&mut self.roots, run[index].1, lead));
            }
        }
    }

    /// Makes one line of each narrow hump of the `signal`'s spectrum that steady tones do not explain.
    pub fn merge_humps(&mut self, record: &Record, best: &Standing, signal: &[Complex64]) {
        let (residual, own, len) = (&best.residuals[0], &record.channels[0], signal.len());
        for (power, spectrum) in [(&mut self.power, signal), (&mut self.rest, &residual.spectrum)] {
            power.clear();
            power.resize(len, 0.0);
            add_periodogram(record, spectrum, HANN, 0.5, power);
        }
        // Under a window, two bins are one independent value.
        let bins = Bins::new(record.bins.start, &self.power, 0.5);
        self.staircase.fit(record.arch, bins, Rules { price: LINE_STEP, least: 1.0, floor: own.floor() });
        self.staircase.levels(&mut self.levels);
        self.humps.clear();
        humps::find(&self.levels, LINE_PROMINENCE, LINE_DEPTH, &mut self.humps);
        self.humps.sort_unstable_by(|a, b| b.top.total_cmp(&a.top));
        // The peaks of a vibrato are each other's background, and only stand out together.
        let fine = self.humps.len();
        humps::find(&self.levels, LINE_PROMINENCE * LINE_PROMINENCE, LINE_DEPTH, &mut self.humps);
        for index in 0..self.humps.len() {
            let Some(hump) = self.extent(record, signal, self.humps[index], index < fine) else { continue };
            let bins = record.bins.start + hump.first as i64..record.bins.start + hump.last as i64 + 1;
            if self.is_one_line(record, best, hump) {
                let line = self.kinds.len();
                for term in 0..self.labels.len() {
                    let old = self.labels[term];
                    if old != line && self.is_in(record, &best.terms, term, hump) {
                        self.labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = line);
                        self.kinds[old] = Kind::Merged;
                    }
                }
                self.kinds.push(Kind::Unresolved(bins));
            }
        }
        self.merge_sidebands(record, best);
    }

    /// A line may be spelled by tones or left as a hump. A tone beside it that is faint against all that is a piece of
    /// it too.
    fn merge_sidebands(&mut self, record: &Record, best: &Standing) {
        let terms = &best.terms;
        let (energy, bin) = (|term| energy(record, terms, term, 0), |term: usize| record.bin(&terms.shapes[term]));
        for line in 0..self.kinds.len() {
            let members = self.members(line).filter(|_| matches!(self.kinds[line], Kind::Unresolved(_)));
            let Some(lead) = members.clone().max_by(|&a, &b| energy(a).total_cmp(&energy(b))) else { continue };
            let lobe = (-2..=2).map(|offset| record.place(nearest(bin(lead)) as i64 + offset).0);
            let rest: f64 = lobe.map(|place| best.power(place)).sum();
            let spread = (rest + members.filter(|&term| term != lead).map(energy).sum::<f64>()).min(energy(lead));
            for term in (0..terms.len()).filter(|&term| terms.shapes[term].is_found()) {
                let old = self.labels[term];
                if matches!(self.kinds[old], Kind::Tone { .. })
                    && record.apart(bin(term), bin(lead)) < 0.5 * MARGIN
                    && energy(term) < UNSTEADY * spread
                {
                    (self.labels[term], self.kinds[old]) = (line, Kind::Merged);
                }
            }
        }
    }

    /// The bins of a hump that no line has yet. The taper hides what a line does near the frame's ends, so they run on
    /// for as long as the bare spectrum stays high.
    fn extent(&self, record: &Record, signal: &[Complex64], mut hump: Hump, may_overlap: bool) -> Option<Hump> {
        let is_taken = |place: usize| {
            let bin = record.bins.start + place as i64;
            self.kinds.iter().any(|kind| matches!(kind, Kind::Unresolved(bins) if bins.contains(&bin)))
        };
        let is_high = |place: usize| {
            let around = signal.get(place.wrapping_sub(1)..place + 2).unwrap_or_default();
            around.iter().map(Complex64::norm_sqr).sum::<f64>() > (hump.top / LINE_PROMINENCE).max(PLAIN * hump.beside)
                && !is_taken(place)
        };
        let mut free = (hump.first..=hump.last).filter(|&place| !is_taken(place));
        let (first, skirt) = (free.next().filter(|_| !hump.is_at_end)?, (hump.last - hump.first) / 4);
        if !may_overlap && (hump.first..=hump.last).any(is_taken) {
            return None;
        }
        let last = free.next_back().unwrap_or(first);
        let below = (1..=skirt.min(first)).take_while(|step| is_high(first - step)).count();
        let above = (1..=skirt).take_while(|step| is_high(last + step)).count();
        (hump.first, hump.last) = (first - below, last + above);
        Some(hump)
    }

    /// Whether a term that was found lies in a hump, and is not yet part of the baseline or of another hump.
    fn is_in(&self, record: &Record, terms: &Terms, term: usize, hump: Hump) -> bool {
        let place = record.bin(&terms.shapes[term]) - record.bins.start as f64;
        let is_free = match &self.kinds[self.labels[term]] {
            Kind::Unresolved(bins) => bins.is_empty(),
            kind => *kind != Kind::Baseline,
        };
        is_free && (hump.first as f64 - 0.5..=hump.last as f64 + 0.5).contains(&place)
    }

    fn is_one_line(&self, record: &Record, best: &Standing, hump: Hump) -> bool {
        let (terms, levels, own) = (&best.terms, &best.residuals[0].noise.levels, &record.channels[0]);
        let (power, count) = (&self.power[hump.first..=hump.last], (hump.last + 1 - hump.first) as f64);
        let skirt = MARGIN as usize + (hump.last - hump.first) / 4;
        let lowest = |side: &[f64]| side.iter().copied().fold(f64::MAX, f64::min);
        let beside = lowest(&levels[hump.first.saturating_sub(skirt)..=hump.first])
            .max(lowest(&levels[hump.last..levels.len().min(hump.last + skirt + 1)]));
        let level = hump.beside.max(beside).max(0.1 * own.rounding * own.present);
        let (rest, total) = (2.0 * sum(&self.rest[hump.first..=hump.last]), sum(power));
        // Twice the noise and 20 bins more is far beyond what chance leaves.
        let excess = if best.residuals[0].noise.steps > 1 && rest > level * (2.0 * count + 20.0) {
            rest - level * count
        } else {
            0.0
        };
        let members = (0..terms.len()).filter(|&term| self.is_in(record, terms, term, hump));
        let is_tone = |term: &usize| matches!(self.kinds[self.labels[*term]], Kind::Tone { .. });
        let energy = |term: usize| energy(record, terms, term, 0);
        let in_tones: f64 = members.clone().filter(is_tone).map(energy).sum();
        let others = members.clone().filter(|term| !is_tone(term));
        let in_others = others.clone().map(energy).sum::<f64>().min(2.0 * total);
        // Of a line's strongest term, only what its bends spread could be taken for a neighbour.
        let leads = |term: usize| self.members(self.labels[term]).all(|other| energy(other) <= energy(term));
        let spread = |term: usize| energy(term) * if leads(term) { bent(&terms.shapes[term]) } else { 1.0 };
        let unsteady = others.map(spread).sum::<f64>().min(in_others);
        // A lone tone on a hump of its own wanders, however little. So does one with sidebands in its lobe, if they are
        // little more than the hump.
        let is_on_its_hump = match members.clone().max_by(|&a, &b| energy(a).total_cmp(&energy(b))) {
            Some(lead) if members.clone().count() > 2 => {
                let bin = |term: usize| record.bin(&terms.shapes[term]);
                let sidebands = members.clone().filter(|&term| term != lead);
                sidebands.clone().all(|term| record.apart(bin(term), bin(lead)) < LOBE)
                    && excess > BEAT * sidebands.map(energy).sum::<f64>()
            }
            _ => members.clone().count() == 1 && excess > HUMP_DEPTH * level * count,
        };
        // Faint tones may be pieces of a strong line. Others are measured against all that the hump holds.
        let whole = if in_tones > MINOR * in_others { in_tones + in_others } else { in_tones };
        let is_steady =
            !is_on_its_hump && excess + unsteady <= UNSTEADY * whole && (in_tones > 0.0 || in_others == 0.0);
        if is_steady && !spell_a_phase(record, best, members.clone())
            || members.clone().any(|term| !terms.shapes[term].is_found())
        {
            return false;
        }
        let centre = power.iter().enumerate().map(|(k, power)| k as f64 * power).sum::<f64>() / total;
        let width = (power.iter().enumerate().map(|(k, power)| (k as f64 - centre).powi(2) * power).sum::<f64>()
            / total)
            .sqrt();
        // Plain tones on the flank of a wide hump are no part of it: it is their background.
        let stands_out = |term: usize| {
            let place = record.bin(&terms.shapes[term]) - record.bins.start as f64;
            let level = levels[(nearest(place) as usize).min(levels.len() - 1)];
            energy(term) > (0.5 * MINOR * excess).max(PLAIN * level)
                && (place - hump.first as f64 - centre).abs() > 1.0 + 0.5 * width
        };
        let is_background =
            width > 0.5 * MARGIN && excess > MINOR * (in_tones + in_others) && members.filter(is_tone).any(stands_out);
        let is_rumble = (centre + (record.bins.start + hump.first as i64) as f64).abs() < width;
        width < 4.0 + WIDEST_LINE * record.span && !is_background && !is_rumble
    }
}
