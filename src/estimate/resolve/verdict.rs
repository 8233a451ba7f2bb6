//! Which lines of the model the terms of a search replace. Each group gets the first of these that holds:
//!
//! 1. Its terms leave the floor and are firm: each is a line of its own.
//! 2. They are a few narrow parts that beat: each part is an unresolved line.
//! 3. They leave the floor, or are one term that moves: together they are one unresolved line.
//! 4. Its lines stay as the taper measured them.

use std::ops::Range;

use num_complex::Complex64;

use super::groups::{Group, Groups, lines_in};
use super::problem::{Problem, State, members};
use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::spectrum::baseband::Baseband;
use crate::estimate::spectrum::tapered::{HANN_BANDWIDTH, Spectrum, taper_gain};
use crate::estimate::tuning::{BEAT, FLANK, LINK, LOBE, MARGIN, MINOR, MOST_PARTS, PLAIN, UNEXPLAINED};
use crate::types::tone::Status;

/// How the groups of a problem came out.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outcome {
    /// The steady tones, and the groups whose terms do not leave the floor.
    pub tones: usize,
    pub failures: usize,
}

#[derive(Default)]
pub(super) struct Verdict {
    /// The bins of the tones that fit as well at an alias.
    pub ambiguous: Vec<f64>,
    /// Each term of a group, its power, and the term that heads its part.
    parts: Vec<(usize, f64, usize)>,
    main: Vec<Complex64>,
}

impl Verdict {
    /// Changes the model by the `groups` of a state.
    pub fn pass(
        &mut self,
        problem: &mut Problem<'_>,
        state: &State,
        groups: &Groups,
        spectrum: &Spectrum,
        model: &mut Model,
    ) -> Outcome {
        let (record, terms, mut outcome) = (problem.record, &state.terms, Outcome::default());
        problem.observe(state);
        if problem.domain.is_whole() {
            // The search may have dropped the offset.
            model.lines[0].terms = 0..0;
        }
        for &Group { band, is_at_floor, is_firm, .. } in &groups.all {
            let (all, lines) = (members(record, terms, band), lines_in(record, model, band).count());
            let baseline = (0..terms.len()).filter(|&term| terms.shapes[term].is_baseline() && band.holds(record, 0.0));
            let (given, found) = (
                all.clone().filter(|&term| terms.shapes[term].is_given()),
                all.clone().filter(|&term| terms.shapes[term].is_found()),
            );
            let moves = |term: usize| record.movement(&terms.shapes[term]) > 0;
            let is_one_moving = all.clone().count() == 1 && all.clone().all(moves) && lines <= 1;
            let mut slow = false;
            let mut site = Site { problem, state, spectrum, model, is_at_floor };
            outcome.failures += usize::from(!is_at_floor);
            if is_at_floor && (is_firm || all.clone().count() <= 1) {
                site.remove(band, |_| true);
                for term in all {
                    let bin = record.bin(&terms.shapes[term]);
                    let is_steady = !moves(term) && (is_firm || terms.shapes[term].is_given());
                    let status = if is_steady { self.status(record, bin) } else { Status::Unresolved };
                    outcome.tones += usize::from(is_steady);
                    site.add(
                        [term].into_iter(),
                        Band::around(bin, LOBE + terms.shapes[term].half_width(record.span)),
                        status,
                    );
                }
            } else if given.clone().next().is_some() {
                // No free tone may cancel one that the caller asked for, so those stay as they were fitted alone.
            } else if self.find_parts(site.problem, state, band) {
                self.add_parts(&mut site, band, baseline.clone().next().is_some());
            } else if baseline.clone().next().is_some() && lines == 0 {
                slow = true;
            } else if is_one_moving || is_at_floor && lines <= 1 || lines == 0 && site.prominence(band) > PLAIN {
                let band =
                    lines_in(record, site.model, band).fold(band, |band, (_, line)| band.joined(record, line.band));
                site.remove(band, |_| true);
                site.add(all, band, Status::Unresolved);
                site.model.lines.last_mut().into_iter().for_each(|line| line.has_remainder = !is_at_floor);
            } else if is_at_floor {
                for line in model.lines[1..].iter_mut().filter(|line| band.holds(record, line.peak)) {
                    (line.status, line.has_remainder) = (Status::Unresolved, !line.is_fitted || line.has_remainder);
                }
            }
            if baseline.clone().next().is_some() {
                let mut site = Site { problem, state, spectrum, model, is_at_floor };
                let own = site.copy(baseline.chain(found.filter(|_| slow)));
                model.lines[0] = Line { terms: own, is_fitted: true, ..model.lines[0].clone() };
            }
        }
        outcome
    }

