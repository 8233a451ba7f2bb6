//! The rows of a frame: their numbers, their statuses, and which of them are shown.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::lines::{Kind, Lines};
use super::missed::Missed;
use super::steady;
use super::summary::{Line, Summary};
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::model::term::{Role, Terms};
use crate::estimate::plan::{Plan, Zone};
use crate::estimate::search::score::Standing;
use crate::estimate::search::state::Search;
use crate::estimate::solve::domain::Domain;
use crate::estimate::tuning::{HUMP, MARGIN, NEIGHBOURS};
use crate::types::fit::{Solution, Term};
use crate::types::tone::{Status, Tone};

/// A line's rows, one for each channel.
#[derive(Debug, Clone, Copy)]
struct Entry {
    /// Its place among the lines; none for a peak that has no term.
    line: Option<usize>,
    /// Where its rows begin.
    first: usize,
    /// Its power over the residual's, summed over the channels.
    power: f64,
    /// Whether the limit on tones counts it.
    is_counted: bool,
    is_shown: bool,
}

#[derive(Default)]
pub(crate) struct Report {
    lines: Lines,
    summary: Summary,
    missed: Missed,
    entries: Vec<Entry>,
    rows: Vec<Tone>,
    signal: Vec<Complex64>,
    /// The terms that stay in the model, and the others.
    split: [Terms; 3],
    is_left_out: Vec<bool>,
}

impl Report {
    /// Makes the rows of the model that `search` has found.
    pub fn make(&mut self, search: &mut Search, plan: &Plan<'_>) {
        let may_join = plan.options.tones.is_none();
        self.lines.group(&search.record, search.best(), &search.spectrum, may_join);
        let is_plain =
            search.best().is_white() && !self.lines.kinds.iter().any(|kind| matches!(kind, Kind::Unresolved(_)));
        let has_humps = may_join && !is_plain && search.record.channels.len() == 1 && plan.options.limit() > 0;
        if has_humps {
            self.signal_without_baseline(search);
            self.lines.merge_humps(&search.record, &search.frame.best, &self.signal);
        }
        let (record, best) = (&search.record, &search.frame.best);
        self.entries.clear();
        self.rows.clear();
        self.missed.reset();
        (0..self.lines.kinds.len()).for_each(|line| self.add_line(search, plan, line));
        if has_humps {
            // With gaps, the signal's own spectrum is full of ghosts.
            let spectrum = if record.is_complete(0) { &self.signal } else { &best.residuals[0].spectrum };
            self.missed.find(record, spectrum, &best.residuals[0], |tone| {
                self.entries.push(Entry {
                    line: None,
                    first: self.rows.len(),
                    power: 0.0,
                    is_counted: true,
                    is_shown: true,
                });
                self.rows.push(tone);
            });
        }
        for entry in &mut self.entries {
            let rows = self.rows[entry.first..].iter().zip(&best.residuals).zip(&record.channels);
            let ratios = rows.map(|((row, residual), own)| {
                row.power(record.span, record.origin, record.complex)
                    / (residual.squares / own.present).max(own.precision)
            });
            entry.power = ratios.sum();
        }
        self.choose(record, best, plan);
    }

    /// The spectrum of the samples less their baseline, unless that has drawn in terms that may be peaks of their own.
    fn signal_without_baseline(&mut self, search: &mut Search) {
        let is_far = |term: usize| search.record.bin(&search.frame.best.terms.shapes[term]).abs() > NEIGHBOURS;
        if self.lines.members(0).count() <= 1 || self.lines.members(0).any(is_far) {
            return self.signal.clone_from(&search.spectrum);
        }
        let baseline = &mut self.split[0];
        baseline.assign(&search.frame.best.terms);
        baseline.retain(|term, _| self.lines.labels[term] == 0);
        search.whole.subtract(&search.record, baseline, 0);
        search.whole.spectrum(&search.record, 0, &mut self.signal);
    }

