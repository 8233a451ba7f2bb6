//! Proposes in place of the tones of a band those of its Hankel pencil, which resolves a cluster at once.
//!
//! The band's bins are tapered and summed to a few samples. That is a short filter and a decimation, under which
//! exponentials stay exponentials. The singular values of their Hankel matrix count the tones, and the shift pencil on
//! its leading singular vectors goes to `zggev`.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::problem::{Problem, State};
use super::residual::look_up;
use crate::estimate::model::band::Band;
use crate::estimate::model::record::nearest;
use crate::estimate::model::term::Terms;
use crate::estimate::solve::work;
use crate::estimate::tuning::{FASTEST_DECAY, FASTEST_GROWTH, GAP, MARGIN, PROMISE};
use crate::numeric::lapack::{Matrix, Svd, Vectors};
use crate::pencil::Shift;

/// The most samples that the pencil is given. Its cost grows with their cube.
const MOST_SAMPLES: usize = 256;

#[derive(Default)]
pub(super) struct Pencil {
    spectrum: Vec<Complex64>,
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
struct Sampling {
    centre: i64,
    /// The bins to each side that the taper spans; `None` if all bins are taken as they are.
    reach: Option<i64>,
    /// Samples a frame, and how many at each end the taper spoils.
    rate: usize,
    spoiled: usize,
}

impl Sampling {
    fn of(problem: &Problem<'_>, mut band: Band) -> Option<Self> {
        let (record, bins) = (problem.record, problem.domain.bins(problem.record));
        let own = band.widened(MARGIN).bins(record);
        if record.is_even() && own.end - own.start == record.bins.end - record.bins.start && problem.domain.is_whole() {
            return (record.count <= MOST_SAMPLES).then_some(Self {
                centre: 0,
                reach: None,
                rate: record.count,
                spoiled: 0,
            });
        }
        let bins = if problem.domain.is_whole() { own } else { bins };
        // Beside an axis, a real signal's tones come with their mirror images.
        let (mut low, mut high) = (bins.start, bins.end - 1);
        if record.is_real_bin(low) {
            (low, band.low) = (-high, -band.high);
        } else if !record.complex && high == record.bins.end - 1 && record.is_even() {
            (high, band.high) = (record.count as i64 - low, record.span - band.low);
        }
        let centre = nearest(band.centre()) as i64;
        let reach = (centre - low).min(high - centre) + 1;
        let rate = (reach as usize).max((1.75 * band.width()) as usize + 4).min(2 * reach as usize);
        let spoiled = 1 + rate / (reach as usize + 1);
        (reach > 4 && rate <= MOST_SAMPLES).then_some(Self { centre, reach: Some(reach), rate, spoiled })
    }
}

impl Pencil {
    /// Samples what the `others` leave of each channel, in units of the `floor` of a state's noise.
    fn sample(&mut self, problem: &mut Problem<'_>, from: &State, others: &Terms, floor: f64, sampling: Sampling) {
        let (record, Sampling { centre, reach, rate, spoiled }) = (problem.record, sampling);
        let (first, half) = (problem.domain.bins(record).start, rate as i64 / 2);
        let offsets = reach.map_or(-half..rate as i64 - half, |reach| 1 - reach..reach);
        self.samples.clear();
        for channel in 0..record.channels.len() {
            let noise = from.noises[channel].variance;
            // A window knows its floor from the taper.
            let floor = if problem.domain.is_whole() { floor } else { floor.min(noise.recip()) };
            let level = problem.observe(from).level(record, channel, centre as f64);
            let scale = (floor * if problem.domain.is_whole() { level.min(noise) } else { level }).sqrt().recip();
            problem.domain.subtract(record, others, channel);
            problem.domain.spectrum(record, channel, &mut self.spectrum);
            let taper =
                |offset: i64| reach.map_or(1.0, |reach| (0.5 * PI * offset as f64 / reach as f64).cos().powi(4));
            let values = offsets
                .clone()
                .map(|offset| look_up(record, first, &self.spectrum, centre + offset) * (scale * taper(offset)));
            problem.tools.baseband.load((centre, rate), centre + offsets.start, values);
            self.samples.extend_from_slice(&problem.tools.baseband.wave[spoiled..rate - spoiled]);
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

    /// Makes `terms` those of a state, with the pencil's tones in a band. Each further `attempt` has one tone more.
    pub fn propose(
        &mut self,
        problem: &mut Problem<'_>,
        from: &State,
        band: Band,
        floor: f64,
        attempt: usize,
        terms: &mut Terms,
    ) -> Option<()> {
        let (record, zoom) = (problem.record, Sampling::of(problem, band)?);
        terms.assign(&from.terms);
        terms.retain(|_, shape| {
            shape.is_given() || shape.is_baseline() && shape.order() == 0 || !band.holds(record, record.bin(shape))
        });
        if attempt == 0 {
            let channels = record.channels.len();
            let work = work::singular_values(zoom.rate * 2 / 3, channels * zoom.rate * 2 / 3);
            self.rank = None;
            problem.tools.solver.work += work;
            if problem.is_spent(from) {
                problem.tools.solver.work -= work;
                return None;
            }
            self.sample(problem, from, terms, floor, zoom);
            self.rank = self.count(channels, !record.damped, 0.5 * PROMISE * problem.prices.tone);
        }
        // The last tones of a tight cluster may lie under the noise's singular values, and still give good starts.
        let rank = Some(self.rank? + attempt).filter(|&rank| rank <= self.most)?;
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
                problem.has_room(terms, &shape).then(|| terms.push(shape))?;
            }
        }
        (terms.len() > others).then_some(())
    }
}
