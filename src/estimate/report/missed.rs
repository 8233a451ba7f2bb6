//! Plain peaks of the spectrum that no row stands for. This keeps the first promise outright.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use num_complex::Complex64;

use crate::estimate::model::fourier::{BLACKMAN, add_periodogram, tapered, transform};
use crate::estimate::model::record::Record;
use crate::estimate::noise::humps::is_over_median;
use crate::estimate::noise::spectrum::Noise;
use crate::estimate::search::score::Residual;
use crate::estimate::tuning::{
    HUMP_DEPTH, LINE_DEPTH, LINE_PROMINENCE, MARGIN, MODULATION, PLAIN, SURROUNDINGS, VALLEY,
};
use crate::types::tone::{Status, Tone};

/// The bins to each side of a peak under Blackman's window, and those within which its valleys lie.
const LOBE: usize = 3;
const VALLEYS: usize = 8;
/// The most by which that window's peak exceeds its nearest bin: 1.1 dB.
const SCALLOP: f64 = 1.29;

#[derive(Default)]
pub(super) struct Missed {
    power: Vec<f64>,
    /// The bins that a row stands for, and the largest amplitude of a peak there that it takes in.
    covered: Vec<(f64, f64, f64)>,
    /// The bins of the rows that are `ok`.
    steady: Vec<f64>,
}

impl Missed {
    pub fn reset(&mut self) {
        self.covered.clear();
        self.steady.clear();
    }

    /// Notes what a row stands for: the peaks within its spread, and its sidebands among the `bins` of its hump. Those
    /// are all the lower peaks there if its modulus `is_level`, and otherwise the weak ones that a vibrato could make.
    pub fn cover(&mut self, record: &Record, tone: &Tone, bins: Range<i64>, is_level: bool) {
        let strays = if tone.status == Status::Unresolved { 2.0 * tone.frequency_sd } else { 0.0 };
        let centre = (tone.frequency + tone.chirp * (0.5 * record.span - record.origin)) * record.span;
        let (spread, vibrato) = ((strays + tone.decay.abs() / PI) * record.span, MODULATION * centre.abs());
        let may_be_vibrato = vibrato > (0.75 * MARGIN).max(0.5 * strays * record.span);
        let widest = if may_be_vibrato { vibrato } else { 0.75 * MARGIN };
        let reach = 1.0 + spread.min(widest) + 0.5 * tone.chirp.abs() * record.span * record.span;
        let (low, high) = (bins.start as f64, bins.end as f64 - 1.0);
        self.covered.push((centre - reach, centre + reach, f64::INFINITY));
        self.steady.extend((tone.status == Status::Ok).then_some(centre));
        if is_level {
            self.covered.push((low, high, tone.amplitude));
        } else if may_be_vibrato {
            self.covered.push((low.max(centre - vibrato), high.min(centre + vibrato), 0.5 * tone.amplitude));
        }
    }

    /// Calls `add` with a row for each plain peak of `spectrum` that none stands for.
    pub fn find(&mut self, record: &Record, spectrum: &[Complex64], residual: &Residual, mut add: impl FnMut(Tone)) {
        let own = &record.channels[0];
        self.power.clear();
        self.power.resize(spectrum.len(), 0.0);
        add_periodogram(record, spectrum, BLACKMAN, 1.0, &mut self.power);
        // Rounding makes spurs of up to a step, unless noise dithers it.
        let is_dithered = residual.squares > 12.0 * own.rounding * own.present;
        let least = 10.0 * (own.floor() + if is_dithered { 0.0 } else { own.rounding * own.present });
        let is_on_axis =
            |bin: i64| bin.unsigned_abs() < LOBE as u64 || !record.complex && record.bins.end - bin <= LOBE as i64;
        for (place, around) in (1usize..).zip(self.power.windows(3)) {
            let (top, bin) = (around[1], record.bins.start + place as i64);
            if (top <= around[0]) | (top < around[2]) | (top < least) || is_on_axis(bin) {
                continue;
            }
            let peak = Peak { record, spectrum, power: &self.power, place, bin };
            if !peak.may_be_plain() {
                continue;
            }
            let (centre, amplitude) = peak.measure();
            let is_covered =
                |&(low, high, most): &(f64, f64, f64)| (low..=high).contains(&(bin as f64)) && amplitude < most;
            if self.covered.iter().any(is_covered) || !(record.searched.0..=record.searched.1).contains(&centre) {
                continue;
            }
            // Steady tones that interfere make peaks beside them, and leave nothing there.
            let left = tapered(|offset| record.look_up(&residual.spectrum, bin + offset), BLACKMAN).norm_sqr();
            let is_beside_tone = self.steady.iter().any(|&other| record.apart(other, bin as f64) < LOBE as f64);
            if !(is_beside_tone && HUMP_DEPTH * left < top) && peak.is_plain(&residual.noise) {
                add(peak.row(centre, amplitude));
            }
        }
    }
}

