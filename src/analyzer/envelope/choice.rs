//! The band in which repeated impacts show best.
//!
//! Impacts that repeat give lines in the spectrum of a band's squared envelope. One knock and loud noise give none.
//! Steady tones that beat give strong ones, so they are first taken out, unless together they are themselves a train of
//! impacts, as the comb of a strictly regular one is.
//!
//! 1. The frame is transformed once, and each run of bins that stands over the floor is noted as a steady tone.
//! 2. For half-overlapping bands of four widths, a short inverse transform gives the envelope without those tones.
//!    Its lines count only if noise would give none so high in any of the bands.
//! 3. A band's merit is how far those lines stand out in its true envelope, where a strong tone may bury them.
//! 4. If no band has a line, the one with the least power in steady tones is taken. That choice owes nothing to the
//!    luck of the noise, so it makes no false row.
//!
//! Frequencies are in cycles a sample.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::filter::{Passband, slope_gains};
use super::floor::Floor;

/// The widths of the bands are the reciprocals of these.
const DIVISIONS: [usize; 4] = [8, 16, 32, 64];
/// The narrowest band in bins. The envelope's filters take a fifth of the frame there.
const LEAST_WIDTH: usize = 128;
/// The shortest stretch of samples in which a band can be chosen.
pub(super) const LEAST_SAMPLES: usize = LEAST_WIDTH * DIVISIONS[0];
/// The share of the frame that is tapered at each end.
const TAPERED: f64 = 0.125;
/// A run consists of bins this far over the floor, as one bin of noise in 400 is, and bridges so many that are not.
const OVER_THE_FLOOR: f64 = 6.0;
const BRIDGED: usize = 2;
/// A tone is taken out if its energy is over this share of the standard deviation of the noise in the envelope's
/// spectrum. Of weaker ones, 17 at even steps would be needed to beat like impacts.
const STRONG: f64 = 0.25;
/// Tones are a train of impacts if the mean fourth power of their sum's modulus is this many times its squared mean
/// power. That is 1 for one tone, about 2 for many of random phase, and at most 3.4 for five.
const IMPULSIVE: f64 = 3.5;
/// Tones with less than this share of a band's power leave its envelope much as it is.
const SLIGHT: f64 = 0.02;
/// The chance that noise has a line in any band.
const FALSE_ALARM: f64 = 0.002;
/// Impacts are repeated if the frame holds this many.
const LEAST_REPEATS: usize = 8;
/// The lines of one envelope that count toward its merit, and the bins to each side that belong to one.
const MOST_LINES: usize = 16;
const LINE_BINS: usize = 3;
/// The steps in which the gain of a filter's slope is tabulated.
const SLOPE_STEPS: usize = 256;

/// One band, and what the channels have shown of it.
struct Candidate {
    band: (f64, f64),
    merit: f64,
    /// The share of its power in steady tones, summed over the channels.
    steady: f64,
}

/// The transforms for the bands of one width, whose size is the extent of their filter: 1.5 times that width.
struct Transforms {
    inverse: Arc<dyn Fft<f64>>,
    forward: Arc<dyn RealToComplex<f64>>,
}

/// Plans and scratch. It is [cleared](Self::clear), shown each channel, and asked for the [best](Self::best) band.
#[derive(Default)]
pub(super) struct Chooser {
    candidates: Vec<Candidate>,
    slope: Vec<f64>,
    /// The size that the plans are for.
    size: usize,
    real: Option<Arc<dyn RealToComplex<f64>>>,
    complex: Option<Arc<dyn Fft<f64>>>,
    transforms: Vec<Arc<Transforms>>,
    /// The frame's bins by rising frequency, and the index of frequency 0.
    spectrum: Vec<Complex64>,
    zero: usize,
    floor: Floor,
    runs: Vec<Range<usize>>,
    /// Of the present band: its filter's gains, the squared taper, and the spectrum of its squared envelope.
    gains: Vec<f64>,
    taper: Vec<f64>,
    power: Vec<f64>,
    envelope_floor: Floor,
    bins: Vec<Complex64>,
    tones: Vec<Complex64>,
    values: Vec<f64>,
    scratch: Vec<Complex64>,
}

