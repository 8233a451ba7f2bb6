//! The one score: Whittle's negative log-likelihood of the residual, plus a price for each parameter. Lower is better.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::noise::spectrum::{Colour, Noise, Whittle};
use crate::estimate::noise::steps::{Bins, Rules};
use crate::estimate::solve::domain::Domain;
use crate::estimate::tuning::{
    COINCIDENCE, COINCIDENT, CROWDED, EVEN, FALSE_DEGREE, FALSE_STEP, FALSE_TONE, LEAST_STEP, LIKELY_BEND,
};
use crate::numeric::kernel::{self, sum};

/// What a wrong count of tones costs when the caller has given it: more than any likelihood.
const WRONG_COUNT: f64 = 1e9;

/// What a model leaves of one channel, on the bins of a domain.
#[derive(Debug, Default)]
pub(crate) struct Residual {
    pub spectrum: Vec<Complex64>,
    pub noise: Noise,
    /// The sum of squares, under the domain's weights at the time.
    pub squares: f64,
}

/// A model, and how it stands.
#[derive(Debug, Default)]
pub(crate) struct Standing {
    pub terms: Terms,
    pub residuals: Vec<Residual>,
    pub prices: f64,
    pub score: f64,
}

impl Standing {
    pub fn assign(&mut self, other: &Self) {
        self.terms.assign(&other.terms);
        self.residuals.resize_with(other.residuals.len(), Residual::default);
        for (own, other) in self.residuals.iter_mut().zip(&other.residuals) {
            own.spectrum.clone_from(&other.spectrum);
            own.noise.levels.clone_from(&other.noise.levels);
            (own.noise.colour, own.noise.steps, own.squares) = (other.noise.colour, other.noise.steps, other.squares);
        }
        (self.prices, self.score) = (other.prices, other.score);
    }

    /// Takes the residual that the domain has just computed.
    pub fn observe(&mut self, record: &Record, domain: &mut dyn Domain) {
        self.residuals.resize_with(record.channels.len(), Residual::default);
        for (channel, residual) in self.residuals.iter_mut().enumerate() {
            residual.squares = domain.squares(channel);
            domain.spectrum(record, channel, &mut residual.spectrum);
        }
    }

    pub fn is_white(&self) -> bool {
        self.residuals.iter().all(|residual| residual.noise.is_white())
    }

    /// Whether nothing but rounding is left.
    pub fn is_exact(&self, record: &Record) -> bool {
        let mut channels = self.residuals.iter().zip(&record.channels);
        self.is_white() && channels.all(|(residual, channel)| residual.noise.levels[0] <= channel.floor())
    }

    /// The first channel's residual power at this place of the spectrum.
    pub fn power(&self, place: usize) -> f64 {
        self.residuals[0].spectrum[place].norm_sqr()
    }
}

/// In nats. Each is the gain that noise alone reaches with a stated probability.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Prices {
    pub tone: f64,
    /// Of a tone that lies half-way between its two neighbours.
    pub tooth: f64,
    pub degree: f64,
    pub step: f64,
}

impl Prices {
    pub fn of(record: &Record) -> Self {
        let (channels, bins) = (record.channels.len() as f64, (record.bins.end - record.bins.start) as f64);
        // A tone's gain at one frequency has a Gamma law, with a shape of 1 for each channel. By Rice's formula, the
        // periodogram rises through a gain g about √(πg/3) times a bin as often as it lies above it. A search over
        // decay or chirp triples the tries.
        let tries = bins * 3f64.powi(i32::from(record.damped) + i32::from(record.chirp));
        let factorial: f64 = (1..record.channels.len()).map(|k| (k as f64).ln()).sum();
        let crossings =
            |gain: f64| (tries * (PI * gain / 3.0).sqrt()).ln() + (channels - 1.0) * gain.ln() - gain - factorial;
        let tone =
            newton(2.0 * channels + 10.0, |gain| (crossings(gain) - FALSE_TONE.ln()) / (1.0 - (channels - 0.5) / gain));
        // One real parameter gains χ²/2, whose tail is exp(−g)/√(πg).
        let degree = newton(5.0, |gain| -gain - 0.5 * (PI * gain).ln() - FALSE_DEGREE.ln());
        // A tooth of a comb is looked for in a range of frequencies that is that much narrower.
        let tooth = tone - (bins / (2.0 * EVEN)).ln();
        Self { tone, tooth, degree, step: (channels * bins / FALSE_STEP).ln() }
    }

