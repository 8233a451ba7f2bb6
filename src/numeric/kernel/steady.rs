//! Synthesis of several steady tones at once, in half the multiplications.
//!
//! The blocks that lie m before and m after a chunk's middle turn a steady tone by opposite angles. So the sums over
//! the tones of its products with their cosine and with their sine serve both blocks.

use num_complex::Complex64;
use pulp::Arch;

use super::lanes::{Lanes, vectorized};
use super::phasor::{BLOCK, Phasors, Table};

/// So many tones stay in the first-level cache beside a chunk.
const MOST: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct SteadyTones {
    /// For each tone: its values in the middle block, and the place of its phasors.
    values: Vec<Table>,
    places: Vec<usize>,
}

impl SteadyTones {
    /// As [`subtract`](super::subtract) for each of the `tones`, which have no decay: a place among the `phasors`, and
    /// a factor.
    pub fn subtract(
        &mut self,
        arch: Arch,
        phasors: &[Phasors],
        mut tones: impl Iterator<Item = (usize, Complex64)>,
        samples: &mut [f64],
    ) {
        self.values.resize(MOST, Table::default());
        self.places.clear();
        self.places.reserve(MOST);
        loop {
            self.places.clear();
            for (values, (place, factor)) in self.values.iter_mut().zip(&mut tones) {
                let own = &phasors[place];
                scale(arch, &own.samples, factor * own.chunk * own.blocks.get(samples.len() / BLOCK / 2), values);
                self.places.push(place);
            }
            if self.places.is_empty() {
                return;
            }
            subtract_all(arch, &self.values, &self.places, phasors, samples);
        }
    }
}

vectorized! {
    fn scale<'a>(simd: S, table: &'a Table, factor: Complex64, out: &'a mut Table) -> () {
        let (re, im) = (Lanes::splat(simd, factor.re), Lanes::splat(simd, factor.im));
        for index in 0..BLOCK / Lanes::<S>::WIDTH {
            let (cosine, sine) = (Lanes::load(simd, &table.re, index), Lanes::load(simd, &table.im, index));
            (re * cosine).minus(im, sine).store(&mut out.re, index);
            (re * sine).plus(im, cosine).store(&mut out.im, index);
        }
    }
}

vectorized! {
    fn subtract_all<'a>(simd: S, values: &'a [Table], places: &'a [usize], phasors: &'a [Phasors], samples: &'a mut [f64]) -> () {
        const STRIP: usize = 4;
        let blocks = samples.as_chunks_mut::<BLOCK>().0;
        let middle = blocks.len() / 2;
        for first in (0..BLOCK / Lanes::<S>::WIDTH).step_by(STRIP) {
            for step in 0..=middle.min(BLOCK - 1) {
                let [mut even, mut odd] = [[Lanes::splat(simd, 0.0); STRIP]; 2];
                for (values, &place) in values.iter().zip(places) {
                    let turns = &phasors[place].blocks;
                    let (cosine, sine) = (Lanes::splat(simd, turns.re[step]), Lanes::splat(simd, turns.im[step]));
                    for index in 0..STRIP {
                        even[index] = even[index].plus(Lanes::load(simd, &values.re, first + index), cosine);
                        odd[index] = odd[index].plus(Lanes::load(simd, &values.im, first + index), sine);
                    }
                }
                let before = &mut blocks[middle - step];
                for index in 0..STRIP {
                    (Lanes::load(simd, before, first + index) - (even[index] + odd[index])).store(before, first + index);
                }
                if let Some(after) = blocks.get_mut(middle + step).filter(|_| step > 0) {
                    for index in 0..STRIP {
                        (Lanes::load(simd, after, first + index) - (even[index] - odd[index])).store(after, first + index);
                    }
                }
            }
        }
    }
}
