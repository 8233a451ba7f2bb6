//! The DFT of a residual, bare and under a Hann window.

use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::grid::{Grid, Planes};
use crate::numeric::kernel::Arch;

#[derive(Default)]
pub(super) struct Spectrum {
    /// The length of the transform: the frame's, or the next that is quick.
    len: usize,
    /// The frame that `len` and the plan were chosen for.
    planned: (usize, bool),
    real_plan: Option<Arc<dyn RealToComplex<f64>>>,
    complex_plan: Option<Arc<dyn Fft<f64>>>,
    input: Vec<f64>,
    scratch: Vec<Complex64>,
    /// Of a real signal, up to half the rate.
    bins: Vec<Complex64>,
    /// From |bin|² to the variance of one real number.
    scale: f64,
    arch: Option<Arch>,
}

impl fmt::Debug for Spectrum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Spectrum").field("len", &self.len).finish_non_exhaustive()
    }
}

impl Spectrum {
    pub fn transform(&mut self, grid: &Grid, planes: &Planes) {
        self.plan(grid);
        (self.scale, self.arch) = (grid.values().recip(), Some(grid.arch));
        let re = &planes.re[..grid.count];
        if let Some(plan) = &self.complex_plan {
            self.bins.clear();
            self.bins.extend(re.iter().zip(&*planes.im).map(|(&re, &im)| Complex64::new(re, im)));
            self.bins.resize(self.len, Complex64::ZERO);
            plan.process_with_scratch(&mut self.bins, &mut self.scratch);
        } else if let Some(plan) = &self.real_plan {
            self.input.clear();
            self.input.extend_from_slice(re);
            self.input.resize(self.len, 0.0);
            plan.process_with_scratch(&mut self.input, &mut self.bins, &mut self.scratch)
                .expect("the buffers were made by the plan");
        }
    }

    fn plan(&mut self, grid: &Grid) {
        if self.planned == (grid.count, grid.complex) {
            return;
        }
        *self = Self { planned: (grid.count, grid.complex), len: quick_length(grid.count), ..Self::default() };
        if grid.complex {
            let plan = FftPlanner::new().plan_fft_forward(self.len);
            self.scratch.resize(plan.get_inplace_scratch_len(), Complex64::ZERO);
            self.complex_plan = Some(plan);
        } else {
            let plan = RealFftPlanner::new().plan_fft_forward(self.len);
            (self.bins, self.scratch) = (plan.make_output_vec(), plan.make_scratch_vec());
            self.real_plan = Some(plan);
        }
    }

    /// Bins in a full turn.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Which of the stored bins has the power of bin `k`, which may lie beyond either end.
    #[inline]
    pub fn index(&self, k: isize) -> usize {
        let k = if (0..self.len as isize).contains(&k) { k as usize } else { k.rem_euclid(self.len as isize) as usize };
        if k < self.bins.len() { k } else { self.len - k }
    }

    #[inline]
    pub fn bin(&self, k: isize) -> Complex64 {
        let index = self.index(k);
        let mirrored = index as isize != k && index as isize != k.rem_euclid(self.len as isize);
        if mirrored { self.bins[index].conj() } else { self.bins[index] }
    }

    /// Twice the bin under a Hann window.
    pub fn hann_bin(&self, k: isize) -> Complex64 {
        self.bin(k) - 0.5 * (self.bin(k - 1) + self.bin(k + 1))
    }

    /// Each of these three has the noise's variance as its mean. A tone raises it by half its sum of squares, or by
    /// as much of that as the window keeps.
    pub fn power(&self, out: &mut Vec<f64>) {
        let scale = self.scale;
        self.filtered(out, |_, bin, _| bin.norm_sqr() * scale);
    }

    pub fn hann_power(&self, out: &mut Vec<f64>) {
        let scale = self.scale / 1.5;
        self.filtered(out, |before, bin, after| (bin - 0.5 * (before + after)).norm_sqr() * scale);
    }

    /// The greater of a bin's power and that half a bin above it, so that no tone loses over a sixth of its power.
    pub fn peak_power(&self, out: &mut Vec<f64>) {
        let scale = self.scale;
        self.filtered(out, |_, bin, after| {
            let (on, between) = (bin.norm_sqr(), 0.5 * (bin - after).norm_sqr());
            scale * if on > between { on } else { between }
        });
    }

    fn filtered(&self, out: &mut Vec<f64>, filter: impl Fn(Complex64, Complex64, Complex64) -> f64) {
        let at = |k: isize| filter(self.bin(k - 1), self.bin(k), self.bin(k + 1));
        let last = self.bins.len() - 1;
        out.resize(last + 1, 0.0);
        (out[0], out[last]) = (at(0), at(last as isize));
        let (inner, bins) = (&mut out[1..last], &self.bins[..]);
        self.arch.unwrap_or(Arch::Scalar).dispatch(
            #[inline(always)]
            move || {
                for (power, ((&before, &bin), &after)) in
                    inner.iter_mut().zip(bins.iter().zip(&bins[1..]).zip(&bins[2..]))
                {
                    *power = filter(before, bin, after);
                }
            },
        );
    }
}

/// The least even length from `count` on that has no prime factor above 7.
fn quick_length(count: usize) -> usize {
    let is_smooth = |&len: &usize| {
        [2, 3, 5, 7].iter().fold(len, |mut rest, factor| {
            while rest.is_multiple_of(*factor) {
                rest /= factor;
            }
            rest
        }) == 1
    };
    (count.next_multiple_of(2)..).step_by(2).find(is_smooth).unwrap_or(count)
}
