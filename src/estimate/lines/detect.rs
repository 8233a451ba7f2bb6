//! Which lines a tapered spectrum shows. Every test is a contrast of the periodogram's logarithm.
//!
//! 1. A narrow peak is a line if it stands over its flanks, or if it has the pure lobe of a steady tone.
//!    So is one that holds most of the frame's power.
//! 2. The teeth of a harmonic series vouch for each other.
//! 3. Each line takes the bins down to the floor, or to the valley before the next.
//! 4. A hump is one line, unless the lines in it hold its power.

use super::humps;
use super::lobe::Lobe;
use super::peak::{Evidence, Peak};
use super::series::Series;
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::peaks;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{CLOSEST_TEETH, DOMINANT, FLANK, NEAR_FLANK, PLAIN, PURE, SLOPE, STEADY, VALLEY};

/// A tone half-way between two bins shows this much less in each, in nepers of power.
const SCALLOPING: f64 = 0.33;
/// Lines that are nearer to frequency 0 or to half the rate, in bins, overlap the offset or their own mirror image.
pub(crate) const AXIS: i64 = 2;

#[derive(Default)]
pub(crate) struct Detector {
    /// By rising frequency.
    pub peaks: Vec<Peak>,
    maxima: Vec<usize>,
    series: Series,
}

impl Detector {
    /// Finds all lines. `chance` is that of a false one in the frame, over the default.
    pub fn find(&mut self, record: &Record, spectrum: &Spectrum, chance: f64) {
        self.find_narrow(record, spectrum, chance);
        self.add_dominant(record, spectrum);
        self.series.add_teeth(record, spectrum, &mut self.maxima, chance, &mut self.peaks);
        join_shoulders(spectrum, &mut self.peaks);
        widen(record, spectrum, &mut self.peaks);
        humps::add(record, spectrum, &mut self.peaks);
    }

    /// A spectrum has fewer peaks than `bins`.
    pub fn reserve(&mut self, bins: usize) {
        self.peaks.reserve(bins);
        self.maxima.reserve(bins);
        self.series.reserve(bins);
    }

    /// Finds the narrow peaks alone.
    pub fn find_narrow(&mut self, record: &Record, spectrum: &Spectrum, chance: f64) {
        self.find_maxima(record, spectrum);
        // The thresholds are for 512 bins, and their tails fall by these factors.
        let tries = ((record.bins.end - record.bins.start) as f64 / 512.0 / chance).ln();
        let (plain, pure) = (PLAIN + 0.08 * tries, (PURE + 0.2 * tries).exp());
        self.peaks.clear();
        for bin in self.maxima.iter().map(|&place| record.bins.start - 1 + place as i64) {
            let [below, above] = spectrum.flanks(bin, bin, FLANK);
            // A flank that reaches far past frequency 0 is partly the other's mirror image, so it shows no slope.
            let slope = if bin.abs() < 2 * NEAR_FLANK[1] && !record.complex { 2.0 * SLOPE } else { SLOPE };
            let floor = (0.5 * (below + above)).max(below.max(above) - slope);
            let may_be_pure = spectrum.power(bin) > 0.2 * pure * (spectrum.power(bin - 3) + spectrum.power(bin + 3));
            if spectrum.log(bin) + SCALLOPING < floor + plain && !may_be_pure {
                continue;
            }
            let (lobe, [below, above]) = (Lobe::at(record, spectrum, bin), spectrum.flanks(bin, bin, NEAR_FLANK));
            let (height, near) =
                (lobe.height.ln().clamp(spectrum.log(bin), spectrum.log(bin) + SCALLOPING), 0.5 * (below + above));
            let evidence = if lobe.height > pure * lobe.misfit && height > near.min(floor) + plain - SLOPE {
                Evidence::Purity
            } else if height > floor.max(near - slope) + plain {
                Evidence::Height
            } else {
                continue;
            };
            self.peaks.push(Peak::new(bin, floor.min(near + 0.5 * SLOPE), evidence));
        }
    }

    /// A wave of two or three cycles has its harmonics and the offset for flanks.
    fn add_dominant(&mut self, record: &Record, spectrum: &Spectrum) {
        let bin = spectrum.top(record.bins.clone());
        if bin.abs() < AXIS
            || bin + AXIS >= record.bins.end
            || self.peaks.iter().any(|peak| (peak.bin - bin).abs() <= AXIS)
        {
            return;
        }
        let each = spectrum.plain.iter().zip(&spectrum.weights);
        let total: f64 =
            each.map(|(plain, weight)| weight * plain.iter().map(|value| value.norm_sqr()).sum::<f64>()).sum();
        // Among few bins, noise has such a peak too.
        let lobe = Lobe::at(record, spectrum, bin);
        let share = lobe.untapered_power(record, spectrum) / total;
        // A drift has such a peak under two cycles.
        if share > DOMINANT
            && lobe.centre().abs() > 0.9 * AXIS as f64
            && record.is_complete()
            && share * record.most_freedom() > PLAIN.exp()
        {
            let floor = 0.5 * spectrum.flanks(bin, bin, FLANK).iter().sum::<f64>();
            self.peaks
                .insert(self.peaks.partition_point(|peak| peak.bin < bin), Peak::new(bin, floor, Evidence::Dominance));
        }
    }