impl Chooser {
    pub fn clear(&mut self) {
        self.candidates.clear();
    }

    /// Adds what one of so many `channels` shows, in at least [`LEAST_SAMPLES`] samples of which none is missing. The
    /// imaginary part of a real signal is empty.
    pub fn add(&mut self, parts: [&[f64]; 2], channels: usize) {
        let (count, complex) = (parts[0].len(), !parts[1].is_empty());
        self.transform(parts);
        self.find_runs();
        let divisions = || DIVISIONS.into_iter().filter(|division| count >= LEAST_WIDTH * division);
        let trials = (divisions().count() * self.spectrum.len() * channels) as f64;
        let (threshold, bottom, mut index) = ((trials / FALSE_ALARM).ln(), if complex { -0.5 } else { 0.0 }, 0);
        for (level, division) in divisions().enumerate() {
            let (transforms, width) = (Arc::clone(&self.transforms[level]), 1.0 / division as f64);
            let step = division as f64 / 1.5;
            self.gains.clear();
            self.taper.clear();
            self.taper.extend((0..transforms.inverse.len()).map(|k| taper(k as f64 * step, count).powi(2)));
            let lows = (0..).map(|place| bottom + 0.5 * width * f64::from(place));
            for band in lows.map(|low| (low, low + width)).take_while(|band| band.1 <= 0.5) {
                let (merit, steady) = self.judge(Passband::new(band, complex), &transforms, threshold);
                if index == self.candidates.len() {
                    self.candidates.push(Candidate { band, merit: 0.0, steady: 0.0 });
                }
                self.candidates[index].merit += merit;
                self.candidates[index].steady += steady;
                index += 1;
            }
        }
    }

    /// `None` if no channel was added.
    pub fn best(&self) -> Option<(f64, f64)> {
        let best = self.candidates.iter().max_by(|a, b| a.merit.total_cmp(&b.merit))?;
        if best.merit > 0.0 {
            return Some(best.band);
        }
        // Of equally quiet bands of the greatest width, the one farthest from both ends of the spectrum.
        let key =
            |&Candidate { band: (low, high), steady, .. }: &Candidate| (low - high, steady, (low + high - 0.5).abs());
        self.candidates
            .iter()
            .reduce(|best, next| if key(next) < key(best) { next } else { best })
            .map(|best| best.band)
    }

    /// The spectrum of the tapered samples less their mean, padded to a size that every width divides.
    fn transform(&mut self, [re, im]: [&[f64]; 2]) {
        let count = re.len();
        let unit = (count.next_power_of_two() / 32).max(4 * DIVISIONS[DIVISIONS.len() - 1]);
        let smooth = [4, 5, 6, 8, 9, 10, 12, 15, 16, 18, 20, 24, 27, 30];
        let size = smooth.into_iter().map(|factor| factor * unit).find(|&size| size >= count).unwrap_or(32 * unit);
        if self.size != size {
            let (mut complex, mut real) = (FftPlanner::new(), RealFftPlanner::new());
            let plan = |division: usize| {
                let size = 3 * size / (2 * division);
                Arc::new(Transforms { inverse: complex.plan_fft_inverse(size), forward: real.plan_fft_forward(size) })
            };
            *self = Self {
                candidates: std::mem::take(&mut self.candidates),
                slope: slope_gains(SLOPE_STEPS),
                size,
                transforms: DIVISIONS.map(plan).into(),
                ..Self::default()
            };
        }
        let [mean_re, mean_im] = [re, im].map(|part| part.iter().sum::<f64>() / count as f64);
        if im.is_empty() {
            self.values.clear();
            self.values.extend(re.iter().enumerate().map(|(k, value)| (value - mean_re) * taper(k as f64, count)));
            self.values.resize(size, 0.0);
            let plan = self.real.get_or_insert_with(|| RealFftPlanner::new().plan_fft_forward(size));
            real_fft(&**plan, &mut self.values, &mut self.spectrum, &mut self.scratch);
            self.zero = 0;
        } else {
            let value = |k: usize| Complex64::new(re[k] - mean_re, im[k] - mean_im) * taper(k as f64, count);
            self.spectrum.clear();
            self.spectrum.extend((0..count).map(value));
            self.spectrum.resize(size, Complex64::ZERO);
            let plan = self.complex.get_or_insert_with(|| FftPlanner::new().plan_fft_forward(size));
            complex_fft(&**plan, &mut self.spectrum, &mut self.scratch);
            self.zero = size / 2;
            self.spectrum.rotate_right(self.zero);
        }
    }

