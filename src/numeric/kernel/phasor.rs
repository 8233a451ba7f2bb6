//! Synthesis of, and correlation with, the powers zᵏ of one pole.
//!
//! A sample's index is split as k = `CHUNK`·c + `BLOCK`·b + l, so zᵏ is a product of three factors. Two come from
//! tables of 32 values and the third is constant over a chunk, which stays in the first-level cache while every mode
//! passes over it. That leaves two multiply-adds for each sample.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::{Lanes, vectorized};

/// Lengths of samples are padded to a multiple of this.
pub(crate) const BLOCK: usize = 32;
pub(crate) const CHUNK: usize = BLOCK * BLOCK;

/// Chunks between fresh starts of the recurrence for the third factor, whose rounding error grows with each step.
const CHUNKS_PER_RUN: usize = 16;
/// A factor this small counts as 0: products of such would be subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-60;

const RAMP: [f64; BLOCK] = {
    let mut ramp = [0.0; BLOCK];
    let mut index = 0;
    while index < BLOCK {
        ramp[index] = index as f64;
        index += 1;
    }
    ramp
};

/// The Taylor coefficients of cos πx and of sin πx, interleaved. For |x| ≤ ½ the first one left out is below 2e-17.
pub(super) const TAYLOR: [f64; 22] = {
    let mut terms = [1.0; 22];
    let mut power = 1;
    while power < terms.len() {
        terms[power] = terms[power - 1] * PI / power as f64 * if power % 2 == 0 { -1.0 } else { 1.0 };
        power += 1;
    }
    terms
};

/// zᵏ for z = exp(2πj·`frequency` − `decay`), with the whole turns taken off exactly.
pub(crate) fn power(frequency: f64, decay: f64, k: f64) -> Complex64 {
    let turns = frequency.mul_add(k, -(frequency * k).round());
    Complex64::from_polar(if decay == 0.0 { 1.0 } else { (-decay * k).exp() }, TAU * turns)
}

#[derive(Debug, Clone, Default)]
#[repr(align(64))]
pub(super) struct Table {
    pub re: [f64; BLOCK],
    pub im: [f64; BLOCK],
}

impl Table {
    pub fn get(&self, index: usize) -> Complex64 {
        Complex64::new(self.re[index], self.im[index])
    }

    /// The powers of a pole, as products of its first eight and of four that are eight apart. Those are given without
    /// their decay.
    #[inline(always)]
    fn fill(&mut self, [cosines, sines]: [&[f64]; 2], decay: f64, len: usize) {
        for (group, (re, im)) in
            self.re.as_chunks_mut::<8>().0.iter_mut().zip(self.im.as_chunks_mut::<8>().0).enumerate()
        {
            let (cosine, sine) = (cosines[8 + group], sines[8 + group]);
            for lane in 0..8 {
                (re[lane], im[lane]) =
                    (cosines[lane] * cosine - sines[lane] * sine, cosines[lane] * sine + sines[lane] * cosine);
            }
        }
        if decay != 0.0 {
            let (ratio, mut envelope) = ((-decay).exp(), 1.0);
            for index in 0..len {
                self.re[index] *= envelope;
                self.im[index] *= envelope;
                envelope = if envelope < NEGLIGIBLE { 0.0 } else { envelope * ratio };
            }
        }
    }
}

/// The powers of a pole from which its two tables are made.
const SEEDS: [f64; 24] = {
    let (mut seeds, mut index) = ([0.0; 24], 0);
    while index < 12 {
        seeds[index] = if index < 8 { index } else { 8 * (index - 8) } as f64;
        seeds[12 + index] = seeds[index] * BLOCK as f64;
        index += 1;
    }
    seeds
};

/// The tables of one pole.
#[derive(Debug, Clone, Default)]
pub(crate) struct Phasors {
    pub(super) samples: Table,
    pub(super) blocks: Table,
    frequency: f64,
    decay: f64,
    /// The count of samples that the tables were made for.
    count: usize,
    chunk_step: Complex64,
    pub(super) chunk: Complex64,
}

impl Phasors {
    /// Makes the tables of exp(2πj·`frequency` − `decay`) for `count` samples, unless they are already here.
    pub fn tune(&mut self, arch: pulp::Arch, frequency: f64, decay: f64, count: usize) {
        vectorized! {
            fn fill<'a>(simd: S, this: &'a mut Phasors) -> () {
                let (mut cosines, mut sines) = ([0.0; 24], [0.0; 24]);
                for index in 0..SEEDS.len() / Lanes::<S>::WIDTH {
                    let frequency = Lanes::splat(simd, this.frequency);
                    let turns = Lanes::fraction_of_product(frequency, Lanes::load(simd, &SEEDS, index));
                    let square = turns * turns;
                    let (mut cosine, mut sine) = (Lanes::splat(simd, TAYLOR[20]), Lanes::splat(simd, TAYLOR[21]));
                    for term in (0..10).rev() {
                        cosine = Lanes::splat(simd, TAYLOR[2 * term]).plus(cosine, square);
                        sine = Lanes::splat(simd, TAYLOR[2 * term + 1]).plus(sine, square);
                    }
                    // That was half the angle.
                    let sine = sine * turns;
                    ((cosine - sine) * (cosine + sine)).store(&mut cosines, index);
                    ((sine + sine) * cosine).store(&mut sines, index);
                }
                this.samples.fill([&cosines[..12], &sines[..12]], this.decay, BLOCK);
                let blocks = this.count.min(CHUNK).div_ceil(BLOCK);
                this.blocks.fill([&cosines[12..], &sines[12..]], this.decay * BLOCK as f64, blocks);
            }
        }
        if (self.frequency.to_bits(), self.decay, self.count) != (frequency.to_bits(), decay, count) {
            (self.frequency, self.decay, self.count) = (frequency, decay, count);
            fill(arch, self);
            if count > CHUNK {
                self.chunk_step = power(frequency, decay, CHUNK as f64);
            }
        }
    }

    /// zᵏ, for k up to the count of samples.
    #[inline]
    pub fn at(&self, k: usize) -> Complex64 {
        let tabled = |k: usize| self.blocks.get(k / BLOCK) * self.samples.get(k % BLOCK);
        if k < self.count.min(CHUNK) {
            tabled(k)
        } else if k <= CHUNK {
            tabled(k - 1) * self.samples.get(1)
        } else {
            power(self.frequency, self.decay, k as f64)
        }
    }

    /// Moves to chunk number `chunk`: the first, or the one after the last visited. False once the mode has died out.
    #[inline]
    pub fn enter(&mut self, chunk: usize) -> bool {
        self.chunk = match chunk {
            0 => Complex64::ONE,
            _ if chunk.is_multiple_of(CHUNKS_PER_RUN) => power(self.frequency, self.decay, (chunk * CHUNK) as f64),
            _ => self.chunk * self.chunk_step,
        };
        self.is_alive()
    }

    /// Whether the mode is left in the chunk that was entered.
    #[inline]
    pub fn is_alive(&self) -> bool {
        self.chunk.l1_norm() > NEGLIGIBLE
    }
}

