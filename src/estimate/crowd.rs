//! Tones so crowded, or modes so broad, that each hides in the level of the others.
//!
//! None of them is significant until most are in the model. So the strongest peaks are added on trust, and the set
//! is kept if the noise that is left has fallen by more than so many unknowns could make it.

use super::detect::{self, Detector};
use super::floor::Level;
use super::grid::Planes;
use super::mode::{Mode, count_tones};
use super::model::{Model, STEPS};
use super::search::Search;
use super::spectrum::Spectrum;

/// A peak whose shape gives a linewidth under this many bins looks like a steady tone. One of noise in four does.
const PURE: f64 = 0.08;
/// Of this many of the strongest peaks, so many pure ones are a crowd, which noise shows in about one frame of 600, or
/// a hint of one, which it shows in one of six.
const PEAKS: usize = 16;
const CROWD: usize = 10;
pub(super) const HINT: usize = 6;
/// A hint is followed in a signal that is known to have this many tones.
const MANY: usize = 6;
/// A line with this many times the residual's energy is no part of a crowd that is in the residual.
const STRONG: f64 = 1e4;
/// Rounds without progress after which a search that is not blind ends.
const PATIENCE: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Crowd {
    windowed: Planes,
    spectrum: Spectrum,
    /// The bins before the crowd was added, and the first guess of each pole in it.
    before: Vec<Level>,
    added: Vec<(f64, f64)>,
}

impl Crowd {
    /// Adds a crowd to the model if there is one.
    pub fn look_ahead(search: &mut Search) -> bool {
        search.model.observe();
        let pure = pure_peaks(&search.model, &mut search.detector);
        let model = &search.model;
        // The skirts of a very strong line are reason enough for a floor that is not white.
        let has_skirts = model.lines().any(|line| line.spread.gain > STRONG * model.squares);
        let is_rich = !model.floor.is_white && !has_skirts && count_tones(&model.modes) >= MANY;
        let is_sure = search.short.expects_more || pure >= CROWD;
        let blind = is_sure || pure >= HINT && is_rich;
        if !blind && !search.model.grid.damped {
            return false;
        }
        search.crowd.before.clear();
        search.crowd.added.clear();
        search.crowd.before.extend(search.model.floor.bins());
        let mut best = search.model.list();
        best.extend_from_slice(&search.model.modes);
        let (known, mut best_score, mut stale, mut cut_short) = (best.len(), 0.0, 0, false);
        while search.room() > 0
            && search.model.freedom() > 0.25 * search.model.grid.values()
            && !search.model.is_exact()
        {
            let added = search.model.modes.len() - known;
            let count = if blind { 2 + added / 2 } else { 1 + added / 4 }.min(search.room());
            let model = &mut search.model;
            let least = if blind { 0.0 } else { 0.8 * model.floor.overall.threshold(model.grid.penalty) };
            if !search.crowd.add_strongest(model, &mut search.detector, count, least) {
                break;
            }
            search.crowd.added.extend(model.modes[known + added..].iter().map(|mode| (mode.frequency, mode.decay)));
            model.refine(STEPS / 3);
            model.observe();
            let added = (model.modes.len() - known) as f64;
            // The more tones there are, the fewer ways there are to place each further one.
            let price = added * (model.grid.penalty - added.ln().min(4.0));
            let score = search.crowd.evidence(model) - price;
            stale += 1;
            if score > best_score {
                (best_score, stale) = (score, 0);
                best.clone_from(&model.modes);
            }
            cut_short = stale == 0 && search.room() == 0;
            if stale >= PATIENCE + 2 * usize::from(blind) && (!is_sure || best_score > 0.0) {
                break;
            }
        }
        if stale > 0 {
            search.model.revert(&best);
        }
        search.model.recycle(best);
        search.model.observe();
        if cut_short && blind {
            search.capped |= pure_peaks(&search.model, &mut search.detector) >= CROWD;
            search.model.modes.iter_mut().for_each(|mode| mode.crowded = true);
        }
        best_score > 0.0
    }

