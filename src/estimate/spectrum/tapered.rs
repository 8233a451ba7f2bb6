//! A frame's spectrum, its periodogram under Hann's taper, and the level of the noise that a run of bins suggests.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::estimate::model::record::Record;
use crate::estimate::tuning::FLANK;
use crate::numeric::kernel;

/// The bins that are mirrored, or wrapped, beyond each end.
const PAD: usize = 40;
/// The mean square of Hann's taper, for a mean of 1. It is also its noise bandwidth in bins.
pub(crate) const HANN_BANDWIDTH: f64 = 1.5;

/// By how much the mean logarithm of a periodogram of noise lies under that of its level, if it is the mean of so many
/// channels: ln n − ψ(n). For one channel that is Euler's constant.
pub(crate) fn log_bias(channels: usize) -> f64 {
    let channels = channels as f64;
    (0.5 + 0.0772 / channels) / channels
}

/// The share of that by which the median's logarithm lies under it: −ln ln 2 over Euler's constant for one channel, and
/// two thirds for many.
const MEDIAN_BIAS: f64 = 0.635;

#[derive(Debug, Default)]
pub(crate) struct Spectrum {
    /// The untapered bins of each channel. Their mean square is the variance of white noise.
    pub plain: Vec<Vec<Complex64>>,
    /// The weight of each channel in the periodogram, which gives their noises equal shares.
    pub weights: Vec<f64>,
    /// The level of the noise that the samples' rounding makes.
    pub rounding: f64,
    /// The bin of the first value of the periodogram, of its logarithms, and of their running sum.
    first: i64,
    power: Vec<f64>,
    logs: Vec<f64>,
    sums: Vec<f64>,
    bias: f64,
}

