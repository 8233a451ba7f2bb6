//! The two starts for a signal with its derivative.
//!
//! The usual search takes the two as channels that share their terms, and the ratio of a line's two phasors says which
//! alias it is. The paper's pencil needs no search, and so works on frames too short for one.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::alias::{Agreement, Alias, Response, Sighting};
use super::tied::{Scratch, Tied};
use crate::derivative::Derivative;
use crate::estimate::analysis::Analysis;
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::report::rows::Report;
use crate::estimate::report::{steady, stored};
use crate::estimate::resolve::score::Prices;
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::newton::Solver;
use crate::numeric::field::Field;
use crate::numeric::signal::{Measured, Signal, power_of_two_below};
use crate::pencil::{Form, Theorem};
use crate::types::error::Error;
use crate::types::fit::{Solution, Term};
use crate::types::tone::{Status, Tone};

/// The pencil is tried first on frames up to this long, and on those up to `LONG` if the search explains little.
const SHORT: usize = 48;
const LONG: usize = 260;
/// A tone far above the rate has a large angle, whose rounding leaves up to this many times the usual squares.
const ROUNDED: f64 = 1e4;

#[derive(Default)]
pub(crate) struct Joint<T> {
    scaled: Vec<T>,
    pencil: Theorem<T>,
    fitter: Fitter,
}

#[derive(Default)]
struct Fitter {
    /// The samples alone.
    record: Record,
    /// That of a tone in them.
    price: f64,
    solver: Solver,
    scratch: Scratch,
    /// The terms that are fitted to both channels, each with its row so far and its noise over the mean; and the others.
    tied: Terms,
    notes: Vec<(Tone, f64)>,
    others: Terms,
    is_tied: Vec<bool>,
}

/// A solution, and its negative log-likelihood with a price for each tone.
struct Rated {
    solution: Solution,
    score: f64,
    is_exact: bool,
}

impl<T: Field> Joint<T> {
    pub fn solve(
        &mut self,
        analysis: &mut Analysis,
        report: &mut Report,
        plan: &Plan<'_>,
        signal: &Signal<'_, T>,
        measured: Measured<'_, T>,
    ) -> Result<Solution, Error> {
        let peak =
            measured.values.iter().fold(0.0, |peak: f64, value| peak.max(value.re().abs()).max(value.im().abs()));
        let scale = power_of_two_below(peak).recip().min(1e100);
        self.scaled.clear();
        self.scaled.extend(measured.values.iter().map(|value| value.mul_real(scale)));
        let response = Response { order: measured.order as i32, rate: measured.rate, scale };
        let missing = self.scaled.iter().filter(|value| value.is_missing()).count();
        let derivative = Signal { samples: &self.scaled, missing, scale: signal.scale / scale, ..*signal };
        // The band is one of true frequencies, which the search does not know.
        let plan = &Plan { band: None, top: None, ..*plan };
        analysis.record.load(plan, &[*signal, derivative]);
        self.fitter.record.load(plan, std::slice::from_ref(signal));
        self.fitter.price = Prices::of(&self.fitter.record, plan.options.false_alarm).tone;

        let (count, searchable) = (signal.samples.len(), plan.check(&[*signal]).and(plan.check(&[derivative])));
        let mut from_pencil = None;
        if count <= SHORT || searchable.is_err() {
            match self.pencil.solve(&plan.options, Derivative::default(), Form::Hankel, signal) {
                Ok(start) if count == 1 => return Ok(start),
                Ok(start) => match self.fitter.refine_pencil(analysis, &start, response) {
                    Some(rated) if rated.is_exact || searchable.is_err() => return Ok(rated.solution),
                    None if searchable.is_err() => return Ok(start),
                    rated => from_pencil = rated,
                },
                Err(error) => searchable.map_err(|few| if count <= SHORT { error } else { few })?,
            }
        }
        analysis.run(plan);
        report.make(&analysis.record, plan, &analysis.model);
        let found = self.fitter.unfold(analysis, report, response);
        let is_explained = found.solution.residual_rms.is_some_and(|rms| rms < 0.1)
            && found.solution.tones.iter().all(|tone| tone.status == Status::Ok);
        if (SHORT + 1..=LONG).contains(&count) && !is_explained {
            let start = self.pencil.solve(&plan.options, Derivative::default(), Form::Hankel, signal);
            from_pencil = start.ok().and_then(|start| self.fitter.refine_pencil(analysis, &start, response));
        }
        Ok(from_pencil.filter(|rated| rated.score < found.score - 1.0).unwrap_or(found).solution)
    }
}

impl Fitter {
    fn reset(&mut self) {
        self.tied.reset(1);
        self.others.reset(2);
        self.notes.clear();
    }

    fn tie(&mut self, shape: Shape, row: Tone, colour: f64) {
        let term = self.tied.push(shape);
        self.tied.parts_mut(term)[0].phasor = row.phasor();
        self.notes.push((row, colour));
    }

    /// Fits the pencil's tones to both channels, unless it had doubts about their aliases.
    fn refine_pencil(&mut self, analysis: &mut Analysis, start: &Solution, response: Response) -> Option<Rated> {
        self.reset();
        for tone in &start.tones {
            let shape = Shape { frequency: tone.frequency, ..self.record.tone(0.0, tone.decay) };
            let shape = match tone.frequency == 0.0 {
                true if tone.decay == 0.0 => Shape::baseline(0),
                true if !self.record.complex => shape.with_degrees(shape.swell, 0),
                _ => shape,
            };
            matches!(tone.status, Status::Ok | Status::Capped).then(|| self.tie(shape, *tone, 1.0))?;
        }
        analysis.whole.reset(&analysis.record);
        Some(self.finish(analysis, response, Solution::with_room(self.tied.len())))
    }

