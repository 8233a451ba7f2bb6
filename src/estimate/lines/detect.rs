//! Which lines a tapered spectrum shows. Every test is a contrast of the periodogram's logarithm.
//!
//! 1. A narrow peak is a line if it has the pure lobe of a steady tone, or stands over its flanks or over the median of
//!    its surroundings. So is one that holds most of the frame's power.
//! 2. The teeth of a harmonic series vouch for each other.
//! 3. Each line takes the bins down to the floor, or to the valley before the next.
//! 4. A hump is one line, unless the lines in it hold its power.

use super::humps;
use super::lobe::Lobe;
use super::peak::{AXIS, Evidence, Peak, is_off_axis};
use super::series::Series;
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::peaks;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{
    CLOSEST_TEETH, DOMINANT, FLANK, NEAR_FLANK, PLAIN, PURE, SLOPE, STEADY, SURROUNDINGS, VALLEY,
};
use crate::numeric::kernel;

/// A tone half-way between two bins shows this much less in each, in nepers of power.
const SCALLOPING: f64 = 0.33;

#[derive(Default)]
pub(crate) struct Detector {
    /// By rising frequency.
    pub peaks: Vec<Peak>,
    screened: Vec<f64>,
    maxima: Vec<usize>,
    series: Series,
}

impl Detector {
    /// Finds all lines. `chance` is that of a false one in the frame, over the default.
    pub fn find(&mut self, record: &Record, spectrum: &Spectrum, chance: f64) {
        self.find_narrow(record, spectrum, chance);
        self.add_dominant(record, spectrum);
        self.series.add_teeth(record, spectrum, chance, &mut self.peaks);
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
        // The thresholds are for 512 bins, and their tails fall by these factors.
        let tries = ((record.bins.end - record.bins.start) as f64 / 512.0 / chance).ln();
        let (plain, pure) = (PLAIN + 0.08 * tries, (PURE + 0.2 * tries).exp());
        // A pure lobe has fallen by this much three bins away, even between two bins.
        spectrum.screen(record, plain - SCALLOPING, 0.2 * pure, &mut self.screened);
        peaks::find(&self.screened, 0.0, &mut self.maxima);
        let bins = self.maxima.iter().map(|&place| record.bins.start - 1 + place as i64);
        self.peaks.clear();
        self.peaks.extend(bins.filter_map(|bin| narrow_peak(record, spectrum, bin, [plain, pure])));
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
            let floor = spectrum.floor(bin, bin, FLANK);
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
        let first = record.bins.start - 1;
        peaks::highest(spectrum.powers(first..record.bins.end + 1), 0.0, 4 * count + 2, &mut self.maxima);
        for bin in self.maxima.iter().map(|&place| first + place as i64).filter(|&bin| is_off_axis(record, bin)) {
            if self.peaks.len() < count && self.peaks.iter().all(|peak| !(peak.low..=peak.high).contains(&bin)) {
                self.peaks.push(Peak::new(bin, spectrum.floor(bin, bin, FLANK), Evidence::Height));
            }
        }
    }
}

/// The line at a maximum, if that stands over its floor by the level `plain`, or over its lobe's misfit by the factor `pure`.
fn narrow_peak(record: &Record, spectrum: &Spectrum, bin: i64, [plain, pure]: [f64; 2]) -> Option<Peak> {
    if !is_off_axis(record, bin) {
        return None;
    }
    let ([below, above], near) = (spectrum.flanks(bin, bin, FLANK), spectrum.floor(bin, bin, NEAR_FLANK));
    let floor = (0.5 * (below + above)).max(below.max(above) - SLOPE);
    let lobe = Lobe::at(record, spectrum, bin);
    let peak =
        |evidence: Evidence| Peak { lobe: Some(lobe), ..Peak::new(bin, floor.min(near + 0.5 * SLOPE), evidence) };
    let height = spectrum.log(bin) + kernel::ln(lobe.height / spectrum.power(bin)).clamp(0.0, SCALLOPING);
    let (reach, more, over_near) = SURROUNDINGS;
    if lobe.height > pure * lobe.misfit {
        let peak = peak(Evidence::Purity);
        Some(Peak { lowest: peak.floor.min(kernel::ln(STEADY * lobe.misfit + f64::MIN_POSITIVE)), ..peak })
    } else if height > floor.max(near - SLOPE) + plain {
        Some(peak(Evidence::Height))
    } else {
        let is_plain = height > near + over_near && spectrum.is_over_median(record, bin, reach, height - plain - more);
        is_plain.then(|| peak(Evidence::Median))
    }
}

/// Of two peaks that no valley parts, only the higher is a line, unless their lobes or a series say otherwise.
fn join_shoulders(spectrum: &Spectrum, peaks: &mut Vec<Peak>) {
    peaks.dedup_by(|next, kept| {
        let lower = spectrum.log(next.bin).min(spectrum.log(kept.bin));
        let is_one = [&next, &kept].iter().all(|peak| matches!(peak.evidence, Evidence::Height | Evidence::Median))
            && (kept.bin..next.bin).all(|bin| spectrum.log(bin) > lower - VALLEY);
        if is_one && spectrum.log(next.bin) > spectrum.log(kept.bin) {
            *kept = *next;
        }
        is_one
    });
}

/// Gives each line the bins over which the spectrum keeps falling toward the floor, or stays near the line's top.
fn widen(record: &Record, spectrum: &Spectrum, peaks: &mut [Peak]) {
    let smooth = |bin: i64| spectrum.around(bin).iter().sum::<f64>();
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
        let (least, top) = (1.5 * STEADY * floor.exp(), smooth(bin));
        // The last bin of those from `first` on, and at most `steps` of them, that belongs to the line.
        let reach = |first: i64, sign: i64, steps: i64| {
            let mut last = smooth(first);
            let goes_on = |step: &i64| {
                let own = smooth(first + sign * step);
                let falls = own < 1.5 * std::mem::replace(&mut last, own);
                own > least && own < STEADY * top && (falls || STEADY * own > top)
            };
            first + sign * (1..=steps).take_while(goes_on).count() as i64
        };
        let (low, mut high) = (reach(bin - 1, -1, bin - 1 - lowest), reach(bin + 1, 1, end - bin - 3));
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
