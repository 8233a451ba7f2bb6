//! Replaces all that a band holds by one line, whose sweep is the regression of the band's instantaneous frequency.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::proposal::Move;
use crate::estimate::model::record::nearest;
use crate::estimate::model::term::Terms;
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;

#[derive(Default)]
pub(crate) struct Sweep {
    wave: Vec<Complex64>,
}

impl Move for Sweep {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, _: usize, terms: &mut Terms) -> Option<f64> {
        let (record, band) = (bench.record, bench.band);
        let lowest = if record.complex { band.low } else { band.low.max(1.0) };
        let (centre, len) = (nearest(band.centre()), (2 * band.width() as usize + 8).next_power_of_two());
        let bins = lowest as i64..=band.high.min(record.searched.1) as i64;
        bench.bare_wave(&from.terms, bins, centre as i64, len, &mut self.wave);

        // The two samples at each end ring with the band's edges.
        let time = |index: f64| 2.0 * index / len as f64 - 1.0;
        let [mut weights, mut times, mut squares, mut bins, mut products] = [0.0; 5];
        for (index, pair) in self.wave[..len - 1].windows(2).enumerate().skip(2) {
            let (step, u) = (pair[1] * pair[0].conj(), time(index as f64 + 0.5));
            let (weight, bin) = (step.norm_sqr().sqrt(), step.arg() * len as f64 / TAU);
            (weights, times, squares) = (weights + weight, times + weight * u, squares + weight * u * u);
            (bins, products) = (bins + weight * bin, products + weight * bin * u);
        }
        let slope = (products * weights - bins * times) / (squares * weights - times * times);
        let middle = (bins - slope * times) / weights;

        // One line holds most of the band's power. A band of noise does not, and is not worth a fit.
        let phase = |u: f64| PI * u * (middle + 0.5 * slope * u);
        let along = self
            .wave
            .iter()
            .enumerate()
            .skip(1)
            .map(|(index, value)| value * Complex64::cis(-phase(time(index as f64))));
        let (sum, moduli) =
            along.fold((Complex64::ZERO, 0.0), |(sum, moduli), value| (sum + value, moduli + value.norm_sqr().sqrt()));
        terms.retain(|_, shape| !shape.is_found() || !band.holds(record, record.bin(shape)));
        let mut shape = record.tone(centre + middle, 0.0);
        if slope.abs() > 0.5 || record.chirp {
            shape = shape.with_degrees(shape.swell, 2);
            shape.bends[0].im = PI * slope / 3.0;
        }
        (sum.norm_sqr() > 0.5 * moduli * moduli && bench.has_room(terms, &shape)).then(|| terms.push(shape))?;
        Some(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, assert_near, cosine, propose};

    #[test]
    fn a_sweep_of_sixteen_bins_is_one_line_with_its_bend() {
        for count in COUNTS {
            let shapes = propose(count, |t| cosine(22.0 + 8.0 * t, t), &[], Plan::default(), &mut Sweep::default());
            assert_near(&shapes, &[30.0], 0.3);
            assert!((shapes[0].bends[0].im / (PI * 8.0 / 3.0) - 1.0).abs() < 0.05);
        }
    }
}
