//! Where moves are tried: a domain, the band in it that may change, and the tools to fit and to score.

use std::ops::{Range, RangeInclusive};

use num_complex::Complex64;

use super::score::{Judge, Setting, Standing, own_size};
use crate::estimate::model::fourier::Fourier;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::estimate::plan::{Plan, Zone};
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::newton::Solver;
use crate::estimate::solve::probe::Probe;
use crate::estimate::solve::window::WIDEST_WINDOW;
use crate::estimate::tuning::DEEPEST_SWELL;

/// A band leaves half of its window for the margins.
pub(crate) const WIDEST_BAND: f64 = 0.5 * WIDEST_WINDOW as f64 - 8.0;

/// A run of frequencies, in bins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Band {
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn around(bin: f64, reach: f64) -> Self {
        Self { low: bin - reach, high: bin + reach }
    }

    pub fn centre(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    pub fn holds(self, record: &Record, bin: f64) -> bool {
        (self.low..=self.high).contains(&record.toward(bin, self.centre()))
    }
}

#[derive(Default)]
pub(crate) struct Tools {
    pub solver: Solver,
    pub probe: Probe,
    pub judge: Judge,
    pub fourier: Fourier,
    /// For each channel, the level of noise at each bin that the domain is weighted by.
    pub levels: Vec<Vec<f64>>,
    /// The distance in bins from a tone to its highest ghost, if gaps or times give it a high one.
    pub ghost: Option<f64>,
    others: Terms,
    spectrum: Vec<Complex64>,
}

pub(crate) struct Bench<'a> {
    pub record: &'a Record,
    pub plan: &'a Plan<'a>,
    pub domain: &'a mut dyn Domain,
    pub tools: &'a mut Tools,
    pub setting: Setting<'a>,
    pub band: Band,
    /// The prices that a proposal may add.
    pub allowance: f64,
}

impl Bench<'_> {
    /// Weighs the fits that follow by the noise of `standing`, each level changed by `adjust(channel, bin, level)`.
    pub fn weigh(&mut self, standing: &Standing, adjust: impl Fn(usize, f64, f64) -> f64) {
        self.tools.levels.resize_with(standing.residuals.len(), Vec::new);
        for (channel, (levels, residual)) in self.tools.levels.iter_mut().zip(&standing.residuals).enumerate() {
            levels.clear();
            if self.domain.is_whole() {
                let own = &self.record.channels[channel];
                levels.resize(residual.spectrum.len(), (residual.squares / own.present).max(own.floor()));
            } else {
                let bins = self.domain.bins(self.record).zip(&residual.noise.levels);
                levels.extend(bins.map(|(bin, &level)| adjust(channel, bin as f64, level)));
                self.domain.weigh(self.record, channel, levels);
            }
        }
    }

    /// The places among the domain's bins of those in a band.
    pub fn places(&self, band: Band) -> Range<usize> {
        let bins = self.domain.bins(self.record);
        let place = |bin: f64| ((bin - bins.start as f64).max(0.0) as usize).min((bins.end - bins.start) as usize);
        place(band.low + 0.999)..place(band.high + 1.0)
    }

    /// Scores terms that were just fitted.
    pub fn judge(&mut self, standing: &mut Standing) {
        self.tools.judge.judge(self.record, self.domain, self.setting, standing);
    }

    /// The negative log-likelihood that the terms which were just subtracted would have if the weights were right.
    pub fn misfit(&self) -> f64 {
        let (record, domain) = (self.record, &self.domain);
        let each = (0..record.channels.len()).map(|channel| {
            domain.freedom(record, channel) * (domain.squares(channel) + domain.precision(record, channel)).ln()
        });
        each.sum()
    }

    /// Whether a fit has made a term into what the model does not hold: a pulse, or a stand-in for what leaks into a
    /// window, which lies nearer to the window's end than to the band or is wider than the window.
    pub fn is_astray(&self, shape: &Shape) -> bool {
        let (record, bins) = (self.record, self.domain.bins(self.record));
        let fade = if record.damped { 0.0 } else { 0.5 * shape.decay.abs() * record.span };
        let swell = fade + shape.active_bends().iter().map(|bend| bend.re.abs()).sum::<f64>();
        let margin = (self.band.low - bins.start as f64).max(bins.end as f64 - self.band.high);
        let is_outside = || {
            !self.band.widened(0.5 * margin).holds(record, record.bin(shape))
                || 2.0 * record.decay_width(shape) > (bins.end - bins.start) as f64
        };
        shape.is_found() && (swell > DEEPEST_SWELL || bins != record.bins && is_outside())
    }

    /// Whether the model may have this term besides `terms`: the caller's limit allows it, it is in the range that is
    /// searched, and some values are left to judge it by.
    pub fn has_room(&self, terms: &Terms, shape: &Shape) -> bool {
        let (record, (low, high)) = (self.record, self.record.searched);
        let zone = |shape: &Shape| {
            if self.plan.band.is_none() { Zone::Inside } else { self.plan.zone(record.bin(shape), record.span) }
        };
        let (side, count) = (zone(shape), terms.len() + self.setting.frozen.len() + 1);
        if count <= self.plan.room(side) && count as f64 * f64::from(1 + DEGREES) <= record.most_freedom() {
            return !shape.is_found() || (low..=high).contains(&record.bin(shape));
        }
        let (mut found, mut used) = (0, own_size(record, shape));
        for other in terms.shapes.iter().chain(&self.setting.frozen.shapes) {
            found += usize::from(other.is_found() && zone(other) == side);
            used += own_size(record, other);
        }
        let is_allowed = !shape.is_found() || found < self.plan.room(side) && (low..=high).contains(&record.bin(shape));
        is_allowed && used <= 2.0 * record.most_freedom()
    }

    /// The spectrum of what `terms` leave of a channel without those that were found in the band.
    pub fn bare_spectrum(&mut self, terms: &Terms, channel: usize, out: &mut Vec<Complex64>) {
        let (record, band, others) = (self.record, self.band, &mut self.tools.others);
        others.assign(terms);
        others.retain(|_, shape| !shape.is_found() || !band.holds(record, record.bin(shape)));
        self.domain.subtract(record, others, channel);
        self.domain.spectrum(record, channel, out);
    }

    /// The waveform of these `bins` of that spectrum in the first channel, at `len` instants from the frame's start,
    /// over a `carrier` on a bin.
    pub fn bare_wave(
        &mut self,
        terms: &Terms,
        bins: RangeInclusive<i64>,
        carrier: i64,
        len: usize,
        wave: &mut Vec<Complex64>,
    ) {
        let mut spectrum = std::mem::take(&mut self.tools.spectrum);
        self.bare_spectrum(terms, 0, &mut spectrum);
        wave.clear();
        wave.resize(len, Complex64::ZERO);
        bins.for_each(|bin| wave[(bin - carrier).rem_euclid(len as i64) as usize] = self.look_up(&spectrum, bin));
        self.tools.fourier.backward(wave);
        self.tools.spectrum = spectrum;
    }

    /// The value at any bin of a spectrum on the domain's bins; 0 where it has none.
    pub fn look_up(&self, spectrum: &[Complex64], bin: i64) -> Complex64 {
        let (record, bins) = (self.record, self.domain.bins(self.record));
        let own = |bin: i64| spectrum.get((bin - bins.start) as usize).copied();
        let image = || record.image(bin, |place| own(record.bins.start + place as i64).unwrap_or_default());
        own(bin)
            .unwrap_or_else(|| if record.is_even() || !record.complex && bin < 0 { image() } else { Complex64::ZERO })
    }
}
