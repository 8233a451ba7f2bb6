//! The spectrum of the noise, from what a fit's model leaves.
//!
//! 1. The residual's periodogram is taken under Hann's taper.
//! 2. The bins from which the model has taken the noise are left out.
//! 3. At each frequency, a straight line is fitted to the logarithms of the nearest bins that remain. A peak that is not
//!    in the model moves their logarithms little.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::model::plan::Plan;
use super::model::record::Record;
use super::spectrum::fourier::Fourier;
use super::spectrum::tapered::log_bias;
use crate::numeric::field::Field;
use crate::numeric::signal::{Buffers, Signal};
use crate::numeric::synthesis::subtract_at;
use crate::types::error::Error;
use crate::types::fit::{Fit, Term};
use crate::types::frame::Frame;

/// The bins behind each value, whose scatter is then 0.9 dB. The first stage judges a line against about as many.
const NEIGHBOURS: usize = 64;
/// The fewest bins that a straight line is fitted to.
const FEWEST: usize = 4;
/// The fit of a tone takes under 5% of the noise from a bin that is further away than this.
const TAKEN: f64 = 1.5;

/// The power spectral density of a frame's noise, at steps of one FFT bin. [`Fit::noise_spectrum`] makes it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct NoiseSpectrum {
    /// Rising, from 0 to half the rate, or for a complex signal from minus that. At uneven times they reach half the
    /// mean rate, or the highest tone.
    pub frequencies: Vec<f64>,
    /// The square of the signal's unit, per unit of frequency. It is one-sided for a real signal, as
    /// `scipy.signal.welch` scales it, so its integral is the noise's variance.
    pub densities: Vec<f64>,
}

impl NoiseSpectrum {
    /// The density at the nearest of the frequencies. NaN from a step beyond their ends.
    #[must_use]
    pub fn at(&self, frequency: f64) -> f64 {
        let [first, second, ..] = self.frequencies[..] else { return f64::NAN };
        let (place, count) = ((frequency - first) / (second - first), self.densities.len());
        let nearest = self.densities.get((place.round() as usize).min(count.saturating_sub(1)));
        nearest.copied().filter(|_| place > -1.0 && place < count as f64).unwrap_or(f64::NAN)
    }
}

