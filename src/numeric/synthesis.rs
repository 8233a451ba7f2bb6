//! The samples of a sum of terms, on the vector kernels.

use std::f64::consts::PI;

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::numeric::field::Field;
use crate::numeric::kernel::{self, Arch, BLOCK, Buffer, CHUNK, Curve, Phasors, SteadyTones};
use crate::types::error::Error;
use crate::types::fit::{BENDS, Fit, Term};
use crate::types::sample::sealed::{Kind, Narrow, Sealed};
use crate::types::sample::{AsSamples, Sample};
use crate::types::tone::Tone;

impl Fit {
    /// The model at each of the frame's samples, missing ones too.
    ///
    /// The model holds all that was fitted: also the tones that `top` or `band` hide, and the detail of a line that
    /// is reported as one [unresolved](crate::Status::Unresolved) tone.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] if `T` is real and the frame was complex, or the reverse.
    pub fn model<T: Sample>(&self) -> Result<Vec<T>, Error> {
        self.check_kind::<T>()?;
        Ok(self.wide_model(|_| true).into_iter().map(T::narrow).collect())
    }

    /// As [`model`](Self::model), of the reported tones alone. A line's movement is part of it.
    ///
    /// # Errors
    /// As [`model`](Self::model).
    pub fn reported_model<T: Sample>(&self) -> Result<Vec<T>, Error> {
        self.check_kind::<T>()?;
        Ok(self.wide_model(|term| !term.is_hidden).into_iter().map(T::narrow).collect())
    }

    /// `samples` less the [model](Self::model). A missing sample stays NaN.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] or [`Error::LengthMismatch`] if the samples cannot be the frame's.
    pub fn residual<'a, T: Kind>(&self, samples: impl AsSamples<'a, T>) -> Result<Vec<T::Float>, Error> {
        let samples = samples.into_samples();
        self.check_kind::<T::Float>()?;
        if samples.len() != self.count {
            return Err(Error::LengthMismatch { what: "the signal", found: samples.len(), expected: self.count });
        }
        Ok(samples
            .iter()
            .zip(self.wide_model(|_| true))
            .map(|(sample, model)| Narrow::narrow(sample.widen() - model))
            .collect())
    }

    /// The sum of `tones`, whose numbers are for the first sample at this rate, at each of the frame's samples.
    pub(crate) fn waveform(&self, tones: &[Tone], sample_rate: f64) -> Vec<Complex64> {
        let term = |tone: &Tone| Term {
            frequency: tone.frequency / sample_rate,
            decay: tone.decay / sample_rate,
            ..Term::from(tone)
        };
        sample(&tones.iter().map(term).collect::<Vec<_>>(), &self.times, self.count, self.complex)
    }

    fn wide_model(&self, is_wanted: impl Fn(&Term) -> bool) -> Vec<Complex64> {
        let terms: Vec<Term> = self.terms.iter().copied().filter(is_wanted).collect();
        sample(&terms, &self.times, self.count, self.complex)
    }

    fn check_kind<T: Sample>(&self) -> Result<(), Error> {
        if T::COMPLEX == self.complex { Ok(()) } else { Err(Error::MixedKinds) }
    }
}

/// `factor` times a curve, times the Legendre polynomial of this `order`. Its tables are kept in this `slot`.
#[derive(Clone, Copy)]
pub(crate) struct Wave<'a> {
    pub slot: usize,
    pub curve: Curve<'a>,
    pub order: u8,
    pub factor: Complex64,
}

/// The workspace of a synthesis.
#[derive(Default)]
pub(crate) struct Waves {
    tables: Vec<Phasors>,
    steady: SteadyTones,
    times: Vec<f64>,
    curve: Buffer,
    polynomials: Buffer,
}

