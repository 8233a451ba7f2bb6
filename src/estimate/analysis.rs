//! From the samples of a frame to its model. Data goes down once: spectrum, lines, tones, remainders.

use num_complex::Complex64;

use super::lines::detect::Detector;
use super::lines::sidebands::Sidebands;
use super::lines::{measure, remainder};
use super::model::line::{Line, Model};
use super::model::plan::Plan;
use super::model::record::Record;
use super::model::room::Room;
use super::resolve::clicks::Clicks;
use super::resolve::frame::{Resolver, Scene};
use super::resolve::score::free_values;
use super::solve::domain::Domain;
use super::solve::whole::Whole;
use super::spectrum::tapered::Spectrum;
use super::tuning::{FEW_MISSING, FLANK, HIGH_SIDELOBE, NEAR_FLANK};
use crate::types::options::FALSE_ALARM;

/// The model that gave clicks their values was disturbed by them, so a second look may find them again.
const CLICK_LOOKS: usize = 3;

/// Each start of the frame is this many times shorter than the last. A mode then decays by 1 to 4 nepers in one of them.
const SHORTER: usize = 4;

/// The first samples of the residual.
#[derive(Default)]
struct Start {
    record: Record,
    spectrum: Spectrum,
}

#[derive(Default)]
pub(crate) struct Analysis {
    pub record: Record,
    pub model: Model,
    pub whole: Whole,
    pub resolver: Resolver,
    /// The spectrum of the samples less their mean, and that of what the model's terms leave.
    pub spectrum: Spectrum,
    pub residual: Spectrum,
    /// The root mean square of each channel's residual, unless only a sum of the model's waveform can give it.
    pub rms: Vec<Option<f64>>,
    detector: Detector,
    sidebands: Sidebands,
    clicks: Clicks,
    start: Start,
    /// Whether `residual` is of the present terms.
    is_current: bool,
}

impl Analysis {
    /// Finds the model of the record that is loaded.
    pub fn run(&mut self, plan: &Plan<'_>) {
        self.clicks.reset();
        let (mut looks, mut is_filled) =
            (if plan.resolves && plan.options.tones.is_none() { CLICK_LOOKS } else { 0 }, false);
        self.resolver.reset(&self.record, plan);
        loop {
            let sidelobe = self.resolver.find_sidelobes(&self.record);
            self.find_lines(plan, sidelobe);
            // A sample of great weight is far off until the terms have been fitted.
            if self.record.channels.iter().all(|own| !own.is_weighted) && self.mend_clicks(&mut looks) {
                continue;
            }
            let is_explained = plan.resolves && self.resolve(plan);
            if self.mend_clicks(&mut looks) {
                continue;
            }
            if is_explained || self.record.is_complete() {
                break;
            }
            // A taper does not confine the leak of gaps. If they are few, the terms so far fill them.
            if !self.record.lacks_at_most(FEW_MISSING) {
                self.look_again(plan, sidelobe);
                break;
            }
            self.fill_gaps(plan);
            is_filled = true;
        }
        self.obey(plan);
        self.finish(plan);
        if self.clicks.restore(&mut self.record) | is_filled {
            self.whole.reset(&self.record);
            self.rms.fill(None);
        }
    }

    /// The first stage.
    fn find_lines(&mut self, plan: &Plan<'_>, sidelobe: f64) {
        let Self { record, model, whole, spectrum, detector, .. } = self;
        whole.reset(record);
        model.reset(record);
        transform(record, whole, model, spectrum);
        spectrum.taper(record, None);
        model.weights.clone_from(&spectrum.weights);
        if plan.options.limit() > 0 || plan.harmonics > 0 {
            detector.find(record, spectrum, plan.options.false_alarm / FALSE_ALARM);
            if let Some(count) = plan.options.tones.filter(|_| !plan.resolves) {
                detector.top_up(record, spectrum, count);
            }
            self.add_lines(plan, false, sidelobe);
            if self.record.is_complete() {
                self.look_again(plan, 0.0);
                if self.sidebands.join(&self.record, &self.spectrum, &mut self.model) {
                    self.is_current = false;
                }
                self.look_at_start(plan);
            }
        }
    }

    /// Looks in the residual for narrow peaks, which a stronger neighbour may have hidden.
    fn look_again(&mut self, plan: &Plan<'_>, sidelobe: f64) {
        if plan.options.limit() > 0 {
            self.observe(true);
            self.detector.find_narrow(&self.record, &self.residual, plan.options.false_alarm / FALSE_ALARM);
            self.add_lines(plan, true, sidelobe);
        }
    }

