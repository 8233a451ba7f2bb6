//! Samples that lie far outside the residual. Two of them would make a comb of humps.

use crate::estimate::model::record::Record;
use crate::estimate::tuning::CLICK;
use crate::numeric::kernel;

/// More such samples than this are an event in the signal, and stay.
const MOST_CLICKS: usize = 64;

#[derive(Default)]
pub(crate) struct Clicks {
    /// Each click's channel, its place in the planes, and what was taken off it.
    taken: Vec<(usize, usize, f64)>,
    squares: Vec<f64>,
}

impl Clicks {
    pub fn reset(&mut self) {
        self.taken.clear();
    }

    /// Gives the clicks of a channel the values of the model whose weighted `residual` this is. True if it has any.
    pub fn mend(&mut self, record: &mut Record, channel: usize, residual: &[f64]) -> bool {
        let own = &mut record.channels[channel];
        // The largest against the mean modulus shows at little cost that no sample stands out.
        let (top, mean) = kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || {
                let (mut tops, mut sums) = ([0.0f64; 8], [0.0; 8]);
                for block in residual.as_chunks::<8>().0 {
                    for lane in 0..8 {
                        let size = block[lane].abs();
                        (tops[lane], sums[lane]) =
                            (if size > tops[lane] { size } else { tops[lane] }, sums[lane] + size);
                    }
                }
                (
                    tops.into_iter().fold(0.0, f64::max),
                    sums.iter().sum::<f64>() / (own.present * residual.len() as f64 / record.padded as f64),
                )
            },
        );
        let spared = (0.02 * own.present) as usize;
        if top < CLICK * mean || spared == 0 || top * top < CLICK * CLICK * own.floor() {
            return false;
        }
        let square = |k: usize| residual[k].powi(2) + residual.get(record.padded + k).map_or(0.0, |im| im * im);
        // So does the count of those that are not far below it.
        let planes = residual.len() / record.padded;
        let least = top * (planes as f64).sqrt() / CLICK;
        if residual.iter().filter(|value| value.abs() > least).count() > planes * spared {
            return false;
        }
        self.squares.clear();
        self.squares.extend((0..record.count).map(square));
        let bound =
            CLICK * CLICK * self.squares.select_nth_unstable_by(spared, |a, b| b.total_cmp(a)).1.max(own.floor());
        let count = self.squares[..spared].iter().filter(|&&square| square > bound).count();
        // What starts with a damped frame is a mode that dies fast.
        if count == 0 || count > MOST_CLICKS || record.damped && (0..spared.min(8)).any(|k| square(k) > bound) {
            return false;
        }

        for k in (0..record.count).filter(|&k| square(k) > bound) {
            for place in (k..residual.len()).step_by(record.padded) {
                let excess = residual[place] / own.roots.get(k).copied().unwrap_or(1.0);
                own.samples[place] -= excess;
                self.taken.push((channel, place, excess));
            }
        }
        true
    }

    /// Puts the clicks back. True if there were any.
    pub fn restore(&mut self, record: &mut Record) -> bool {
        self.taken.iter().for_each(|&(channel, place, excess)| record.channels[channel].samples[place] += excess);
        !self.taken.is_empty()
    }
}
