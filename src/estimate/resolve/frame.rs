//! The problems of one frame, and their budgets.
//!
//! Each troubled stretch is a problem of its own. If they all end as steady tones on a floor that is simple, a last
//! problem fits all terms to all samples, and looks for tones too faint for the taper. Otherwise each steady line is
//! fitted in its own window. A short or crowded frame is one problem from the start, and so is one with gaps.

use super::aliases::Aliases;
use super::budget::{Budget, is_short};
use super::groups::{Known, lines_in};
use super::harmonics::Harmonics;
use super::problem::{Problem, Tools};
use super::score::Prices;
use super::search::Search;
use super::site::Site;
use super::stretches::{Stretch, Stretches};
use super::verdict::{Outcome, Verdict};
use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::newton::{Effort, FINAL, TRIAL};
use crate::estimate::solve::whole::Whole;
use crate::estimate::solve::window::{WIDEST_WINDOW, Window};
use crate::estimate::solve::work;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{LOBE, MARGIN, SHORT, SLOPE, STEADY, WIDEST_CLUSTER};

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
    pub(super) harmonics: Harmonics,
    /// Whether the last problem on all samples has left only a simple floor.
    pub(super) is_simple: bool,
    stretches: Stretches,
    pub(super) search: Search,
    verdict: Verdict,
    tools: Tools,
    window: Window,
    aliases: Aliases,
    levels: Vec<f64>,
    /// Tones that the problem on all samples begins with, in place of the lines of these bands.
    starts: Terms,
    started: Vec<Band>,
    /// The bands that windows have searched to the floor.
    closed: Vec<Band>,
}

