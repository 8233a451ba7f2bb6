//! The rest of the waveform of a line that its terms do not explain: the residual's bins in its band.
//!
//! What leaks in from other bands is smooth across those bins, so the straight line between the two bins beyond them
//! stays in the residual, as far as the bins follow it. The taper turns a straight line into 0, so the tapered residual
//! is 0 within the band.

use num_complex::Complex64;

use crate::estimate::model::band::Band;
use crate::estimate::model::line::Model;
use crate::estimate::model::record::Record;

/// Moves the remainders from the bins of each channel's `residual` into the model.
pub(crate) fn take(record: &Record, residual: &mut [Vec<Complex64>], model: &mut Model) {
    for index in 0..model.lines.len() {
        let line = &model.lines[index];
        if !line.has_remainder {
            continue;
        }
        // The two ends are the valleys or the floor beside the line.
        let mut bins = Band { low: line.band.low + 1.0, high: line.band.high - 1.0 }.bins(record);
        if !record.complex {
            bins = bins.start.max(1)..bins.end.min(record.bins.end - 1);
        }
        if line.band.width() < 2.0 || bins.is_empty() {
            continue;
        }
        let (steps, each) = ((bins.end - bins.start + 1) as f64, residual.iter().enumerate());
        let phasors = each.flat_map(|(channel, spectrum)| {
            let [below, above] = [bins.start - 1, bins.end].map(|bin| record.look_up(spectrum, bin));
            let (scale, start) = (phasor_of_bin(record, channel), bins.start - 1);
            let slope = (above - below) * steps.recip();
            let leak = move |bin: i64| below + slope * (bin - start) as f64;
            let [shared, own] = bins.clone().fold([0.0, f64::MIN_POSITIVE], |[shared, own], bin| {
                [shared + (record.look_up(spectrum, bin) * leak(bin).conj()).re, own + leak(bin).norm_sqr()]
            });
            let share = (shared / own).clamp(0.0, 1.0);
            bins.clone().map(move |bin| (record.look_up(spectrum, bin) - leak(bin) * share) * scale)
        });
        model.add_remainder(index, bins.clone(), phasors);
        for (channel, spectrum) in residual.iter_mut().enumerate() {
            let (remainder, scale) =
                (&model.remainders[model.remainders.len() - 1], phasor_of_bin(record, channel).recip());
            for (bin, phasor) in bins.clone().zip(model.phasors(remainder, channel)) {
                // Each period further changes the sign.
                let sign = if record.bins.contains(&bin) { scale } else { -scale };
                spectrum[record.place(bin).0] -= phasor * sign;
            }
        }
    }
}

/// The phasor of the tone that a bin of 1 stands for. Gaps count as zeros, so that no remainder adds to the residual.
pub(crate) fn phasor_of_bin(record: &Record, channel: usize) -> f64 {
    record.channels[channel].present / record.count as f64 / record.gain(channel)
}
