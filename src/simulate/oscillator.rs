//! Sums of complex exponentials to about 78 bits, at a few nanoseconds for each tone and sample.
//!
//! A sample is the phasor at the start of its block times an entry of a table. Both factors are known to about 100
//! bits; the product and the sum, which are the inner loop, keep 78 with plain multiplications.

use std::ops::Range;

use num_complex::Complex64;
use twofloat::TwoFloat;
use twofloat::consts::TAU;

use crate::numeric::extended::{Wide, exp};
use crate::types::tone::Tone;

const BLOCK: usize = 64;
/// Blocks between fresh starts of the recurrence. Starts are at fixed samples, so a sample's value does not depend on
/// the piece in which it is made.
const BLOCKS_PER_RUN: usize = 64;

/// `part / whole` less a whole number, with no digit lost to the whole number.
pub(super) fn turns_of(part: TwoFloat, whole: f64) -> TwoFloat {
    TwoFloat::new_add(part.hi() % whole, part.lo() % whole) / whole
}

/// A number as 26 leading bits and the rest, so that the product of two heads is exact.
#[derive(Debug, Clone, Copy, Default)]
struct Split {
    head: f64,
    tail: f64,
}

impl From<TwoFloat> for Split {
    fn from(value: TwoFloat) -> Self {
        let head = f64::from_bits(value.hi().to_bits() & (u64::MAX << 27));
        Self { head, tail: value.hi() - head + value.lo() }
    }
}

/// A running sum and what rounding has dropped from it.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    total: f64,
    dropped: f64,
}

/// Adds `factor` times each entry of `table` to its sum.
fn add_products(sums: &mut [Sum], factor: TwoFloat, table: &[Split]) {
    let factor = Split::from(factor);
    for (sum, entry) in sums.iter_mut().zip(table) {
        let exact = factor.head * entry.head;
        let small = factor.head * entry.tail + factor.tail * (entry.head + entry.tail);
        let total = sum.total + exact;
        let taken = total - sum.total;
        sum.dropped += (sum.total - (total - taken)) + (exact - taken) + small;
        sum.total = total;
    }
}

/// One tone at one sample rate.
#[derive(Debug, Clone)]
pub(super) struct Oscillator {
    tone: Tone,
    /// The phase in turns, which holds more digits than the tone's.
    turns: TwoFloat,
    sample_rate: f64,
    /// Real and imaginary parts of the advance over 0 to `BLOCK − 1` samples.
    table: [Vec<Split>; 2],
    block_advance: Wide,
}

impl Oscillator {
    pub fn new(tone: Tone, turns: TwoFloat, sample_rate: f64) -> Self {
        let step = advance(&tone, sample_rate, 1, 0.0.into());
        let mut table = [Vec::with_capacity(BLOCK), Vec::with_capacity(BLOCK)];
        let mut power = Wide::new(1.0.into(), 0.0.into());
        for _ in 0..BLOCK {
            table[0].push(power.re.into());
            table[1].push(power.im.into());
            power *= step;
        }
        Self { tone, turns, sample_rate, table, block_advance: power }
    }

    /// The derivative of this order at the start of each block from `first` on.
    fn anchors(&self, first: usize, order: u8) -> impl Iterator<Item = Wide> {
        let pole = Wide::new((-self.tone.decay).into(), TAU * self.tone.frequency);
        let weight = (0..order).fold(Wide::new(self.tone.amplitude.into(), 0.0.into()), |weight, _| weight * pole);
        let runs = (first / BLOCKS_PER_RUN..).flat_map(move |run| {
            let start = weight * advance(&self.tone, self.sample_rate, run * BLOCKS_PER_RUN * BLOCK, self.turns);
            std::iter::successors(Some(start), |anchor| Some(anchor * self.block_advance)).take(BLOCKS_PER_RUN)
        });
        runs.skip(first % BLOCKS_PER_RUN)
    }
}

/// The factor by which a tone changes over `samples`, turned further by `turns`.
fn advance(tone: &Tone, sample_rate: f64, samples: usize, turns: TwoFloat) -> Wide {
    let growth = TwoFloat::new_mul(-tone.decay, samples as f64) / sample_rate;
    exp(growth, turns + turns_of(TwoFloat::new_mul(tone.frequency, samples as f64), sample_rate))
}

/// Hands `emit` the sum of the oscillators' derivatives of this order at each sample of `range`, rounded once. The
/// imaginary part is 0 unless `complex`.
pub(super) fn sum(all: &[Oscillator], order: u8, range: Range<usize>, complex: bool, mut emit: impl FnMut(Complex64)) {
    let blocks = range.start / BLOCK..range.end.div_ceil(BLOCK);
    let mut anchors: Vec<_> = all.iter().map(|oscillator| oscillator.anchors(blocks.start, order)).collect();
    for first in blocks.map(|block| block * BLOCK) {
        let [mut real, mut imaginary] = [[Sum::default(); BLOCK]; 2];
        for (oscillator, anchor) in all.iter().zip(anchors.iter_mut().filter_map(Iterator::next)) {
            let [cosines, sines] = &oscillator.table;
            add_products(&mut real, anchor.re, cosines);
            add_products(&mut real, -anchor.im, sines);
            if complex {
                add_products(&mut imaginary, anchor.re, sines);
                add_products(&mut imaginary, anchor.im, cosines);
            }
        }
        for k in range.start.saturating_sub(first)..(range.end - first).min(BLOCK) {
            emit(Complex64::new(real[k].total + real[k].dropped, imaginary[k].total + imaginary[k].dropped));
        }
    }
}

#[cfg(test)]
mod tests {
    use twofloat::consts::{E, FRAC_1_SQRT_2};

    use super::*;

    #[test]
    fn the_exponential_holds_a_hundred_bits() {
        let close = |value: TwoFloat, expected: TwoFloat| (value - expected).hi().abs() < 2f64.powi(-100);
        assert!(close(exp(1.0.into(), 0.0.into()).re, E));
        assert!(close(exp(0.0.into(), 0.375.into()).re, -FRAC_1_SQRT_2));
        assert!(close(exp(0.0.into(), turns_of((-750.0).into(), 360.0)).im, (-0.5).into()));
    }

    #[test]
    fn a_decay_ends_at_zero() {
        assert_eq!(exp((-1e9).into(), 0.1.into()).re.hi(), 0.0);
    }
}