impl Waves {
    /// The tables of a pole. Its alias has the same samples, and is never too large for the kernel.
    pub fn tuned(&mut self, arch: Arch, slot: usize, frequency: f64, decay: f64, count: usize) -> &mut Phasors {
        if self.tables.len() <= slot {
            self.tables.resize_with(slot + 1, Phasors::default);
        }
        let alias = if frequency.abs() <= 0.5 { frequency } else { frequency - frequency.round() };
        self.tables[slot].tune(arch, alias, decay, count);
        &mut self.tables[slot]
    }

    /// The tables that were last [tuned](Self::tuned) in this slot.
    pub fn phasors(&mut self, slot: usize) -> &mut Phasors {
        &mut self.tables[slot]
    }

    /// Takes `waves` from `count` values at these `times`, or at even ones if there are none. The parts are padded
    /// with zeros to whole blocks, and `im` is empty for a real signal.
    pub fn subtract<'a>(
        &mut self,
        arch: Arch,
        waves: impl Iterator<Item = Wave<'a>> + Clone,
        times: &[f64],
        count: usize,
        re: &mut [f64],
        im: &mut [f64],
    ) {
        let is_plain = |wave: &Wave<'_>| times.is_empty() && wave.order == 0 && wave.curve.bends.is_empty();
        let others = waves.clone().filter(|wave| !is_plain(wave));
        let highest = others.clone().map(|wave| (wave.order, wave.curve.span)).max_by_key(|&(order, _)| order);
        for (chunk, start) in (0..re.len()).step_by(CHUNK).enumerate() {
            let part = start..re.len().min(start + CHUNK);
            let mut planes =
                [(&mut re[part.clone()], Complex64::ONE), (im.get_mut(part).unwrap_or_default(), -Complex64::I)];
            for Wave { slot, curve, factor, .. } in waves.clone().filter(is_plain) {
                let phasors = self.tuned(arch, slot, curve.frequency, curve.decay, count);
                if phasors.enter(chunk) && curve.decay != 0.0 {
                    let present = planes.iter_mut().filter(|(plane, _)| !plane.is_empty());
                    present.for_each(|(plane, turn)| kernel::subtract(arch, phasors, factor * *turn, plane));
                }
            }
            for (plane, turn) in planes.iter_mut().filter(|(plane, _)| !plane.is_empty()) {
                let steady = waves.clone().filter(|wave| is_plain(wave) && wave.curve.decay == 0.0);
                self.steady.subtract(arch, &self.tables, steady.map(|wave| (wave.slot, wave.factor * *turn)), plane);
            }
            let Some((order, span)) = highest else { continue };
            let part = start..count.min(start + CHUNK);
            self.times.clear();
            match times.get(part.clone()) {
                Some(times) => self.times.extend_from_slice(times),
                None => self.times.extend((part.start as u32..part.end as u32).map(f64::from)),
            }
            self.curve.resize(2 * CHUNK);
            self.polynomials.resize((usize::from(order) + 1) * CHUNK);
            kernel::legendre_rows(arch, &self.times, span, &[], &mut self.polynomials, CHUNK);
            for wave in others.clone() {
                let (cosines, sines) = self.curve.split_at_mut(CHUNK);
                wave.curve.sample(arch, &self.times, cosines, sines);
                let sizes = &self.polynomials[usize::from(wave.order) * CHUNK..][..self.times.len()];
                planes.iter_mut().for_each(|(plane, turn)| {
                    kernel::add_real_part(arch, -wave.factor * *turn, [cosines, sines], sizes, plane)
                });
            }
        }
        [re, im].into_iter().filter_map(|plane| plane.get_mut(count..)).for_each(|padding| padding.fill(0.0));
    }
}

