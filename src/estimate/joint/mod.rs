//! The default method with a measured derivative, which tells each tone from its aliases.
//!
//! There are two starts. The usual search finds the aliases in each channel, and the ratio of a line's two phasors
//! says which it is. The paper's pencil needs no search, and so works on frames too short for one.

mod alias;
mod line;
mod tied;

use self::alias::{Agreement, Response};
use self::line::Line;
use self::tied::{Both, Problem, Tied};
use super::grid::{Planes, wrap};
use super::mode::{Kind, Mode, count_tones};
use super::report;
use super::search::Search;
use crate::derivative::Derivative;
use crate::numeric::field::Field;
use crate::numeric::signal::power_of_two_below;
use crate::numeric::signal::{Measured, Signal};
use crate::pencil::{Form, Theorem};
use crate::types::error::Error;
use crate::types::fit::Solution;
use crate::types::options::Options;
use crate::types::tone::{Status, Tone, wrap_phase};

/// The pencil is tried first on frames up to this long, and on those up to `LONG` if the search explains little.
const SHORT: usize = 48;
const LONG: usize = 260;

#[derive(Default)]
pub(super) struct Joint<T> {
    /// The derivative's search; the samples have the estimator's.
    search: Search,
    scaled: Vec<T>,
    /// Each channel less the lines that are not tied.
    targets: Both<Planes>,
    tied: Tied,
    pencil: Theorem<T>,
    lines: Vec<Line>,
    /// The frequencies of the lines that only the derivative shows.
    hidden: Vec<f64>,
    /// The modes that are fitted to both channels, and the [`Line::colours`] of each.
    modes: Vec<Mode>,
    colours: Vec<Both<f64>>,
}

/// A solution, and its negative log-likelihood with a penalty for each tone.
struct Rated {
    solution: Solution,
    score: f64,
    is_exact: bool,
}

impl<T: Field> Joint<T> {
    /// `search` has the samples of `signal` loaded.
    pub fn solve(
        &mut self,
        search: &mut Search,
        options: &Options,
        signal: &Signal<'_, T>,
        measured: Measured<'_, T>,
    ) -> Result<Solution, Error> {
        let (response, missing) = self.load(options, measured);
        let count = signal.samples.len();
        let searchable = super::check_len::<T>(options, count - signal.missing.max(missing));
        let mut from_pencil = None;
        if count <= SHORT || searchable.is_err() {
            match self.pencil.solve(options, Derivative::default(), Form::Hankel, signal) {
                Ok(start) => match self.refine_pencil(search, &start, response) {
                    Some(rated) if rated.is_exact || searchable.is_err() => return Ok(rated.solution),
                    None if searchable.is_err() => return Ok(start),
                    rated => from_pencil = rated,
                },
                Err(error) => searchable.map_err(|few| if count <= SHORT { error } else { few })?,
            }
        }
        let found = self.unfold(search, options, response);
        let energy = search.model.samples.energy(search.model.grid.arch);
        let explains =
            search.model.squares < 0.01 * energy && found.solution.tones.iter().all(|tone| tone.status == Status::Ok);
        if (SHORT + 1..=LONG).contains(&count) && !explains {
            let start = self.pencil.solve(options, Derivative::default(), Form::Hankel, signal);
            from_pencil = start.ok().and_then(|start| self.refine_pencil(search, &start, response));
        }
        Ok(from_pencil.filter(|rated| rated.score < found.score - 1.0).unwrap_or(found).solution)
    }

    /// Loads the derivative, scaled like the samples. Also returns how many of its values are missing.
    fn load(&mut self, options: &Options, measured: Measured<'_, T>) -> (Response, usize) {
        let peak =
            measured.values.iter().fold(0.0, |peak: f64, value| peak.max(value.re().abs()).max(value.im().abs()));
        let scale = power_of_two_below(peak).recip().min(1e100);
        self.scaled.clear();
        self.scaled.extend(measured.values.iter().map(|value| value.mul_real(scale)));
        let (missing, model) = (self.scaled.iter().filter(|value| value.is_missing()).count(), &mut self.search.model);
        model.grid.load(&self.scaled, missing, options.damped, &mut model.samples);
        (Response { order: measured.order as i32, rate: measured.rate, scale }, missing)
    }

