//! The spectrum under a Hann window, and the peaks that stand above its noise.

use std::f64::consts::LN_2;

use num_complex::Complex64;
use realfft::RealFftPlanner;
use rustfft::FftPlanner;

use crate::numeric::field::Field;
use crate::types::error::Error;

/// Bins that share one estimate of the noise. Fewer would follow coloured noise better, but scatter more.
const BLOCK: usize = 128;

/// The power, relative to the strongest bin, below which a peak is taken for rounding error.
const ROUNDING_POWER: f64 = 1e-22;

/// A frame's spectrum, with the plans that compute it.
pub(super) struct Spectrum {
    real_planner: RealFftPlanner<f64>,
    complex_planner: FftPlanner<f64>,
    reals: Vec<f64>,
    scratch: Vec<Complex64>,
    /// With no window. Of a real signal, only the bins up to half the rate.
    bins: Vec<Complex64>,
    count: usize,
    power: Vec<f64>,
    sorted: Vec<f64>,
    /// The mean power of the noise in each block of bins.
    noise: Vec<f64>,
    /// The least that `noise` can be.
    rounding: f64,
}

impl Default for Spectrum {
    fn default() -> Self {
        Self {
            real_planner: RealFftPlanner::new(),
            complex_planner: FftPlanner::new(),
            reals: Vec::new(),
            scratch: Vec::new(),
            bins: Vec::new(),
            count: 0,
            power: Vec::new(),
            sorted: Vec::new(),
            noise: Vec::new(),
            rounding: 0.0,
        }
    }
}

/// The Hann window's effect on three neighbouring bins, scaled so that the middle one has the weight 1.
pub(super) fn hann(below: Complex64, middle: Complex64, above: Complex64) -> Complex64 {
    middle - 0.5 * (below + above)
}

impl Spectrum {
    /// Transforms `values`. A `residual` keeps the level of rounding error of the frame that it was left of.
    pub fn transform<T: Field>(&mut self, values: &[T], residual: bool) -> Result<(), Error> {
        self.count = values.len();
        if T::COMPLEX {
            let plan = self.complex_planner.plan_fft_forward(self.count);
            self.bins.clear();
            self.bins.extend(values.iter().map(|value| value.as_c()));
            self.scratch.resize(plan.get_inplace_scratch_len(), Complex64::ZERO);
            plan.process_with_scratch(&mut self.bins, &mut self.scratch);
        } else {
            let plan = self.real_planner.plan_fft_forward(self.count);
            self.reals.clear();
            self.reals.extend(values.iter().map(|value| value.re()));
            self.bins.resize(self.count / 2 + 1, Complex64::ZERO);
            self.scratch.resize(plan.get_scratch_len(), Complex64::ZERO);
            plan.process_with_scratch(&mut self.reals, &mut self.bins, &mut self.scratch)
                .map_err(|_| Error::Unsupported { reason: "the FFT refused its buffers" })?;
        }

        let (first, last) = (self.windowed(0).norm_sqr(), self.windowed(self.bins.len() as isize - 1).norm_sqr());
        self.power.clear();
        self.power.push(first);
        self.power.extend(self.bins.windows(3).map(|bins| hann(bins[0], bins[1], bins[2]).norm_sqr()));
        self.power.push(last);
        if !residual {
            // Numbers that are not negative have the order of their bits, which are quicker to compare.
            let strongest = self.power.iter().map(|power| power.to_bits()).max().unwrap_or(0);
            self.rounding = ROUNDING_POWER * f64::from_bits(strongest);
        }
        self.measure_noise();
        Ok(())
    }

    /// A bin under the window. Any index is valid: the spectrum is periodic.
    pub fn windowed(&self, bin: isize) -> Complex64 {
        let plain = |bin: isize| {
            let index = bin.rem_euclid(self.count as isize) as usize;
            self.bins.get(index).copied().unwrap_or_else(|| self.bins[self.count - index].conj())
        };
        hann(plain(bin - 1), plain(bin), plain(bin + 1))
    }

    /// The median of each block. Neighbouring bins are correlated, so in a full block every other one tells as much.
    fn measure_noise(&mut self) {
        let blocks = (self.power.len() / BLOCK).max(1);
        let step = if self.power.len() < BLOCK { 1 } else { 2 };
        self.noise.clear();
        for block in 0..blocks {
            let end = if block + 1 == blocks { self.power.len() } else { (block + 1) * BLOCK };
            self.sorted.clear();
            self.sorted.extend(self.power[block * BLOCK..end].iter().step_by(step));
            let middle = self.sorted.len() / 2;
            let median = *self.sorted.select_nth_unstable_by_key(middle, |power| power.to_bits()).1;
            self.noise.push(median / LN_2);
        }
    }

    /// The mean power of the noise in a bin.
    pub fn noise(&self, bin: usize) -> f64 {
        self.noise[(bin / BLOCK).min(self.noise.len() - 1)]
    }

    /// The power at which a peak is a tone. With `significant` off, it need only exceed rounding error.
    pub fn threshold(&self, significant: bool) -> impl Fn(usize) -> f64 + '_ {
        // Noise exceeds ln(bins) + 5 times its mean in some bin of one frame in 150. The rest allows for the scatter
        // of a median.
        let bins = self.power.len();
        let factor = ((bins as f64).ln() + 5.0) * (1.15 + 24.0 / bins.min(BLOCK) as f64);
        let factor = if significant { factor } else { 0.0 };
        move |bin| (factor * self.noise(bin)).max(self.rounding)
    }

    /// Lists the power and the bin of each local maximum above the threshold, strongest first. Bin 0 is left out, as
    /// it belongs to the offset.
    pub fn peaks(&self, significant: bool, peaks: &mut Vec<(f64, usize)>) {
        let threshold = self.threshold(significant);
        // Beside bin 0 the offset's own main lobe would hide a tone. Each side of it is cleared of that.
        let offset = self.windowed(0);
        let is_beside_offset = |bin: usize| bin == 1 || bin + 1 == self.count;
        let power = |bin: usize| match bin {
            _ if bin == 0 || bin == self.count => 0.0,
            _ if is_beside_offset(bin) => (self.windowed(bin as isize) + 0.5 * offset).norm_sqr(),
            _ => self.power.get(bin).copied().unwrap_or(0.0),
        };
        peaks.clear();
        for (first, block) in (0..).step_by(BLOCK).zip(self.power.chunks(BLOCK)) {
            let least = threshold(first);
            let candidates = (first..).zip(block).filter(|&(bin, &level)| level > least || is_beside_offset(bin));
            for (bin, level) in candidates.map(|(bin, _)| (bin, power(bin))) {
                if level > least && level > power(bin - 1) && level >= power(bin + 1) {
                    peaks.push((level, bin));
                }
            }
        }
        peaks.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
}
