//! The problems of one frame, and their budget.
//!
//! Each troubled stretch is a problem of its own, the most prominent first. If they all reach a floor that is simple,
//! a last problem fits all terms to all samples, and looks for tones too faint for the taper. Otherwise each steady
//! line is fitted in its own window. A short or crowded frame is one problem from the start, and so is one with gaps.

use super::aliases::Aliases;
use super::budget::Budget;
use super::groups::{Known, lines_in};
use super::harmonics::Harmonics;
use super::problem::{Problem, Tools};
use super::score::Prices;
use super::search::Search;
use super::stretches::{Stretch, Stretches};
use super::verdict::{Outcome, Site, Verdict};
use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::newton::{Effort, FINAL, TRIAL};
use crate::estimate::solve::whole::Whole;
use crate::estimate::solve::window::{WIDEST_WINDOW, Window};
use crate::estimate::solve::work;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{LOBE, MARGIN, SHORT, SKIRT, SLOPE, WIDEST_CLUSTER};
use crate::types::tone::Status;

/// A frame as the first stage leaves it.
pub(crate) struct Scene<'a> {
    pub record: &'a Record,
    pub plan: &'a Plan<'a>,
    /// The spectrum of the samples, and that of what the model leaves of them.
    pub spectrum: &'a Spectrum,
    pub residual: &'a Spectrum,
    pub model: &'a mut Model,
    pub whole: &'a mut Whole,
}

#[derive(Default)]
pub(crate) struct Resolver {
    pub prices: Prices,
    stretches: Stretches,
    search: Search,
    verdict: Verdict,
    tools: Tools,
    window: Window,
    aliases: Aliases,
    harmonics: Harmonics,
    levels: Vec<f64>,
    /// Tones that the problem on all samples begins with, in place of the lines of these bands.
    starts: Terms,
    started: Vec<Band>,
    /// Whether the last problem on all samples has left only a simple floor.
    is_simple: bool,
}

impl Resolver {
    /// Begins on a frame.
    pub fn reset(&mut self, record: &Record, plan: &Plan<'_>) {
        (self.prices, self.is_simple, self.tools.solver.work) =
            (Prices::of(record, plan.options.false_alarm), false, 0.0);
    }

    /// Returns the share of a line's power that the highest sidelobe of the spectral window has.
    pub fn find_sidelobes(&mut self, record: &Record) -> f64 {
        self.aliases.find(record)
    }

    /// The work of all fits since the reset.
    pub fn work(&self) -> f64 {
        self.tools.solver.work
    }

    /// The terms of the last search, whatever its verdict.
    pub fn last_terms(&self) -> &Terms {
        &self.search.best.terms
    }

    /// Resolves what the budget allows. True if the model then leaves only a simple floor.
    pub fn run(&mut self, scene: &mut Scene<'_>) -> bool {
        let record = scene.record;
        // A voice, a bowed string or an engine is one source that moves.
        let teeth = scene.model.lines.iter().filter(|line| line.is_tooth);
        let count = teeth.clone().count();
        let moves =
            teeth.filter(|line| line.has_remainder).count() > (count / 4).max(3) && 2 * count > scene.model.lines.len();
        if !record.is_complete() || record.most_freedom() <= SHORT && !moves {
            return self.solve_whole(scene, TRIAL);
        }
        self.starts.reset(record.channels.len());
        self.stretches.find(record, scene.model, scene.residual);
        let mut is_simple = !moves && !scene.model.is_full && self.stretches.has_simple_floor(record, scene.residual);
        let troubled = self.stretches.all.iter().filter(|(_, stretch)| stretch.is_troubled);
        let felt: f64 = troubled.clone().map(|(band, _)| band.bins(record).count() as f64).sum();
        let in_windows: f64 = troubled.clone().map(|&(_, stretch)| least_work(scene, stretch)).sum();
        let on_all = work::poles(record.planes() * record.count * record.channels.len(), 4 * scene.model.lines.len());
        let is_crowded = 2.0 * felt > (record.bins.end - record.bins.start) as f64 || in_windows > on_all;
        is_simple &= record.chirp || !scene.model.lines.iter().any(|line| scene.model.is_wide(record, line));
        if is_simple && (is_crowded || troubled.clone().any(|(_, stretch)| !fits_window(stretch))) {
            return self.solve_whole(scene, TRIAL);
        }
        // The work on a stretch that comes out as steady tones is what those need, and is not charged.
        let mut lean = Budget::lean(record, self.work());
        for is_troubled in [true, false] {
            // Lines that move make a fit to all samples dear.
            is_simple &=
                !Budget::lean(record, 0.0).is_spent(work::products(record.count, degrees(record, scene.model)), 0.0);
            if is_simple && !is_troubled {
                return self.solve_whole(scene, FINAL);
            }
            for index in 0..self.stretches.all.len() {
                let ((felt, stretch), before) = (self.stretches.all[index], self.work());
                let matters = scene
                    .plan
                    .band
                    .is_none_or(|(low, high)| felt.high >= low * record.span && felt.low <= high * record.span);
                let is_dear = || {
                    lean.is_spent(
                        before + if scene.plan.band.is_some() { 0.0 } else { least_work(scene, stretch) },
                        0.0,
                    )
                };
                if stretch.is_troubled != is_troubled || !is_simple && (!matters || is_troubled && is_dear()) {
                    continue;
                }
                let outcome = self.solve_stretch(
                    scene,
                    stretch,
                    if is_simple { Budget::ample(record, scene.plan, before) } else { lean },
                );
                if outcome.failures == 0 && (outcome.tones > 0 || is_simple) {
                    lean.refund(self.work() - before);
                } else if is_simple {
                    // A window's noise cannot rise toward frequency 0, as that of all samples can.
                    is_simple = self.keep_as_start(record, stretch) || stretch.core.widened(LOBE).holds(record, 0.0);
                }
            }
        }
        self.started.clear();
        false
    }