    pub fn term(&self, record: &Record, shape: &Shape) -> f64 {
        let movement = f64::from(record.movement(shape)) * self.degree;
        match shape.role {
            Role::Baseline(0) => 0.0,
            Role::Baseline(_) => (record.planes() * record.channels.len()) as f64 * self.degree,
            // On an axis there is no frequency to search for, and no phase.
            Role::Found if shape.turn == 0 => self.tone - 0.5 * self.degree + movement,
            Role::Found => self.tone + movement + 2.0 * bend_prior(shape),
            Role::Known | Role::Harmonic(_) => movement,
        }
    }
}

fn bend_prior(shape: &Shape) -> f64 {
    if shape.swell < 2 { 0.0 } else { (shape.bends[0].re / LIKELY_BEND).powi(2).ln_1p() }
}

fn newton(start: f64, step: impl Fn(f64) -> f64) -> f64 {
    (0..4).fold(start, |value, _| value + step(value))
}

/// What a score depends on besides the terms that are tried.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub prices: Prices,
    /// The terms that stay as they are, because the domain is a window that they lie outside of or in the margin of.
    pub frozen: &'a Terms,
    /// The frame's noise, whose colour a window keeps; empty if the colour is free.
    pub colours: &'a [Colour],
    /// The count of tones, if it is given. The noise is then white, so that the fit is one of plain least squares.
    pub count: Option<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Judge {
    whittle: Whittle,
    power: Vec<f64>,
    holes: Vec<usize>,
    /// The bin of each tone, the half-width of its decay, and half its sweep.
    places: Vec<[f64; 3]>,
}

impl Judge {
    /// Scores the terms of `standing`, which the domain has just subtracted, and fills in the rest of it.
    pub fn judge(&mut self, record: &Record, domain: &mut dyn Domain, setting: Setting<'_>, standing: &mut Standing) {
        standing.observe(record, domain);
        let Standing { terms, residuals, .. } = standing;
        let mut cost = 0.0;
        for (channel, residual) in residuals.iter_mut().enumerate() {
            cost += self.likelihood(record, domain, setting, terms, channel, residual);
        }
        let all = terms.shapes.iter().chain(&setting.frozen.shapes);
        let (values, used) = (2.0 * record.most_freedom(), all.map(|shape| own_size(record, shape)).sum::<f64>());
        let mut prices: f64 = terms.shapes.iter().map(|shape| setting.prices.term(record, shape)).sum();
        for (term, shape) in terms.shapes.iter().enumerate().filter(|(_, shape)| !shape.is_baseline()) {
            let parts = terms.parts(term).iter().enumerate();
            prices += shape.height(record.span).powi(2)
                * parts.map(|(channel, part)| part.phasor.norm_sqr() * record.prior(channel)).sum::<f64>();
        }
        prices += self.spacing(record, setting.prices, terms);
        // With few values to spare, chance gains more (Hurvich and Tsai, 1989).
        standing.prices = prices * values / (values - used).max(1.0);
        standing.score = cost + standing.prices;
        if let Some(count) = setting.count {
            let found = standing.terms.found();
            let is_enough = found < count && standing.is_exact(record);
            standing.score += if is_enough { 0.0 } else { WRONG_COUNT * found.abs_diff(count) as f64 };
        }
        if standing.score.is_nan() {
            standing.score = f64::INFINITY;
        }
    }

    /// What the places of the tones add to their prices. One that lies half-way between its neighbours, as in a
    /// harmonic series, pays less. One that all but coincides with another, or with its own mirror image, pays more,
    /// since the two are rather one line that moves.
    fn spacing(&mut self, record: &Record, prices: Prices, terms: &Terms) -> f64 {
        self.places.clear();
        let found = terms.shapes.iter().filter(|shape| shape.is_found());
        let place = |shape: &Shape| {
            let sweep = if record.chirp { 3.0 * shape.bends[0].im / PI } else { 0.0 };
            [record.bin(shape), shape.decay * record.span / TAU, sweep]
        };
        self.places.extend(found.map(place));
        self.places.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        let is_tooth = |three: &&[[f64; 3]]| {
            let [below, own, above] = [0, 1, 2].map(|index| three[index][0]);
            own - below > 1.0 && (own - 0.5 * (below + above)).abs() < EVEN
        };
        let [radius, power] = [COINCIDENT, COINCIDENCE].map(|value| value * f64::from(1 + u8::from(record.chirp)));
        let share = |two: &[[f64; 3]]| two[0].iter().zip(two[1]).map(|(a, b)| ((a - b) / radius).powi(2)).sum::<f64>();
        let price = |share: f64| if share < 1.0 { -0.5 * power * share.max(1e-6).ln() } else { 0.0 };
        // Beside an axis a tone would soon be cheaper as a colour of the noise.
        let mirrors = terms.shapes.iter().filter_map(|shape| record.mirror_distance(shape));
        let coincidences = self.places.windows(2).map(share).map(price).sum::<f64>()
            + mirrors.map(|bins| price((bins / radius).powi(2)).min(prices.degree)).sum::<f64>();
        coincidences - self.places.windows(3).filter(is_tooth).count() as f64 * (prices.tone - prices.tooth)
    }