    /// Drops the peaks that have under this `share` of the highest one's power.
    pub fn drop_below(&mut self, spectrum: &Spectrum, share: f64) {
        let least = share * self.peaks.iter().map(|peak| spectrum.power(peak.bin)).fold(0.0, f64::max);
        self.peaks.retain(|peak| spectrum.power(peak.bin) >= least);
    }

    /// Adds the highest of the other maxima, until there are `count` lines.
    pub fn top_up(&mut self, record: &Record, spectrum: &Spectrum, count: usize) {
        self.find_maxima(record, spectrum);
        peaks::keep_highest(spectrum.powers(record.bins.start - 1..record.bins.end + 1), 4 * count, &mut self.maxima);
        for bin in self.maxima.iter().map(|&place| record.bins.start - 1 + place as i64) {
            if self.peaks.len() < count && self.peaks.iter().all(|peak| !(peak.low..=peak.high).contains(&bin)) {
                let [below, above] = spectrum.flanks(bin, bin, FLANK);
                self.peaks.push(Peak::new(bin, 0.5 * (below + above), Evidence::Height));
            }
        }
    }

    /// Their places count from the bin before the record's first.
    fn find_maxima(&mut self, record: &Record, spectrum: &Spectrum) {
        let first = record.bins.start - 1;
        peaks::find(spectrum.powers(first..record.bins.end + 1), 0.0, &mut self.maxima);
        let (low, high) = (record.searched.0, record.searched.1 - if record.complex { 0.0 } else { AXIS as f64 });
        self.maxima.retain(|&place| {
            let bin = first + place as i64;
            bin.abs() > AXIS && (!record.is_even() || (low..high).contains(&(bin as f64)))
        });
    }
}

/// Of two peaks that no valley parts, only the higher is a line, unless their lobes or a series say otherwise.
fn join_shoulders(spectrum: &Spectrum, peaks: &mut Vec<Peak>) {
    peaks.dedup_by(|next, kept| {
        let lower = spectrum.log(next.bin).min(spectrum.log(kept.bin));
        let is_one = [&next, &kept].iter().all(|peak| peak.evidence == Evidence::Height)
            && (kept.bin..next.bin).all(|bin| spectrum.log(bin) > lower - VALLEY);
        if is_one && spectrum.log(next.bin) > spectrum.log(kept.bin) {
            *kept = *next;
        }
        is_one
    });
}

/// Gives each line the bins over which the spectrum keeps falling toward the floor, or stays near the line's top.
fn widen(record: &Record, spectrum: &Spectrum, peaks: &mut [Peak]) {
    let smooth = |bin: i64| spectrum.powers(bin - 1..bin + 2).iter().sum::<f64>();
    let beyond = if record.is_circle() { FLANK[1] } else { 0 };
    let mut first = record.bins.start - beyond;
    for index in 0..peaks.len() {
        let Peak { bin, floor, .. } = peaks[index];
        let next = peaks.get(index + 1).map(|next| next.bin);
        // The bins of the offset belong to no line.
        let (lowest, end) = (first.max(if bin > 0 { 1 } else { i64::MIN }), next.unwrap_or(record.bins.end + beyond));
        let end = if bin < 0 { end.min(0) } else { end };
        // The harmonics of a slow wave have no valleys between them, and are no part of its line.
        let end = if (1..=CLOSEST_TEETH as i64).contains(&bin) { end.min(2 * bin + 1) } else { end };
        let (least, near_top) = (1.5 * STEADY * floor.exp(), smooth(bin) / STEADY);
        let goes_on =
            |from: i64, to: i64| smooth(to) > least && (smooth(to) < 1.5 * smooth(from) || smooth(to) > near_top);
        let (mut low, mut high) = (bin - 1, bin + 1);
        while low > lowest && goes_on(low, low - 1) {
            low -= 1;
        }
        while high + 2 < end && goes_on(high, high + 1) {
            high += 1;
        }
        high += 1;
        if next == Some(end) && high + 3 >= end {
            let lower = |a: &i64, b: &i64| spectrum.power(*a).total_cmp(&spectrum.power(*b));
            high = (bin + 1..end).min_by(lower).unwrap_or(bin);
        }
        (peaks[index].low, peaks[index].high) = ((low - 1).max(lowest).min(bin), high.min(end - 1).max(bin));
        // Two lines share the bin of the valley between them.
        first = peaks[index].high;
    }
}