    /// The log-likelihood by which the residual's spectrum has fallen, each stretch at its own level. Only stretches
    /// that hold a new mode count: a few slow tones would otherwise earn all the leakage of red noise.
    fn evidence(&self, model: &Model) -> f64 {
        let (mut first, mut total, mut then, mut now) = (0, 0.0, Level::default(), Level::default());
        let least = model.grid.rounding / model.grid.values();
        for (index, (before, after)) in self.before.iter().zip(model.floor.bins()).enumerate() {
            (then, now) = (then + *before, now + after);
            if now.bins >= 12.0 || index + 1 == self.before.len() && now.bins >= 1.0 {
                let (grid, at) = (&model.grid, 0.5 * (first + index) as f64 / model.floor.spectrum.len() as f64);
                let holds = |&(frequency, decay): &(f64, f64)| {
                    grid.apart(frequency, at) < 0.5 * (index - first) as f64 + 2.0 + 2.0 * grid.linewidth(decay)
                };
                if self.added.iter().any(holds) {
                    total += now.bins * (then.variance().max(least) / now.variance().max(least)).ln();
                }
                first = index + 1;
                (then, now) = Default::default();
            }
        }
        total
    }

    /// Appends up to `count` modes that promise the most, each a gain of at least `least`. False if none does.
    pub fn add_strongest(&mut self, model: &mut Model, detector: &mut Detector, count: usize, least: f64) -> bool {
        let (grid, known) = (&model.grid, model.modes.len());
        let least = 0.5 * least.max(grid.rounding);
        let broad = if grid.damped { self.strongest_broad(model, detector, least) } else { None };
        model.floor.spectrum.peak_power(&mut detector.power);
        detector.find(grid.complex, 0.0, least);
        let top = detector.peaks.first().map_or(0.0, |peak| peak.power);
        if let Some((_, mode)) = broad.filter(|(power, mode)| {
            *power > top && !model.lines().any(|line| line.reach > 0.0 && model.intrudes(mode, line))
        }) {
            model.modes.push(mode);
            return true;
        }
        let mut first = None;
        for peak in &detector.peaks {
            if model.modes.len() == known + count || first.is_some_and(|first| peak.power < 0.2 * first) {
                break;
            }
            let mode = detect::from_bare_peak(grid, &model.floor.spectrum, peak.bin, 0.0);
            let is_clear = |(index, other): (usize, &Mode)| {
                let needed = if index >= known {
                    1.5
                } else if other.is_steady() {
                    0.4
                } else {
                    2.0
                };
                grid.apart(other.frequency, mode.frequency) > needed
                    || other.is_steady() && grid.linewidth(other.decay) > 1.0
            };
            if mode.is_counted() && model.modes.iter().enumerate().all(is_clear) {
                model.modes.push(mode);
                first = first.or(Some(peak.power));
            }
        }
        model.modes.len() > known
    }

    /// The best of the filters matched to decays of 4, 16, 64… nepers a frame, and its power.
    fn strongest_broad(&mut self, model: &Model, detector: &mut Detector, least: f64) -> Option<(f64, Mode)> {
        let grid = &model.grid;
        let mut best: Option<(f64, Mode)> = None;
        for decay in
            std::iter::successors(Some(4.0 / grid.len()), |decay| Some(4.0 * decay)).take_while(|&decay| decay < 0.7)
        {
            self.windowed.assign(&model.residual);
            let (ratio, lifetime) = ((-decay).exp(), ((12.0 / decay) as usize).min(grid.count));
            for plane in [&mut self.windowed.re, &mut self.windowed.im].into_iter().filter(|plane| !plane.is_empty()) {
                let mut weight = 1.0;
                for value in &mut plane[..lifetime] {
                    *value *= weight;
                    weight *= ratio;
                }
                plane[lifetime..].fill(0.0);
            }
            self.spectrum.transform(grid, &self.windowed);
            self.spectrum.power(&mut detector.power);
            let (bin, power) = detector.power.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
            let mode = detect::from_bare_peak(grid, &self.spectrum, bin as isize, decay);
            // The window shrinks the noise by its mean square, and a mode on an axis has one unknown of a tone's two.
            let power = power * grid.len() * (1.0 - ratio * ratio) * if mode.has_phase(grid) { 1.0 } else { 0.5 };
            if power > best.map_or(least, |(power, _)| power) {
                best = Some((power, mode));
            }
        }
        best
    }
}

/// How many of the strongest peaks of the residual have the shape of steady tones.
pub(super) fn pure_peaks(model: &Model, detector: &mut Detector) -> usize {
    let spectrum = &model.floor.spectrum;
    spectrum.hann_power(&mut detector.power);
    detector.find(model.grid.complex, 0.0, model.floor.overall.variance().max(model.grid.rounding));
    let is_pure = |peak: &&detect::Peak| detect::hann_offset(spectrum, peak.bin).im.abs() < PURE;
    detector.peaks.iter().take(PEAKS).filter(is_pure).count()
}
