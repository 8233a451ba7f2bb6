//! The samples of one frame: their values, their times and their worth.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use super::plan::Plan;
use super::rounding;
use super::term::{Role, Shape};
use crate::estimate::tuning::{MARGIN, ROUNDING_MARGIN};
use crate::numeric::field::Field;
use crate::numeric::kernel::{self, Arch, BLOCK, Buffer};
use crate::numeric::signal::Signal;

/// One channel of a frame. A *plane* holds the real parts, or the imaginary ones, padded with zeros to whole blocks.
#[derive(Debug, Default)]
pub(crate) struct Channel {
    /// One plane or two. A missing sample is 0.
    pub samples: Buffer,
    /// The square root of each sample's weight, in one plane; empty if all are 1. The weights of the samples that are
    /// present have a mean of 1.
    pub roots: Buffer,
    /// Whether the weights are other than 0 and 1.
    pub is_weighted: bool,
    /// The times of the samples that are missing.
    pub missing: Vec<f64>,
    pub present: f64,
    pub mean: Complex64,
    /// The largest distance of a sample from the mean.
    pub peak: f64,
    /// The variance that the samples' rounding has.
    pub rounding: f64,
    /// A residual of less variance than this is the error of the arithmetic that made the samples.
    pub precision: f64,
}

impl Channel {
    /// No level of noise counts as lower than this. So the rounding of a periodic signal, which is a comb of true
    /// tones, pays for none of them.
    pub fn floor(&self) -> f64 {
        self.precision + ROUNDING_MARGIN * self.rounding
    }
}

/// A frame, and the kind of tone to fit to it. Time is in samples, and a *bin* is one cycle a `span`.
#[derive(Debug)]
pub(crate) struct Record {
    pub arch: Arch,
    pub count: usize,
    pub padded: usize,
    /// From the first sample to one step past the last.
    pub span: f64,
    pub complex: bool,
    /// In one plane; empty if the samples are evenly spaced.
    pub times: Buffer,
    /// The samples' places in the order of time; empty if that is their own order.
    pub order: Vec<usize>,
    /// The bins of its spectra.
    pub bins: Range<i64>,
    /// exp(−πj·k/span) for each bin k. Spectra count time from half a step before the first sample, so that reversing
    /// time only conjugates them, and this factor takes an FFT there.
    pub turns: Vec<Complex64>,
    /// The lowest and the highest frequency that is searched, in bins.
    pub searched: (f64, f64),
    pub damped: bool,
    pub chirp: bool,
    /// Whether the fundamental of the caller's series is one of the known frequencies, and so is not fitted.
    pub is_series_known: bool,
    /// Whether frequency 0 is one of them.
    pub is_offset_known: bool,
    /// The time for which numbers are reported.
    pub origin: f64,
    pub channels: Vec<Channel>,
}

impl Default for Record {
    fn default() -> Self {
        Self {
            arch: Arch::new(),
            count: 0,
            padded: 0,
            span: 0.0,
            complex: false,
            times: Buffer::default(),
            order: Vec::new(),
            bins: 0..0,
            turns: Vec::new(),
            searched: (0.0, 0.0),
            damped: false,
            chirp: false,
            is_series_known: false,
            is_offset_known: false,
            origin: 0.0,
            channels: Vec::new(),
        }
    }
}

impl Record {
    /// Takes the channels of a frame. With uneven times, the plan's band is what is searched.
    pub fn load<T: Field>(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) {
        let (count, times) = (signals[0].samples.len(), signals[0].times);
        self.complex = T::COMPLEX;
        self.times.zeros(if times.is_empty() { 0 } else { count.next_multiple_of(BLOCK) });
        self.times[..times.len()].copy_from_slice(times);
        self.lay_out(count, plan.band);
        self.order.clear();
        if !times.is_sorted() {
            self.order.extend(0..count);
            self.order.sort_unstable_by(|&a, &b| times[a].total_cmp(&times[b]).then(a.cmp(&b)));
        }
        (self.damped, self.chirp, self.is_series_known) = (plan.options.damped, plan.chirp, false);
        self.is_offset_known = plan.known.contains(&0.0);
        self.origin = if plan.is_centred { 0.5 * (self.span - 1.0) } else { 0.0 - plan.lead };
        self.channels.resize_with(signals.len(), Channel::default);
        for (channel, signal) in self.channels.iter_mut().zip(signals) {
            channel.load(self.arch, signal, self.padded, self.span);
        }
    }