impl Spectrum {
    /// Makes the periodogram of `plain`, with these weights, or with new ones.
    pub fn taper(&mut self, record: &Record, weights: Option<&[f64]>) {
        let (channels, len) = (self.plain.len(), self.plain[0].len());
        (self.first, self.bias) = (record.bins.start - PAD as i64, log_bias(channels));
        self.weights.clear();
        self.weights.extend_from_slice(weights.unwrap_or(&[1.0]));
        if weights.is_none() && channels > 1 {
            self.weights.clear();
            for channel in 0..channels {
                self.begin(len, record.channels[channel].floor());
                self.add(record, channel, 1.0);
                let logs: f64 = self.power[PAD..][..len].iter().map(|&power| kernel::ln(power)).sum();
                self.weights.push((-logs / len as f64 - log_bias(1)).exp() / channels as f64);
            }
        }
        let weighted = || self.weights.iter().zip(&record.channels);
        self.rounding = weighted().map(|(weight, own)| weight * own.floor()).sum();
        self.begin(len, weighted().map(|(weight, own)| weight * own.precision).sum());
        (0..channels).for_each(|channel| self.add(record, channel, self.weights[channel]));
        for place in (0..PAD).chain(PAD + len..len + 2 * PAD) {
            self.power[place] = self.power[PAD + record.place(self.first + place as i64).0];
        }

        let Self { power, logs, sums, .. } = self;
        logs.resize(power.len(), 0.0);
        kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || logs.iter_mut().zip(&*power).for_each(|(log, &power)| *log = kernel::ln(power)),
        );
        sums.resize(power.len() + 1, 0.0);
        // Each addition to the running sum must wait for the last, so it takes four values at a time.
        let ((fours, rest), (totals, last), mut sum) = (logs.as_chunks::<4>(), sums[1..].as_chunks_mut::<4>(), 0.0);
        for (totals, [a, b, c, d]) in totals.iter_mut().zip(fours) {
            *totals = [sum + a, sum + (a + b), sum + (a + b + c), sum + (a + b + c + d)];
            sum = totals[3];
        }
        for (total, log) in last.iter_mut().zip(rest) {
            sum += log;
            *total = sum;
        }
    }

    fn begin(&mut self, len: usize, least: f64) {
        self.power.clear();
        self.power.resize(len + 2 * PAD, least);
    }

    /// Adds a channel's periodogram.
    fn add(&mut self, record: &Record, channel: usize, weight: f64) {
        let (len, weight) = (self.plain[channel].len(), weight / HANN_BANDWIDTH);
        // The ends and the bins of the offset do not follow from their neighbours in the list.
        let zero = -record.bins.start as usize;
        let odd = [0, len - 1, zero.saturating_sub(1), zero, (zero + 1).min(len - 1)].map(|place| {
            let bin = record.bins.start + place as i64;
            let power = |bin: i64| weight * self.hann(record, channel, bin).norm_sqr();
            (PAD + place, self.power[PAD + place] + if bin == 0 { 0.5 * (power(-1) + power(1)) } else { power(bin) })
        });
        kernel::add_tapered_powers(record.arch, &self.plain[channel], weight, &mut self.power[PAD + 1..]);
        odd.into_iter().for_each(|(place, power)| self.power[place] = power);
    }

    /// A bin under the taper, for a mean of 1. The offset that the taper sees is taken out, which leaves 0 in bin 0.
    #[inline]
    pub fn hann(&self, record: &Record, channel: usize, bin: i64) -> Complex64 {
        let own = |bin: i64| record.look_up(&self.plain[channel], bin);
        let plain = |bin: i64| if bin == 0 { 0.5 * (own(-1) + own(1)) } else { own(bin) };
        plain(bin) - 0.5 * (plain(bin - 1) + plain(bin + 1))
    }

    /// The periodogram between two bins, by cubic interpolation of the tapered bins about the frame's middle. That is
    /// as if the taper were a little narrower.
    pub fn power_between(&self, record: &Record, at: f64) -> f64 {
        let (bin, x) = (at as i64, at - (at as i64) as f64);
        let [a, b, c, d] = [x + 1.0, x, x - 1.0, x - 2.0];
        // Lagrange's weights, whose signs alternate with the bins, and the same after the taper.
        let taps = [b * c * d / 6.0, a * c * d / 2.0, a * b * d / 2.0, a * b * c / 6.0];
        let tap = |k: usize| taps.get(k).copied().unwrap_or(0.0);
        let taps: [f64; 6] = std::array::from_fn(|k| tap(k.wrapping_sub(1)) - 0.5 * (tap(k.wrapping_sub(2)) + tap(k)));
        let place = (bin - 2 - record.bins.start) as usize;
        let each = self.plain.iter().zip(&self.weights).map(|(plain, weight)| {
            let values = plain.get(place..place.wrapping_add(6)).filter(|_| bin > 2)?;
            Some(weight * values.iter().zip(taps).map(|(value, tap)| value * tap).sum::<Complex64>().norm_sqr())
        });
        each.sum::<Option<f64>>().map_or(self.power((at + 0.5) as i64), |sum| sum / HANN_BANDWIDTH + f64::MIN_POSITIVE)
    }

    #[inline]
    fn place(&self, bin: i64) -> usize {
        (bin - self.first).clamp(0, self.power.len() as i64 - 1) as usize
    }

    /// The periodogram at a bin. Noise keeps its level in it.
    #[inline]
    pub fn power(&self, bin: i64) -> f64 {
        self.power[self.place(bin)]
    }

    #[inline]
    pub fn log(&self, bin: i64) -> f64 {
        self.logs[self.place(bin)]
    }

    /// The periodogram at a bin and at its two neighbours.
    #[inline]
    pub fn around(&self, bin: i64) -> [f64; 3] {
        let three = self.power.get((bin - 1 - self.first) as usize..).and_then(<[f64]>::first_chunk);
        three.copied().unwrap_or_else(|| [-1, 0, 1].map(|step| self.power(bin + step)))
    }

    /// The periodogram at these bins, as far as it reaches.
    #[inline]
    pub fn powers(&self, bins: Range<i64>) -> &[f64] {
        let inside = self.power.get((bins.start - self.first) as usize..(bins.end - self.first) as usize);
        inside.filter(|powers| !powers.is_empty()).unwrap_or_else(|| &self.power[self.places_at_edge(bins)])
    }

    /// The first of these bins at which the periodogram is highest.
    #[inline]
    pub fn top(&self, bins: Range<i64>) -> i64 {
        // Positive numbers are in the order of their bits, which are compared with no branch.
        let higher = |best: (i64, u64), (bin, power): (i64, &f64)| {
            std::hint::select_unpredictable(power.to_bits() > best.1, (bin, power.to_bits()), best)
        };
        (bins.start.max(self.first)..).zip(self.powers(bins.clone())).fold((bins.start, 0), higher).0
    }

    /// The logarithm of the level of noise that these bins suggest. It is their geometric mean, which peaks move little.
    #[inline(always)]
    pub fn level(&self, bins: Range<i64>) -> f64 {
        let (first, end) = ((bins.start - self.first) as usize, (bins.end - self.first) as usize);
        let places = if first < end && end < self.sums.len() { first..end } else { self.places_at_edge(bins) };
        (self.sums[places.end] - self.sums[places.start]) * (places.len() as i64 as f64).recip() + self.bias
    }

    /// The places of these bins, as far as there are any, and at least one.
    #[cold]
    fn places_at_edge(&self, bins: Range<i64>) -> Range<usize> {
        self.place(bins.start)..self.place(bins.end.max(bins.start + 1) - 1) + 1
    }

    /// The first of `centre`, `centre + half` and so on whose bins within `half` stand over those from three to six
    /// times as far below by a `rise`. Where those lie beyond the spectrum's ends, it is taken to.
    #[inline]
    pub fn next_rise(&self, mut centre: i64, half: i64, rise: f64) -> i64 {
        let (step, shares) = (half as usize, [2 * half + 1, 3 * half].map(|bins| (bins as f64).recip()));
        let sums = self.sums.get((centre - 6 * half - self.first) as usize..).unwrap_or_default();
        for sums in sums.windows(7 * step + 2).step_by(step) {
            if shares[0] * (sums[7 * step + 1] - sums[5 * step]) - shares[1] * (sums[3 * step] - sums[0]) > rise {
                break;
            }
            centre += half;
        }
        centre
    }

    /// Whether this `level` is over that of the noise which the median of the bins within `reach` of a `bin` suggests.
    /// Never in a spectrum that is narrower than they are.
    pub fn is_over_median(&self, record: &Record, bin: i64, reach: i64, level: f64) -> bool {
        let first = if record.complex { bin - reach } else { (bin - reach).max(0) };
        let (median, logs) = (level - MEDIAN_BIAS * self.bias, &self.logs[self.place(first)..=self.place(bin + reach)]);
        record.most_freedom() > 2.0 * reach as f64 && 2 * logs.iter().filter(|&&log| log < median).count() > logs.len()
    }

    /// Makes `out` the periodogram from the bin before the record's first, with 0 for all but the maxima that stand
    /// over their lower flank by the level `high`, or over the sum of the bins three away by the factor `sharp`.
    pub fn screen(&self, record: &Record, high: f64, sharp: f64, out: &mut Vec<f64>) {
        let (len, [near, far]) = (self.plain[0].len(), FLANK.map(|bins| bins as usize));
        out.resize(len + 2, 0.0);
        out[len + 1] = 0.0;
        let (count, least) = ((far + 1 - near) as f64, high + self.bias);
        kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || {
                let (power, sums) = (|from: usize| &self.power[from..][..len], |from: usize| &self.sums[from..][..len]);
                let (own, logs, out) = (power(PAD), &self.logs[PAD..][..len], &mut out[1..][..len]);
                let (before, after, lower, upper) = (power(PAD - 1), power(PAD + 1), power(PAD - 3), power(PAD + 3));
                let (a, b, c, d) = (sums(PAD - far), sums(PAD + 1 - near), sums(PAD + near), sums(PAD + far + 1));
                for k in 0..len {
                    let rise = count * (logs[k] - least);
                    let stands_out =
                        (rise > b[k] - a[k]) | (rise > d[k] - c[k]) | (own[k] > sharp * (lower[k] + upper[k]));
                    out[k] = if stands_out & (own[k] > before[k]) & (own[k] >= after[k]) { own[k] } else { 0.0 };
                }
            },
        );
    }

    /// The mean of the [`flanks`](Self::flanks).
    #[inline(always)]
    pub fn floor(&self, low: i64, high: i64, flank: [i64; 2]) -> f64 {
        let [below, above] = self.flanks(low, high, flank);
        0.5 * (below + above)
    }

    /// The levels below `low` and above `high`, each from the `nearest` bin beyond it to the `farthest`.
    #[inline(always)]
    pub fn flanks(&self, low: i64, high: i64, [nearest, farthest]: [i64; 2]) -> [f64; 2] {
        [self.level(low - farthest..low - nearest + 1), self.level(high + nearest..high + farthest + 1)]
    }
}

/// The power at its peak, under the taper, of a tone that decays by so many nepers in the frame and is 1 at its middle.
pub(crate) fn taper_gain(decay: f64) -> f64 {
    let half = 0.5 * decay;
    if half.abs() < 1e-4 { 1.0 } else { (half.sinh() / half / (1.0 + (half / PI).powi(2))).powi(2) }
}