    fn find_runs(&mut self) {
        self.power.clear();
        self.power.extend(self.spectrum.iter().map(Complex64::norm_sqr));
        self.floor.measure(&self.power);
        self.runs.clear();
        for (bin, &power) in self.power.iter().enumerate() {
            match self.runs.last_mut() {
                _ if power <= OVER_THE_FLOOR * self.floor.at(bin) => {}
                Some(run) if bin <= run.end + BRIDGED => run.end = bin + 1,
                _ => self.runs.push(bin..bin + 1),
            }
        }
    }

    /// A band's merit, and the share of its power that is in steady tones.
    fn judge(&mut self, passband: Passband, transforms: &Transforms, threshold: f64) -> (f64, f64) {
        let (size, zero) = (self.size as f64, self.zero as f64);
        let [first, end] = passband.support().map(|edge| (edge * size + zero + 0.5) as usize);
        // Only the bands at the ends of the spectrum differ in shape from the others of their width, and in extent too.
        if self.gains.len() != end - first {
            let height = |bin: usize| passband.height((bin as f64 - zero) / size);
            self.gains.clear();
            self.gains.extend((first..end).map(|bin| self.slope[(height(bin) * SLOPE_STEPS as f64 + 0.5) as usize]));
        }
        let noise = self.gains.iter().zip(first..).map(|(gain, bin)| (gain * gain * self.floor.at(bin)).powi(2));
        let variance: f64 = noise.sum();

        self.fill(first);
        let whole = energy(&self.bins);
        let runs = &self.runs[self.runs.partition_point(|run| run.end <= first)..];
        let runs = runs
            .iter()
            .take_while(|run| run.start < end)
            .map(|run| run.start.max(first) - first..run.end.min(end) - first);
        self.tones.clear();
        self.tones.resize(transforms.inverse.len(), Complex64::ZERO);
        let mut taken = 0.0;
        for run in runs {
            self.tones[run.clone()].copy_from_slice(&self.bins[run.clone()]);
            let own = energy(&self.bins[run.clone()]);
            if own > STRONG * variance.sqrt() {
                self.bins[run].fill(Complex64::ZERO);
                taken += own;
            }
        }
        if taken > SLIGHT * whole && self.are_impacts(transforms) {
            self.fill(first);
            taken = 0.0;
        }
        self.square(transforms);
        let mut lines = self.lines(threshold);

        let (is_steady, mut clarity) = (taken > SLIGHT * whole, 1.0);
        if is_steady {
            // A long run takes its noise with it, so what is left is held against the noise that was there.
            lines.retain(|&bin| self.power[bin] > threshold * variance * (transforms.inverse.len() as f64).powi(2));
        }
        if is_steady && !lines.is_empty() {
            self.fill(first);
            self.square(transforms);
            let strongest = |is_line: bool| {
                let is_wanted = |bin: &usize| is_line == lines.iter().any(|line| line.abs_diff(*bin) <= LINE_BINS);
                (LEAST_REPEATS..self.power.len()).filter(is_wanted).map(|bin| self.power[bin]).fold(0.0, f64::max)
            };
            // The rows of the beats will stand beside those of the impacts.
            clarity = 1.0 / (1.0 + strongest(false) / strongest(true));
        }
        let merit = |&bin: &usize| (self.power[bin] / self.envelope_floor.beside(&self.power, bin) / threshold).ln_1p();
        (clarity * lines.iter().map(merit).sum::<f64>(), if is_steady { taken / whole } else { 0.0 })
    }