    /// Takes the first `count` values of each channel's `planes`, which are those of a complete `frame`.
    pub fn load_start<'a>(&mut self, frame: &Self, count: usize, planes: impl Fn(usize) -> &'a [f64]) {
        (self.arch, self.complex, self.damped, self.origin) = (frame.arch, frame.complex, frame.damped, frame.origin);
        self.lay_out(count, None);
        self.channels.resize_with(frame.channels.len(), Channel::default);
        for (channel, (own, whole)) in self.channels.iter_mut().zip(&frame.channels).enumerate() {
            own.samples.zeros(frame.planes() * self.padded);
            let each = own.samples.chunks_mut(self.padded).zip(planes(channel).chunks(frame.padded));
            each.for_each(|(start, plane)| start[..count].copy_from_slice(&plane[..count]));
            (own.present, own.peak, own.rounding, own.precision) =
                (count as f64, whole.peak, whole.rounding, whole.precision);
        }
    }

    /// Sets the lengths and the bins, for even times or for the `band` that is searched at those in `times`.
    fn lay_out(&mut self, count: usize, band: Option<(f64, f64)>) {
        let before = (self.span, self.bins.clone());
        (self.count, self.padded) = (count, count.next_multiple_of(BLOCK));
        if self.is_even() {
            let half = count as i64 / 2;
            self.span = count as f64;
            self.bins = if self.complex { -half..count as i64 - half } else { 0..half + 1 };
            self.searched = if self.complex { (f64::MIN, f64::MAX) } else { (0.0, 0.5 * self.span) };
        } else {
            let (low, high) = band.unwrap_or((-0.5, 0.5));
            self.span = self.times.iter().fold(0.0, |last: f64, &time| last.max(time + 1.0));
            self.searched = (if self.complex { low } else { low.max(0.0) } * self.span, high * self.span);
            let first = if self.complex { self.searched.0.min(0.0) - MARGIN } else { 0.0 };
            self.bins = first as i64..(self.searched.1.max(0.0) + MARGIN) as i64;
        }
        if before != (self.span, self.bins.clone()) {
            self.turns.clear();
            self.turns.extend(turns(self.span, self.bins.clone()));
        }
    }

    /// Conjugates a complex frame whose power lies mostly at negative frequencies, so that a signal and its conjugate
    /// meet the same rounding and the same ties. True if it has.
    pub fn orient(&mut self) -> bool {
        let (own, count) = (&self.channels[0], self.count);
        let (re, im) = own.samples.split_at(self.padded);
        if !self.is_circle() || count < 2 {
            return false;
        }
        let turn = kernel::dot(self.arch, &re[..count - 1], &im[1..count])
            - kernel::dot(self.arch, &re[1..count], &im[..count - 1]);
        for own in self.channels.iter_mut().filter(|_| turn < 0.0) {
            own.samples[self.padded..].iter_mut().for_each(|im| *im = -*im);
            own.mean = own.mean.conj();
        }
        turn < 0.0
    }

    pub fn is_even(&self) -> bool {
        self.times.is_empty()
    }

    /// Whether every channel has a sample of the same weight at every step. Otherwise the spectral window has
    /// sidelobes that no taper confines.
    pub fn is_complete(&self) -> bool {
        self.is_even() && self.channels.iter().all(|own| own.roots.is_empty())
    }

    /// Whether the frame lacks nothing but at most this `share` of its samples.
    pub fn lacks_at_most(&self, share: f64) -> bool {
        self.is_even()
            && self.channels.iter().all(|own| !own.is_weighted && own.missing.len() as f64 <= share * self.span)
    }

    /// Makes a channel complete. `residual` runs through the gaps, where it is minus a model's values.
    pub fn fill_gaps(&mut self, channel: usize, residual: &[f64]) {
        let own = &mut self.channels[channel];
        for time in own.missing.drain(..) {
            (time as usize..residual.len())
                .step_by(self.padded)
                .for_each(|place| own.samples[place] = -residual[place]);
        }
        own.roots.zeros(0);
        own.present = self.span;
    }

    /// The value at its own bin of a steady tone whose phasor is 1, in a channel's spectrum.
    pub fn gain(&self, channel: usize) -> f64 {
        self.channels[channel].present.sqrt() / self.sides()
    }

    /// The nats that a phasor of modulus 1 costs in a channel. A term as high as each channel's peak costs one in all.
    pub fn prior(&self, channel: usize) -> f64 {
        (self.channels.len() as f64 * self.channels[channel].peak.powi(2)).recip()
    }

    /// Real numbers in a sample.
    pub fn planes(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// A real tone is half at its frequency and half at the mirror image.
    pub fn sides(&self) -> f64 {
        if self.complex { 1.0 } else { 2.0 }
    }

    /// Independent complex numbers in a channel.
    pub fn freedom(&self, channel: usize) -> f64 {
        self.channels[channel].present / self.sides()
    }

    /// That of the channel which has the most.
    pub fn most_freedom(&self) -> f64 {
        (0..self.channels.len()).map(|channel| self.freedom(channel)).fold(0.0, f64::max)
    }

    /// The time from the frame's middle, from −1 to 1.
    #[inline]
    pub fn centred(&self, t: f64) -> f64 {
        (2.0 * t + 1.0) / self.span - 1.0
    }

    /// The time at which the centred time is `u`.
    #[inline]
    pub fn time(&self, u: f64) -> f64 {
        0.5 * ((u + 1.0) * self.span - 1.0)
    }

    /// The time of the sample that has so many before it in time.
    pub fn time_of(&self, rank: usize) -> f64 {
        let place = self.order.get(rank).copied().unwrap_or(rank);
        self.times.get(place).copied().unwrap_or(place as f64)
    }

    /// A tone of the kind that the caller asked for.
    pub fn tone(&self, bin: f64, decay: f64) -> Shape {
        self.steady(Shape { frequency: bin / self.span, decay, turn: 1, role: Role::Found, ..Shape::baseline(0) })
    }

    /// The same term with the degrees of a tone.
    pub fn steady(&self, shape: Shape) -> Shape {
        let turn = if shape.turn == 0 { 0 } else { 1 + u8::from(self.chirp) };
        if shape.is_baseline() { shape } else { shape.with_degrees(self.damped.into(), turn) }
    }

    /// The degrees that a term has beyond those of a tone.
    pub fn movement(&self, shape: &Shape) -> u8 {
        shape.swell.saturating_sub(self.damped.into()) + shape.turn.saturating_sub(1 + u8::from(self.chirp))
    }

    /// Real parameters of a term in one channel. A frequency that is given or tied is none.
    pub fn size(&self, shape: &Shape) -> f64 {
        let phasor = if shape.is_on_axis() { self.planes() } else { 2 };
        phasor as f64 + f64::from(shape.swell + if shape.is_found() { shape.turn } else { 0 })
    }

    /// The parameters that a term takes from each channel. Several channels share those of its shape.
    pub fn own_size(&self, shape: &Shape) -> f64 {
        if self.channels.len() == 1 { self.size(shape) } else { self.size(shape).min(2.0) }
    }

    /// Where a term shows among the [`bins`](Self::bins).
    #[inline]
    pub fn bin(&self, shape: &Shape) -> f64 {
        let frequency = if self.is_even() { wrap(shape.frequency) } else { shape.frequency };
        if self.complex { frequency * self.span } else { frequency.abs() * self.span }
    }

    /// The alias of `bin` that is nearest to `centre`. Only a complex signal's spectrum closes to a circle.
    #[inline]
    pub fn toward(&self, bin: f64, centre: f64) -> f64 {
        if self.is_circle() { centre + wrap((bin - centre) / self.span) * self.span } else { bin }
    }

    pub fn is_circle(&self) -> bool {
        self.complex && self.is_even()
    }

    /// The distance between two bins, the short way round.
    #[inline]
    pub fn apart(&self, a: f64, b: f64) -> f64 {
        (self.toward(a, b) - b).abs()
    }

    /// The bins between a real tone that was found and its nearer mirror image, below 0 or beyond half the rate.
    #[inline]
    pub fn mirror_distance(&self, shape: &Shape) -> Option<f64> {
        let (below, top) = (2.0 * self.bin(shape), if self.is_even() { self.span } else { f64::INFINITY });
        (!self.complex && shape.is_found() && shape.turn > 0).then(|| below.min(top - below))
    }

    /// The place of a bin in a spectrum, and whether its value is the conjugate of the one there. A bin that uneven
    /// times do not have gets the nearest.
    #[inline]
    pub fn place(&self, bin: i64) -> (usize, bool) {
        let (count, first) = (self.count as i64, self.bins.start);
        if self.bins.contains(&bin) {
            ((bin - first) as usize, false)
        } else if self.is_circle() {
            ((bin - first).rem_euclid(count) as usize, false)
        } else if self.is_even() {
            let bin = bin.rem_euclid(count);
            (bin.min(count - bin) as usize, bin > count - bin)
        } else {
            let is_mirrored = !self.complex && bin < 0;
            ((if is_mirrored { -bin } else { bin }.clamp(first, self.bins.end - 1) - first) as usize, is_mirrored)
        }
    }

    /// The value of a whole spectrum at any bin.
    #[inline]
    pub fn look_up(&self, spectrum: &[Complex64], bin: i64) -> Complex64 {
        match spectrum.get((bin - self.bins.start) as usize) {
            Some(&value) => value,
            None => self.image(bin, |place| spectrum[place]),
        }
    }

    /// The value at a bin beyond those that a spectrum has, from that at its [`place`](Self::place). Each period
    /// further changes the sign.
    pub fn image(&self, bin: i64, value: impl FnOnce(usize) -> Complex64) -> Complex64 {
        let (place, is_mirrored) = self.place(bin);
        let (value, own) = (value(place), self.bins.start + place as i64);
        let (value, own) = if is_mirrored { (value.conj(), -own) } else { (value, own) };
        if self.is_even() && (bin - own) / self.count as i64 % 2 != 0 { -value } else { value }
    }

    /// Whether a bin of a real signal has one real number only, and so is worth half.
    #[inline]
    pub fn is_real_bin(&self, bin: i64) -> bool {
        !self.complex && (bin == 0 || self.is_even() && 2 * bin == self.count as i64)
    }
}

