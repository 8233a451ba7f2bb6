//! Lines that are wider than the taper's lobe: runs of bins that stand over both their flanks.

use super::peak::{Evidence, Peak};
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{FLANK, HELD, HUMP, HUMP_SCATTER, PLAIN, SLOPE, WIDEST_LINE};

/// Looks for humps of each half-width in turn, by octaves. One replaces the lines in it, unless they hold its power.
pub(super) fn add(record: &Record, spectrum: &Spectrum, peaks: &mut Vec<Peak>) {
    let widest = (WIDEST_LINE * record.sides() * (record.bins.end - record.bins.start) as f64).max(4.0);
    for half in std::iter::successors(Some(2), |half| Some(2 * half)).take_while(|&half| half as f64 <= widest) {
        let least = HUMP + HUMP_SCATTER / (half as f64).sqrt();
        let floor = |centre: i64| {
            spectrum.flanks(centre, centre, [3 * half + 1, 6 * half]).into_iter().fold(f64::MIN, f64::max)
        };
        let rise = |centre: i64| spectrum.level(centre - half..centre + half + 1) - floor(centre);
        let (mut centre, end) = (record.bins.start + 3 * half, record.bins.end - 3 * half);
        loop {
            // Most places fail against one flank.
            centre = spectrum.next_rise(centre, half, least);
            if centre >= end {
                break;
            }
            let next = peaks.get(peaks.partition_point(|peak| peak.high < centre + half));
            let is_tone = next.is_some_and(|peak| peak.evidence == Evidence::Purity && peak.low <= centre);
            if !is_tone && rise(centre) > least && centre.abs() > 6 * half {
                while centre + half < end && rise(centre + half / 2) > rise(centre) {
                    centre += half / 2;
                }
                let hump = extend(spectrum, centre, half, floor(centre));
                replace(spectrum, hump, peaks);
                centre = hump.high;
            }
            centre += half;
        }
    }
}

/// The hump as far as it is twice its `floor`, up to its flanks.
fn extend(spectrum: &Spectrum, centre: i64, half: i64, floor: f64) -> Peak {
    let (mut low, mut high, step, least) = (centre - half, centre + half, (half / 2).max(2), floor + 2f64.ln());
    while low - step >= centre - 3 * half && spectrum.level(low - step..low) > least {
        low -= step;
    }
    while high + step <= centre + 3 * half && spectrum.level(high + 1..high + 1 + step) > least {
        high += step;
    }
    Peak { low, high, ..Peak::new(spectrum.top(low..high + 1), floor, Evidence::Hump) }
}

fn replace(spectrum: &Spectrum, mut hump: Peak, peaks: &mut Vec<Peak>) {
    let power = |low: i64, high: i64| spectrum.powers(low.max(hump.low)..high.min(hump.high) + 1).iter().sum::<f64>();
    let is_inside = |peak: &Peak| peak.high >= hump.low && peak.low <= hump.high;
    // A band of noise has peaks that stand over the median of its surroundings.
    let is_held = |peak: &&Peak| is_inside(peak) && peak.evidence != Evidence::Median;
    let inside = peaks.iter().filter(is_held);
    let teeth = inside.clone().filter(|peak| peak.evidence == Evidence::Series).count();
    if teeth > 1
        || inside.clone().count() > 1
            && inside.map(|peak| power(peak.low, peak.high)).sum::<f64>() > HELD * power(hump.low, hump.high)
    {
        return;
    }
    // A hump that is alone in it is wider than a narrower look has shown.
    if let Some(line) =
        peaks.iter().filter(is_held).find(|peak| power(peak.low, peak.high) > HELD * power(hump.low, hump.high))
    {
        if line.evidence != Evidence::Hump {
            return;
        }
        hump =
            Peak { low: hump.low, high: hump.high, ..Peak::new(hump.bin, hump.floor.min(line.floor), Evidence::Hump) };
    }
    // A steady tone on the hump stays a line of its own, and so does a peak that has the hump for its flanks.
    let is_wide = hump.high - hump.low > 2 * FLANK[1];
    let (bins, level) = (hump.low..=hump.high, spectrum.level(hump.low..hump.high + 1));
    peaks.retain(|peak| {
        let is_plain = is_wide
            && !matches!(peak.evidence, Evidence::Hump | Evidence::Median)
            && spectrum.log(peak.bin) > level + PLAIN - SLOPE;
        let stays = !bins.contains(&peak.bin) || is_plain || peak.evidence == Evidence::Purity && peak.bin != hump.bin;
        if !stays {
            (hump.low, hump.high) = (hump.low.min(peak.low), hump.high.max(peak.high));
        }
        stays
    });
    // The hump's own tone is not one of those.
    let is_free = |bin: &i64| peaks.iter().all(|peak| !(peak.low..=peak.high).contains(bin));
    if !is_free(&hump.bin) {
        hump.bin =
            bins.filter(is_free).max_by(|a, b| spectrum.power(*a).total_cmp(&spectrum.power(*b))).unwrap_or(hump.bin);
    }
    peaks.insert(peaks.partition_point(|peak| peak.bin < hump.bin), hump);
}