    /// What leaks in from other stretches may keep true tones from the floor, and a window takes much of a fast decay for
    /// such a leak. If that may be so for the last search, the problem on all samples begins with its tones in this band.
    fn keep_as_start(&mut self, record: &Record, stretch: Stretch) -> bool {
        let Search { best, groups, .. } = &self.search;
        let band = stretch.core.widened(0.5 * MARGIN);
        let may_be_leak =
            groups.all.iter().all(|group| group.is_firm) && best.noises.iter().all(|noise| noise.variance < SKIRT);
        let is_start = best.score.is_finite()
            && (record.damped || may_be_leak)
            && best.terms.shapes.iter().all(|shape| record.movement(shape) == 0);
        if is_start {
            self.started.push(band);
            (0..best.terms.len())
                .filter(|&term| best.terms.shapes[term].is_found())
                .for_each(|term| self.starts.push_from(&best.terms, term));
        }
        is_start
    }

    fn solve_stretch(&mut self, scene: &mut Scene<'_>, stretch: Stretch, budget: Budget) -> Outcome {
        let (record, band) =
            (scene.record, stretch.core.widened(if stretch.is_troubled { 0.5 * MARGIN } else { LOBE }));
        let failure = Outcome { tones: 0, failures: 1 };
        let terms = &mut self.search.best.terms;
        let has_offset = stretch.core.widened(MARGIN + 0.5).holds(record, 0.0);
        gather(record, scene.model, terms, |line| band.holds(record, line.peak) || has_offset && line.peak == 0.0);
        if !fits_window(&stretch) || !self.open_window(scene, stretch.core) {
            return failure;
        }
        let (prices, room) = (self.prices, ((self.window.freedom(record, 0) / 2.0) as usize).min(scene.plan.room()));
        let mut problem = Problem {
            record,
            domain: &mut self.window,
            tools: &mut self.tools,
            band,
            prices,
            room,
            count: None,
            budget,
            sidelobe: None,
        };
        self.verdict.ambiguous.clear();
        let effort = if stretch.is_troubled { TRIAL } else { FINAL };
        match self.search.run(&mut problem, Known { model: scene.model, spectrum: scene.spectrum }, effort) {
            true => {
                self.verdict.pass(&mut problem, &self.search.best, &self.search.groups, scene.spectrum, scene.model)
            }
            false => failure,
        }
    }

    /// Opens the window around a core, for the terms that the search begins with. The logarithm of its noise is a
    /// straight line between the two flanks, if they differ by more than chance.
    fn open_window(&mut self, scene: &Scene<'_>, core: Band) -> bool {
        let (record, residual, Tools { shape, scales, .. }) = (scene.record, scene.residual, &mut self.tools);
        let (bins, reach) = (core.widened(MARGIN).bins(record), MARGIN as i64);
        let [below, above] = residual.flanks(core.low as i64, core.high as i64, [reach / 2, 2 * reach]);
        let has_flank = |edge: f64| record.complex || (MARGIN..0.5 * record.span - MARGIN).contains(&edge);
        let [below, above] = match (has_flank(core.low), has_flank(core.high)) {
            (false, _) => [above; 2],
            (_, false) => [below; 2],
            _ if (above - below).abs() < 1.5 * SLOPE => [0.5 * (below + above); 2],
            _ => [below, above],
        };
        let step = ((above - below) / (bins.end - bins.start) as f64).exp();
        shape.clear();
        shape.extend(
            std::iter::successors(Some(below.exp()), |level| Some(level * step))
                .take(bins.clone().count())
                .map(|level| level.max(residual.rounding)),
        );
        scales.clear();
        scales.extend(residual.weights.iter().map(|weight| (weight * residual.weights.len() as f64).recip()));
        self.window.open(record, bins.clone(), scene.spectrum.power(scene.spectrum.top(bins)) / below.min(above).exp());
        (0..scales.len()).all(|channel| {
            self.levels.clear();
            self.levels.extend(shape.iter().map(|level| level * scales[channel]));
            self.window.weigh(record, channel, &self.levels);
            self.window.fill(record, channel, &residual.plain[channel], &self.search.best.terms)
        })
    }

