//! Which lines of the model the terms of a search replace. Each group gets the first of these that holds:
//!
//! 1. Its terms leave the floor and are firm: each is a line of its own.
//! 2. They are a few narrow parts that beat: each part is an unresolved line.
//! 3. They lie beside the baseline, where the taper shows no line: they belong to the baseline.
//! 4. They leave the floor, or are one term that moves: together they are one unresolved line.
//! 5. Its lines stay as the taper measured them.

use super::groups::{Group, lines_in};
use super::parts::Parts;
use super::problem::members;
use super::site::Site;
use crate::estimate::model::band::Band;
use crate::estimate::model::record::Record;
use crate::estimate::tuning::{LINK, LOBE, PLAIN};
use crate::types::tone::Status;

/// How the groups of a problem came out.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outcome {
    /// The steady tones, and the groups whose terms do not leave the floor.
    pub tones: usize,
    pub failures: usize,
}

impl Outcome {
    /// That of a problem which could not be searched.
    pub const FAILURE: Self = Self { tones: 0, failures: 1 };
}

#[derive(Default)]
pub(super) struct Verdict {
    /// The bins of the tones that fit as well at an alias.
    pub ambiguous: Vec<f64>,
    parts: Parts,
    /// The terms that join the baseline.
    slow: Vec<usize>,
}

impl Verdict {
    /// Changes the model by the `groups` of a site's state.
    pub fn pass(&mut self, site: &mut Site<'_, '_>, groups: &[Group]) -> Outcome {
        let mut outcome = Outcome::default();
        self.slow.clear();
        for &group in groups {
            outcome.tones += self.judge(site, group);
            outcome.failures += usize::from(!group.is_at_floor);
        }
        // A search on all samples may have dropped the offset.
        if site.problem.domain.is_whole() || site.has_baseline(Band::around(0.0, 0.0)) {
            site.set_baseline(self.slow.iter().copied());
        }
        outcome
    }

    /// Returns the count of steady tones.
    fn judge(&mut self, site: &mut Site<'_, '_>, Group { band, is_at_floor, is_firm, .. }: Group) -> usize {
        let (record, terms) = (site.problem.record, &site.state.terms);
        let (all, lines) = (members(record, terms, band), lines_in(record, site.model, band).count());
        let (count, moves) = (all.clone().count(), |term: usize| record.movement(&terms.shapes[term]) > 0);
        site.is_at_floor = is_at_floor;
        if is_at_floor && (is_firm || count <= 1) {
            site.remove(band);
            let is_steady = |&term: &usize| !moves(term) && (is_firm || terms.shapes[term].is_given());
            for term in all.clone() {
                let status = self.status(record, record.bin(&terms.shapes[term]));
                site.add_around([term].into_iter(), if is_steady(&term) { status } else { Status::Unresolved });
            }
            return all.filter(is_steady).count();
        }
        if all.clone().any(|term| terms.shapes[term].is_given()) {
            // No free tone may cancel one that the caller asked for, so those stay as they were fitted alone.
        } else if self.parts.find(site.problem, site.state, band) {
            self.add_parts(site, band);
        } else if lines == 0 && site.has_baseline(band) {
            self.slow.extend(all);
        } else if lines <= 1 && (is_at_floor || count == 1 && all.clone().all(moves))
            || lines == 0 && site.prominence(band) > PLAIN
        {
            let band = lines_in(record, site.model, band).fold(band, |band, (_, line)| band.joined(record, line.band));
            site.remove(band);
            site.add(all, band, Status::Unresolved).has_remainder = !is_at_floor;
        } else if is_at_floor || count == 0 {
            for line in site.model.lines[1..].iter_mut().filter(|line| band.holds(record, line.peak)) {
                (line.status, line.has_remainder) = (Status::Unresolved, !line.is_fitted || line.has_remainder);
            }
        }
        0
    }

    /// A minor part is a row only where the taper shows a line, and one of about a cycle or less joins the baseline.
    fn add_parts(&mut self, site: &mut Site<'_, '_>, band: Band) {
        let (record, terms, model) = (site.problem.record, &site.state.terms, &*site.model);
        let bin = |term: usize| record.bin(&terms.shapes[term]);
        let (has_baseline, known) = (site.has_baseline(band), model.lines.len());
        for (head, is_major) in self.parts.heads() {
            let lines = &mut site.model.lines[1..known];
            if has_baseline && bin(head).abs() < LINK {
                self.slow.extend(self.parts.of(head));
            } else if is_major || lines.iter().any(|line| record.apart(line.peak, bin(head)) < LINK) {
                let own = lines.iter_mut().filter(|line| band.holds(record, line.peak));
                own.for_each(|line| line.is_replaced |= line.core.holds(record, bin(head)));
                site.add_around(self.parts.of(head), Status::Unresolved);
            }
        }
    }

    /// Makes each term of a site's state a line of its own, in place of all lines, as a given count of tones demands.
    pub fn keep_all(&self, site: &mut Site<'_, '_>) {
        let (record, terms, everywhere) = (site.problem.record, &site.state.terms, site.problem.band.widened(LOBE));
        site.remove(everywhere);
        for term in members(record, terms, everywhere) {
            site.add_around([term].into_iter(), self.status(record, record.bin(&terms.shapes[term])));
        }
        site.set_baseline(std::iter::empty());
    }

    /// That of a steady tone.
    fn status(&self, record: &Record, bin: f64) -> Status {
        if self.ambiguous.iter().any(|&other| record.apart(other, bin) < 0.5) { Status::Ambiguous } else { Status::Ok }
    }
}
