//! The search for a frame's modes: add what stands out of the residual, fit all, drop what does not hold, and repeat.

use num_complex::Complex64;

use super::crowd::Crowd;
use super::detect::{self, Detector};
use super::drift::Drifts;
use super::floor::Level;
use super::mode::{Kind, Mode, count_tones};
use super::model::{Model, STEPS};
use super::prune::{LOOK_PENALTY, OFFSET_PENALTY, Scope};
use super::short::Short;
use super::split::{Outcome, Splitter};
use super::{colour, harmonics, known};
use crate::types::options::Options;

/// A peak under the Hann window this many times the level beside it needs no trial. Noise does that in about one
/// bin of a million.
const SURE: f64 = 25.0;
/// The share of the threshold on its gain that a tone's highest bin must reach for a trial.
const PROMISING: f64 = 0.7;
/// What failed in noise is tried again when that noise has fallen to this share.
const QUIETER: f64 = 0.1;
/// A smaller share of a line's energy may be just what a rough fit leaves.
const ROUGH_MISFIT: f64 = 3e-5;
/// A line that has been split this often is going round in circles.
const MOST_SPLITS: u8 = 6;
/// Searches for a crowd, each in what the last one left.
const LOOKS: usize = 3;
/// A frame takes some three rounds, and dozens only when gaps allow one tone a round.
const ROUNDS: usize = 40;

#[derive(Debug, Default)]
pub(super) struct Search {
    pub model: Model,
    pub detector: Detector,
    pub splitter: Splitter,
    pub drifts: Drifts,
    pub crowd: Crowd,
    pub short: Short,
    /// The power and the number of each harmonic that [`harmonics::seed`] may add.
    pub seeds: Vec<(f64, i32)>,
    pub options: Options,
    /// Whether a tone was seen that the limit had no room for.
    pub capped: bool,
    /// The frequency of each peak that was added, and the level beside it then.
    tried: Vec<(f64, f64)>,
    /// The frequency of the samples' strongest peak.
    strongest: f64,
    rounds: usize,
}

impl Search {
    /// Finds the modes of the model's samples, and leaves the floor of their residual observed.
    pub fn run(&mut self, options: &Options) {
        (self.options, self.capped, self.strongest) = (*options, false, f64::NAN);
        self.rounds = ROUNDS + if self.model.grid.has_gaps() { 2 * options.limit() } else { 0 };
        self.tried.clear();
        self.short.expects_more = false;
        self.model.clear();
        let energy = self.model.squares;
        self.remove_mean();
        self.settle();

        // What follows finds signals so full of tones that they passed for noise.
        let is_plain = |model: &Model| {
            model.is_exact()
                || model.floor.is_white && model.squares < 0.01 * energy && model.modes.iter().all(Mode::is_steady)
        };
        let limit = options.limit();
        if (!is_plain(&self.model) || Short::is_tiny(&self.model))
            && self.short.improve(&mut self.model, &mut self.detector, 0..=limit)
        {
            self.settle();
        }
        if !self.capped && harmonics::seed(self, self.strongest) {
            self.settle();
        }
        let look = options.damped && !self.model.is_exact() || !is_plain(&self.model);
        for _ in 0..if look { LOOKS } else { 0 } {
            if self.capped || self.model.is_exact() || !Crowd::look_ahead(self) {
                break;
            }
            self.short.expects_more = false;
            self.tried.clear();
            self.settle();
        }
        if options.tones.is_some() {
            known::complete(self);
        }
        while options.tones.is_none() && self.rounds > 0 && !self.model.floor.is_white && !self.model.is_exact() {
            let room = self.room() > 0;
            if !self.drifts.find_wide(&mut self.model, room) {
                break;
            }
            self.model.refine(STEPS);
            self.settle();
        }
        if options.tones.is_none() && colour::prune(&mut self.model) {
            self.rounds = 0;
            self.settle();
        }
        self.model.observe();
    }

    /// How many more tones the limit and the samples allow.
    pub fn room(&self) -> usize {
        let each = if self.model.grid.damped { 4.0 } else { 3.0 };
        let by_samples = ((self.model.freedom() - 1.0) / each) as usize;
        self.options.limit().saturating_sub(count_tones(&self.model.modes)).min(by_samples)
    }

    /// Starts with the offset if it is plain to see, because its leakage would hide slow tones.
    fn remove_mean(&mut self) {
        let model = &mut self.model;
        let sum = |plane: &[f64]| crate::numeric::kernel::sum(model.grid.arch, plane);
        let total = Complex64::new(sum(&model.samples.re), sum(&model.samples.im));
        let present = model.grid.present as f64;
        if total.norm_sqr() / present > model.squares * (9.0 / model.grid.values()).min(0.5) {
            model.modes.push(Mode { phasor: total / present, ..Mode::offset() });
            model.refine(1);
        }
    }

