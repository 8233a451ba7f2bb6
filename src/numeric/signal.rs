//! A frame as the methods see it: checked, copied and scaled.

use crate::numeric::field::Field;
use crate::types::error::{Error, OUT_OF_RANGE};
use crate::types::fit::Fit;
use crate::types::frame::{Frame, Order};
use crate::types::sample::sealed::View;

/// A measured derivative, as long as the samples and scaled with them. NaN is a missing value.
///
/// The unit of time is the caller's times a power of two, so that no value is rounded: a mode `exp(s·k)` of the
/// samples, with `s` per sample, appears here times `(rate·s)^order`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measured<'a, T> {
    pub order: Order,
    pub values: &'a [T],
    /// Samples per unit of time, in [1, 2).
    pub rate: f64,
}

/// A frame that has been checked and scaled by a power of two, so that its largest sample is near 1 (or all are 0).
/// No value is infinite, and at least one sample is present.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal<'a, T> {
    /// NaN is a missing sample.
    pub samples: &'a [T],
    /// How many samples are missing.
    pub missing: usize,
    pub derivative: Option<Measured<'a, T>>,
    /// The power of two by which the samples were divided.
    pub scale: f64,
    /// Each sample's time, in samples from the earliest; empty if they are evenly spaced.
    pub times: &'a [f64],
    /// Each sample's weight, with a mean of 1 over those present; empty if they are equal.
    pub weights: &'a [f64],
}

impl Frame<'_> {
    /// Checks the frame and copies it into `buffers`. Also returns the power of two by which it was divided.
    pub(crate) fn prepare<'b, T: Field>(
        &self,
        sample_rate: f64,
        buffers: &'b mut Buffers<T>,
    ) -> Result<(Signal<'b, T>, f64), Error> {
        let (mut peak, mut missing) = self.samples.copy_to(&mut buffers.samples, "the signal")?;
        buffers.times.clear();
        buffers.weights.clear();
        if let Some(times) = self.times {
            times.copy_beside(&mut buffers.times, self.len(), "the list of times")?;
            buffers.count_times(sample_rate)?;
        }
        if let Some(deviations) = self.deviations {
            deviations.copy_beside(&mut buffers.weights, self.len(), "the list of deviations")?;
            (peak, missing) = buffers.weigh();
        }
        if missing == self.len() {
            return Err(Error::TooFewSamples { found: 0, needed: 1 });
        }
        let scale = power_of_two_below(peak);
        multiply(&mut buffers.samples, scale.recip());
        let mut derivative = None;
        if let Some((order, values)) = self.derivative {
            if values.is_complex() != self.is_complex() {
                return Err(Error::MixedKinds);
            }
            if values.len() != self.len() {
                return Err(Error::LengthMismatch {
                    what: "the derivative",
                    found: values.len(),
                    expected: self.len(),
                });
            }
            values.copy_to(&mut buffers.derivative, "the derivative")?;
            let time_scale = power_of_two_below(sample_rate);
            multiply(&mut buffers.derivative, scale.recip());
            for _ in 0..order as u8 {
                multiply(&mut buffers.derivative, time_scale.recip());
            }
            if buffers.derivative.iter().any(|value| value.abs() > LARGEST_DERIVATIVE) {
                return Err(Error::Unsupported { reason: "the derivative is far too large for this signal and rate" });
            }
            derivative = Some(Measured { order, values: &buffers.derivative, rate: sample_rate / time_scale });
        }
        let Buffers { samples, times, weights, .. } = &*buffers;
        Ok((Signal { samples, missing, derivative, scale, times, weights }, scale))
    }
}

impl Fit {
    /// The samples and weights of the `frame` that was fitted, at the fit's own times.
    pub(crate) fn signal<'b, T: Field>(
        &'b self,
        frame: Frame<'_>,
        buffers: &'b mut Buffers<T>,
    ) -> Result<Signal<'b, T>, Error> {
        if frame.is_complex() != self.complex {
            return Err(Error::MixedKinds);
        }
        if frame.len() != self.count {
            return Err(Error::LengthMismatch { what: "the signal", found: frame.len(), expected: self.count });
        }
        let (signal, _) = Frame { times: None, derivative: None, ..frame }.prepare(1.0, buffers)?;
        Ok(Signal { times: &self.times, ..signal })
    }
}