    fn add_line(&mut self, search: &Search, plan: &Plan<'_>, line: usize) {
        let (record, best, first) = (&search.record, search.best(), self.rows.len());
        let (terms, members, mut is_counted) = (&best.terms, self.lines.members(line), line > 0);
        let whole = |channel: usize, bins| Line {
            terms,
            members: members.clone(),
            channel,
            residual: &best.residuals[channel].spectrum,
            bins,
        };
        let steady = |term: usize, channel: usize| {
            steady::row(
                record,
                terms,
                term,
                channel,
                colour(record, best, term, channel, !terms.spreads[term].is_local),
            )
        };
        let channels = 0..record.channels.len();
        match (self.lines.kinds[line].clone(), members.clone().next()) {
            (Kind::Merged, _) | (Kind::Baseline, None) => return,
            (Kind::Baseline, Some(term)) if members.clone().count() == 1 => {
                self.rows.extend(channels.map(|channel| steady(term, channel)));
                // An offset that is within its noise has no row, unless the caller has asked for frequency 0.
                let is_exact = best.is_exact(record);
                for (row, own) in self.rows[first..].iter_mut().zip(&record.channels) {
                    let least = 2.0 * search.prices.tone.min(4.0 * search.prices.degree) * row.amplitude_sd.powi(2)
                        + if is_exact { own.floor() } else { 0.0 };
                    // With a given count, such an offset has been taken out of the model.
                    let is_wanted = plan.known.contains(&0.0) || plan.options.tones.is_some() && terms.found() > 0;
                    if row.amplitude.powi(2) <= least && !is_wanted {
                        row.status = Status::Empty;
                    }
                }
            }
            (Kind::Baseline, _) => {
                self.rows.extend(channels.map(|channel| self.summary.baseline(record, &whole(channel, 0..0))))
            }
            (Kind::Tone { term, is_firm }, _) => {
                let status = if search.aliases.ambiguous.contains(&term) {
                    Status::Ambiguous
                } else if is_firm {
                    Status::Ok
                } else {
                    Status::Unresolved
                };
                self.rows.extend(channels.map(|channel| Tone { status, ..steady(term, channel) }));
                self.missed.cover(record, &self.rows[first], 0..0, false);
                is_counted = terms.shapes[term].role == Role::Found;
            }
            (Kind::Unresolved(bins), _) => {
                for channel in channels {
                    let (mut tone, is_level) = self.summary.line(record, &whole(channel, bins.clone()));
                    // What does not stray is still no better known than the noise allows.
                    let level = best.residuals[channel].noise.at(record, tone.frequency * record.span);
                    let least = (level / record.freedom(channel)).sqrt();
                    tone.amplitude_sd = tone.amplitude_sd.max(least);
                    tone.phase_sd = tone.phase_sd.max((least / tone.amplitude).min(PI));
                    self.missed.cover(record, &reported(record, tone), bins.clone(), is_level);
                    self.rows.push(reported(record, tone));
                }
                // The channels share what the loudest of them shows.
                let loudness =
                    |&channel: &usize| self.rows[first + channel].amplitude / record.channels[channel].peak.max(1e-9);
                let loudest = (0..record.channels.len()).max_by(|a, b| loudness(a).total_cmp(&loudness(b)));
                let Tone { frequency, decay, frequency_sd, decay_sd, .. } = self.rows[first + loudest.unwrap_or(0)];
                self.rows[first..]
                    .iter_mut()
                    .for_each(|row| *row = Tone { frequency, decay, frequency_sd, decay_sd, ..*row });
            }
        }
        self.entries.push(Entry { line: Some(line), first, power: 0.0, is_counted, is_shown: true });
    }

    /// Applies the band, the limit and `top`, and marks what the limit affects.
    fn choose(&mut self, record: &Record, best: &Standing, plan: &Plan<'_>) {
        let (limit, channels, rows) = (plan.options.limit(), record.channels.len(), &mut self.rows);
        self.entries.sort_unstable_by(|a, b| b.power.total_cmp(&a.power).then(a.first.cmp(&b.first)));
        self.is_left_out.clear();
        self.is_left_out.resize(self.lines.kinds.len(), false);
        let (mut counted, mut shown, mut weakest) = (0, 0, None);
        for index in 0..self.entries.len() {
            let entry = self.entries[index];
            let (is_inside, is_offset) = (plan.is_in_band(rows[entry.first].frequency), entry.line == Some(0));
            counted += usize::from(is_inside && entry.is_counted);
            let is_left_out = is_inside && entry.is_counted && counted > limit && plan.options.tones.is_none();
            shown += usize::from(is_inside && !is_offset && !is_left_out);
            self.entries[index].is_shown =
                is_inside && !is_left_out && (is_offset || plan.top.is_none_or(|top| shown <= top));
            weakest = if self.entries[index].is_shown && entry.is_counted { Some(entry.first) } else { weakest };
            if !is_left_out {
                continue;
            }
            entry.line.into_iter().for_each(|line| self.is_left_out[line] = true);
            for kept in self.entries[..index].iter().filter(|kept| kept.is_shown) {
                // A tone leaks at most its amplitude over π times the distance in bins.
                let apart =
                    record.apart(rows[kept.first].frequency * record.span, rows[entry.first].frequency * record.span);
                let moves = |k: usize| {
                    rows[entry.first + k].amplitude > (PI * apart).max(1.0) * rows[kept.first + k].amplitude_sd
                };
                if rows[kept.first].status == Status::Ok && (0..channels).any(moves) {
                    rows[kept.first..][..channels].iter_mut().for_each(|row| row.status = Status::Capped);
                }
            }
        }
        let inside = best
            .terms
            .shapes
            .iter()
            .filter(|shape| shape.is_found() && plan.is_in_band(record.bin(shape) / record.span));
        let is_cut =
            plan.options.tones.is_none() && (counted > limit || limit > 0 && inside.count() >= plan.room(Zone::Inside));
        if let Some(first) = weakest.filter(|_| is_cut && plan.top.is_none_or(|top| top > shown)) {
            rows[first..][..channels].iter_mut().for_each(|row| row.status = Status::Capped);
        }
    }