    fn settle(&mut self) {
        let mut is_rough = false;
        loop {
            self.model.observe();
            // When the rounds are used up, modes only leave.
            self.rounds = self.rounds.saturating_sub(1);
            let grows = self.rounds > 0;
            if grows && self.add_sure() {
                // Where a line still hides a neighbour, further steps would be wasted.
                self.model.refine(if self.model.grid.damped || self.model.grid.has_gaps() { STEPS } else { 1 });
                is_rough = !self.model.has_converged();
                continue;
            }
            let is_rough = std::mem::take(&mut is_rough);
            let changed = self.model.prune(Scope::Pairs)
                || grows && self.mend(is_rough)
                || is_rough
                || self.drop_surplus()
                || grows && self.add_faint()
                || !self.capped && self.model.prune(Scope::All)
                || self.model.find_offset();
            if !changed {
                return;
            }
            self.model.refine(STEPS);
        }
    }

    /// Whether a peak at this frequency is news: outside the zone of every line, and not tried in such noise before.
    fn is_news(&self, frequency: f64, level: f64, lines: &[Mode]) -> bool {
        let grid = &self.model.grid;
        let covers = |line: &Mode| {
            let zone = if line.kind == Kind::Offset && line.reach == 0.0 { 1.7 } else { line.zone(grid) };
            line.kind != Kind::Sideband && grid.apart(line.frequency, frequency) < zone
        };
        !lines.iter().any(covers)
            && !self.tried.iter().any(|&(at, then)| grid.apart(at, frequency) < 1.2 && level > 0.25 * then)
    }

    /// Adds the peaks that stand far out of the residual under a Hann window.
    fn add_sure(&mut self) -> bool {
        let (grid, floor) = (&self.model.grid, &self.model.floor);
        if self.model.is_exact() || floor.is_white && !self.model.modes.is_empty() {
            return false;
        }
        floor.spectrum.hann_power(&mut self.detector.power);
        self.detector.find(grid.complex, SURE, grid.rounding);
        let len = floor.spectrum.len() as f64;
        if self.strongest.is_nan() {
            let highest = self.detector.power.iter().take(16).enumerate().max_by(|a, b| a.1.total_cmp(b.1));
            self.strongest = highest.map_or(0.0, |(bin, _)| bin as f64 / len);
        }
        // Gaps give each tone ghosts, up to about twice the missing share of its amplitude.
        let lost = (grid.count - grid.present) as f64 / grid.present as f64;
        let ghosts = (2.5 * lost).powi(2).min(0.95);
        let (known, mut room, mut least) = (self.model.modes.len(), self.room(), 0.0);
        for index in 0..self.detector.peaks.len() {
            let peak = self.detector.peaks[index];
            if peak.power < least || !self.is_news(peak.bin as f64 / len, peak.level, &self.model.modes[..known]) {
                continue;
            }
            least = f64::max(least, ghosts * peak.power);
            let mode = detect::from_hann_peak(&self.model.grid, &self.model.floor.spectrum, peak.bin);
            if self.admit(mode, peak.level, &mut room).is_none() {
                break;
            }
        }
        self.model.modes.len() > known
    }

    /// Adds `mode` if there is room.
    fn admit(&mut self, mode: Mode, level: f64, room: &mut usize) -> Option<()> {
        if mode.is_counted() {
            self.capped |= *room == 0 && count_tones(&self.model.modes) >= self.options.limit();
            *room = room.checked_sub(1)?;
        }
        self.tried.push((mode.frequency, level));
        self.model.modes.push(mode);
        Some(())
    }

    /// Adds the peaks of the bare spectrum, which is the matched filter, that a fit of each alone bears out.
    fn add_faint(&mut self) -> bool {
        self.model.observe();
        if self.model.is_exact() {
            return false;
        }
        let (grid, floor) = (&self.model.grid, &self.model.floor);
        let (penalty, len, is_white) = (grid.penalty, floor.spectrum.len() as f64, floor.is_white);
        floor.spectrum.peak_power(&mut self.detector.power);
        // The level of white noise still holds the tone, which matters in a short frame.
        let white = -0.5 * PROMISING * self.model.squares * (-penalty / floor.overall.bins).exp_m1();
        let (ratio, least) = if is_white { (0.0, white) } else { (0.3 * penalty, 0.0) };
        self.detector.find(grid.complex, ratio, least.max(grid.rounding));
        let (known, mut room) = (self.model.modes.len(), self.room());
        let (mut found, typical) = (self.model.list(), self.detector.typical_level());
        for index in 0..self.detector.peaks.len() {
            let (peak, model) = (self.detector.peaks[index], &self.model);
            let mut mode = detect::from_bare_peak(&model.grid, &model.floor.spectrum, peak.bin, 0.0);
            let is_new = |lines: &[Mode]| {
                self.is_news(mode.frequency, peak.level, lines)
                    && self.is_news(peak.bin as f64 / len, peak.level, lines)
            };
            if !is_new(&model.modes[..known]) || !is_new(&found) || mode.kind == Kind::Offset {
                continue;
            }
            // Faint tones side by side raise each other's mean level, but not the geometric one.
            let wide = model.around(&mode).wide;
            let needed = if is_white {
                2.0 * white / PROMISING
            } else {
                wide.threshold(penalty)
                    .min(2.3 * penalty * if peak.level < 3.0 * typical { typical } else { peak.level })
            };
            if 2.0 * peak.power > PROMISING * needed && self.model.audition(&mut mode) > 0.9 * needed {
                found.push(Mode { split_floor: peak.level, ..mode });
                if self.model.grid.has_gaps() || found.len() > room {
                    break;
                }
            }
        }
        let constant = self.model.floor.spectrum.bin(0).norm_sqr() / self.model.grid.present as f64;
        let (offset, overall) = (Mode::offset(), self.model.floor.overall.variance());
        if constant > 0.8 * self.model.around(&offset).wide.threshold(OFFSET_PENALTY).max(self.model.grid.rounding)
            && self.is_news(0.0, overall, &self.model.modes)
        {
            found.push(Mode { split_floor: overall, ..offset });
        }
        for mode in &found {
            self.admit(Mode { split_floor: f64::INFINITY, ..*mode }, mode.split_floor, &mut room);
        }
        self.model.recycle(found);
        self.model.modes.len() > known
    }