/// Beyond this, relative to the signal and per sample, a frequency has no digits left for its alias.
const LARGEST_DERIVATIVE: f64 = 1e40;

/// Where a frame is copied to.
#[derive(Debug, Default)]
pub(crate) struct Buffers<T> {
    samples: Vec<T>,
    derivative: Vec<T>,
    times: Vec<f64>,
    weights: Vec<f64>,
}

impl<T: Field> Buffers<T> {
    /// Turns the times into samples from the earliest.
    fn count_times(&mut self, sample_rate: f64) -> Result<(), Error> {
        if let Some(index) = self.times.iter().position(|time| !time.is_finite()) {
            return Err(Error::NotFinite { what: "the list of times", index });
        }
        let earliest = self.times.iter().copied().fold(f64::MAX, f64::min);
        self.times.iter_mut().for_each(|time| *time = (*time - earliest) * sample_rate);
        match self.times.iter().copied().fold(0.0, f64::max) {
            0.0 if self.times.len() > 1 => Err(Error::Unsupported { reason: "all samples have the same time" }),
            f64::INFINITY => Err(OUT_OF_RANGE),
            _ => Ok(()),
        }
    }

    /// Turns the deviations into weights. Returns the largest part of the samples that remain, and how many do not.
    fn weigh(&mut self) -> (f64, usize) {
        let (mut peak, mut missing, mut least) = (0.0f64, 0, f64::MAX);
        for (sample, deviation) in self.samples.iter_mut().zip(&mut self.weights) {
            if *deviation > 0.0 && deviation.is_finite() && !sample.is_missing() {
                (peak, least) = (peak.max(sample.re().abs()).max(sample.im().abs()), least.min(*deviation));
            } else {
                (*sample, *deviation, missing) = (T::from_real(f64::NAN), f64::INFINITY, missing + 1);
            }
        }
        self.weights.iter_mut().for_each(|weight| *weight = (least / *weight).powi(2));
        let mean = self.weights.iter().sum::<f64>() / (self.weights.len() - missing) as f64;
        self.weights.iter_mut().for_each(|weight| *weight = (*weight / mean).max(1e-200));
        (peak, missing)
    }
}

impl View<'_> {
    /// Copies real values, of which there is one for each of `count` samples.
    fn copy_beside(&self, buffer: &mut Vec<f64>, count: usize, what: &'static str) -> Result<(), Error> {
        self.append_to(buffer, |value| value.re);
        if self.len() == count {
            Ok(())
        } else {
            Err(Error::LengthMismatch { what, found: self.len(), expected: count })
        }
    }

    /// Returns the largest real or imaginary part in magnitude, and the count of missing values.
    fn copy_to<T: Field>(&self, buffer: &mut Vec<T>, what: &'static str) -> Result<(f64, usize), Error> {
        buffer.clear();
        self.append_to(buffer, T::from_complex);
        let magnitude = |value: &T| value.re().abs().max(value.im().abs());
        // Independent running maxima, which the compiler keeps in vector registers.
        let mut peaks = [0.0; 8];
        let (blocks, rest) = buffer.as_chunks::<8>();
        for block in blocks {
            for (peak, value) in peaks.iter_mut().zip(block) {
                *peak = if magnitude(value) > *peak { magnitude(value) } else { *peak };
            }
        }
        let peak = peaks.into_iter().chain(rest.iter().map(magnitude)).fold(0.0, f64::max);
        if peak.is_infinite() {
            let index = buffer.iter().take_while(|value| !magnitude(value).is_infinite()).count();
            return Err(Error::NotFinite { what, index });
        }
        Ok((peak, buffer.iter().filter(|value| value.is_missing()).count()))
    }
}

fn multiply<T: Field>(values: &mut [T], factor: f64) {
    for value in values {
        *value = value.mul_real(factor);
    }
}

/// The largest power of two up to `value`; it and its reciprocal are normal numbers. 1 for 0.
pub(crate) fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if value == 0.0 {
        return 1.0;
    }
    f64::from_bits(value.to_bits() & EXPONENT_BITS).clamp(f64::MIN_POSITIVE, f64::MIN_POSITIVE.recip())
}