    /// Makes each term of a state a line of its own, in place of all lines, as a given count of tones demands.
    pub fn keep_all(&self, problem: &mut Problem<'_>, state: &State, spectrum: &Spectrum, model: &mut Model) {
        let (record, terms, everywhere) = (problem.record, &state.terms, problem.band.widened(LOBE));
        let mut site = Site { problem, state, spectrum, model, is_at_floor: true };
        site.remove(everywhere, |_| true);
        for term in members(record, terms, everywhere) {
            let bin = record.bin(&terms.shapes[term]);
            site.add([term].into_iter(), Band::around(bin, LOBE), self.status(record, bin));
        }
        let baseline = site.copy((0..terms.len()).filter(|&term| terms.shapes[term].is_baseline()));
        model.lines[0] = Line { terms: baseline, is_fitted: true, ..model.lines[0].clone() };
    }

    /// That of a steady tone.
    fn status(&self, record: &Record, bin: f64) -> Status {
        if self.ambiguous.iter().any(|&other| record.apart(other, bin) < 0.5) { Status::Ambiguous } else { Status::Ok }
    }

    /// Whether a group is a few narrow parts that beat. The taper shows peaks under three bins apart as one, so those
    /// are better rows than its lines are.
    fn find_parts(&mut self, problem: &mut Problem<'_>, state: &State, band: Band) -> bool {
        let (record, terms, channel) = (problem.record, &state.terms, problem.loudest(state, band));
        let (plan, bin) = (Baseband::plan(band.widened(band.width())), |term: usize| record.bin(&terms.shapes[term]));
        let baseband = &mut problem.tools.baseband;
        let mut power_of = |which: &mut dyn Iterator<Item = usize>| {
            baseband.load(plan, 0, std::iter::empty());
            which.for_each(|term| baseband.add(record, &terms.shapes[term], terms.phasor(term, channel)));
            baseband.wave.iter().map(|value| value.norm_sqr()).sum::<f64>()
        };
        self.parts.clear();
        self.parts.extend(members(record, terms, band).map(|term| (term, 0.0, term)));
        if self.parts.len() < 2 {
            return false;
        }
        self.parts.iter_mut().for_each(|part| part.1 = power_of(&mut [part.0].into_iter()));
        self.parts.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        for index in 0..self.parts.len() {
            let own = self.parts[index].0;
            let is_near = |&&(term, _, head): &&(usize, f64, usize)| {
                let widths = terms.shapes[term].half_width(record.span) + terms.shapes[own].half_width(record.span);
                term == head && record.apart(bin(term), bin(own)) < LINK.max(widths)
            };
            self.parts[index].2 = self.parts[..index].iter().find(is_near).map_or(own, |part| part.0);
        }
        for index in 0..self.parts.len() {
            let head = self.parts[index].0;
            self.parts[index].1 = power_of(&mut self.parts.iter().filter(|part| part.2 == head).map(|part| part.0));
        }
        let total: f64 = self.parts.iter().map(|part| part.1).sum();
        self.parts.iter_mut().for_each(|part| part.1 /= total);
        let Some(&(main, ..)) = self.parts.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
        if !(2..=MOST_PARTS).contains(&self.parts.iter().filter(|part| part.1 > MINOR).count()) {
            return false;
        }
        power_of(&mut [main].into_iter());
        self.main.clear();
        self.main.extend_from_slice(&baseband.wave);
        let places = problem.tools.residual.places(record, band);
        let left: f64 = problem.tools.residual.spectra[channel][places].iter().map(Complex64::norm_sqr).sum();
        if left > UNEXPLAINED * total / plan.1 as f64 * record.gain(channel).powi(2) {
            return false;
        }
        problem.load_baseband(state, band, channel, plan, true);
        let [shown, weaker] = Baseband::beat(&problem.tools.baseband.wave, &self.main);
        (BEAT.0..BEAT.1).contains(&(shown / weaker))
    }

    fn add_parts(&mut self, site: &mut Site<'_, '_>, band: Band, has_baseline: bool) {
        let (record, terms) = (site.problem.record, &site.state.terms);
        let bin = |term: usize| record.bin(&terms.shapes[term]);
        // A minor part is a row only where the taper shows a line. What lies under a cycle is the baseline's.
        for index in 0..self.parts.len() {
            let (head, share, _) = self.parts[index];
            let has_line =
                lines_in(record, site.model, band).any(|(_, line)| record.apart(line.peak, bin(head)) < LINK);
            self.parts[index].1 =
                f64::from(share > 0.0 && (share > MINOR || has_line) && !(has_baseline && bin(head).abs() < LINK));
        }
        let heads = self.parts.iter().filter(|part| part.1 > 0.0).map(|part| part.0);
        site.remove(band, |line| heads.clone().any(|head| line.core.holds(record, bin(head))));
        for head in heads {
            let own = self.parts.iter().filter(|part| part.2 == head).map(|part| part.0);
            site.add(
                own,
                Band::around(bin(head), LOBE + terms.shapes[head].half_width(record.span)),
                Status::Unresolved,
            );
        }
    }
}