impl Channel {
    fn load<T: Field>(&mut self, arch: Arch, signal: &Signal<'_, T>, padded: usize, span: f64) {
        let (count, planes) = (signal.samples.len(), 1 + usize::from(T::COMPLEX));
        self.samples.resize(planes * padded);
        self.samples.chunks_mut(padded).for_each(|plane| plane[count..].fill(0.0));
        let (re, im) = self.samples.split_at_mut(padded);
        re.iter_mut().zip(signal.samples).for_each(|(re, sample)| *re = sample.re());
        im.iter_mut().zip(signal.samples).for_each(|(im, sample)| *im = sample.im());

        (self.present, self.is_weighted) = ((count - signal.missing) as f64, !signal.weights.is_empty());
        self.missing.clear();
        self.roots.zeros(if signal.missing > 0 || self.is_weighted { padded } else { 0 });
        for (k, (root, sample)) in self.roots.iter_mut().zip(signal.samples).enumerate() {
            if sample.is_missing() {
                self.missing.push(signal.times.get(k).copied().unwrap_or(k as f64));
                (0..planes).for_each(|plane| self.samples[plane * padded + k] = 0.0);
            } else {
                *root = signal.weights.get(k).map_or(1.0, |weight| weight.sqrt());
            }
        }

        let (mut mean, mut peak) = ([0.0; 2], 0.0f64);
        for (mean, plane) in mean.iter_mut().zip(self.samples.chunks(padded)) {
            let [sum, low, high] = summary(arch, plane, &self.roots, count);
            *mean = sum / self.present;
            peak = peak.hypot((high - *mean).max(*mean - low).max(0.0));
        }
        (self.mean, self.peak) = (Complex64::new(mean[0], mean[1]), peak.max(f64::EPSILON));
        self.rounding = planes as f64 * rounding::variance(&self.samples, signal.scale, self.peak);
        // Whoever computed cos(ωt) rounded ωt, which leaves spurious tones that grow with the frame's length.
        let amplitude = f64::EPSILON * (64.0 + 8.0 * span * self.peak.min(1.0));
        self.precision = 0.5 * planes as f64 * amplitude * amplitude;
    }
}