impl Fit {
    /// The spectrum of the noise under the tones. `frame` is the one that was analysed.
    ///
    /// It is a smooth curve through the spectrum of the [`residual`](Self::residual), which bridges the bins of the
    /// rows. Each value rests on 64 bins, so it scatters by about 1 dB, and by twice that at the ends. Gaps and uneven
    /// times spread a part of strongly coloured noise over all frequencies.
    ///
    /// ```
    /// use tonefit::simulate::{Noise, Signal};
    /// use tonefit::{Analyzer, Tone};
    ///
    /// let mut samples = Signal::<f64>::new(&[Tone::new(50.0, 1.0, 0.0)], 1000.0)?.samples(0..4000);
    /// Noise::new(0.1, 1)?.add_to(&mut samples);
    /// let noise = Analyzer::builder(1000.0).build()?.analyze(&samples)?.noise_spectrum(&samples)?;
    ///
    /// // A variance of 0.01 is spread over 500 Hz, also under the tone.
    /// assert!((noise.at(50.0) / (0.01 / 500.0)).log10().abs() < 0.3);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::MixedKinds`] or [`Error::LengthMismatch`] if the frame cannot be the fit's. [`Error::Unsupported`] if
    /// the lines leave almost no bin free, and for a fit that was stored before release 0.3.
    pub fn noise_spectrum<'a>(&self, frame: impl Into<Frame<'a>>) -> Result<NoiseSpectrum, Error> {
        if self.complex { self.noise_of::<Complex64>(frame.into()) } else { self.noise_of::<f64>(frame.into()) }
    }

    fn noise_of<T: Field>(&self, frame: Frame<'_>) -> Result<NoiseSpectrum, Error> {
        let (rate, mut buffers) = (self.clock()?.rate, Buffers::<T>::default());
        let signal = self.signal(frame, &mut buffers)?;
        let scaled = |term: &Term| Term { phasor: term.phasor.map(|part| part / signal.scale), ..*term };
        let mut residual = signal.samples.to_vec();
        subtract_at(&self.terms.iter().map(scaled).collect::<Vec<_>>(), signal.times, &mut residual);

        // Samples a step, which is 1 at even times.
        let crowding = self.count as f64 / self.span();
        let highest = self.tones.iter().map(|tone| tone.frequency.abs() / rate).fold(0.5 * crowding, f64::max);
        let (plan, signals) =
            (Plan { band: Some((-highest, highest)), ..Plan::default() }, [Signal { samples: &residual, ..signal }]);
        plan.check(&signals)?;
        let mut record = Record::default();
        record.load(&plan, &signals);

        let each = record.bins.clone().zip(periodogram(&record)).zip(self.free_bins(&record));
        let logs = each.filter(|(_, is_free)| *is_free).map(|((bin, power), _)| (bin as f64, power.ln()));
        let logs: Vec<(f64, f64)> = logs.collect();
        if logs.len() < FEWEST {
            return Err(Error::Unsupported { reason: "the lines leave too few bins to show the noise" });
        }
        let unit = (record.sides() / crowding / rate).ln() + 2.0 * signal.scale.ln() + log_bias(1);
        let bins = record.bins.clone().map(|bin| bin as f64);
        let bins = bins.filter(|bin| record.is_even() || bin.abs() <= (highest * record.span).ceil());
        let (frequencies, densities) =
            bins.map(|bin| (bin / record.span * rate, (local_line(&logs, bin) + unit).exp())).unzip();
        Ok(NoiseSpectrum { frequencies, densities })
    }

    /// For each of the record's bins, whether the model has left its noise alone.
    fn free_bins(&self, record: &Record) -> Vec<bool> {
        let mut is_free: Vec<bool> = record.bins.clone().map(|bin| !record.is_real_bin(bin)).collect();
        let mut take = |frequency: f64, reach: f64| {
            let centre = record.span * if record.is_even() { frequency - frequency.round() } else { frequency };
            for bin in (centre - reach).ceil() as i64..=(centre + reach).floor() as i64 {
                is_free[record.place(bin).0] = false;
            }
        };
        for term in &self.terms {
            if term.spacing == 0.0 {
                // Each further coefficient takes the noise of about one bin.
                let bends = term.bends.iter().flatten().filter(|bend| **bend != [0.0; 2]).count();
                take(term.frequency, TAKEN + 0.5 * (usize::from(term.order) + bends) as f64);
            }
            term.tones().filter(|tone| tone.1 != Complex64::ZERO).for_each(|tone| take(tone.0, TAKEN));
        }
        is_free
    }
}

/// The periodogram of a record under Hann's taper. White noise has its variance in it.
fn periodogram(record: &Record) -> impl Iterator<Item = f64> + use<> {
    let (own, mut factors, mut gain) = (&record.channels[0], Vec::new(), 0.0);
    for k in 0..record.count {
        let time = record.times.get(k).copied().unwrap_or(k as f64);
        let taper = 1.0 - (TAU * (time + 0.5) / record.span).cos();
        let weight = own.roots.get(k).map_or(1.0, |root| root * root);
        factors.push(weight * taper);
        gain += weight * taper * taper;
    }
    let mut bins = Vec::new();
    Fourier::default().spectrum(record, &own.samples, &factors, gain.sqrt().recip(), &mut bins);
    bins.into_iter().map(|bin| bin.norm_sqr().max(f64::MIN_POSITIVE))
}

/// The value at `x` of the regression line through the `points` around it, which rise in x. Beyond them it is level.
fn local_line(points: &[(f64, f64)], x: f64) -> f64 {
    let count = NEIGHBOURS.min(points.len());
    let first = points.partition_point(|point| point.0 < x).saturating_sub(count / 2).min(points.len() - count);
    let points = &points[first..first + count];
    let x = x.clamp(points[0].0, points[count - 1].0);
    let [sx, sy, sxx, sxy] = points
        .iter()
        .map(|&(at, y)| (at - x, y))
        .fold([0.0; 4], |[sx, sy, sxx, sxy], (x, y)| [sx + x, sy + y, sxx + x * x, sxy + x * y]);
    (sy * sxx - sx * sxy) / (count as f64 * sxx - sx * sx)
}
