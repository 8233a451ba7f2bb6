//! The problems for what the caller knows: some frequencies, a harmonic series, or the count of tones.

use super::budget::Budget;
use super::frame::{OnAllSamples, Resolver, Scene};
use super::groups::Known;
use super::site::Site;
use crate::estimate::model::band::Band;
use crate::estimate::model::term::{Role, Shape};
use crate::estimate::solve::newton::{Effort, FINAL, TRIAL};
use crate::estimate::tuning::{LOBE, SHORT};
use crate::types::tone::Status;

/// A line that is nearer than this many bins to a given frequency is that tone.
const SAME: f64 = 0.5;

impl Resolver {
    /// Gives the caller's known frequencies their lines, in place of those that lie at them.
    pub fn add_known(&mut self, scene: &mut Scene<'_>) {
        let (record, known) = (scene.record, scene.plan.known);
        let shapes = known.iter().filter(|&&frequency| frequency != 0.0 || record.damped);
        let shapes =
            shapes.map(|&frequency| Shape { frequency, role: Role::Known, ..record.tone(0.0, 1.0 / record.span) });
        let mut all = self.on_all_samples(scene, Budget::UNLIMITED);
        all.search.best.terms.retain(|_, shape| {
            !shape.is_found() || shapes.clone().all(|known| record.apart(record.bin(&known), record.bin(shape)) > SAME)
        });
        shapes.for_each(|shape| _ = all.search.best.terms.push(shape));
        all.problem.evaluate(&mut all.search.best, FINAL);
        all.keep_given();
    }

    /// Chooses the fundamental of the caller's series. True if it is one of the known frequencies.
    pub fn find_fundamental(&mut self, scene: &Scene<'_>) -> bool {
        self.harmonics.find(scene.record, scene.plan, scene.model, scene.spectrum)
    }

    /// Ties the caller's series to that fundamental, and fits the other tones anew.
    pub fn add_harmonics(&mut self, scene: &mut Scene<'_>) {
        let (record, plan) = (scene.record, scene.plan);
        let mut all = self.on_all_samples(scene, Budget::UNLIMITED);
        all.harmonics.tie(&mut all.problem, plan, all.search);
        all.model.lines[1..]
            .iter_mut()
            .for_each(|line| line.is_replaced |= all.harmonics.holds(record, plan, line.peak));
        all.keep_given();
        let is_one_problem = record.most_freedom() <= SHORT || !record.is_complete();
        let is_at_floor = self.search.groups.all.iter().all(|group| group.is_at_floor);
        if plan.options.limit() > 0 && (self.is_simple || is_one_problem || is_at_floor) {
            self.solve_whole(scene, Budget::ample(record, plan, self.work()), TRIAL);
        }
    }

    /// Makes the model one of as many steady tones as the caller gave, each with its own row.
    pub fn complete(&mut self, scene: &mut Scene<'_>, count: usize) {
        let OnAllSamples { mut problem, search, verdict, aliases, spectrum, model, .. } =
            self.on_all_samples(scene, Budget::UNLIMITED);
        let (record, terms, known) = (problem.record, &mut search.best.terms, Known { model, spectrum });
        (problem.count, problem.room) = (Some(count), problem.room.max(count + 1));
        terms.retain(|_, shape| shape.order() == 0);
        terms.shapes.iter_mut().for_each(|shape| *shape = record.steady(*shape));
        search.complete(&mut problem, known);
        if search.best.score.is_finite() {
            aliases.try_all(&mut problem, search, known, &mut verdict.ambiguous);
            // The error bars are those of the noise's own colour.
            problem.count = None;
            problem.evaluate(&mut search.best, Effort { steps: 0, ..FINAL });
            verdict.keep_all(&mut Site::new(&mut problem, &search.best, spectrum, model));
        }
    }
}

impl OnAllSamples<'_> {
    /// Makes lines of the baseline and of the terms that the caller asked for, as the best state has them.
    fn keep_given(&mut self) {
        let Self { problem, search, spectrum, model, .. } = self;
        let (record, state, groups) = (problem.record, &search.best, &mut search.groups);
        if !state.score.is_finite() {
            return;
        }
        groups.find(problem, state, Known { model, spectrum });
        let given = state.terms.shapes.iter().enumerate().filter(|(_, shape)| shape.is_given());
        let mut site = Site::new(problem, state, spectrum, model);
        given.clone().for_each(|(_, shape)| site.remove(Band::around(record.bin(shape), SAME)));
        for (term, shape) in given {
            let band = Band::around(record.bin(shape), LOBE);
            let is_steady = groups.all.iter().any(|group| group.is_at_floor && group.band.holds(record, band.centre()));
            let status = if is_steady || !site.is_misfit(band) { Status::Ok } else { Status::Unresolved };
            site.add([term].into_iter(), band, status);
        }
        site.set_baseline(std::iter::empty());
    }
}