    /// Fits the pencil's tones to both channels, unless it had doubts about them.
    fn refine_pencil(&mut self, search: &Search, start: &Solution, response: Response) -> Option<Rated> {
        let models = [&search.model, &self.search.model];
        let grid = &models[0].grid;
        let mode = |tone: &Tone| {
            let kind = match tone.frequency == 0.0 {
                true if tone.decay == 0.0 => Kind::Offset,
                true if !grid.complex => Kind::Axis,
                _ => Kind::Tone,
            };
            let mode = Mode::new(kind, tone.frequency, Mode::limit_decay(grid, tone.decay));
            matches!(tone.status, Status::Ok | Status::Capped).then_some(Mode { phasor: tone.phasor(), ..mode })
        };
        self.modes.clear();
        for tone in &start.tones {
            self.modes.push(mode(tone)?);
        }
        let problem =
            Problem { grids: models.map(|model| &model.grid), targets: models.map(|model| &model.samples), response };
        self.tied.refine(problem, &mut self.modes);
        let mut solution = Solution::with_room(self.modes.len());
        for mode in &self.modes {
            add_tied(&mut solution, problem, mode, 1.0);
        }
        if start.tones.iter().any(|tone| tone.status == Status::Capped) {
            report::cap(&mut solution.tones);
        }
        Some(self.rate(problem, solution))
    }

    /// Searches both channels, and fits the lines whose alias is certain to both together.
    fn unfold(&mut self, search: &mut Search, options: &Options, response: Response) -> Rated {
        search.run(options);
        self.share_lines(search, options);
        let (models, envelope) = ([&search.model, &self.search.model], &mut search.drifts.envelope);
        self.lines.clear();
        self.lines.extend(search.model.lines().map(|line| Line::of(line, models, envelope, response)));
        // A differentiator that is exact for one tone is not miscalibrated for the next.
        let exact = self.lines.iter().map(|line| line.alias).filter(|alias| alias.agreement == Agreement::Exact);
        let calibration = exact.map(|alias| alias.resolution).fold(f64::INFINITY, f64::min);

        let mut solution = Solution::with_room(search.model.modes.len());
        self.modes.clear();
        self.colours.clear();
        for &Line { mode: ref line, image, alias, colours } in &self.lines {
            let frequency = line.frequency + alias.turns;
            let has_phase = line.has_phase(&search.model.grid);
            let is_hidden = self.hidden.contains(&line.frequency);
            if alias.agreement == Agreement::Exact && line.is_steady() && (has_phase || frequency == 0.0) {
                let kind = if frequency == 0.0 { line.kind } else { Kind::Tone };
                if !(is_hidden && kind == Kind::Offset) {
                    self.modes.push(Mode { frequency, kind, ..*line });
                    self.colours.push(colours);
                }
                for model in [&mut search.model, &mut self.search.model] {
                    model.modes.retain(|mode| !mode.belongs_to(line) || is_hidden && kind == Kind::Offset);
                }
            } else if let Some(mut tone) = report::row(&search.model, &mut search.drifts.envelope, line) {
                let is_settled = match alias.agreement {
                    Agreement::Exact => has_phase || frequency == 0.0,
                    Agreement::Rough => has_phase && (alias.mismatch < 3.0 * calibration || !line.is_steady()),
                    Agreement::Unsettled => false,
                };
                if is_hidden {
                    let phasor = image / response.at(Mode { frequency, ..*line }.exponent());
                    (tone.amplitude, tone.phase) = (phasor.norm(), phasor.arg());
                }
                tone.frequency += alias.turns;
                tone.status = if is_settled { tone.status } else { Status::Ambiguous };
                // A constant in the derivative alone is its sensor's bias.
                if !(is_hidden && line.kind == Kind::Offset) && tone.amplitude.is_finite() {
                    solution.tones.push(positive(tone, search.model.grid.complex));
                }
            }
        }
        solution.terms.extend(search.model.modes.iter().map(report::term));
        let whole = search.model.squares;
        for (model, target) in [&mut search.model, &mut self.search.model].into_iter().zip(&mut self.targets) {
            model.evaluate();
            target.assign(&model.residual);
        }
        search.model.squares = whole;

        let grids = [&search.model.grid, &self.search.model.grid];
        let problem = Problem { grids, targets: self.targets.each_ref(), response };
        self.tied.refine(problem, &mut self.modes);
        for (mode, level) in self.modes.iter().zip(&self.colours) {
            // Each channel's noise at this frequency, in proportion to what the channel tells of the mode.
            let weights =
                [1.0 / self.tied.variances[0], response.at(mode.exponent()).norm_sqr() / self.tied.variances[1]];
            let colour = (weights[0] * level[0] + weights[1] * level[1]) / (weights[0] + weights[1]);
            add_tied(&mut solution, problem, mode, colour);
        }
        if search.capped {
            report::cap(&mut solution.tones);
        }
        self.rate(problem, solution)
    }

