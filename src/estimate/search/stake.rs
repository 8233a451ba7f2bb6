//! What is at stake in a band: how much the score could gain there at best. A trial that costs more is not begun.

use num_complex::Complex64;

use super::bench::Bench;
use super::score::Standing;
use crate::estimate::model::fourier::{HANN, tapered};
use crate::estimate::tuning::HUMP;
use crate::numeric::kernel;

#[derive(Default)]
pub(crate) struct Stake {
    /// For each channel, the noise beside the band: the higher of the lowest levels on its two sides.
    pub beside: Vec<f64>,
    /// The noise that is hoped for. It is lower than that beside the band if that is the band's own leak.
    pub hoped: Vec<f64>,
    powers: Vec<f64>,
}

impl Stake {
    pub fn look_beside(&mut self, bench: &Bench<'_>, best: &Standing) {
        let bins = bench.domain.bins(bench.record);
        self.beside.clear();
        self.hoped.clear();
        for (residual, own) in best.residuals.iter().zip(&bench.record.channels) {
            let levels = &residual.noise.levels;
            let place = |bin: f64| ((bin - bins.start as f64).max(0.0) as usize).min(levels.len());
            let sides = [&levels[..place(bench.band.low)], &levels[place(bench.band.high + 1.0)..]];
            let lowest = |side: &[f64]| side.iter().copied().reduce(|a, b| if b < a { b } else { a });
            let beside = sides.into_iter().filter_map(lowest).reduce(f64::max).or(lowest(levels)).unwrap_or(1.0);
            // A taper takes the leak away. A third of an exponential law lies below ln 1.5 times its mean.
            let power = |around: &[Complex64]| tapered(|k| around[(1 + k) as usize], HANN).norm_sqr() / 1.5;
            self.powers.clear();
            self.powers.extend(residual.spectrum.windows(3).map(power));
            let (third, bound) = (self.powers.len() / 3, beside / HUMP * 1.5f64.ln());
            let mut hoped = beside;
            if third >= 3 && self.powers.iter().filter(|&&power| power < bound).count() > third {
                hoped = HUMP * *self.powers.select_nth_unstable_by(third, f64::total_cmp).1 / 1.5f64.ln();
            }
            self.beside.push(beside);
            self.hoped.push(hoped.max(own.floor()));
        }
    }

    /// The prices of `best`, plus what it would gain if the band's noise fell to what is hoped for.
    pub fn budget(&self, bench: &Bench<'_>, best: &Standing) -> f64 {
        let (inside, mut budget) = (bench.places(bench.band), best.prices);
        for (channel, residual) in best.residuals.iter().enumerate() {
            let (beside, hoped, levels) = (self.beside[channel], self.hoped[channel], &residual.noise.levels);
            let each = residual.spectrum[inside.clone()].iter().zip(&levels[inside.clone()]);
            let (worth, freedom) =
                (bench.domain.worth(bench.record, channel), bench.domain.freedom(bench.record, channel));
            let humps: f64 = each.clone().map(|(_, level)| kernel::ln(level / hoped).max(0.0)).sum();
            // A peak that is no hump has raised the level of all bins, which would fall with it.
            let peaks: f64 = each.map(|(value, level)| (value.norm_sqr() / level - 0.5).max(0.0)).sum();
            budget -= freedom * kernel::ln((1.0 - worth * peaks / freedom).max(1e-3));
            let leak = (levels.len() - inside.len()) as f64 * kernel::ln(beside / hoped).max(0.0);
            let edges = levels[inside.start.saturating_sub(2)..levels.len().min(inside.end + 2)].windows(2);
            let steps = edges.filter(|pair| pair[0] > 2.0 * pair[1] || pair[1] > 2.0 * pair[0]).count();
            budget += worth * (humps + leak);
            budget += bench.setting.prices.step * if leak > 0.0 { residual.noise.steps - 1 } else { steps } as f64;
        }
        budget
    }
}
