//! The noise under the lines of a periodogram.

use std::f64::consts::LN_2;

/// The bins whose median gives the floor of a spectrum, to about a tenth.
const BLOCK: usize = 128;

/// The mean power of the noise in each block of bins, from its median.
#[derive(Default)]
pub(super) struct Floor {
    blocks: Vec<f64>,
    sorted: Vec<f64>,
}

impl Floor {
    pub fn measure(&mut self, power: &[f64]) {
        self.blocks.clear();
        for start in (0..power.len()).step_by(BLOCK) {
            let end = power.len().min(start + BLOCK);
            let level = self.level(&power[end.saturating_sub(BLOCK)..end]);
            self.blocks.push(level);
        }
    }

    pub fn at(&self, bin: usize) -> f64 {
        self.blocks[bin / BLOCK]
    }

    /// No less than the floor of the bin's nearest neighbours, since a level that changes makes a spectrum fall steeply
    /// from 0.
    pub fn beside(&mut self, power: &[f64], bin: usize) -> f64 {
        let reach = (bin / 2).min(BLOCK);
        self.level(&power[bin - reach..power.len().min(bin + reach + 1)]).max(self.at(bin))
    }

    /// The median of an exponential distribution is ln 2 times its mean.
    fn level(&mut self, power: &[f64]) -> f64 {
        power.clone_into(&mut self.sorted);
        self.sorted.select_nth_unstable_by_key(power.len() / 2, |value| value.to_bits()).1.max(f64::MIN_POSITIVE) / LN_2
    }
}