    /// Gives both channels the same poles: the samples', and those that only the derivative shows. Each channel's
    /// phasors are then fitted alone.
    fn share_lines(&mut self, search: &mut Search, options: &Options) {
        let (known, samples) = (search.model.modes.len(), &mut search.model);
        self.search.run(&Options { tones: None, ..*options });
        let mut room = options.limit().saturating_sub(count_tones(&samples.modes));
        let others = &mut self.search.model.modes;
        others.retain(Mode::is_steady);
        others.sort_unstable_by(|a, b| b.spread.gain.total_cmp(&a.spread.gain).then(a.by_frequency(b)));
        for mode in others.drain(..) {
            let is_seen = |line: &Mode| match mode.kind {
                Kind::Offset => line.kind == Kind::Offset,
                _ => samples.grid.apart(line.frequency, mode.frequency) < line.zone(&samples.grid) - 1.0,
            };
            if !samples.modes[..known].iter().any(is_seen)
                && samples.freedom() > 8.0
                && (room > 0 || !mode.is_counted())
            {
                room -= usize::from(mode.is_counted());
                samples.modes.push(mode);
            }
        }
        self.hidden.clear();
        self.hidden.extend(samples.modes[known..].iter().map(|mode| mode.frequency));
        self.search.model.modes.clone_from(&samples.modes);
        for model in [samples, &mut self.search.model] {
            model.fit_phasors();
            model.observe();
        }
    }

    fn rate(&self, problem: Problem<'_>, mut solution: Solution) -> Rated {
        let ([samples, derivative], squares) = (problem.grids, self.tied.squares);
        solution.residual_rms = Some((squares[0] / samples.present as f64).sqrt());
        let misfit = 0.5 * samples.values() * squares[0].max(samples.rounding).ln()
            + 0.5 * derivative.values() * squares[1].max(derivative.rounding).ln();
        let doubtful = solution.tones.iter().filter(|tone| tone.status == Status::Ambiguous).count();
        let score = misfit + samples.penalty * (solution.tones.len() + doubtful) as f64;
        Rated { solution, score, is_exact: squares[0] <= samples.rounding && squares[1] <= derivative.rounding }
    }
}

/// Adds the row and the term of a mode that was fitted to both channels, whose variances are `colour` times its spreads.
fn add_tied(solution: &mut Solution, problem: Problem<'_>, mode: &Mode, colour: f64) {
    let grid = problem.grids[0];
    let tone = report::with_known_sds(grid, mode, report::with_noise(mode, colour));
    solution.tones.push(positive(tone, grid.complex));
    solution.terms.push(report::term(&Mode { frequency: wrap(mode.frequency), ..*mode }));
}

/// The same tone, with a positive frequency if it is real.
fn positive(tone: Tone, complex: bool) -> Tone {
    if complex || tone.frequency >= 0.0 {
        tone
    } else {
        Tone { frequency: -tone.frequency, phase: wrap_phase(-tone.phase), ..tone }
    }
}