    /// The problem on all samples, and the search that begins with all terms of the model.
    fn on_all_samples<'a>(&'a mut self, scene: &'a mut Scene<'_>, count: Option<usize>) -> (Problem<'a>, Parts<'a>) {
        let record = scene.record;
        let terms = &mut self.search.best.terms;
        gather(record, scene.model, terms, |_| true);
        terms.retain(|_, shape| {
            !shape.is_found() || !self.started.iter().any(|band| band.holds(record, record.bin(shape)))
        });
        (0..self.starts.len())
            .filter(|_| !self.started.is_empty())
            .for_each(|term| terms.push_from(&self.starts, term));
        // A frame in which a window has found a line to move is not all tones, and the end of a leak needs no search.
        let is_lean =
            record.is_complete() && degrees(record, scene.model) > 0 || !self.started.is_empty() && !record.damped;
        self.started.clear();
        let band = Band { low: record.bins.start as f64 - 1.0, high: record.bins.end as f64 };
        let budget =
            if is_lean { Budget::lean(record, self.work()) } else { Budget::ample(record, scene.plan, self.work()) };
        let room = scene.plan.room() * if scene.plan.band.is_some() { 2 } else { 1 };
        let Self { search, verdict, tools, aliases, harmonics, .. } = self;
        let problem = Problem {
            record,
            domain: scene.whole,
            tools,
            band,
            prices: self.prices,
            room,
            count,
            budget,
            sidelobe: aliases.highest(),
        };
        (problem, Parts { search, verdict, aliases, harmonics, spectrum: scene.spectrum, model: scene.model })
    }

    fn solve_whole(&mut self, scene: &mut Scene<'_>, effort: Effort) -> bool {
        let (mut problem, Parts { search, verdict, aliases, spectrum, model, .. }) = self.on_all_samples(scene, None);
        let known = Known { model, spectrum };
        if !search.run(&mut problem, known, effort) {
            return false;
        }
        aliases.try_all(&mut problem, search, known, &mut verdict.ambiguous);
        self.is_simple = verdict.pass(&mut problem, &search.best, &search.groups, spectrum, model).failures == 0;
        self.is_simple
    }

    /// Gives the caller's known frequencies their lines, in place of those that lie at them.
    pub fn add_known(&mut self, scene: &mut Scene<'_>) {
        let (record, known) = (scene.record, scene.plan.known);
        let shapes = known.iter().filter(|&&frequency| frequency != 0.0 || record.damped);
        let shapes =
            shapes.map(|&frequency| Shape { frequency, role: Role::Known, ..record.tone(0.0, 1.0 / record.span) });
        let (mut problem, mut parts) = self.on_all_samples(scene, None);
        parts.search.best.terms.retain(|_, shape| {
            !shape.is_found() || shapes.clone().all(|known| record.apart(record.bin(&known), record.bin(shape)) > 0.5)
        });
        shapes.for_each(|shape| _ = parts.search.best.terms.push(shape));
        problem.evaluate(&mut parts.search.best, FINAL);
        parts.keep_given(&mut problem);
    }

    /// The fundamental of the caller's series, and whether it is one of the known frequencies.
    pub fn find_fundamental(&mut self, scene: &Scene<'_>) -> bool {
        self.harmonics.find(scene.record, scene.plan, scene.model, scene.spectrum)
    }

    /// Ties the caller's series to that fundamental, and fits the other tones anew.
    pub fn add_harmonics(&mut self, scene: &mut Scene<'_>) {
        let (plan, was_simple) = (scene.plan, self.is_simple);
        let (mut problem, mut parts) = self.on_all_samples(scene, None);
        parts.harmonics.tie(&mut problem, plan, parts.search);
        parts.model.lines[1..]
            .iter_mut()
            .for_each(|line| line.is_replaced |= parts.harmonics.holds(problem.record, plan, line.peak));
        parts.keep_given(&mut problem);
        let is_short = problem.freedom() <= SHORT || !problem.record.is_complete();
        if plan.options.limit() > 0
            && (was_simple || is_short || parts.search.groups.all.iter().all(|group| group.is_at_floor))
        {
            self.solve_whole(scene, TRIAL);
        }
    }

    /// Makes the model one of as many steady tones as the caller gave, each with its own row.
    pub fn complete(&mut self, scene: &mut Scene<'_>, count: usize) {
        let (mut problem, Parts { search, verdict, aliases, spectrum, model, .. }) =
            self.on_all_samples(scene, Some(count));
        let (record, terms) = (problem.record, &mut search.best.terms);
        (problem.budget, problem.room) = (Budget::UNLIMITED, problem.room.max(count + 1));
        terms.retain(|_, shape| shape.order() == 0);
        terms.shapes.iter_mut().for_each(|shape| *shape = record.steady(*shape));
        search.complete(&mut problem, Known { model, spectrum });
        if search.best.score.is_finite() {
            aliases.try_all(&mut problem, search, Known { model, spectrum }, &mut verdict.ambiguous);
            // The error bars are those of the noise's own colour.
            problem.count = None;
            problem.evaluate(&mut search.best, Effort { steps: 0, ..FINAL });
            search.groups.find(&mut problem, &search.best, Known { model, spectrum });
            verdict.keep_all(&mut problem, &search.best, spectrum, model);
        }
    }
}