/// The sum, the least and the greatest of the values that are present.
fn summary(arch: Arch, plane: &[f64], roots: &[f64], count: usize) -> [f64; 3] {
    let start = [0.0, f64::MAX, f64::MIN];
    let add =
        |[sum, low, high]: [f64; 3], x: f64| [sum + x, if x < low { x } else { low }, if x > high { x } else { high }];
    if !roots.is_empty() {
        return plane.iter().zip(roots).filter(|(_, root)| **root > 0.0).fold(start, |so_far, (&x, _)| add(so_far, x));
    }
    let (blocks, rest) = plane[..count].as_chunks::<8>();
    let [sums, lows, highs] = kernel::on_vectors(
        arch,
        #[inline(always)]
        || {
            let [mut sums, mut lows, mut highs] = start.map(|value| [value; 8]);
            for block in blocks {
                for lane in 0..8 {
                    [sums[lane], lows[lane], highs[lane]] = add([sums[lane], lows[lane], highs[lane]], block[lane]);
                }
            }
            [sums, lows, highs]
        },
    );
    let so_far =
        [sums.iter().sum(), lows.into_iter().fold(f64::MAX, f64::min), highs.into_iter().fold(f64::MIN, f64::max)];
    rest.iter().fold(so_far, |so_far, &x| add(so_far, x))
}

/// exp(−πj·k/`span`) for each of these bins k.
pub(crate) fn turns(span: f64, bins: Range<i64>) -> impl Iterator<Item = Complex64> {
    let (step, mut turn) = (Complex64::cis(-PI / span), Complex64::ONE);
    bins.enumerate().map(move |(index, bin)| {
        turn = if index % 64 == 0 { Complex64::cis(-PI * bin as f64 / span) } else { turn * step };
        turn
    })
}

/// The nearest whole number. `f64::round` is a function call on processors of the baseline instruction set.
#[inline]
pub(crate) fn nearest(value: f64) -> f64 {
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
    (value + SHIFT) - SHIFT
}

/// The same frequency from −½ to ½.
#[inline]
pub(crate) fn wrap(frequency: f64) -> f64 {
    frequency - nearest(frequency)
}