vectorized! {
    /// Subtracts Re(`factor`·zᵏ) from the samples of the chunk that `phasors` has entered.
    pub(crate) fn subtract<'a>(simd: S, phasors: &'a Phasors, factor: Complex64, samples: &'a mut [f64]) -> () {
        const STRIP: usize = 4;
        let factor = factor * phasors.chunk;
        let (factor_re, factor_im) = (Lanes::splat(simd, factor.re), Lanes::splat(simd, factor.im));
        for first in (0..BLOCK / Lanes::<S>::WIDTH).step_by(STRIP) {
            let (mut re, mut im) = ([factor_re; STRIP], [factor_im; STRIP]);
            for index in 0..STRIP {
                let cosine = Lanes::load(simd, &phasors.samples.re, first + index);
                let sine = Lanes::load(simd, &phasors.samples.im, first + index);
                re[index] = (factor_re * cosine).minus(factor_im, sine);
                im[index] = (factor_re * sine).plus(factor_im, cosine);
            }
            let turns = phasors.blocks.re.iter().zip(&phasors.blocks.im);
            for (block, (&cosine, &sine)) in samples.as_chunks_mut::<BLOCK>().0.iter_mut().zip(turns) {
                let (cosine, sine) = (Lanes::splat(simd, cosine), Lanes::splat(simd, sine));
                for index in 0..STRIP {
                    let sample = Lanes::load(simd, block, first + index);
                    sample.minus(re[index], cosine).plus(im[index], sine).store(block, first + index);
                }
            }
        }
    }
}

vectorized! {
    /// Σ x·zᵏ and Σ x·i·zᵏ over the samples x of the chunk that `phasors` has entered, where i counts from its start.
    pub(crate) fn correlate<'a>(simd: S, phasors: &'a Phasors, samples: &'a [f64]) -> [Complex64; 2] {
        let blocks = samples.as_chunks::<BLOCK>().0;
        // Each vector of a strip needs four registers.
        let sums = if S::REGISTER_COUNT >= 32 {
            correlate_strips::<S, 4>(simd, phasors, blocks)
        } else {
            correlate_strips::<S, 2>(simd, phasors, blocks)
        };
        [sums[0] * phasors.chunk, sums[1] * phasors.chunk]
    }
}

#[inline(always)]
fn correlate_strips<S: Simd, const STRIP: usize>(
    simd: S,
    phasors: &Phasors,
    blocks: &[[f64; BLOCK]],
) -> [Complex64; 2] {
    let zero = Lanes::splat(simd, 0.0);
    let mut totals = [[zero; 2]; 2];
    for first in (0..BLOCK / Lanes::<S>::WIDTH).step_by(STRIP) {
        // The sum of the running sums weights block b of B by B − b, for the price of an addition.
        let [mut re, mut im, mut summed_re, mut summed_im] = [[zero; STRIP]; 4];
        for (block, (&cosine, &sine)) in blocks.iter().zip(phasors.blocks.re.iter().zip(&phasors.blocks.im)) {
            let (cosine, sine) = (Lanes::splat(simd, cosine), Lanes::splat(simd, sine));
            for index in 0..STRIP {
                let sample = Lanes::load(simd, block, first + index);
                re[index] = re[index].plus(sample, cosine);
                im[index] = im[index].plus(sample, sine);
                summed_re[index] = summed_re[index] + re[index];
                summed_im[index] = summed_im[index] + im[index];
            }
        }
        let (stride, len) = (Lanes::splat(simd, BLOCK as f64), Lanes::splat(simd, (blocks.len() * BLOCK) as f64));
        for index in 0..STRIP {
            let cosine = Lanes::load(simd, &phasors.samples.re, first + index);
            let sine = Lanes::load(simd, &phasors.samples.im, first + index);
            let end = len + Lanes::load(simd, &RAMP, first + index);
            let ramped =
                [(end * re[index]).minus(stride, summed_re[index]), (end * im[index]).minus(stride, summed_im[index])];
            for (total, [re, im]) in totals.iter_mut().zip([[re[index], im[index]], ramped]) {
                *total = [total[0].plus(re, cosine).minus(im, sine), total[1].plus(re, sine).plus(im, cosine)];
            }
        }
    }
    [Complex64::new(totals[0][0].sum(), totals[0][1].sum()), Complex64::new(totals[1][0].sum(), totals[1][1].sum())]
}