    /// Splits each line that leaves more than noise in its zone, or else gives it an envelope.
    /// After a rough fit, which leaves a misfit of its own, only the quickest split is tried.
    fn mend(&mut self, is_rough: bool) -> bool {
        let mut lines = self.model.list();
        let model = &self.model;
        let may_drift = self.options.tones.is_none();
        // A trend has the spectrum of an offset that drifts, and needs one even if its mean is 0.
        let needs_offset = !model.floor.is_white && self.is_news(0.0, f64::INFINITY, &model.modes);
        for line in model.lines().chain(needs_offset.then_some(&Mode::offset())) {
            let around = model.around(line);
            let noise: Level = if line.kind == Kind::Offset && line.reach == 0.0 { around.beside } else { around.wide };
            // Tones that the limit left out leak smoothly, which an envelope would take for a drift.
            let noise = if self.capped { noise.greater(model.floor.overall) } else { noise };
            let exceeds = |noise: Level| {
                around.near.exceeds(noise, LOOK_PENALTY) && around.near.excess(noise) > model.grid.rounding
            };
            let is_quieter = |then: f64| around.wide.variance() < QUIETER * then;
            let split = (line.reach > 0.0 || exceeds(around.beside))
                && is_quieter(line.split_floor)
                && line.splits < MOST_SPLITS;
            let envelop = exceeds(noise)
                && (line.reach == 0.0 || model.has_misfit(&around, 2.0 * LOOK_PENALTY))
                && may_drift
                && is_quieter(line.envelope_floor);
            if split || envelop {
                let due = |is_due: bool| if is_due { around.wide.variance() } else { f64::NAN };
                lines.push(Mode {
                    split_floor: due(split),
                    envelope_floor: due(envelop),
                    carrier: around.near.excess(noise),
                    ..*line
                });
            }
        }
        lines.sort_unstable_by(|a, b| b.carrier.total_cmp(&a.carrier).then(a.by_frequency(b)));
        let mut changed = false;
        for (index, line) in lines.iter().enumerate() {
            let is_there = line.kind == Kind::Offset || self.model.modes.iter().any(|mode| mode.belongs_to(line));
            let limit = self.options.limit();
            let is_mended = match is_rough {
                true => {
                    is_there
                        && line.kind == Kind::Tone
                        && line.reach == 0.0
                        && !line.split_floor.is_nan()
                        && line.carrier > ROUGH_MISFIT * line.spread.gain
                        && self.splitter.split_in_two(&mut self.model, line, limit)
                }
                false => is_there && self.mend_line(line),
            };
            if is_mended {
                changed = true;
                // What is left may be no more than leakage of the misfit that was just mended.
                if lines[index + 1..].first().is_some_and(|next| next.carrier < 1e-4 * lines[0].carrier) {
                    break;
                }
            }
        }
        self.model.recycle(lines);
        if !changed && !is_rough {
            self.model.observe();
        }
        changed
    }

    /// The floors of `line` are the noise now, or NaN for what is not to be tried.
    fn mend_line(&mut self, line: &Mode) -> bool {
        let mut outcome = Outcome::Failed;
        if !line.split_floor.is_nan() {
            self.model.observe();
            outcome = self.splitter.split(&mut self.model, line, self.options.limit());
        }
        self.capped |= outcome == Outcome::NoRoom;
        if outcome == Outcome::Split
            || outcome == Outcome::Failed && !line.envelope_floor.is_nan() && self.drifts.absorb(&mut self.model, line)
        {
            return true;
        }
        match self.model.modes.iter_mut().find(|mode| mode.belongs_to(line)) {
            Some(mode) => {
                mode.split_floor = mode.split_floor.min(line.split_floor);
                mode.envelope_floor = mode.envelope_floor.min(line.envelope_floor);
            }
            None => self.tried.push((line.frequency, 0.0)),
        }
        false
    }

    /// Drops the weakest tones after splits that went over the limit.
    fn drop_surplus(&mut self) -> bool {
        let count = self.model.modes.len();
        while let Some((index, _)) =
            self.model.weakest().filter(|_| count_tones(&self.model.modes) > self.options.limit())
        {
            self.model.modes.remove(index);
            self.capped = true;
        }
        self.model.modes.len() < count
    }
}
