//! Peaks at the multiples of one fundamental vouch for each other, though each alone is no more than noise may give.
//!
//! A tooth's chance p, of standing so high over the valleys beside it, becomes the e-value κ·p^(κ−1) (Vovk and Wang,
//! 2021). The product of those stays an e-value wherever the walk up the multiples stops.

use std::ops::Range;

use super::peak::{AXIS, Evidence, Peak};
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::peaks;
use crate::estimate::spectrum::tapered::{HANN_BANDWIDTH, Spectrum};
use crate::estimate::tuning::{CLOSEST_TEETH, SERIES, TOOTH};
use crate::numeric::kernel;

/// The strongest peaks that are tried as a tooth, and the highest number that each is tried as.
const ANCHORS: usize = 3;
const NUMBERS: usize = 6;
/// κ.
const CALIBRATION: f64 = 0.4;

#[derive(Default)]
pub(super) struct Series {
    anchors: Vec<usize>,
    best: Walk,
    tried: Walk,
}

/// The way up the multiples of a fundamental.
#[derive(Default)]
struct Walk {
    teeth: Vec<Peak>,
    /// Each multiple, and the evidence up to it.
    trail: Vec<(f64, f64)>,
}

impl Series {
    /// The multiples are more than two bins apart.
    pub fn reserve(&mut self, bins: usize) {
        self.anchors.reserve(ANCHORS + 1);
        for walk in [&mut self.best, &mut self.tried] {
            walk.teeth.reserve(bins / 2);
            walk.trail.reserve(bins / 2);
        }
    }

    /// Adds the teeth of the series that has the most evidence, if that is enough.
    pub fn add_teeth(&mut self, record: &Record, spectrum: &Spectrum, chance: f64, peaks: &mut Vec<Peak>) {
        peaks::highest(spectrum.powers(AXIS..record.bins.end - AXIS + 1), 0.0, ANCHORS, &mut self.anchors);
        let (mut most, mut fundamentals) = (SERIES - chance.ln(), [0.0; ANCHORS * NUMBERS]);
        self.best.teeth.clear();
        self.best.trail.clear();
        for (rank, anchor) in self.anchors.iter().map(|&place| centre(spectrum, AXIS + place as i64)).enumerate() {
            // A tooth of the best series so far suggests no better one.
            let is_tooth = self.best.teeth.iter().any(|tooth| (tooth.bin as f64 - anchor).abs() < 1.0);
            for number in (0..NUMBERS).filter(|_| !is_tooth) {
                let fundamental = anchor / (number + 1) as f64;
                // A walk corrects its own fundamental by this much.
                if fundamental < CLOSEST_TEETH
                    || fundamentals.iter().any(|other| (other / fundamental - 1.0).abs() < 0.02)
                {
                    continue;
                }
                fundamentals[rank * NUMBERS + number] = fundamental;
                let evidence = self.tried.go(record, spectrum, anchor, fundamental, &self.best.trail);
                if evidence > most {
                    most = evidence;
                    std::mem::swap(&mut self.best, &mut self.tried);
                }
            }
        }
        let known = peaks.len();
        for &tooth in &self.best.teeth {
            let place = peaks[..known].partition_point(|peak| peak.bin < tooth.bin - 1);
            match peaks[..known].get_mut(place).filter(|peak| peak.bin <= tooth.bin + 1) {
                Some(peak) if peak.evidence == Evidence::Purity => {}
                Some(peak) => peak.evidence = Evidence::Series,
                None => peaks.push(tooth),
            }
        }
        peaks.sort_unstable_by_key(|peak| peak.bin);
        // The valleys of a series hold the leak of its teeth.
        let teeth = peaks.iter_mut().filter(|peak| peak.evidence == Evidence::Series);
        teeth.for_each(|tooth| tooth.lowest = tooth.floor.min(spectrum.level(record.bins.clone())));
    }
}

/// The centroid of a peak's three bins, scaled for the lobe's rest.
fn centre(spectrum: &Spectrum, bin: i64) -> f64 {
    let [below, own, above] = spectrum.around(bin);
    bin as f64 + (above - below) / (below + own + above)
}

/// The whole bins nearest to those within `reach` of a positive `centre`.
#[inline]
fn within(centre: f64, reach: f64) -> Range<i64> {
    (centre - reach + 0.5) as i64..(centre + reach + 1.5) as i64
}

impl Walk {
    /// Goes up the multiples of a fundamental while the evidence keeps growing and keeps up with the trail of a `rival`.
    /// Returns the most that it reached, in nats. The `anchor` has suggested the series, and so is no evidence for it.
    fn go(
        &mut self,
        record: &Record,
        spectrum: &Spectrum,
        anchor: f64,
        mut fundamental: f64,
        mut rival: &[(f64, f64)],
    ) -> f64 {
        let Self { teeth, trail } = self;
        // A tooth lies within a tenth of the spacing, and a valley takes a quarter of it.
        let (reach, half) = ((0.1 * fundamental).max(0.7), (0.12 * fundamental).max(0.5));
        let (tries, freedom) = (kernel::ln(0.5 + 1.8 * reach), (2.0 * half / HANN_BANDWIDTH).max(1.0));
        let valley = |centre: f64| {
            let powers = spectrum.powers(within(centre, half - 0.5));
            // No whole bin need lie in a narrow valley.
            if freedom > 1.0 {
                kernel::sum(powers) / powers.len() as f64
            } else {
                spectrum.power_between(record, centre)
            }
        };
        let (mut evidence, mut most, mut kept, mut moments) = (0.0, 0.0, 0, [0.0; 2]);
        let mut below = valley(0.5 * fundamental);
        teeth.clear();
        trail.clear();
        let mut lead = f64::MIN;
        for number in (1..).map(f64::from) {
            let multiple = number * fundamental;
            let patience = if most > SERIES { 4.0 / 3.0 } else { 2.0 / 3.0 } * SERIES;
            if multiple + 0.7 * fundamental >= record.bins.end as f64 || evidence < (most - patience).max(lead - SERIES)
            {
                break;
            }
            let (bin, above) = (spectrum.top(within(multiple, reach)), valley(multiple + 0.5 * fundamental));
            let [before, power, after] = spectrum.around(bin);
            // −ln p, from the tail of Fisher's F, for the higher of two valleys and the highest of several bins.
            let surprise = match power >= before.max(after) {
                true => {
                    ((freedom + 0.7) * kernel::ln(1.0 + power / (below.max(above) * (freedom + 0.2))) - tries).max(0.0)
                }
                false => 0.0,
            };
            // No two teeth make a series by themselves.
            let own = (CALIBRATION.ln() + (1.0 - CALIBRATION) * surprise).min(4.0 / 9.0 * SERIES);
            evidence += if (multiple - anchor).abs() < 0.5 * fundamental { 2.0 / 9.0 * SERIES } else { own };
            if surprise > TOOTH {
                teeth.push(Peak::new(bin, kernel::ln(0.5 * (below + above)), Evidence::Series));
                let weight = surprise.min(SERIES) * number;
                moments = [moments[0] + weight * centre(spectrum, bin), moments[1] + weight * number];
                fundamental = moments[0] / moments[1];
            }
            most = f64::max(most, evidence);
            kept = if evidence > most - SERIES / 3.0 { teeth.len() } else { kept };
            below = above;
            trail.push((multiple, evidence));
            while let [(bin, theirs), rest @ ..] = rival
                && *bin < multiple
            {
                (lead, rival) = (*theirs, rest);
            }
        }
        teeth.truncate(kept);
        most
    }
}