/// The problem on all samples, and all that its search needs.
pub(super) struct OnAllSamples<'a> {
    pub problem: Problem<'a>,
    pub search: &'a mut Search,
    pub verdict: &'a mut Verdict,
    pub aliases: &'a Aliases,
    pub harmonics: &'a mut Harmonics,
    pub spectrum: &'a Spectrum,
    pub model: &'a mut Model,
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
        let (record, ample) = (scene.record, Budget::ample(scene.record, scene.plan, self.work()));
        let is_one_source = is_one_moving_source(scene.model);
        if !record.is_complete() || record.most_freedom() <= SHORT && !is_one_source {
            return self.solve_whole(scene, ample, TRIAL);
        }
        self.starts.reset(record.channels.len());
        self.stretches.find(record, scene.model, scene.residual);
        let has_wide_line = !record.chirp && scene.model.lines.iter().any(|line| scene.model.is_wide(record, line));
        let is_simple = !(is_one_source || has_wide_line || scene.model.is_full)
            && self.stretches.has_simple_floor(record, scene.residual);
        if is_simple && self.is_crowded(scene) {
            return self.solve_whole(scene, ample, TRIAL);
        }
        let mut lean = Budget::lean(record, self.work());
        let budget = self.solve_troubled(scene, is_simple, &mut lean);
        let is_explained = match budget {
            Some(budget) => {
                // A faint line is more cheaply found again than fitted and dropped.
                let faint =
                    self.stretches.all.iter().filter(|(_, own)| !own.is_troubled && own.prominence < self.prices.tone);
                self.started.extend(faint.map(|(_, stretch)| stretch.core));
                self.solve_whole(scene, budget, FINAL)
            }
            None => {
                self.refine_the_others(scene, &mut lean);
                false
            }
        };
        self.started.clear();
        self.closed.clear();
        is_explained
    }

    /// Fits each stretch that is not troubled in its own window.
    fn refine_the_others(&mut self, scene: &mut Scene<'_>, lean: &mut Budget) {
        for index in 0..self.stretches.all.len() {
            let (felt, stretch) = self.stretches.all[index];
            if !stretch.is_troubled && matters(scene, felt) {
                self.solve_stretch(scene, stretch, *lean, lean);
            }
        }
    }

    /// Whether the windows of the troubled stretches would cost more than one problem, or leave little of the floor.
    fn is_crowded(&self, scene: &Scene<'_>) -> bool {
        let (record, mut troubled) = (scene.record, self.stretches.all.iter().filter(|(_, own)| own.is_troubled));
        let felt: f64 = troubled.clone().map(|(band, _)| band.bins(record).count() as f64 - MARGIN).sum();
        let in_windows: f64 = troubled.clone().map(|&(_, stretch)| least_work(scene, stretch)).sum();
        let on_all = work::poles(record.planes() * record.count * record.channels.len(), 4 * scene.model.lines.len());
        2.0 * felt > (record.bins.end - record.bins.start) as f64
            || in_windows > on_all
            || troubled.any(|(_, stretch)| !fits_window(stretch))
    }

    /// Searches the troubled stretches, with an ample budget for as long as each comes down to a floor that
    /// `is_simple`. If all do, returns the budget for a last problem on all samples.
    fn solve_troubled(&mut self, scene: &mut Scene<'_>, mut is_simple: bool, lean: &mut Budget) -> Option<Budget> {
        let (record, mut is_unfinished) = (scene.record, false);
        for index in 0..self.stretches.all.len() {
            let ((felt, stretch), work) = (self.stretches.all[index], self.work());
            if !stretch.is_troubled {
                continue;
            }
            if is_simple {
                let outcome = self.solve_stretch(scene, stretch, Budget::ample(record, scene.plan, work), lean);
                // A window's noise cannot rise toward frequency 0, as that of all samples can.
                let is_slow = stretch.core.widened(LOBE).holds(record, 0.0);
                if outcome.failures > 0 {
                    is_simple = self.keep_as_start(record, stretch) || is_slow;
                    is_unfinished |= is_slow || record.damped;
                } else if !is_slow {
                    self.closed.push(stretch.core.widened(0.5 * MARGIN));
                }
            } else if matters(scene, felt) {
                // What the caller has singled out by a band is begun even if it is dear.
                let least = if scene.plan.band.is_some() { 0.0 } else { least_work(scene, stretch) };
                if !lean.is_spent(work + least, 0.0) {
                    self.solve_stretch(scene, stretch, lean.halved(work), lean);
                }
            }
        }
        // A line that moves makes that problem dear, and it would add little unless windows have left work undone.
        is_simple &=
            is_unfinished && (is_short(record) || scene.plan.band.is_some()) || !scene.model.has_moving_term(record);
        let budget = if is_unfinished { Budget::ample } else { Budget::modest };
        is_simple.then(|| budget(record, scene.plan, self.work()))
    }

    /// What leaks in from other stretches may keep true tones from the floor, and a window takes much of a fast decay for
    /// such a leak. If that may be so for the last search, the problem on all samples begins with its tones in this band.
    fn keep_as_start(&mut self, record: &Record, stretch: Stretch) -> bool {
        let Search { best, groups, .. } = &self.search;
        let may_be_leak =
            groups.all.iter().all(|group| group.is_firm) && best.noises.iter().all(|noise| noise.variance < STEADY);
        let is_start = best.score.is_finite()
            && (record.damped || may_be_leak)
            && best.terms.shapes.iter().all(|shape| record.movement(shape) == 0);
        if is_start {
            self.started.push(stretch.core.widened(0.5 * MARGIN));
            (0..best.terms.len())
                .filter(|&term| best.terms.shapes[term].is_found())
                .for_each(|term| self.starts.push_from(&best.terms, term));
        }
        is_start
    }

    /// The work on a stretch that comes out as steady tones is what those need, and is not charged to `lean`.
    fn solve_stretch(&mut self, scene: &mut Scene<'_>, stretch: Stretch, budget: Budget, lean: &mut Budget) -> Outcome {
        let (record, before) = (scene.record, self.work());
        let (reach, effort) = if stretch.is_troubled { (0.5 * MARGIN, TRIAL) } else { (LOBE, FINAL) };
        let (band, has_offset) = (stretch.core.widened(reach), stretch.core.widened(MARGIN + 0.5).holds(record, 0.0));
        let is_wanted = |line: &Line| band.holds(record, line.peak) || has_offset && line.peak == 0.0;
        gather(record, scene.model, &mut self.search.best.terms, is_wanted);
        if !fits_window(&stretch) || !self.open_window(scene, stretch.core) {
            return Outcome::FAILURE;
        }
        let room = ((self.window.freedom(record, 0) / 2.0) as usize).min(scene.plan.room());
        let (domain, tools, prices) = (&mut self.window, &mut self.tools, self.prices);
        let mut problem =
            Problem { record, domain, tools, band, closed: &[], prices, room, count: None, budget, sidelobe: None };
        if !self.search.run(&mut problem, Known { model: scene.model, spectrum: scene.spectrum }, effort) {
            return Outcome::FAILURE;
        }
        self.verdict.ambiguous.clear();
        let mut site = Site::new(&mut problem, &self.search.best, scene.spectrum, scene.model);
        let outcome = self.verdict.pass(&mut site, &self.search.groups.all);
        if outcome.failures == 0 && outcome.tones > 0 {
            lean.refund(self.work() - before);
        }
        outcome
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

    /// The problem on all samples, whose search begins with all terms of the model.
    pub(super) fn on_all_samples<'a>(&'a mut self, scene: &'a mut Scene<'_>, budget: Budget) -> OnAllSamples<'a> {
        let Self { search, verdict, tools, aliases, harmonics, starts, started, closed, prices, .. } = self;
        let (record, terms) = (scene.record, &mut search.best.terms);
        gather(record, scene.model, terms, |_| true);
        if !started.is_empty() {
            terms.retain(|_, shape| {
                !shape.is_found() || !started.iter().any(|band| band.holds(record, record.bin(shape)))
            });
            (0..starts.len()).for_each(|term| terms.push_from(starts, term));
        }
        let band = Band { low: record.bins.start as f64 - 1.0, high: record.bins.end as f64 };
        let (room, sidelobe) = (scene.plan.room() * if scene.plan.band.is_some() { 2 } else { 1 }, aliases.highest());
        let problem = Problem {
            record,
            domain: scene.whole,
            tools,
            band,
            closed,
            prices: *prices,
            room,
            count: None,
            budget,
            sidelobe,
        };
        OnAllSamples { problem, search, verdict, aliases, harmonics, spectrum: scene.spectrum, model: scene.model }
    }

    pub(super) fn solve_whole(&mut self, scene: &mut Scene<'_>, budget: Budget, effort: Effort) -> bool {
        let OnAllSamples { mut problem, search, verdict, aliases, spectrum, model, .. } =
            self.on_all_samples(scene, budget);
        let known = Known { model, spectrum };
        if !search.run(&mut problem, known, effort) {
            return false;
        }
        aliases.try_all(&mut problem, search, known, &mut verdict.ambiguous);
        let mut site = Site::new(&mut problem, &search.best, spectrum, model);
        self.is_simple = verdict.pass(&mut site, &search.groups.all).failures == 0;
        self.is_simple
    }
}

/// Whether most lines are the teeth of a series, of which many move, as those of a voice, a bowed string or an engine do.
fn is_one_moving_source(model: &Model) -> bool {
    let teeth = model.lines.iter().filter(|line| line.is_tooth);
    let count = teeth.clone().count();
    teeth.filter(|line| line.has_remainder).count() > (count / 4).max(3) && 2 * count > model.lines.len()
}

/// Whether the band in which a stretch is `felt` reaches the caller's.
fn matters(scene: &Scene<'_>, felt: Band) -> bool {
    let span = scene.record.span;
    scene.plan.band.is_none_or(|(low, high)| felt.high >= low * span && felt.low <= high * span)
}

/// The work of one step in the window of a stretch, with a further tone for each of its lines.
fn least_work(scene: &Scene<'_>, stretch: Stretch) -> f64 {
    let lines = lines_in(scene.record, scene.model, stretch.core).count();
    work::products(2 * stretch.core.widened(MARGIN).width() as usize, 8 * lines) * scene.record.channels.len() as f64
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