    /// The taper hides a mode that dies early. Ever shorter starts of the residual show it.
    fn look_at_start(&mut self, plan: &Plan<'_>) {
        let mut count = self.record.count / SHORTER;
        if self.record.damped {
            self.observe(true);
        }
        while self.record.damped && count as i64 > 2 * FLANK[1] && plan.options.limit() > 0 {
            let (Start { record, spectrum }, model) = (&mut self.start, &mut self.model);
            record.load_start(&self.record, count, |channel| self.whole.bare(channel));
            spectrum.plain.resize_with(record.channels.len(), Vec::new);
            for (own, plain) in record.channels.iter().zip(&mut spectrum.plain) {
                self.whole.fourier.spectrum(record, &own.samples, &[], own.present.sqrt().recip(), plain);
            }
            spectrum.taper(record, Some(&model.weights));
            self.detector.find_narrow(record, spectrum, plan.options.false_alarm / FALSE_ALARM);
            if measure::add_early_lines(&self.record, (record, spectrum), plan, &self.detector.peaks, model) {
                self.is_current = false;
                self.observe(true);
            }
            count /= SHORTER;
        }
    }

    /// Measures the detector's peaks, but for those that may be the `sidelobe` of the highest.
    fn add_lines(&mut self, plan: &Plan<'_>, is_residual: bool, sidelobe: f64) {
        let Self { record, model, spectrum, residual, detector, .. } = self;
        let (first, source) = (model.lines.len(), if is_residual { &*residual } else { &*spectrum });
        detector.drop_below(source, (sidelobe / HIGH_SIDELOBE).min(1.0));
        if measure::add_lines(record, plan, source, &mut detector.peaks, model) || !is_residual {
            self.is_current = false;
            self.observe(true);
            measure::judge(&self.record, &self.residual, &mut self.model, first);
        }
    }

    /// Makes `residual` that of the model's terms, with its periodogram if it is `tapered`.
    fn observe(&mut self, tapered: bool) {
        if !std::mem::replace(&mut self.is_current, tapered) {
            self.model.compact(&self.record);
            transform(&self.record, &mut self.whole, &self.model, &mut self.residual);
            if tapered {
                self.residual.taper(&self.record, Some(&self.spectrum.weights));
            }
        }
    }