struct Parts<'a> {
    search: &'a mut Search,
    verdict: &'a mut Verdict,
    aliases: &'a mut Aliases,
    harmonics: &'a mut Harmonics,
    spectrum: &'a Spectrum,
    model: &'a mut Model,
}

impl Parts<'_> {
    /// Makes lines of the baseline and of the terms that the caller asked for, as the best state has them. Lines that
    /// lie within half a bin of those go.
    fn keep_given(&mut self, problem: &mut Problem<'_>) {
        let (record, state, spectrum) = (problem.record, &self.search.best, self.spectrum);
        if !state.score.is_finite() {
            return;
        }
        self.search.groups.find(problem, state, Known { model: self.model, spectrum });
        let given = state.terms.shapes.iter().enumerate().filter(|(_, shape)| shape.is_given());
        let mut site = Site { problem, state, spectrum, model: self.model, is_at_floor: true };
        given.clone().for_each(|(_, shape)| site.remove(Band::around(record.bin(shape), 0.5), |_| true));
        for (term, shape) in given {
            let band = Band::around(record.bin(shape), LOBE);
            let is_steady =
                self.search.groups.all.iter().any(|group| group.is_at_floor && group.band.holds(record, band.centre()));
            let is_swamped = !site.is_misfit(band);
            site.add([term].into_iter(), band, if is_steady || is_swamped { Status::Ok } else { Status::Unresolved });
        }
        let baseline = site.copy((0..state.terms.len()).filter(|&term| state.terms.shapes[term].is_baseline()));
        self.model.lines[0] = Line { terms: baseline, is_fitted: true, ..self.model.lines[0].clone() };
    }
}

/// The work of one step in the window of a stretch, with a further tone for each of its lines.
fn least_work(scene: &Scene<'_>, stretch: Stretch) -> f64 {
    let lines = lines_in(scene.record, scene.model, stretch.core).count();
    work::products(2 * stretch.core.widened(MARGIN).width() as usize, 8 * lines) * scene.record.channels.len() as f64
}

/// The real parameters of the model's terms that move.
fn degrees(record: &Record, model: &Model) -> usize {
    let shapes = model.live().flat_map(|(_, line)| &model.terms.shapes[line.terms.clone()]);
    shapes.filter(|shape| record.movement(shape) > 0).map(|shape| record.size(shape) as usize).sum()
}

fn fits_window(stretch: &Stretch) -> bool {
    stretch.core.width() < (2.0 * WIDEST_CLUSTER).min(WIDEST_WINDOW as f64 - 2.0 * MARGIN - 2.0)
}

/// Makes `terms` those of the model's lines that are wanted.
fn gather(record: &Record, model: &Model, terms: &mut Terms, is_wanted: impl Fn(&Line) -> bool) {
    terms.reset(record.channels.len());
    let lines = model.live().filter(|(_, line)| is_wanted(line));
    lines.flat_map(|(_, line)| line.terms.clone()).for_each(|term| terms.push_from(&model.terms, term));
}
