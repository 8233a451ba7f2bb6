//! The staircase that explains a periodogram best, at a price for each step.
//!
//! This is optimal partitioning (Jackson and others, 2005) under Whittle's likelihood, with the pruning of Killick and
//! others (2012). Edges are tried only where the means on their two sides differ at some scale.

use std::ops::Range;

use crate::numeric::kernel::{self, Arch, sum};

/// The starts of a step that are tried at a time.
const LANES: usize = 4;
/// Blocks from this many bins on are compared at every other place of the scale below.
const DECIMATED: usize = 8;

/// A periodogram.
#[derive(Clone, Copy)]
pub(crate) struct Bins<'a> {
    /// The number of the first bin.
    pub first: i64,
    /// What the frame's first sample, its last, and their product add to the power. 0 where that does not matter.
    pub ends: [f64; 3],
    /// Times the weight.
    pub power: &'a [f64],
    /// The weight of a bin: how much of an independent complex number it is. The first and the last may lack a share.
    pub worth: f64,
    pub lacks: [f64; 2],
    /// The share of each weight that is free, before each of the `holes` takes half a bin at its place. Those rise.
    pub kept: f64,
    pub holes: &'a [usize],
}

impl<'a> Bins<'a> {
    /// Bins of one worth, all of which is free.
    pub fn new(first: i64, power: &'a [f64], worth: f64) -> Self {
        Self { first, ends: [0.0; 3], power, worth, lacks: [0.0; 2], kept: 1.0, holes: &[] }
    }

