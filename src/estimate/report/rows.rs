//! The rows of a frame: their numbers, their statuses, and which of them are shown.

use std::f64::consts::PI;

use super::envelope::{self, Envelope};
use super::{steady, stored};
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::tapered::HANN_BANDWIDTH;
use crate::estimate::tuning::OFFSET;
use crate::types::fit::{Solution, Term};
use crate::types::tone::{Status, Tone};

#[derive(Default)]
pub(crate) struct Report {
    /// By line, then by channel.
    rows: Vec<Tone>,
    channels: usize,
    is_shown: Vec<bool>,
    /// The lines in the caller's band with their powers, each over its channel's noise.
    ranking: Vec<(f64, usize)>,
    envelope: Envelope,
}

impl Report {
    pub fn make(&mut self, record: &Record, plan: &Plan<'_>, model: &Model) {
        self.channels = record.channels.len();
        self.rows.clear();
        self.add_baseline(record, plan, model);
        let mut remainders = model.remainders.iter().peekable();
        for (index, line) in model.lines.iter().enumerate().skip(1) {
            let (first, remainder) = (self.rows.len(), remainders.next_if(|remainder| remainder.line == index));
            if let Some(term) = model.steady_term(record, line) {
                let row = |channel| Tone { status: line.status, ..steady::row(record, &model.terms, term, channel) };
                self.rows.extend((0..self.channels).map(row));
            } else {
                // The channels share the course that the loudest of them shows.
                let loudness = |&channel: &usize| {
                    model.terms.phasor(line.terms.start, channel).norm_sqr() * model.weights[channel]
                };
                let loudest = (0..self.channels).max_by(|a, b| loudness(a).total_cmp(&loudness(b))).unwrap_or(0);
                self.envelope.load(record, model, line, remainder, loudest);
                let course = self.envelope.course(record);
                for channel in 0..self.channels {
                    if self.channels > 1 {
                        self.envelope.load(record, model, line, remainder, channel);
                    }
                    let mut row =
                        self.envelope.row(record, course, amplitude_variance(record, model, line.floor, channel));
                    if line.is_fitted && (record.origin > 0.0 || record.chirp) {
                        row = envelope::at_origin(record, model, line, channel, row);
                    }
                    self.rows.push(envelope::reported(record, row));
                }
                let Tone { frequency, decay, chirp, frequency_sd, decay_sd, chirp_sd, kind, .. } =
                    self.rows[first + loudest];
                for row in &mut self.rows[first..] {
                    *row = Tone { frequency, decay, chirp, frequency_sd, decay_sd, chirp_sd, kind, ..*row };
                }
            }
            let prominence_db = 10.0 * line.prominence().max(f64::MIN_POSITIVE).log10();
            self.rows[first..].iter_mut().for_each(|row| row.prominence_db = prominence_db);
        }
        for (line, rows) in (1..).zip(self.rows.chunks_mut(self.channels)) {
            rows.iter_mut().for_each(|row| row.line = line);
        }
        self.choose(record, plan, model);
    }

    pub fn reserve(&mut self, record: &Record, lines: usize) {
        self.rows.reserve(lines);
        self.is_shown.reserve(lines);
        self.ranking.reserve(lines);
        self.envelope.reserve(record);
    }

    fn add_baseline(&mut self, record: &Record, plan: &Plan<'_>, model: &Model) {
        let line = &model.lines[0];
        for (channel, own) in record.channels.iter().enumerate() {
            let row = if line.terms.len() > 1 {
                self.envelope.load(record, model, line, None, channel);
                self.envelope.baseline(record)
            } else if line.terms.is_empty() {
                Tone { status: Status::Empty, ..Tone::new(0.0, 0.0, 0.0) }
            } else {
                // An offset within its noise or its rounding has no row. With a given count it has left the model.
                let row = steady::row(record, &model.terms, line.terms.start, channel);
                let least = (OFFSET * row.amplitude_sd).powi(2) + if model.is_exact { own.floor() } else { 0.0 };
                let is_wanted =
                    record.is_offset_known || plan.resolves && plan.options.tones.is_some() && model.lines.len() > 1;
                Tone {
                    status: if row.amplitude.powi(2) > least || is_wanted { Status::Ok } else { Status::Empty },
                    ..row
                }
            };
            self.rows.push(row);
        }
    }