    /// Runs a step of the second stage.
    fn with_scene<R>(&mut self, plan: &Plan<'_>, step: impl FnOnce(&mut Resolver, &mut Scene<'_>) -> R) -> R {
        let Self { record, model, whole, resolver, spectrum, residual, .. } = self;
        let (terms, result) =
            (model.terms.len(), step(resolver, &mut Scene { record, plan, spectrum, residual, model, whole }));
        if model.terms.len() > terms
            || model.lines[0].terms.is_empty()
            || model.lines.iter().any(|line| line.is_replaced)
        {
            model.compact(record);
            self.is_current = false;
        }
        result
    }

    /// The second stage. True if the model then leaves only a simple floor, or is all that the caller wants.
    fn resolve(&mut self, plan: &Plan<'_>) -> bool {
        if !plan.known.is_empty() {
            self.with_scene(plan, Resolver::add_known);
        }
        if plan.options.limit() == 0 && plan.harmonics == 0 {
            return true;
        }
        self.observe(true);
        self.with_scene(plan, Resolver::run)
    }

    /// Brings in what the caller knows beside frequencies: a harmonic series, or the count of tones.
    fn obey(&mut self, plan: &Plan<'_>) {
        if plan.harmonics > 0 {
            self.record.is_series_known = self.with_scene(plan, |resolver, scene| resolver.find_fundamental(scene));
            self.with_scene(plan, Resolver::add_harmonics);
        }
        match plan.options.tones {
            Some(count) if plan.resolves => self.with_scene(plan, |resolver, scene| resolver.complete(scene, count)),
            _ => {
                self.model.apply_cap(&self.record, plan);
                self.is_current &= self.model.left_out.is_empty();
            }
        }
    }

    fn mend_clicks(&mut self, looks: &mut usize) -> bool {
        let has_clicks = *looks > 0
            && (0..self.record.channels.len()).fold(false, |any, channel| {
                self.whole.subtract(&self.record, &self.model.terms, channel);
                let residual = self.whole.residual(&self.record, channel);
                self.clicks.mend(&mut self.record, channel, residual) | any
            });
        *looks -= usize::from(has_clicks);
        has_clicks
    }

    fn fill_gaps(&mut self, plan: &Plan<'_>) {
        for channel in 0..self.record.channels.len() {
            self.whole.subtract(
                &self.record,
                if plan.resolves { self.resolver.last_terms() } else { &self.model.terms },
                channel,
            );
            self.record.fill_gaps(channel, self.whole.bare(channel));
        }
    }

    /// Gives the offset the residual's mean, and each line that moves its remainder.
    fn finish(&mut self, plan: &Plan<'_>) {
        self.model.compact(&self.record);
        let channels = 0..self.record.channels.len();
        self.rms.clear();
        if self.model.lines.iter().all(|line| line.is_fitted && !line.has_remainder) && self.model.left_out.is_empty() {
            for channel in channels {
                self.whole.subtract(&self.record, &self.model.terms, channel);
                self.rms.push(Some(self.whole.rms(&self.record, channel)));
            }
        } else {
            self.observe(false);
            let Self { record, model, residual, rms, .. } = self;
            remainder::take(record, &mut residual.plain, model);
            for (channel, spectrum) in residual.plain.iter_mut().enumerate() {
                take_mean(record, channel, spectrum, model);
                let halves = [0, spectrum.len() - 1].into_iter().filter(|&place| record.is_real_bin(place as i64));
                let halves: f64 = halves.take(spectrum.len()).map(|place| spectrum[place].norm_sqr()).sum();
                let squares = record.sides() * spectrum.iter().map(Complex64::norm_sqr).sum::<f64>() - halves;
                rms.push(record.is_complete().then(|| (squares.max(0.0) / record.span).sqrt()));
            }
        }
        let mut each = self.rms.iter().zip(&self.record.channels);
        self.model.is_exact = each.all(|(rms, own)| rms.is_some_and(|rms| rms * rms <= own.floor()));
        self.model.is_capped = (self.model.is_capped || self.model.is_full && plan.band.is_none())
            && plan.options.limit() > 0
            && plan.options.tones.is_none();
    }

    /// Makes room for the first stage of any frame like the last.
    pub fn reserve(&mut self, room: Room) {
        self.model.reserve(room);
        self.whole.reserve(&self.record, room.lines);
        self.detector.reserve(room.bins);
        self.sidebands.reserve(room.bins);
    }

    /// The noise around a line, over the mean of the residual that was last subtracted.
    pub fn colour(&self, line: &Line) -> f64 {
        let (record, each) = (&self.record, self.model.weights.iter().enumerate());
        let free = |channel: usize| record.sides() * free_values(record, &self.model.terms, record.freedom(channel));
        line.floor
            / each
                .map(|(channel, weight)| {
                    weight * (self.whole.squares(channel) / free(channel)).max(record.channels[channel].floor())
                })
                .sum::<f64>()
    }
}

/// Makes the untapered bins of `spectrum` those of what the model's terms leave.
fn transform(record: &Record, whole: &mut Whole, model: &Model, spectrum: &mut Spectrum) {
    spectrum.plain.resize_with(record.channels.len(), Vec::new);
    for (channel, plain) in spectrum.plain.iter_mut().enumerate() {
        whole.subtract(record, &model.terms, channel);
        whole.spectrum(record, channel, plain);
    }
}

/// Moves bin 0 of a channel's residual into the offset. Unless a fit has given that a variance, the bins beside it do.
fn take_mean(record: &Record, channel: usize, spectrum: &mut [Complex64], model: &mut Model) {
    let (baseline, present) = (&model.lines[0], record.channels[channel].present);
    let Some(term) = baseline
        .terms
        .clone()
        .find(|&term| model.terms.shapes[term].is_baseline() && model.terms.shapes[term].order() == 0)
    else {
        return;
    };
    let level = (1..NEAR_FLANK[1]).map(|bin| record.look_up(spectrum, bin).norm_sqr()).sum::<f64>()
        / (NEAR_FLANK[1] - 1) as f64;
    let (mean, part) = (std::mem::take(&mut spectrum[record.place(0).0]), &mut model.terms.parts_mut(term)[channel]);
    part.phasor += if record.complex { mean } else { mean.re.into() } / present.sqrt();
    if !baseline.is_fitted {
        part.along = level / (record.planes() as f64 * present);
        part.across = part.along;
    }
}
