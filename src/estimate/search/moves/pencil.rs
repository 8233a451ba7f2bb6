//! Replaces the tones of a band by those of its Hankel pencil, which resolves a cluster at once.
//!
//! The band's bins are tapered and summed to a few samples. That is a short filter and a decimation, under which
//! exponentials stay exponentials. The singular values of their Hankel matrix count the tones, and the shift pencil on
//! its leading singular vectors goes to `zggev`.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::proposal::Move;
use crate::estimate::model::record::nearest;
use crate::estimate::model::term::Terms;
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{FASTEST_DECAY, FASTEST_GROWTH, GAP, PENCIL_SAMPLES};
use crate::numeric::lapack::{Matrix, Svd, Vectors};
use crate::pencil::Shift;

#[derive(Default)]
pub(crate) struct Pencil {
    /// The level of noise that the tones must stand over, for each channel.
    pub levels: Vec<f64>,
    spectrum: Vec<Complex64>,
    folded: Vec<Complex64>,
    /// The samples of each channel, in units of its noise.
    samples: Vec<Complex64>,
    hankel: Matrix<Complex64>,
    svd: Svd<Complex64>,
    shift: Shift<Complex64>,
    /// The count of tones that the last samples show, and the most that they could.
    rank: Option<usize>,
    most: usize,
}

/// How a band is sampled.
#[derive(Clone, Copy)]
struct Zoom {
    centre: i64,
    /// The bins to each side that the taper spans; `None` if all bins are taken as they are.
    reach: Option<i64>,
    /// Samples a frame, and how many at each end the taper spoils.
    rate: usize,
    spoiled: usize,
}

impl Zoom {
    fn of(bench: &Bench<'_>) -> Option<Self> {
        let (record, bins) = (bench.record, bench.domain.bins(bench.record));
        if record.is_even() && bins.end - bins.start == record.bins.end - record.bins.start {
            return (record.count <= PENCIL_SAMPLES).then_some(Self {
                centre: 0,
                reach: None,
                rate: record.count,
                spoiled: 0,
            });
        }
        // Beside an axis, a real signal's tones come with their mirror images.
        let (mut low, mut high) = (bins.start, bins.end - 1);
        let mut band = bench.band;
        if record.is_real_bin(low) {
            (low, band.low) = (-high, -band.high);
        } else if record.is_real_bin(high) || !record.complex && high == record.bins.end - 1 && record.is_even() {
            (high, band.high) = (record.count as i64 - low, record.span - band.low);
        }
        let centre = nearest(band.centre()) as i64;
        let reach = (centre - low).min(high - centre) + 1;
        let rate = (reach as usize).max((1.75 * band.width()) as usize + 4).min(2 * reach as usize);
        let spoiled = 1 + rate / (reach as usize + 1);
        (reach > 4 && rate <= PENCIL_SAMPLES).then_some(Self { centre, reach: Some(reach), rate, spoiled })
    }
}

impl Pencil {
    fn sample(&mut self, bench: &mut Bench<'_>, terms: &Terms, zoom: Zoom) {
        self.samples.clear();
        for channel in 0..bench.record.channels.len() {
            bench.bare_spectrum(terms, channel, &mut self.spectrum);
            self.folded.clear();
            self.folded.resize(zoom.rate, Complex64::ZERO);
            let (rate, scale) = (zoom.rate as i64, self.levels[channel].sqrt().recip());
            for offset in zoom.reach.map_or(-rate / 2..rate - rate / 2, |reach| 1 - reach..reach) {
                // The samples lie in the middles of equal parts of the frame.
                let angle = PI * offset as f64 / rate as f64;
                let taper = zoom.reach.map_or(1.0, |reach| (0.5 * PI * offset as f64 / reach as f64).cos().powi(4));
                let value =
                    bench.look_up(&self.spectrum, zoom.centre + offset) * Complex64::from_polar(scale * taper, angle);
                self.folded[offset.rem_euclid(rate) as usize] += value;
            }
            bench.tools.fourier.backward(&mut self.folded);
            self.samples.extend_from_slice(&self.folded[zoom.spoiled..zoom.rate - zoom.spoiled]);
        }
    }

