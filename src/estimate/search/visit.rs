//! A visit to one band: its terms are lifted into a window, tried there, and put back.

use std::ops::Range;

use num_complex::Complex64;

use super::bench::{Band, Bench, Tools};
use super::paths::Paths;
use super::score::{Prices, Setting, Standing};
use super::trial::Trial;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Spread, Terms};
use crate::estimate::noise::spectrum::Colour;
use crate::estimate::plan::Plan;
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::whole::Whole;
use crate::estimate::solve::window::{WIDEST_WINDOW, Window};
use crate::estimate::tuning::MARGIN;

/// What a visit borrows from the search.
pub(crate) struct Site<'a> {
    pub record: &'a Record,
    pub plan: &'a Plan<'a>,
    pub prices: Prices,
    pub has_white_floor: bool,
    pub whole: &'a mut Whole,
    pub tools: &'a mut Tools,
    pub paths: &'a mut Paths,
}

/// How far a visit goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// It only fits the terms that are there.
    Fit,
    Open,
    /// As `Open`, and the band may be a crowd of tones.
    Crowd,
}

#[derive(Default)]
pub(crate) struct Visit {
    window: Window,
    local: Trial,
    /// The band's terms as they were, and the frame's others.
    old: Terms,
    frozen: Terms,
    colours: Vec<Colour>,
    /// Whether the frame's terms have changed since its spectrum was taken, and since it was scored.
    is_stale: bool,
    has_changed: bool,
    /// Whether such a change was more than slight.
    is_grave: bool,
}

impl Visit {
    pub fn reset(&mut self, record: &Record) {
        self.window.reset(record);
    }

    pub fn has_changed(&self) -> bool {
        self.has_changed
    }

    /// Whether a change since the frame was scored is more than slight.
    pub fn is_grave(&self) -> bool {
        self.is_grave
    }

    /// Whether the frame must be scored anew. The caller then does so.
    pub fn take_change(&mut self) -> bool {
        (self.is_stale, self.is_grave) = (false, false);
        std::mem::take(&mut self.has_changed)
    }

    /// Fits the band's terms, and tries its other explanations to this `depth`. Returns the window's first bin and its
    /// best, unless it cannot hold the terms.
    pub fn run(&mut self, mut site: Site<'_>, frame: &mut Trial, band: Band, depth: Depth) -> Option<(i64, &Standing)> {
        let (record, plan) = (site.record, site.plan);
        let is_open = depth != Depth::Fit;
        let first = self.lift(&mut site, &mut frame.best, band)?;
        let setting = Setting { prices: site.prices, frozen: &self.frozen, colours: &self.colours, count: None };
        let (domain, before) = (&mut self.window, self.local.changes);
        let bench = &mut Bench { record, plan, domain, tools: site.tools, setting, band, allowance: f64::INFINITY };
        self.local.best.terms.assign(&self.old);
        if !self.local.begin(bench) {
            return None;
        }
        let start = self.local.best.score;
        if is_open {
            site.paths.explain_band(bench, &mut self.local, depth == Depth::Crowd);
        }
        // In white noise, the fit to all samples is the better one. So a plain window on a white floor is finished with
        // the frame.
        let is_plain =
            is_open && site.has_white_floor && self.local.best.is_white() && self.local.best.terms.found() <= 2;
        if self.local.changes > before || !frame.best.is_white() && !is_plain {
            if is_plain {
                self.local.best.terms.spreads.fill(Spread::default());
            } else {
                site.paths.simplify(bench, &mut self.local);
            }
            // A refit that gains under a degree's price is lost in the noise of other windows. It matters to a steady
            // tone's numbers, but not to those of a line that moves.
            let is_slight = self.local.changes == before && start - self.local.best.score < site.prices.degree;
            if is_slight && self.old.shapes.iter().all(|shape| record.movement(shape) > 0) {
                self.old.take_spreads(&self.local.best.terms, false);
                self.local.best.terms.assign(&self.old);
            }
            self.put_back(record, site.whole, &mut frame.best.terms, is_slight);
            frame.changes += usize::from(self.local.changes > before);
        }
        Some((first, &self.local.best))
    }