    /// Applies the band and `top`, and marks what the cap affects.
    fn choose(&mut self, record: &Record, plan: &Plan<'_>, model: &Model) {
        let Self { rows, channels, is_shown, ranking, .. } = self;
        is_shown.clear();
        is_shown.extend(rows.chunks(*channels).map(|rows| plan.is_in_band(rows[0].frequency)));
        ranking.clear();
        for (line, rows) in
            rows.chunks(*channels).enumerate().skip(1).filter(|&(line, _)| is_shown[line] && plan.top.is_some())
        {
            let powers = rows
                .iter()
                .zip(&model.weights)
                .map(|(row, weight)| weight * row.power(record.span, record.origin, record.complex));
            ranking.push((powers.sum(), line));
        }
        ranking.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        ranking.iter().skip(plan.top.unwrap_or(0)).for_each(|&(_, line)| is_shown[line] = false);
        if !model.is_capped {
            return;
        }
        let shown = model.lines.iter().enumerate().skip(1).filter(|&(line, _)| is_shown[line]);
        let counted = shown.clone().filter(|(_, line)| !model.is_given(line));
        let weakest = counted.min_by(|a, b| a.1.prominence().total_cmp(&b.1.prominence())).map(|(index, _)| index);
        let weakest = weakest.filter(|_| plan.top.is_none_or(|top| top > ranking.len()));
        for (index, line) in shown {
            let own = &mut rows[index * *channels..][..*channels];
            if weakest == Some(index) || own[0].status == Status::Ok && is_moved_by_the_cap(record, model, line) {
                own.iter_mut().for_each(|row| row.status = Status::Capped);
            }
        }
    }

    /// Each line that is shown, and its rows in all channels.
    pub fn shown(&self) -> impl Iterator<Item = (usize, &[Tone])> + Clone {
        self.rows.chunks(self.channels).enumerate().filter(|&(line, _)| self.is_shown[line])
    }

    /// Adds the rows and the terms of one channel to an empty `solution`.
    pub fn write(&self, record: &Record, model: &Model, channel: usize, solution: &mut Solution) {
        let is_shown =
            |line: usize| self.is_shown[line] && self.rows[line * self.channels + channel].status != Status::Empty;
        let shown = (0..model.lines.len()).filter(|&line| is_shown(line));
        let remainders = model.remainders.iter().map(|own| (own.line, stored::remainder(record, model, own, channel)));
        let count = model.terms.len() + remainders.clone().map(|(_, terms)| terms.len()).sum::<usize>();
        let of_line = |line: usize, term: Term| match is_shown(line) {
            true => Term { line: self.rows[line * self.channels].line, ..term },
            false => Term { is_hidden: true, ..term },
        };
        solution.tones.reserve_exact(shown.clone().count());
        solution.terms.reserve_exact(count);
        solution.tones.extend(shown.map(|line| self.rows[line * self.channels + channel]));
        for (index, line) in model.lines.iter().enumerate() {
            let terms = line.terms.clone().map(|term| stored::term(&model.terms, term, channel));
            solution.terms.extend(terms.map(|term| of_line(index, term)));
        }
        for (line, terms) in remainders {
            solution.terms.extend(terms.map(|term| of_line(line, term)));
        }
    }
}

/// The variance that noise of this `level` in the periodogram gives a steady tone's amplitude in a channel.
fn amplitude_variance(record: &Record, model: &Model, level: f64, channel: usize) -> f64 {
    0.5 * level / (model.weights.len() as f64 * model.weights[channel] * record.gain(channel).powi(2))
}

/// Whether a line that the cap has left out leaks more than the noise into this one. A tone leaks at most its amplitude
/// over π times the distance in bins.
fn is_moved_by_the_cap(record: &Record, model: &Model, line: &Line) -> bool {
    model.left_out.iter().any(|&(bin, height)| {
        height * HANN_BANDWIDTH > 0.5 * line.floor * (PI * record.apart(bin, line.peak)).max(1.0).powi(2)
    })
}