    /// Takes the band's bins, which begin at `first`, through its filter.
    fn fill(&mut self, first: usize) {
        self.bins.clear();
        self.bins.extend(self.spectrum[first..].iter().zip(&self.gains).map(|(value, gain)| value * gain));
    }

    /// Whether the band's steady tones add up to a train of impacts.
    fn are_impacts(&mut self, transforms: &Transforms) -> bool {
        complex_fft(&*transforms.inverse, &mut self.tones, &mut self.scratch);
        let (mean, of_taper) = (energy(&self.tones) / self.taper.iter().sum::<f64>(), self.taper.iter().map(|x| x * x));
        self.tones.iter().map(|value| (value.norm_sqr() / mean).powi(2)).sum::<f64>()
            > IMPULSIVE * of_taper.sum::<f64>()
    }

    /// From the band's bins to the spectrum of its squared envelope, up to half the band's width.
    fn square(&mut self, Transforms { inverse, forward }: &Transforms) {
        self.bins.resize(inverse.len(), Complex64::ZERO);
        complex_fft(&**inverse, &mut self.bins, &mut self.scratch);
        let mean = energy(&self.bins) / self.taper.iter().sum::<f64>();
        self.values.clear();
        self.values.extend(self.bins.iter().zip(&self.taper).map(|(value, taper)| value.norm_sqr() - mean * taper));
        real_fft(&**forward, &mut self.values, &mut self.bins, &mut self.scratch);
        self.power.clear();
        self.power.extend(self.bins[..inverse.len() / 3].iter().map(Complex64::norm_sqr));
        self.envelope_floor.measure(&self.power);
    }

    /// The bins of the most prominent peaks that stand `threshold` times over the floor.
    fn lines(&mut self, threshold: f64) -> Vec<usize> {
        let (power, floor) = (&self.power, &mut self.envelope_floor);
        let is_peak = |&bin: &usize| {
            power[bin] > threshold * floor.at(bin) && power[bin] > power[bin - 1] && power[bin] >= power[bin + 1]
        };
        let mut lines: Vec<usize> = (LEAST_REPEATS..power.len() - 1).filter(is_peak).collect();
        lines.sort_by(|&a, &b| (power[b] / floor.at(b)).total_cmp(&(power[a] / floor.at(a))));
        lines.truncate(MOST_LINES);
        lines.retain(|&bin| power[bin] > threshold * floor.beside(power, bin));
        lines
    }
}

/// A flat window with smooth ends over `count` samples, and 0 after them.
fn taper(time: f64, count: usize) -> f64 {
    match (time + 0.5).min(count as f64 - time - 0.5) / (TAPERED * count as f64) {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        rise => rise * rise * (3.0 - 2.0 * rise),
    }
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

fn complex_fft(plan: &dyn Fft<f64>, values: &mut [Complex64], scratch: &mut Vec<Complex64>) {
    scratch.resize(scratch.len().max(plan.get_inplace_scratch_len()), Complex64::ZERO);
    plan.process_with_scratch(values, scratch);
}

fn real_fft(
    plan: &dyn RealToComplex<f64>,
    values: &mut [f64],
    bins: &mut Vec<Complex64>,
    scratch: &mut Vec<Complex64>,
) {
    bins.resize(plan.complex_len(), Complex64::ZERO);
    scratch.resize(scratch.len().max(plan.get_scratch_len()), Complex64::ZERO);
    plan.process_with_scratch(values, bins, scratch).expect("the buffers have the plan's sizes");
}