    #[inline(always)]
    pub fn weight(&self, places: Range<usize>) -> f64 {
        let first = if places.start == 0 { self.lacks[0] } else { 0.0 };
        let last = if places.end == self.power.len() { self.lacks[1] } else { 0.0 };
        self.worth * (places.len() as i64 as f64 - first - last)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Rules {
    /// Of each step after the first.
    pub price: f64,
    /// The least that a step has free.
    pub least: f64,
    /// The lowest level.
    pub floor: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Staircase {
    /// Each step's end and level.
    pub steps: Vec<(usize, f64)>,
    edges: Vec<usize>,
    /// A bit for each place that is an edge, and for each block that differs from the next.
    is_edge: Vec<u64>,
    differs: Vec<u64>,
    blocks: [Vec<f64>; 2],
    /// For each edge: the power from it to the present one, the weight before it, what is free of that, and the cost.
    sums: [Vec<f64>; 4],
    /// The least cost up to each edge, and the start and the power of its last step.
    totals: Vec<f64>,
    origins: Vec<(usize, f64)>,
}

impl Staircase {
    /// Finds the steps, and returns their negative log-likelihood plus their prices.
    pub fn fit(&mut self, arch: Arch, bins: Bins<'_>, rules: Rules) -> f64 {
        kernel::on_vectors(
            arch,
            #[inline(always)]
            || {
                self.edges.clear();
                self.edges.extend([0, bins.power.len()]);
                if rules.price.is_finite() && !self.is_flat(bins, rules) {
                    self.find_edges(bins, rules);
                }
                self.partition(bins, rules)
            },
        )
    }

    /// As [`fit`](Self::fit), with no edges but those of these `steps`.
    pub fn refit(&mut self, arch: Arch, bins: Bins<'_>, rules: Rules, steps: &[(usize, f64)]) -> f64 {
        self.edges.clear();
        self.edges.extend([0].into_iter().chain(steps.iter().map(|step| step.0)));
        kernel::on_vectors(
            arch,
            #[inline(always)]
            || self.partition(bins, rules),
        )
    }

    /// Whether no run of bins would gain half the price of its edges as a step of its own. Most spectra end here.
    #[inline(always)]
    fn is_flat(&mut self, bins: Bins<'_>, rules: Rules) -> bool {
        let (len, [blocks, wider]) = (bins.power.len(), &mut self.blocks);
        let floor = bins.worth * rules.floor;
        let mean = sum(bins.power) / len as f64 + floor;
        blocks.resize(len, 0.0);
        wider.resize(len, 0.0);
        blocks.iter_mut().zip(bins.power.as_chunks::<2>().0).for_each(|(block, pair)| *block = pair[0] + pair[1]);
        // `blocks` holds `count` sums of half the `width`.
        let (mut width, mut count) = (4, len / 2);
        while width < len {
            // By Wilson and Hilferty's cube root, n bins of r times the mean gain 4.5·n·(∛r − 1)².
            let bins_wide = width as f64;
            let square = rules.price * (1.0 - bins_wide / len as f64) / (4.5 * bins_wide * bins.worth);
            let bounds =
                |stray: f64| [1.0 - stray, 1.0 + stray].map(|root| bins_wide * (root * root * root * mean - floor));
            let ([low, high], [least, most]) = (bounds(square.sqrt()), bounds((0.5 * square).sqrt()));
            let mut strays = false;
            for ((sum, a), b) in wider.iter_mut().zip(&blocks[..count - 1]).zip(&blocks[1..count]) {
                *sum = a + b;
                strays |= (*sum < low) | (*sum > high);
            }
            if strays || [wider[0], sum(&bins.power[len - width..])].iter().any(|end| !(least..=most).contains(end)) {
                return false;
            }
            (width, count) = (2 * width, count / 2);
            blocks[..count].iter_mut().zip(wider.as_chunks::<2>().0).for_each(|(block, pair)| *block = pair[0]);
        }
        true
    }

    #[inline(always)]
    fn find_edges(&mut self, bins: Bins<'_>, rules: Rules) {
        let (len, worth) = (bins.power.len(), bins.worth);
        let least = (rules.least / worth) as usize;
        self.is_edge.clear();
        self.is_edge.resize(len / 64 + 1, 0);
        self.is_edge[0] = 1;
        self.is_edge[len / 64] |= 1 << (len % 64);
        let [blocks, wider] = &mut self.blocks;
        blocks.resize(len, 0.0);
        wider.resize(len, 0.0);
        for ((block, a), b) in blocks.iter_mut().zip(bins.power).zip(&bins.power[1..]) {
            *block = a + b + 2.0 * worth * rules.floor;
        }
        // `blocks` holds `count` sums of `width` bins that begin `stride` apart.
        let (mut width, mut stride, mut count) = (2, 1, len - 1);
        while count > width / stride {
            let apart = width / stride;
            let (lower, upper) = (&blocks[..count - apart], &blocks[apart..count]);
            // An edge between two blocks is worth trying if it gains half its price.
            let bound = 4.0 * (0.5 * rules.price / (width as f64 * worth)).exp();
            self.differs.clear();
            for ((sums, lower), upper) in wider.chunks_mut(64).zip(lower.chunks(64)).zip(upper.chunks(64)) {
                let mut bits = 0;
                for (bit, ((sum, a), b)) in sums.iter_mut().zip(lower).zip(upper).enumerate() {
                    *sum = a + b;
                    bits |= u64::from(*sum * *sum > bound * a * b) << bit;
                }
                self.differs.push(bits);
            }
            let mut index = 0;
            for first in ones(&self.differs) {
                if first < index {
                    continue;
                }
                // The best of the next places is the edge.
                let mut best = (0, 0.0);
                index = (first + apart).min(lower.len());
                for place in first..index {
                    let contrast = wider[place] * wider[place] / (lower[place] * upper[place]);
                    best = if contrast > best.1 { (place, contrast) } else { best };
                }
                // A sharp edge may be that of a step as short as the rules allow, or wider for what is fitted in it.
                let toward: isize = if lower[best.0] > upper[best.0] { -1 } else { 1 };
                let offsets = [0, -toward, toward * least as isize, toward * (least as isize + 2)];
                for &offset in &offsets[..if width <= least { 4 } else { 1 }] {
                    let edge = (best.0 * stride + width).saturating_add_signed(offset).min(len);
                    self.is_edge[edge / 64] |= 1 << (edge % 64);
                }
            }
            count -= apart;
            if width < DECIMATED {
                std::mem::swap(blocks, wider);
            } else {
                (count, stride) = (count.div_ceil(2), 2 * stride);
                blocks[..count].iter_mut().zip(wider.chunks(2)).for_each(|(block, pair)| *block = pair[0]);
            }
            width *= 2;
        }
        self.edges.clear();
        self.edges.extend(ones(&self.is_edge));
    }

    #[inline(always)]
    fn partition(&mut self, bins: Bins<'_>, rules: Rules) -> f64 {
        let count = self.edges.len();
        let level = |power: f64, free: f64| {
            let level = power / if free > 0.25 { free } else { 0.25 };
            if level > rules.floor { level } else { rules.floor }
        };
        // One step for all is allowed however short.
        let (len, weight) = (bins.power.len(), bins.weight(0..bins.power.len()));
        let free = bins.kept * weight - 0.5 * bins.holes.len() as f64;
        let mean = level(sum(bins.power), free);
        let flat = weight * mean.ln() + free.max(0.25);
        self.steps.clear();
        self.steps.push((len, mean));
        if count == 2 {
            return flat;
        }
        // The weights of all cells before each edge, and what is free of them.
        for sums in &mut self.sums {
            sums.clear();
            sums.resize(count.next_multiple_of(LANES), 0.0);
        }
        let ([powers, weights, frees, costs], mut holes) = (&mut self.sums, 0);
        for (end, &edge) in self.edges.iter().enumerate().skip(1) {
            while bins.holes.get(holes).is_some_and(|&hole| hole < edge) {
                holes += 1;
            }
            weights[end] = bins.weight(0..edge);
            frees[end] = bins.kept * weights[end] - 0.5 * holes as i64 as f64;
        }
        self.totals.clear();
        self.totals.push(0.0);
        self.origins.clear();
        self.origins.push((0, 0.0));
        let mut oldest = 0;
        for end in 1..count {
            let (power, weight, free) =
                (sum(&bins.power[self.edges[end - 1]..self.edges[end]]), weights[end], frees[end]);
            // Powers differ too much for differences of sums, so each start keeps its own. No cost waits for a total.
            for block in oldest / LANES..end.div_ceil(LANES) {
                let lanes = |all: &[f64]| all.as_chunks::<LANES>().0[block];
                let (mut sums, weights, frees, mut own) = (lanes(powers), lanes(weights), lanes(frees), [0.0; LANES]);
                for lane in 0..LANES {
                    sums[lane] += if weights[lane] < weight { power } else { 0.0 };
                    let (weight, free) = (weight - weights[lane], free - frees[lane]);
                    let cost = weight * kernel::ln(level(sums[lane], free)) + free;
                    own[lane] = if free >= rules.least - 1e-9 { cost } else { f64::MAX };
                }
                (powers.as_chunks_mut().0[block], costs.as_chunks_mut().0[block]) = (sums, own);
            }
            let mut best = (oldest, f64::MAX);
            for (start, (cost, total)) in (oldest..).zip(costs[oldest..end].iter().zip(&self.totals[oldest..])) {
                best = if cost + total < best.1 { (start, cost + total) } else { best };
            }
            self.totals.push(best.1 + rules.price);
            self.origins.push((best.0, powers[best.0]));
            while oldest < best.0 && costs[oldest] + self.totals[oldest] > best.1 + 1.5 * rules.price {
                oldest += 1;
            }
        }
        if flat <= self.totals[count - 1] - rules.price {
            return flat;
        }
        self.steps.clear();
        let mut end = count - 1;
        while end > 0 {
            let (start, power) = self.origins[end];
            self.steps.push((self.edges[end], level(power, frees[end] - frees[start])));
            end = start;
        }
        self.steps.reverse();
        self.totals[count - 1] - rules.price
    }

    /// The level of each bin.
    pub fn levels(&self, levels: &mut Vec<f64>) {
        levels.clear();
        self.steps.iter().for_each(|&(end, level)| levels.resize(end, level));
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    let (mut next, mut bits) = (0, 0u64);
    std::iter::from_fn(move || {
        while bits == 0 {
            (bits, next) = (*words.get(next)?, next + 1);
        }
        let place = 64 * (next - 1) + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(place)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::Noise;

    /// The ends of the steps of a periodogram with this `level` at each bin.
    fn ends(len: usize, seed: u64, level: impl Fn(usize) -> f64) -> Vec<usize> {
        let mut values = vec![num_complex::Complex64::ZERO; len];
        Noise::new(1.0, seed).unwrap().add_to(&mut values);
        let power: Vec<f64> = values.iter().enumerate().map(|(k, value)| value.norm_sqr() * level(k)).collect();
        let (mut staircase, price) = (Staircase::default(), (len as f64 / 0.05).ln());
        staircase.fit(Arch::new(), Bins::new(0, &power, 1.0), Rules { price, least: 4.0, floor: 1e-30 });
        staircase.steps.iter().map(|step| step.0).collect()
    }

    #[test]
    fn white_noise_is_one_step_and_a_hump_of_any_width_has_its_edges() {
        for len in [37, 200, 1025] {
            let flat = (0..100).filter(|&seed| ends(len, seed, |_| 1.0) == [len]).count();
            assert!(flat >= 90, "{flat} of 100 with {len} bins");
            for width in [6, len / 3] {
                let hump = len / 4..len / 4 + width;
                let is_right = |&seed: &u64| {
                    let ends = ends(len, seed, |k| if hump.contains(&k) { 1e3 } else { 1.0 });
                    [hump.start, hump.end].iter().all(|edge| ends.iter().any(|end| end.abs_diff(*edge) <= 1))
                };
                assert!((0..20).filter(is_right).count() >= 18, "{width} of {len} bins");
            }
        }
    }
}
