//! The staircase that explains a periodogram best, at a price for each step.
//!
//! This is optimal partitioning (Jackson and others, 2005) under Whittle's likelihood, with the pruning of Killick and
//! others (2012). Edges are tried only where the means on their two sides differ at some scale.

use crate::numeric::kernel::{self, Arch};

/// Blocks from this many bins on are compared at every other place of the scale below.
const DECIMATED: usize = 8;

/// A periodogram. A bin is `weight` of an independent complex number, of which fitted terms have left `free`.
#[derive(Clone, Copy)]
pub(crate) struct Bins<'a> {
    /// The number of the first bin.
    pub first: i64,
    /// What the frame's first sample, its last, and their product add to the power. 0 where that does not matter.
    pub ends: [f64; 3],
    /// Times the weight.
    pub power: &'a [f64],
    pub weight: &'a [f64],
    pub free: &'a [f64],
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
    is_edge: Vec<bool>,
    blocks: [Vec<f64>; 2],
    /// From each edge to the present one: the power, the weight and what is free; then the cost.
    sums: [Vec<f64>; 4],
    /// The least cost up to each edge, and the start and the level of its last step.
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
                self.find_edges(bins, rules);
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

    #[inline(always)]
    fn find_edges(&mut self, bins: Bins<'_>, rules: Rules) {
        let (len, worth) = (bins.power.len(), bins.weight[bins.weight.len() / 2]);
        let least = (rules.least / worth) as usize;
        self.edges.clear();
        self.edges.extend([0, len]);
        self.is_edge.clear();
        self.is_edge.resize(len + 1, false);
        (self.is_edge[0], self.is_edge[len]) = (true, true);
        let [blocks, wider] = &mut self.blocks;
        blocks.resize(len, 0.0);
        wider.resize(len, 0.0);
        for ((block, a), b) in blocks.iter_mut().zip(bins.power).zip(&bins.power[1..]) {
            *block = a + b + 2.0 * worth * rules.floor;
        }
        // `blocks` holds `count` sums of `width` bins that begin `stride` apart.
        let (mut width, mut stride, mut count) = (2, 1, len - 1);
        while count > width / stride && rules.price.is_finite() {
            let apart = width / stride;
            let (lower, upper) = (&blocks[..count - apart], &blocks[apart..count]);
            // An edge between two blocks is worth trying if it gains half its price.
            let bound = 4.0 * (0.5 * rules.price / (width as f64 * worth)).exp();
            let mut any = false;
            for ((sum, a), b) in wider.iter_mut().zip(lower).zip(upper) {
                *sum = a + b;
                any |= *sum * *sum > bound * a * b;
            }
            let mut index = if any { 0 } else { lower.len() };
            while let Some(first) = (index..lower.len()).find(|&k| wider[k] * wider[k] > bound * lower[k] * upper[k]) {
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
                    if !std::mem::replace(&mut self.is_edge[edge], true) {
                        self.edges.push(edge);
                    }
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
        self.edges.sort_unstable();
    }

    #[inline(always)]
    fn partition(&mut self, bins: Bins<'_>, rules: Rules) -> f64 {
        let count = self.edges.len();
        for sums in &mut self.sums {
            sums.clear();
            sums.resize(count + 4, 0.0);
        }
        let [powers, weights, frees, costs] = &mut self.sums;
        self.totals.clear();
        self.totals.resize(count + 4, f64::MAX);
        self.totals[0] = 0.0;
        self.origins.clear();
        self.origins.push((0, 0.0));
        let level = |power: f64, free: f64| {
            let level = power / if free > 0.25 { free } else { 0.25 };
            if level > rules.floor { level } else { rules.floor }
        };
        let (mut oldest, mut all) = (0, [0.0; 3]);
        for end in 1..count {
            let cell = self.edges[end - 1]..self.edges[end];
            let (power, weight, free) =
                (sum(&bins.power[cell.clone()]), sum(&bins.weight[cell.clone()]), sum(&bins.free[cell]));
            all = [all[0] + power, all[1] + weight, all[2] + free];
            (powers[end - 1], weights[end - 1], frees[end - 1]) = (0.0, 0.0, 0.0);
            // Whole vectors: the starts beyond the last are not looked at.
            let starts = oldest..oldest + (end - oldest).next_multiple_of(4);
            let sums =
                powers[starts.clone()].iter_mut().zip(&mut weights[starts.clone()]).zip(&mut frees[starts.clone()]);
            for ((((p, w), f), cost), total) in sums.zip(&mut costs[starts.clone()]).zip(&self.totals[starts]) {
                (*p, *w, *f) = (*p + power, *w + weight, *f + free);
                let whole = total + *w * kernel::ln(level(*p, *f)) + *f;
                *cost = if *f >= rules.least { whole } else { f64::MAX };
            }
            let mut best = (oldest, costs[oldest]);
            for (start, &cost) in costs[..end].iter().enumerate().skip(oldest) {
                best = if cost < best.1 { (start, cost) } else { best };
            }
            self.totals[end] = (best.1 + rules.price).min(f64::MAX);
            self.origins.push((best.0, level(powers[best.0], frees[best.0])));
            if end == count - 1 {
                // One step for all is allowed however short.
                let flat = all[1] * level(all[0], all[2]).ln() + all[2].max(0.25);
                self.totals[end] = best.1.min(flat);
                if flat <= best.1 {
                    self.origins[end] = (0, level(all[0], all[2]));
                }
            }
            while oldest < best.0 && costs[oldest] > best.1 + 2.0 * rules.price {
                oldest += 1;
            }
        }
        self.steps.clear();
        let mut end = count - 1;
        while end > 0 {
            self.steps.push((self.edges[end], self.origins[end].1));
            end = self.origins[end].0;
        }
        self.steps.reverse();
        self.totals[count - 1]
    }

    /// The level of each bin.
    pub fn levels(&self, levels: &mut Vec<f64>) {
        levels.clear();
        self.steps.iter().for_each(|&(end, level)| levels.resize(end, level));
    }
}

/// A sum that the compiler can keep in vector registers.
#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    if values.len() < 16 {
        return values.iter().sum();
    }
    let ((blocks, rest), mut sums) = (values.as_chunks::<8>(), [0.0; 8]);
    blocks.iter().for_each(|block| sums.iter_mut().zip(block).for_each(|(sum, value)| *sum += value));
    sums.iter().chain(rest).sum()
}
