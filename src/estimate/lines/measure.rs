//! From peaks to lines of the model: each gets the tone that its lobe suggests, and what that leaves says if it moves.

use super::lobe::Lobe;
use super::peak::{Evidence, Peak};
use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::spectrum::tapered::{HANN_BANDWIDTH, Spectrum};
use crate::estimate::tuning::{CORE, LINK, ROUNDING_MARGIN, STEADY};
use crate::types::tone::Status;

/// Adds a line for each of the `peaks` of a `spectrum` that has none yet, as far as there is room, the most prominent
/// first. True if it added any.
pub(crate) fn add_lines(
    record: &Record,
    plan: &Plan<'_>,
    spectrum: &Spectrum,
    peaks: &mut Vec<Peak>,
    model: &mut Model,
) -> bool {
    let known = model.lines.len();
    // The rounding of a periodic signal is a comb of true tones. Noise of more than its own level would dither it.
    let is_rounding = |peak: &Peak| {
        let variance = spectrum.power(peak.bin) * HANN_BANDWIDTH / record.most_freedom();
        ROUNDING_MARGIN * variance < spectrum.rounding && peak.floor.exp() < spectrum.rounding
    };
    let has_line = |peak: &Peak| {
        // The skirt of a line that moves has peaks that stand over the median.
        let own = |line: &Line| if peak.evidence == Evidence::Median { line.band } else { line.core.widened(1.0) };
        model.lines[1..].iter().any(|line| own(line).holds(record, peak.bin as f64))
    };
    peaks.retain(|peak| !is_rounding(peak) && !has_line(peak));
    if known + peaks.len() > plan.room() {
        peaks.sort_unstable_by(|a, b| b.rank(spectrum).total_cmp(&a.rank(spectrum)));
    }
    let is_inside = |bin: f64| usize::from(plan.is_in_band(bin / record.span));
    let mut counts = [0; 2];
    model.lines[1..].iter().for_each(|line| counts[is_inside(line.peak)] += 1);
    for peak in peaks.iter() {
        let count = &mut counts[is_inside(peak.bin as f64)];
        model.is_full |= *count >= plan.room();
        if *count < plan.room() {
            *count += 1;
            add_line(record, spectrum, peak, model);
        }
    }
    model.lines.len() > known
}

fn add_line(record: &Record, spectrum: &Spectrum, peak: &Peak, model: &mut Model) {
    let lobe = peak.lobe.unwrap_or_else(|| Lobe::at(record, spectrum, peak.bin));
    let term = lobe.add_to(record, spectrum, &mut model.terms);
    let (top, floor) = (spectrum.power(peak.bin), peak.floor.exp().max(spectrum.rounding / ROUNDING_MARGIN));
    let is_high = |bin: &i64| spectrum.power(*bin) > CORE * top;
    let low = (peak.low..peak.bin).find(is_high).unwrap_or(peak.bin);
    let high = (peak.bin..=peak.high).rfind(is_high).unwrap_or(peak.bin);
    model.lines.push(Line {
        terms: term..term + 1,
        band: Band { low: peak.low as f64, high: peak.high as f64 },
        core: Band { low: low as f64, high: high as f64 },
        peak: lobe.centre(),
        height: if peak.evidence == Evidence::Hump { top } else { lobe.height.max(top) },
        floor,
        rank: peak.rank(spectrum),
        status: if matches!(peak.evidence, Evidence::Hump | Evidence::Median) {
            Status::Unresolved
        } else {
            Status::Ok
        },
        has_remainder: false,
        is_tooth: peak.evidence == Evidence::Series,
        is_dominant: peak.evidence == Evidence::Dominance,
        is_fitted: false,
        is_replaced: false,
    });
}

/// Adds a line for each of the `peaks` in the `start` of a frame's residual that is a decay too fast for the frame's own
/// taper, and has no line yet. True if it added any.
pub(crate) fn add_early_lines(
    frame: &Record,
    start: (&Record, &Spectrum),
    plan: &Plan<'_>,
    peaks: &[Peak],
    model: &mut Model,
) -> bool {
    let ((record, spectrum), known, ratio) = (start, model.lines.len(), frame.span / start.0.span);
    for peak in peaks {
        let lobe = Lobe::at(record, spectrum, peak.bin);
        let (half_width, bin) = (ratio * lobe.half_width(), ratio * lobe.centre());
        // A line's own misfit lies at its frequency.
        let has_line = model.lines.iter().any(|line| frame.apart(line.peak, bin) < half_width.max(ratio));
        if half_width > LINK && !has_line && model.lines.len() <= plan.room() {
            add_line(record, spectrum, peak, model);
            let Some(line) = model.lines.last_mut() else { continue };
            (line.peak, line.band, line.core) = (bin, Band::around(bin, half_width), Band::around(bin, half_width));
            line.status = if lobe.misfit > STEADY * line.floor { Status::Unresolved } else { Status::Ok };
            model.terms.scale_variances(line.terms.start, |_| lobe.misfit.max(line.floor));
        }
    }
    model.lines.len() > known
}

/// The level of noise that would leave as much of a line's lobe as the model does, whose `residual` this is.
pub(crate) fn misfit(residual: &Spectrum, line: &Line) -> f64 {
    // Five bins of noise hold about two beside what a tone has taken.
    let bin = nearest(line.peak) as i64;
    0.5 * residual.powers(bin - 2..bin + 3).iter().sum::<f64>()
}

/// Gives the lines from `first` on their statuses and error bars, from the `residual` of the model.
pub(crate) fn judge(record: &Record, residual: &Spectrum, model: &mut Model, first: usize) {
    for line in &mut model.lines[first..] {
        let misfit = misfit(residual, line);
        model.terms.scale_variances(line.terms.start, |_| misfit.max(line.floor));
        // A lobe says nothing of a chirp.
        if misfit > STEADY * line.floor || record.chirp || line.status != Status::Ok {
            (line.status, line.has_remainder) = (Status::Unresolved, true);
        }
    }
}