    /// The count of tones that the singular values show, if they do. `gain` is what a tone must have.
    fn count(&mut self, channels: usize, is_steady: bool, gain: f64) -> Option<usize> {
        let len = self.samples.len() / channels;
        // Steady tones look the same backward, which doubles the columns.
        let blocks = channels * (1 + usize::from(is_steady));
        let rows = (len * blocks.min(2) / (blocks.min(2) + 1) + 1).min(len);
        let (width, samples) = (len + 1 - rows, &self.samples);
        self.hankel.fill(rows, blocks * width, |row, column| {
            let (own, index) = (&samples[column / width % channels * len..][..len], row + column % width);
            if column / width < channels { own[index] } else { own[len - 1 - index].conj() }
        });
        self.svd.factor(self.hankel.view_mut(), Vectors::Skip).ok()?;
        let (values, unit) = (self.svd.values(), (rows * blocks * width) as f64 / channels as f64);
        let rank = values.iter().take_while(|value| value.powi(2) > gain * unit).count();
        // Those of a band of noise sink with no gap, or none is left over.
        let has_gap = |rank: usize| {
            rank <= 8 || values[rank - 1] > GAP * values[rank] || values[rank - 3] > 3.0 * GAP * values[rank]
        };
        self.most = values.len().min(rows - 1).saturating_sub(1);
        if rank <= self.most && has_gap(rank) {
            return Some(rank).filter(|&rank| rank > 0);
        }
        // The noise may be higher than was hoped. A gap shows where it begins.
        let fall = |rank: &usize| values[rank - 1] / values[*rank];
        (2..rank.min(self.most + 1)).max_by(|a, b| fall(a).total_cmp(&fall(b))).filter(|rank| fall(rank) > 2.0 * GAP)
    }
}

impl Move for Pencil {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, attempt: usize, terms: &mut Terms) -> Option<f64> {
        let (record, band, zoom) = (bench.record, bench.band, Zoom::of(bench)?);
        if attempt == 0 {
            self.sample(bench, &from.terms, zoom);
            self.rank = self.count(record.channels.len(), !record.damped, 0.3 * bench.setting.prices.tone);
        }
        // The last tones of a tight cluster may lie under the noise's singular values, and still give good starts.
        let rank = Some(self.rank? + attempt).filter(|&rank| rank <= self.most)?;
        terms.retain(|_, shape| !shape.is_found() || !band.holds(record, record.bin(shape)));
        let others = terms.len();
        for pole in self.shift.poles(self.svd.left(), rank).ok()? {
            let exponent = pole.ln() * zoom.rate as f64;
            let (bin, decay) = (zoom.centre as f64 + exponent.im / TAU, -exponent.re / record.span);
            let mut shape = record.tone(bin, decay.clamp(-FASTEST_GROWTH / record.span, FASTEST_DECAY));
            // A real signal's poles come in pairs, of which one is taken, or lie on an axis.
            let axis = if bin.abs() < 0.25 * record.span { 0.0 } else { 0.5 };
            let is_on_axis = !record.complex && (bin.abs() - axis * record.span).abs() < 1e-3;
            if is_on_axis {
                shape = shape.on_axis(axis);
            }
            let is_mirror =
                !record.complex && !is_on_axis && (bin < 0.0 || record.is_even() && bin > 0.5 * record.span);
            let is_offset = shape.frequency.abs() * record.span < 1e-3 && shape.decay.abs() * record.span < 1e-2;
            if exponent.is_finite() && !is_mirror && !is_offset && band.holds(record, record.bin(&shape)) {
                bench.has_room(terms, &shape).then(|| terms.push(shape))?;
            }
        }
        (terms.len() > others).then_some(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, NOISE_RMS, assert_near, cosine, propose};

    #[test]
    fn a_cluster_is_resolved_at_once() {
        for count in COUNTS {
            let (bins, pencil) = (
                [30.2, 30.9, 31.7, 32.8],
                &mut Pencil { levels: vec![10.0 * NOISE_RMS * NOISE_RMS], ..Pencil::default() },
            );
            let wave = |t| bins.iter().map(|&bin| cosine(bin, t)).sum();
            assert_near(&propose(count, wave, &[], Plan::default(), pencil), &bins, 0.05);
        }
    }
}
