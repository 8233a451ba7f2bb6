//! The Hann periodogram of one frame, as `scipy.signal.welch` scales it.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::bins::Bins;
use crate::numeric::kernel::{Arch, on_vectors, sum};

/// The samples of one frame.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Samples<'a> {
    Real(&'a [f64]),
    Complex(&'a [Complex64]),
}

/// A frame's spectrum, and what else tells whether the frame is spoiled.
#[derive(Debug, Default)]
pub(crate) struct Periodogram {
    pub(super) density: Vec<f64>,
    /// How many samples equal the one before them, as all do in a dropout.
    pub(super) repeats: usize,
    pub(super) is_constant: bool,
}

enum Plan {
    Real(Arc<dyn RealToComplex<f64>>),
    Complex(Arc<dyn Fft<f64>>),
}

/// The taper and the plan for frames of one length and kind, which all threads share.
pub(crate) struct Transform {
    bins: Bins,
    /// Scaled so that the squared modulus of the transform is a density.
    taper: Vec<f64>,
    plan: Plan,
}

/// One thread's buffers.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    arch: Arch,
    tapered: Vec<f64>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Transform {
    pub fn new(bins: Bins) -> Self {
        let (frame, sides) = (bins.frame() as f64, if bins.is_complex() { 1.0 } else { 2.0 });
        // The mean square of a Hann taper is 3/8.
        let scale = (sides / (0.375 * bins.spacing())).sqrt() / frame;
        let taper = (0..bins.frame()).map(|index| scale * (PI * index as f64 / frame).sin().powi(2)).collect();
        let plan = match bins.is_complex() {
            true => Plan::Complex(FftPlanner::new().plan_fft_forward(bins.frame())),
            false => Plan::Real(RealFftPlanner::new().plan_fft_forward(bins.frame())),
        };
        Self { bins, taper, plan }
    }

    pub fn bins(&self) -> Bins {
        self.bins
    }

    /// Takes the mean off, tapers and transforms. False if a sample is missing or infinite, or the frame is of another
    /// length or kind.
    pub fn apply(&self, samples: Samples<'_>, buffers: &mut Buffers, out: &mut Periodogram) -> bool {
        let Buffers { arch, tapered, spectrum, scratch } = buffers;
        let (frame, first, count) = (self.bins.frame(), self.bins.first(), self.bins.count());
        out.density.resize(count, 0.0);
        let is_finite = match (samples, &self.plan) {
            (Samples::Real(samples), Plan::Real(plan)) if samples.len() == frame => {
                tapered.resize(frame, 0.0);
                out.repeats = on_vectors(
                    *arch,
                    #[inline(always)]
                    || {
                        let mean = sum(samples) / frame as f64;
                        for ((tapered, sample), taper) in tapered.iter_mut().zip(samples).zip(&self.taper) {
                            *tapered = (sample - mean) * taper;
                        }
                        repeats(samples)
                    },
                );
                spectrum.resize(frame / 2 + 1, Complex64::ZERO);
                scratch.resize(plan.get_scratch_len(), Complex64::ZERO);
                if plan.process_with_scratch(tapered, spectrum, scratch).is_err() {
                    return false;
                }
                // These two have no mirror image whose power they would add.
                spectrum[0] *= 0.5_f64.sqrt();
                spectrum[frame / 2] *= if frame.is_multiple_of(2) { 0.5_f64.sqrt() } else { 1.0 };
                powers(*arch, &spectrum[first as usize..], &mut out.density)
            }
            (Samples::Complex(samples), Plan::Complex(plan)) if samples.len() == frame => {
                let mean = samples.iter().sum::<Complex64>() / frame as f64;
                spectrum.clear();
                spectrum.extend(samples.iter().zip(&self.taper).map(|(sample, taper)| (sample - mean) * taper));
                out.repeats = repeats(samples);
                scratch.resize(plan.get_inplace_scratch_len(), Complex64::ZERO);
                plan.process_with_scratch(spectrum, scratch);
                let (negative, rest) = out.density.split_at_mut(((-first).max(0) as usize).min(count));
                powers(*arch, &spectrum[frame - (-first).max(0) as usize..], negative)
                    && powers(*arch, &spectrum[first.max(0) as usize..], rest)
            }
            _ => false,
        };
        out.is_constant = out.repeats + 1 == frame;
        is_finite
    }
}

#[inline(always)]
fn repeats<T: PartialEq>(samples: &[T]) -> usize {
    samples.iter().zip(&samples[1..]).map(|(one, next)| usize::from(one == next)).sum()
}

/// Whether all are finite.
fn powers(arch: Arch, spectrum: &[Complex64], powers: &mut [f64]) -> bool {
    on_vectors(
        arch,
        #[inline(always)]
        || {
            powers.iter_mut().zip(spectrum).for_each(|(power, value)| *power = value.norm_sqr());
            sum(powers).is_finite()
        },
    )
}