    /// The rows in all channels of each line that is shown, and its term if it is a steady tone.
    pub fn shown(&self) -> impl Iterator<Item = (Option<usize>, &[Tone])> {
        self.entries.iter().filter(|entry| entry.is_shown).map(|entry| {
            let kind = entry.line.map(|line| &self.lines.kinds[line]);
            (if let Some(&Kind::Tone { term, .. }) = kind { Some(term) } else { None }, &self.rows[entry.first..])
        })
    }

    /// The result for one channel.
    pub fn solution(&mut self, search: &mut Search, channel: usize) -> Solution {
        let (record, terms, labels) = (&search.record, &search.frame.best.terms, &self.lines.labels);
        let shown = self
            .entries
            .iter()
            .filter(|entry| entry.is_shown && self.rows[entry.first + channel].status != Status::Empty);
        let mut solution = Solution::with_room(terms.len().max(shown.clone().count()));
        solution.tones.extend(shown.clone().map(|entry| self.rows[entry.first + channel]));
        let kept = (0..terms.len()).filter(|&term| !self.is_left_out[labels[term]]);
        let is_hidden = |term: usize| shown.clone().all(|entry| entry.line != Some(labels[term]));
        solution
            .terms
            .extend(kept.map(|term| Term { is_hidden: is_hidden(term), ..steady::stored(terms, term, channel) }));

        search.whole.subtract(record, terms, channel);
        if solution.terms.len() < terms.len() {
            let [kept, left_out, none] = &mut self.split;
            for (part, is_left_out) in [(&mut *kept, false), (&mut *left_out, true)] {
                part.assign(terms);
                part.retain(|term, _| self.is_left_out[labels[term]] == is_left_out);
            }
            none.reset(record.channels.len());
            search.whole.exchange(record, channel, Some([left_out, none]), kept);
        }
        solution.residual_rms = Some(search.whole.rms(record, channel));
        solution
    }
}

/// The noise around a term over that which its fit assumed: the mean if it `is_white_fit`, and else the level there.
pub(crate) fn colour(record: &Record, best: &Standing, term: usize, channel: usize, is_white_fit: bool) -> f64 {
    let (residual, own) = (&best.residuals[channel], &record.channels[channel]);
    if residual.noise.is_white() {
        return 1.0;
    }
    let bin = record.bin(&best.terms.shapes[term]);
    let mean = (residual.squares / own.present).max(own.floor());
    let share = |offset: f64| residual.noise.at(record, bin + offset) / mean;
    // Among many terms few bins are left, and their level may be low by chance.
    let near = best.terms.shapes.iter().filter(|shape| record.apart(record.bin(shape), bin) < 0.5 * MARGIN);
    let least = if near.count() as f64 >= 0.25 * MARGIN { (HUMP * share(0.0)).min(1.0) } else { 0.0 };
    if is_white_fit {
        share(0.0).max(least).max(share(-0.5 * MARGIN).max(share(0.5 * MARGIN)).min(1.0))
    } else {
        (least / share(0.0)).max(1.0)
    }
}

/// The same line at the alias that is reported.
fn reported(record: &Record, tone: Tone) -> Tone {
    let frequency = if record.is_even() { wrap(tone.frequency) } else { tone.frequency };
    if record.complex { Tone { frequency, ..tone } } else { Tone { frequency, ..tone }.positive() }
}