/// A local maximum of a spectrum's `power` under Blackman's window.
struct Peak<'a> {
    record: &'a Record,
    spectrum: &'a [Complex64],
    power: &'a [f64],
    place: usize,
    bin: i64,
}

impl Peak<'_> {
    fn near(&self, reach: usize) -> Range<usize> {
        self.place.saturating_sub(reach)..self.power.len().min(self.place + reach + 1)
    }

    /// A quick test, which most peaks fail.
    fn may_be_plain(&self) -> bool {
        let top = self.power[self.place];
        is_over_median(&self.power[self.near(SURROUNDINGS + VALLEYS)], SCALLOP * top / PLAIN)
            && self.power[self.near(VALLEYS)].iter().all(|&other| other < LINE_DEPTH * top)
    }

    /// Whether it stands over its surroundings, and falls to a valley on each side.
    fn is_plain(&self, noise: &Noise) -> bool {
        let (bins, around) = (&self.record.bins, self.near(SURROUNDINGS + VALLEYS));
        let (top, surroundings) = (self.power[self.place], &self.power[around.clone()]);
        // A smooth colour of noise has peaks by chance. Those need deeper valleys, and a floor on each side.
        let is_chance = noise.steps == 1 && top < LINE_PROMINENCE * noise.levels[self.place];
        let (below, above) = surroundings.split_at(self.place - around.start);
        if is_chance && !(is_over_median(below, top / PLAIN) && is_over_median(above, top / PLAIN)) {
            return false;
        }
        let top = self.between(self.bin - 1).into_iter().chain(self.between(self.bin)).fold(top, f64::max);
        let valley = top / if is_chance { 2.0 * VALLEY } else { VALLEY };
        let falls = |sign: i64| {
            let side = (1..=VALLEYS as i64).map(|step| self.bin + sign * step).take_while(|bin| bins.contains(bin));
            let side = side.flat_map(|bin| {
                let ([a, b, c], own) = (self.between(bin - sign.max(0)), self.power[(bin - bins.start) as usize]);
                if sign > 0 { [a, b, c, own] } else { [c, b, a, own] }
            });
            side.take_while(|&other| other <= top).any(|other| other < valley)
        };
        is_over_median(surroundings, top / PLAIN) && falls(1) && falls(-1)
    }

    /// The power at each quarter from a bin to the next. A valley between peaks that are near may show only there.
    fn between(&self, bin: i64) -> [f64; 3] {
        static TAPS: LazyLock<[[f64; 6]; 3]> = LazyLock::new(|| {
            [0.25, 0.5, 0.75].map(|part| [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0].map(|bins| transform(BLACKMAN, bins + part)))
        });
        let values: [Complex64; 6] = std::array::from_fn(|k| self.record.look_up(self.spectrum, bin + 3 - k as i64));
        TAPS.map(|taps| values.iter().zip(taps).map(|(value, tap)| value * tap).sum::<Complex64>().norm_sqr())
    }

    /// Its centre in bins, and its amplitude, from its lobe as far as that falls.
    fn measure(&self) -> (f64, f64) {
        let (record, power, lobe) = (self.record, self.power, self.near(LOBE));
        let first = (lobe.start..self.place).rfind(|&k| power[k] > power[k + 1]).map_or(lobe.start, |k| k + 1);
        let end = (self.place + 1..lobe.end).find(|&k| power[k] > power[k - 1]).unwrap_or(lobe.end);
        let total: f64 = power[first..end].iter().sum();
        let centre = (first..end).map(|k| k as f64 * power[k]).sum::<f64>() / total;
        (centre + record.bins.start as f64, record.sides() * (total / record.channels[0].present).sqrt())
    }

    fn row(&self, centre: f64, amplitude: f64) -> Tone {
        let (record, bin) = (self.record, self.bin);
        let value = tapered(|offset| record.look_up(self.spectrum, bin + offset), BLACKMAN);
        // The window measures the phase at the frame's middle.
        let turns = bin as f64 + (bin as f64 - centre) * (record.span - 1.0) + 2.0 * centre * record.origin;
        Tone {
            amplitude,
            frequency_sd: record.span.recip(),
            amplitude_sd: 0.5 * amplitude,
            phase_sd: 1.0,
            status: Status::Unresolved,
            ..Tone::from_phasor(centre / record.span, 0.0, value * Complex64::cis(PI * turns / record.span))
        }
    }
}
