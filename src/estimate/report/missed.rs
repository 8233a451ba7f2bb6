//! Plain peaks of the spectrum that no row stands for. This keeps the first promise outright.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::estimate::model::fourier::{BLACKMAN, add_periodogram, tapered, transform};
use crate::estimate::model::record::Record;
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
    /// are all the peaks there if its modulus `is_level`, and otherwise the weak ones that a vibrato could make.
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
            self.covered.push((low, high, f64::INFINITY));
        } else if may_be_vibrato {
            self.covered.push((low.max(centre - vibrato), high.min(centre + vibrato), 0.5 * tone.amplitude));
        }
    }

    pub fn find(&mut self, record: &Record, spectrum: &[Complex64], residual: &Residual, mut add: impl FnMut(Tone)) {
        let (own, len, noise) = (&record.channels[0], spectrum.len(), &residual.noise);
        self.power.clear();
        self.power.resize(len, 0.0);
        add_periodogram(record, spectrum, BLACKMAN, 1.0, &mut self.power);
        // Rounding makes spurs of up to a step, unless noise dithers it.
        let is_dithered = residual.squares > 12.0 * own.rounding * own.present;
        let (power, least) =
            (&self.power, 10.0 * (own.floor() + if is_dithered { 0.0 } else { own.rounding * own.present }));
        let is_on_axis =
            |bin: i64| bin.unsigned_abs() < LOBE as u64 || !record.complex && record.bins.end - bin <= LOBE as i64;
        // The power at each quarter from a bin to the next. A valley between peaks that are near may show only there.
        let taps = [0.25, 0.5, 0.75]
            .map(|part| [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0].map(|bins| transform(BLACKMAN, bins + part)));
        let between = |bin: i64| {
            let values: [Complex64; 6] = std::array::from_fn(|k| record.look_up(spectrum, bin + 3 - k as i64));
            taps.map(|taps| values.iter().zip(taps).map(|(value, tap)| value * tap).sum::<Complex64>().norm_sqr())
        };
        for (place, around) in (1usize..).zip(power.windows(3)) {
            let (top, bin) = (around[1], record.bins.start + place as i64);
            if (top <= around[0]) | (top < around[2]) | (top < least) || is_on_axis(bin) {
                continue;
            }
            let near = |reach: usize| place.saturating_sub(reach)..len.min(place + reach + 1);
            let surroundings = &power[near(SURROUNDINGS + VALLEYS)];
            if !stands_over(surroundings, SCALLOP * top)
                || power[near(VALLEYS)].iter().any(|&other| other >= LINE_DEPTH * top)
            {
                continue;
            }
            // A smooth colour of noise has peaks by chance. Those need deeper valleys, and a floor on each side.
            let is_chance = noise.steps == 1 && top < LINE_PROMINENCE * noise.levels[place];
            let (below, above) = surroundings.split_at(place - near(SURROUNDINGS + VALLEYS).start);
            if is_chance && !(stands_over(below, top) && stands_over(above, top)) {
                continue;
            }
            let top = between(bin - 1).into_iter().chain(between(bin)).fold(top, f64::max);
            let valley = top / if is_chance { 2.0 * VALLEY } else { VALLEY };
            let falls = |sign: i64| {
                let bins =
                    (1..=VALLEYS as i64).map(|step| bin + sign * step).take_while(|bin| record.bins.contains(bin));
                let side = bins.flat_map(|bin| {
                    let [a, b, c] = between(bin - sign.max(0));
                    let own = power[(bin - record.bins.start) as usize];
                    if sign > 0 { [a, b, c, own] } else { [c, b, a, own] }
                });
                side.take_while(|&other| other <= top).any(|other| other < valley)
            };
            if !stands_over(surroundings, top) || !falls(1) || !falls(-1) {
                continue;
            }
            // Steady tones that interfere make peaks beside them, and leave nothing there.
            let left = tapered(|offset| record.look_up(&residual.spectrum, bin + offset), BLACKMAN).norm_sqr();
            if HUMP_DEPTH * left < top && self.steady.iter().any(|&other| record.apart(other, bin as f64) < LOBE as f64)
            {
                continue;
            }
            let total: f64 = power[near(LOBE)].iter().sum();
            let centre = near(LOBE).map(|k| k as f64 * power[k]).sum::<f64>() / total + record.bins.start as f64;
            let amplitude = record.sides() * (total / own.present).sqrt();
            let is_searched = (record.searched.0..=record.searched.1).contains(&centre);
            if is_searched
                && !self
                    .covered
                    .iter()
                    .any(|&(low, high, most)| (low..=high).contains(&(bin as f64)) && amplitude < most)
            {
                let value = tapered(|offset| record.look_up(spectrum, bin + offset), BLACKMAN);
                // The window measures the phase at the frame's middle.
                let turns = bin as f64 + (bin as f64 - centre) * (record.span - 1.0) + 2.0 * centre * record.origin;
                let phasor = value * Complex64::cis(PI * turns / record.span);
                let tone = Tone::from_phasor(centre / record.span, 0.0, phasor);
                add(Tone {
                    amplitude,
                    frequency_sd: record.span.recip(),
                    amplitude_sd: 0.5 * amplitude,
                    phase_sd: 1.0,
                    status: Status::Unresolved,
                    ..tone
                });
            }
        }
    }
}

/// Whether `top` is plain against the median of these powers.
fn stands_over(powers: &[f64], top: f64) -> bool {
    2 * powers.iter().filter(|&power| PLAIN * power < top).count() > powers.len()
}