    /// Opens the band's window, weighted by the frame's noise, and returns its first bin.
    fn lift(&mut self, site: &mut Site<'_>, frame: &mut Standing, band: Band) -> Option<i64> {
        let (record, bins) = (site.record, window_of(site.record, band, self.window.least_worth(site.record)));
        self.old.reset(record.channels.len());
        self.frozen.reset(record.channels.len());
        for (term, shape) in frame.terms.shapes.iter().enumerate() {
            // An offset that was fitted beside the band's old terms would leave a spike in the window.
            let is_seen = shape.role == Role::Baseline(0) && bins.contains(&0);
            let is_free = is_seen || band.holds(record, record.bin(shape)) && Window::can_hold(record, shape);
            if is_free { &mut self.old } else { &mut self.frozen }.push_from(&frame.terms, term);
        }
        if std::mem::take(&mut self.is_stale) {
            let each = frame.residuals.iter_mut().enumerate();
            each.for_each(|(channel, residual)| site.whole.spectrum(record, channel, &mut residual.spectrum));
        }
        let range = frame.residuals.iter().map(|residual| range(record, &residual.spectrum, &bins)).fold(0.0, f64::max);
        self.window.open(record, bins.clone(), range);
        self.colours.clear();
        site.tools.levels.resize_with(record.channels.len(), Vec::new);
        for (channel, (residual, levels)) in frame.residuals.iter().zip(&mut site.tools.levels).enumerate() {
            self.window.fill(record, channel, &residual.spectrum, &self.old).then_some(())?;
            levels.clear();
            levels.extend(bins.clone().map(|bin| residual.noise.levels[record.place(bin).0]));
            self.window.weigh(record, channel, levels);
            self.colours.extend((bins != record.bins).then_some(residual.noise.colour));
        }
        Some(bins.start)
    }

    fn put_back(&mut self, record: &Record, whole: &mut Whole, all: &mut Terms, is_slight: bool) {
        let new = &self.local.best.terms;
        (0..new.len()).for_each(|term| self.frozen.push_from(new, term));
        let has_moved = (0..record.channels.len()).any(|channel| !new.is_same(&self.old, channel));
        for channel in 0..record.channels.len() {
            whole.subtract(record, all, channel);
            whole.exchange(record, channel, has_moved.then_some([&self.old, new]), &self.frozen);
        }
        all.assign(&self.frozen);
        self.is_stale |= has_moved && !is_slight;
        self.is_grave |= self.is_stale;
        self.has_changed |= has_moved;
    }
}

/// The highest power of a spectrum in these bins, over that at their quieter end once a leak is taken off.
fn range(record: &Record, spectrum: &[Complex64], bins: &Range<i64>) -> f64 {
    let value = |bin: i64| record.look_up(spectrum, bin);
    let rough = |first: i64| {
        (first..first + 3).map(|bin| (value(bin) - 0.5 * (value(bin - 1) + value(bin + 1))).norm_sqr()).sum::<f64>()
    };
    let top =
        bins.clone().map(|bin| value(bin).norm_sqr()).fold(0.0, |top, power| if power > top { power } else { top });
    4.5 * top / rough(bins.start).min(rough(bins.end - 3))
}

/// The bins around a band: all of them, if few would be left. Each is this `worth` of an independent one.
fn window_of(record: &Record, band: Band, worth: f64) -> Range<i64> {
    let margin = (MARGIN / worth).max(0.5 * band.width()).min(0.5 * (WIDEST_WINDOW as f64 - band.width()) - 1.0);
    let (mut low, mut high, all) = ((band.low - margin).ceil() as i64, (band.high + margin) as i64 + 1, &record.bins);
    if !record.is_circle() {
        (low, high) = (low.max(all.start).min(all.end - 1), high.min(all.end).max(all.start + 1));
    }
    if (high - low + MARGIN as i64).min(WIDEST_WINDOW) >= all.end - all.start { all.clone() } else { low..high }
}