/// Where the terms of a state become lines of the model.
pub(super) struct Site<'a, 'b> {
    pub problem: &'a mut Problem<'b>,
    pub state: &'a State,
    pub spectrum: &'a Spectrum,
    pub model: &'a mut Model,
    pub is_at_floor: bool,
}

impl Site<'_, '_> {
    pub fn remove(&mut self, band: Band, is_replaced: impl Fn(&Line) -> bool) {
        for line in &mut self.model.lines[1..] {
            line.is_replaced |= band.holds(self.problem.record, line.peak) && is_replaced(line);
        }
    }

    /// Adds a line of these terms.
    pub fn add(&mut self, which: impl Iterator<Item = usize>, band: Band, status: Status) {
        let (record, spectrum, terms) = (self.problem.record, self.spectrum, self.copy(which));
        let (shape, channels) = (self.model.terms.shapes[terms.start], 0..record.channels.len());
        let top = spectrum.top(band.bins(record));
        let (peak, height) = if terms.len() == 1 && shape.active_bends().is_empty() {
            let middle = (-shape.decay * record.span).exp() * taper_gain(shape.decay * record.span) / HANN_BANDWIDTH;
            let each = |channel: usize| {
                spectrum.weights[channel]
                    * (self.model.terms.phasor(terms.start, channel) * record.gain(channel)).norm_sqr()
            };
            (record.bin(&shape), middle * channels.clone().map(each).sum::<f64>())
        } else {
            (record.bin(&shape), spectrum.power(top))
        };
        let level =
            |channel: usize| spectrum.weights[channel] * self.problem.tools.residual.level(record, channel, peak);
        let floor = if self.is_at_floor { channels.map(level).sum() } else { self.floor(band).exp() };
        let line = Line {
            terms,
            band,
            core: band,
            peak,
            height,
            floor,
            rank: self
                .model
                .lines
                .iter()
                .filter(|old| old.is_tooth && record.apart(old.peak, peak) < LINK)
                .fold((height / floor).ln(), |rank, old| rank.max(old.rank)),
            status,
            has_remainder: false,
            is_tooth: false,
            is_dominant: false,
            is_fitted: true,
            is_replaced: false,
        };
        self.model.lines.push(line);
    }

    /// Copies terms into the model. A fit to all samples took the noise as white, so their variances are scaled to the
    /// noise around each.
    pub fn copy(&mut self, which: impl Iterator<Item = usize>) -> Range<usize> {
        let (record, residual, noises) = (self.problem.record, &self.problem.tools.residual, &self.state.noises);
        let terms = self.model.copy(&self.state.terms, which);
        for term in terms.clone().filter(|_| self.problem.domain.is_whole()) {
            let bin = record.bin(&self.model.terms.shapes[term]);
            let places = residual.places(record, Band::around(bin, MARGIN));
            let values = (places.len() * noises.len()) as f64;
            // The bins there overrule the noise's model if they are higher than chance allows.
            let excess = Some(residual.power[places].iter().sum::<f64>() / values)
                .filter(|mean| *mean > 1.0 + 4.0 / values.sqrt());
            let colour = |channel: usize| {
                residual.level(record, channel, bin) / noises[channel].variance * excess.unwrap_or(1.0)
            };
            self.model.terms.scale_variances(term, colour);
        }
        terms
    }

    /// Whether the residual in a band stands over that in its margins by more than a tone's price.
    pub fn is_misfit(&self, band: Band) -> bool {
        let (record, residual) = (self.problem.record, &self.problem.tools.residual);
        let [(inner, few), (outer, many)] = [band, band.widened(MARGIN)].map(|band| {
            let places = residual.places(record, band);
            (residual.power[places.clone()].iter().sum::<f64>(), places.len() as f64)
        });
        inner > (few + self.problem.prices.tone) * (outer - inner) / (many - few).max(1.0)
    }

    /// The logarithm of the level beside a band in the frame's tapered spectrum.
    fn floor(&self, band: Band) -> f64 {
        0.5 * self.spectrum.flanks(nearest(band.low) as i64, nearest(band.high) as i64, FLANK).iter().sum::<f64>()
    }

    /// By how many nepers a band's top stands over that.
    fn prominence(&self, band: Band) -> f64 {
        self.spectrum.log(self.spectrum.top(band.bins(self.problem.record))) - self.floor(band)
    }
}