/// The sum of `terms`, or its real part, at `count` samples with these `times`, or with even ones if there are none.
fn sample(terms: &[Term], times: &[f64], count: usize, complex: bool) -> Vec<Complex64> {
    let span =
        if times.is_empty() { count as f64 } else { times.iter().fold(0.0, |span: f64, time| span.max(time + 1.0)) };
    // Tones on whole bins are summed by one FFT, if the times are even.
    let on_bins = terms.iter().flat_map(Term::tones).filter(|(_, phasor)| *phasor != Complex64::ZERO);
    let on_bins = on_bins.map(|(frequency, phasor)| (frequency, phasor * Complex64::cis(PI * frequency)));
    let mut terms: Vec<Term> = terms.iter().filter(|term| term.spacing == 0.0).copied().collect();
    let mut sum = Vec::new();
    if !times.is_empty() {
        terms.extend(on_bins.map(|(frequency, phasor)| Term {
            frequency,
            phasor: [phasor.re, phasor.im],
            ..Term::default()
        }));
    } else if on_bins.clone().next().is_some() && count > 0 {
        sum.resize(count, Complex64::ZERO);
        on_bins.for_each(|(frequency, phasor)| {
            sum[((frequency * span).round() as i64).rem_euclid(count as i64) as usize] += phasor
        });
        FftPlanner::new().plan_fft_inverse(count).process(&mut sum);
    }
    let bends: Vec<Option<[Complex64; BENDS]>> =
        terms.iter().map(|term| term.bends.map(|bends| bends.map(|[re, im]| Complex64::new(re, im)))).collect();
    let waves = terms.iter().zip(&bends).enumerate().map(|(slot, (term, bends))| {
        let curve = Curve {
            frequency: term.frequency,
            decay: term.decay,
            bends: bends.as_ref().map_or(&[], |bends| bends),
            span,
        };
        Wave { slot, curve, order: term.order, factor: -Complex64::new(term.phasor[0], term.phasor[1]) }
    });
    let padded = count.next_multiple_of(BLOCK);
    let (mut re, mut im) = (vec![0.0; padded], vec![0.0; if complex { padded } else { 0 }]);
    re.iter_mut().zip(&sum).for_each(|(re, value)| *re = value.re);
    im.iter_mut().zip(&sum).for_each(|(im, value)| *im = value.im);
    Waves::default().subtract(Arch::new(), waves, times, count, &mut re, &mut im);
    (0..count).map(|k| Complex64::new(re[k], im.get(k).copied().unwrap_or(0.0))).collect()
}

/// The sum of `terms` at samples 0 to `count − 1`.
pub(crate) fn synthesize<T: Field>(terms: &[Term], count: usize) -> Vec<T> {
    sample(terms, &[], count, T::COMPLEX).into_iter().map(T::from_complex).collect()
}

/// Takes the sum of `terms` from evenly spaced `values`. A missing value stays NaN.
pub(crate) fn subtract<T: Field>(terms: &[Term], values: &mut [T]) {
    subtract_at(terms, &[], values);
}

/// The same for values at these `times`, or at even ones if there are none.
pub(crate) fn subtract_at<T: Field>(terms: &[Term], times: &[f64], values: &mut [T]) {
    let sum = sample(terms, times, values.len(), T::COMPLEX);
    values.iter_mut().zip(sum).for_each(|(value, sum)| *value -= T::from_complex(sum));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_follows_the_formula_across_blocks_and_chunks() {
        let terms = [(0.1234, 0.0), (-0.41, 0.02), (1e6 + 0.25, -1e-4)].map(|(frequency, decay)| Term {
            frequency,
            decay,
            phasor: [0.6, -0.8],
            ..Term::default()
        });
        for count in [0, 1, BLOCK + 1, CHUNK, 17 * CHUNK + 5] {
            let (real, complex) = (synthesize::<f64>(&terms, count), synthesize::<Complex64>(&terms, count));
            assert_eq!(complex.len(), count);
            for (k, value) in complex.iter().enumerate() {
                let powers = terms.iter().map(|term| kernel::power(term.frequency, term.decay, k as f64));
                assert!((value - Complex64::new(0.6, -0.8) * powers.sum::<Complex64>()).norm() < 1e-13, "sample {k}");
                assert_eq!(real[k], value.re);
            }
        }
    }
}
