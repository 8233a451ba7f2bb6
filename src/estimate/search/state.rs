//! What the search keeps of a frame, and its two places of work: all samples, and the window of a band.

use num_complex::Complex64;

use super::aliases::Aliases;
use super::bands::Bands;
use super::bench::{Band, Bench, Tools};
use super::clicks::Clicks;
use super::crowd::Crowd;
use super::paths::Paths;
use super::score::{Prices, Setting, Standing};
use super::trial::Trial;
use super::visit::{Depth, Site, Visit};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::estimate::plan::{Plan, Zone};
use crate::estimate::solve::whole::Whole;
use crate::types::options::Options;

#[derive(Default)]
pub(crate) struct Search {
    pub record: Record,
    pub whole: Whole,
    pub prices: Prices,
    /// The model of the whole frame.
    pub frame: Trial,
    /// The first channel's spectrum before any tone was taken off.
    pub spectrum: Vec<Complex64>,
    pub aliases: Aliases,
    pub(super) tools: Tools,
    pub(super) paths: Paths,
    pub(super) bands: Bands,
    pub(super) clicks: Clicks,
    pub(super) crowd: Crowd,
    pub(super) visit: Visit,
    /// No terms.
    pub(super) frozen: Terms,
    /// The best terms that have left white noise.
    pub(super) whitest: Terms,
}

impl Search {
    pub fn best(&self) -> &Standing {
        &self.frame.best
    }

    /// Whether more tones lie far from the band than there is room for.
    pub fn is_swamped(&self, plan: &Plan<'_>) -> bool {
        !self.best().is_white() && self.is_full(plan)
    }

    pub(super) fn is_full(&self, plan: &Plan<'_>) -> bool {
        let bins = self.best().terms.shapes.iter().filter(|shape| shape.is_found()).map(|shape| self.record.bin(shape));
        let far = bins.filter(|&bin| plan.zone(bin, self.record.span) == Zone::Far);
        plan.band.is_some() && far.count() >= plan.options.limit().max(Options::default().max_tones)
    }

    /// The bench for all samples, and the trial and the paths that go with it. `count` is that of the tones, if the
    /// score is to demand it.
    pub(super) fn on_frame<'a>(&'a mut self, plan: &'a Plan<'a>, count: Option<usize>) -> OnFrame<'a> {
        let Self { record, whole, tools, frozen, frame, paths, aliases, .. } = self;
        frozen.reset(record.channels.len());
        let setting = Setting { prices: self.prices, frozen, colours: &[], count };
        let band = Band { low: record.bins.start as f64 - 1.0, high: record.bins.end as f64 };
        let bench = Bench { record, plan, domain: whole, tools, setting, band, allowance: f64::INFINITY };
        OnFrame { bench, frame, paths, aliases }
    }

    /// Fits the terms of a band in its window, and tries its other explanations to this `depth`. True if that leaves
    /// white noise there.
    pub(super) fn visit(&mut self, plan: &Plan<'_>, band: Band, depth: Depth, has_white_floor: bool) -> bool {
        let Self { record, whole, tools, paths, frame, .. } = self;
        let site = Site { record, plan, prices: self.prices, has_white_floor, whole, tools, paths };
        let Some((first, local)) = self.visit.run(site, frame, band, depth) else { return false };
        self.bands.note(record, band, &frame.best.terms, first, local);
        local.is_white()
    }

    /// Scores the frame anew if a window has changed its terms.
    pub(super) fn rescore(&mut self, plan: &Plan<'_>) {
        if self.visit.take_change() {
            let OnFrame { bench, frame, .. } = &mut self.on_frame(plan, None);
            frame.begin(bench);
        }
    }
}

pub(super) struct OnFrame<'a> {
    pub bench: Bench<'a>,
    pub frame: &'a mut Trial,
    pub paths: &'a mut Paths,
    pub aliases: &'a mut Aliases,
}