    fn likelihood(
        &mut self,
        record: &Record,
        domain: &dyn Domain,
        setting: Setting<'_>,
        terms: &Terms,
        channel: usize,
        residual: &mut Residual,
    ) -> f64 {
        let (bins, worth, len) = (domain.bins(record), domain.worth(record, channel), residual.spectrum.len());
        let Self { power, holes, .. } = self;
        power.resize(len, 0.0);
        kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || power.iter_mut().zip(&residual.spectrum).for_each(|(power, value)| *power = worth * value.norm_sqr()),
        );
        let lacks = [bins.start, bins.end - 1].map(|bin| if record.is_real_bin(bin) { 0.5 } else { 0.0 });
        let lacks = [lacks[0], if len > 1 { lacks[1] } else { 0.0 }];
        power[0] *= 1.0 - lacks[0];
        power[len - 1] *= 1.0 - lacks[1];
        let total = worth * (len as f64 - lacks[0] - lacks[1]);
        // A fitted term leaves a hole in the periodogram, of half a bin for each parameter.
        let kept = (domain.freedom(record, channel) / total).min(1.0);
        holes.clear();
        let middle = 0.5 * (bins.start + bins.end - 1) as f64;
        for shape in terms.shapes.iter().chain(&setting.frozen.shapes) {
            let bin = record.toward(record.bin(shape), middle);
            if (bin - middle).abs() < 0.5 * len as f64 + 0.5 {
                let size = own_size(record, shape);
                let pitch = if shape.is_baseline() { f64::from(shape.order()) } else { 0.5 / worth };
                let bin = bin + if shape.is_baseline() && !record.complex { 0.5 * pitch } else { 0.0 };
                for index in 0..size as usize {
                    let place = nearest(bin + pitch * (index as f64 - 0.5 * (size - 1.0))) as i64 - bins.start;
                    holes.push(place.clamp(0, len as i64 - 1) as usize);
                }
            }
        }
        holes.sort_unstable();
        // In a short frame, a slow tone could pay for itself by closing the jump between the ends of a red noise.
        let is_short = 2.0 * record.most_freedom() < CROWDED && bins == record.bins && record.is_complete(channel);
        let ends = if is_short { ends(record, &residual.spectrum) } else { [0.0; 3] };
        let floor = record.channels[channel].floor();
        let price = if setting.count.is_some() { f64::INFINITY } else { setting.prices.step };
        let (rules, colour) = (Rules { price, least: LEAST_STEP, floor }, setting.colours.get(channel).copied());
        let cost = self.whittle.fit(
            record,
            Bins { first: bins.start, ends, power, worth, lacks, kept, holes },
            rules,
            colour,
            &mut residual.noise,
        );
        if record.is_even() || !domain.is_whole() {
            return cost;
        }
        // At uneven times the bins do not add up to the samples. They only say how much better than white the noise is.
        let variance = (residual.squares / record.channels[channel].present).max(floor);
        cost + record.freedom(channel) * variance.ln() - total * (sum(power) / total).max(floor).ln()
    }
}

/// What the first sample, the last, and their product add to the weighted power of a whole spectrum.
fn ends(record: &Record, spectrum: &[Complex64]) -> [f64; 3] {
    let mut sums = [Complex64::ZERO; 2];
    for ((value, bin), turn) in spectrum.iter().zip(record.bins.clone()).zip(&record.turns) {
        let weight = if record.is_real_bin(bin) { 0.5 } else { 1.0 };
        sums = [sums[0] + value * weight * turn.conj(), sums[1] + value * weight * turn];
    }
    let [first, last] = sums.map(|sum| if record.complex { sum } else { sum.re.into() });
    [first.norm_sqr(), last.norm_sqr(), (first * last.conj()).re].map(|square| square * record.sides() / record.span)
}

/// The parameters that a term takes from one channel. Several channels share those of its shape.
pub(crate) fn own_size(record: &Record, shape: &Shape) -> f64 {
    if record.channels.len() == 1 { record.size(shape) } else { record.size(shape).min(2.0) }
}