    /// Finds each line's alias, and fits those that are certain to both channels together.
    fn unfold(&mut self, analysis: &mut Analysis, report: &Report, response: Response) -> Rated {
        self.reset();
        let (record, model) = (&analysis.record, &analysis.model);
        let alias_of = |rows: &[Tone]| alias(analysis, rows, response);
        // A differentiator that is exact for one tone is not miscalibrated for the next.
        let exact = report.shown().map(|(_, rows)| alias_of(rows)).filter(|alias| alias.agreement == Agreement::Exact);
        let calibration = exact.map(|alias| alias.resolution).fold(f64::INFINITY, f64::min);

        let mut solution = Solution::with_room(model.terms.len().max(report.shown().count()));
        self.is_tied.clear();
        self.is_tied.resize(model.terms.len(), false);
        for (line, rows) in report.shown() {
            let (line, term) = (&model.lines[line], model.steady_term(record, &model.lines[line]));
            // A constant in the derivative is its sensor's bias.
            if rows[0].is_offset() {
                solution.tones.extend((rows[0].status != Status::Empty).then_some(rows[0]));
                continue;
            }
            let (alias, shape) = (alias_of(rows), term.map(|term| model.terms.shapes[term]));
            let frequency = rows[0].frequency + alias.turns;
            let has_phase = record.complex || shape.is_none_or(|shape| !shape.is_on_axis());
            let is_settled = match alias.agreement {
                Agreement::Exact => has_phase || frequency == 0.0,
                Agreement::Rough => has_phase && (alias.mismatch < 3.0 * calibration || term.is_none()),
                Agreement::Unsettled => false,
            };
            match term.zip(shape).filter(|_| is_settled && alias.agreement == Agreement::Exact) {
                Some((term, shape)) => {
                    self.tie(Shape { frequency, ..shape }, rows[0], analysis.colour(line));
                    self.is_tied[term] = true;
                }
                None => {
                    let tone = Tone {
                        frequency,
                        status: if is_settled { rows[0].status } else { Status::Ambiguous },
                        ..rows[0]
                    };
                    solution.tones.push(if record.complex { tone } else { tone.positive() });
                }
            }
        }
        self.others.assign(&model.terms);
        self.others.retain(|term, _| !self.is_tied[term]);
        solution.terms.extend((0..self.others.len()).map(|term| stored::term(&self.others, term, 0)));
        solution
            .terms
            .extend(model.remainders.iter().flat_map(|remainder| stored::remainder(record, model, remainder, 0)));
        let is_whole = model.remainders.is_empty();
        let mut rated = self.finish(analysis, response, solution);
        rated.solution.residual_rms = rated.solution.residual_rms.filter(|_| is_whole);
        rated
    }

    /// Fits the terms that are tied, and adds them to the solution.
    fn finish(&mut self, analysis: &mut Analysis, response: Response, mut solution: Solution) -> Rated {
        let (both, whole, record) = (&analysis.record, &mut analysis.whole, &self.record);
        let (scratch, others) = (&mut self.scratch, &self.others);
        Tied { both, whole, scratch, others, response, weight: 1.0, is_extended: false }.refine(
            record,
            &mut self.solver,
            &mut self.tied,
        );
        for (term, &(Tone { status, prominence_db, .. }, colour)) in self.notes.iter().enumerate() {
            self.tied.scale_variances(term, |_| colour);
            solution.tones.push(Tone { status, prominence_db, ..steady::row(record, &self.tied, term, 0) });
            let stored = stored::term(&self.tied, term, 0);
            solution.terms.push(Term { frequency: wrap(stored.frequency), ..stored });
        }
        solution.residual_rms = Some(whole.rms(both, 0));
        let misfit =
            |channel: usize| both.freedom(channel) * whole.squares(channel).max(whole.precision(both, channel)).ln();
        let doubtful = solution.tones.iter().filter(|tone| tone.status == Status::Ambiguous).count();
        let score = misfit(0) + misfit(1) + self.price * (solution.tones.len() + doubtful) as f64;
        Rated {
            solution,
            score,
            is_exact: (0..2).all(|channel| whole.squares(channel) <= ROUNDED * whole.precision(both, channel)),
        }
    }
}

/// The alias of a line that has these rows in the two channels.
fn alias(analysis: &Analysis, rows: &[Tone], response: Response) -> Alias {
    let (record, tone) = (&analysis.record, &rows[0]);
    let is_steady = tone.status != Status::Unresolved;
    let variance = |channel: usize| {
        let (own, row) = (&record.channels[channel], &rows[channel]);
        let alone = analysis.whole.squares(channel) / own.present / record.freedom(channel);
        (if is_steady { row.amplitude_sd.powi(2) } else { alone }).max(0.01 * own.precision * own.present)
    };
    let square = |sd: f64| if is_steady && sd.is_finite() { sd * sd } else { 0.0 };
    let sighting = Sighting {
        exponent: Complex64::new(-tone.decay, TAU * tone.frequency),
        exponent_variance: square(TAU * tone.frequency_sd) + square(tone.decay_sd),
        phasors: [tone.phasor(), rows[1].phasor()],
        variances: [variance(0), variance(1)],
    };
    sighting.alias(response)
}
