//! Looks for peaks in every period, and in half-overlapping runs of 2, 4, 8, ... periods, up to the whole archive.
//!
//! A run is the weighted mean of its periods' spectra, each over its own floor. So a loud period counts little in the
//! sections where it is loud, and no weight leaves a mark on the spectrum. The mean of the floors is then put back,
//! which makes the run a spectrum like any other.

use std::io;
use std::ops::Range;

use super::bins::SECTION;
use super::chance::{self, median};
use super::floor::{Floor, interpolate};
use super::peaks::{Finder, Peak, WIDTHS};
use super::store::{Mean, Store};

/// So many periods, spread over the archive, give the usual level of its noise.
const SAMPLED_PERIODS: usize = 15;

/// Consecutive periods, and the peaks that no shorter run among them has shown clearly.
#[derive(Debug)]
pub(super) struct Run {
    /// The run has at most 2 to this power of periods.
    pub level: usize,
    pub periods: Range<u32>,
    pub peaks: Vec<Peak>,
}

/// Sums over consecutive periods.
#[derive(Debug, Clone)]
struct Block {
    periods: Range<u32>,
    /// Of the weighted spectrum over its floor, in each bin.
    ratios: Vec<f64>,
    /// Of the weights, and of the variances of the weighted ratios, in each section.
    weights: Vec<f64>,
    variances: Vec<f64>,
    /// Of the floor's logarithm at each knot, times the period's total weight.
    floor: Vec<f64>,
    /// For each bin, whether a clear peak has been seen there.
    seen: Vec<bool>,
}

impl Block {
    /// Appends the periods that follow.
    fn extend(&mut self, next: &Self) {
        self.periods.end = next.periods.end;
        let lists = [&mut self.ratios, &mut self.weights, &mut self.variances, &mut self.floor];
        for (sums, more) in lists.into_iter().zip([&next.ratios, &next.weights, &next.variances, &next.floor]) {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
        self.seen.iter_mut().zip(&next.seen).for_each(|(seen, more)| *seen |= more);
    }

    fn mean(&self, mean: &mut Mean) {
        let total: f64 = self.weights.iter().sum();
        interpolate(self.floor.iter().map(|log| log / total), self.ratios.len(), &mut mean.density);
        let sections = mean.density.chunks_mut(SECTION).zip(self.ratios.chunks(SECTION));
        for ((densities, ratios), weight) in sections.zip(&self.weights) {
            let scale = weight.recip();
            densities.iter_mut().zip(ratios).for_each(|(density, ratio)| *density *= ratio * scale);
        }
        mean.averages.clear();
        mean.averages
            .extend(self.weights.iter().zip(&self.variances).map(|(weight, variance)| weight * weight / variance));
    }
}

struct Search<'a, F> {
    store: &'a Store,
    mean: Mean,
    floor: Floor,
    finder: Finder,
    /// For each level, its last block and how many it has had.
    levels: Vec<(Block, usize)>,
    report: F,
}

/// Reports each run as soon as its last period has been read. `proceed` is told how many have, and is given that
/// period's floor.
pub(super) fn search<E: From<io::Error>>(
    store: &Store,
    report: impl FnMut(Run),
    mut proceed: impl FnMut(usize, &[f64]) -> Result<(), E>,
) -> Result<(), E> {
    let (mean, floor, finder) = Default::default();
    let mut search = Search { store, mean, floor, finder, levels: Vec::new(), report };
    let usual = search.usual_levels()?;
    for period in 0..store.periods() {
        let block = search.period(period, &usual)?;
        proceed(period + 1, &search.floor.density)?;
        search.add(0, block);
    }
    // A block that is left without a partner goes up alone, so that the last run is the whole archive.
    let mut level = 0;
    while let Some((last, count)) = search.levels.get(level).filter(|(_, count)| *count > 1) {
        if count % 2 == 1 {
            search.add(level + 1, last.clone());
        }
        level += 1;
    }
    Ok(())
}

impl<F: FnMut(Run)> Search<'_, F> {
    /// Reads a period and fits its floor.
    fn read(&mut self, period: usize) -> io::Result<()> {
        self.store.read(period, 0..usize::MAX, &mut self.mean)?;
        self.floor.fit(&self.mean, []);
        Ok(())
    }

    /// The floor in the middle of each section.
    fn levels(&self) -> impl Iterator<Item = f64> {
        self.floor.density.chunks(SECTION).map(|section| section[section.len() / 2])
    }

    fn usual_levels(&mut self) -> io::Result<Vec<f64>> {
        let count = self.store.periods().min(SAMPLED_PERIODS);
        let mut levels = vec![Vec::with_capacity(count); self.store.bins().count().div_ceil(SECTION)];
        for sample in 0..count {
            self.read((2 * sample + 1) * self.store.periods() / (2 * count))?;
            levels.iter_mut().zip(self.levels()).for_each(|(levels, level)| levels.push(level));
        }
        Ok(levels.iter_mut().map(|levels| median(levels)).collect())
    }

    /// For a steady line, the best weight of a period's ratio is its averages over its noise. A period that is quieter
    /// than usual gets no more than the usual weight, since a dropout silences the lines too.
    fn period(&mut self, period: usize, usual: &[f64]) -> io::Result<Block> {
        self.read(period)?;
        let (periods, mut seen) = (period as u32..period as u32 + 1, vec![false; self.mean.density.len()]);
        self.look(0, periods.clone(), &mut seen);

        let each = self.levels().zip(usual).zip(&self.mean.averages);
        let weights: Vec<f64> = each.map(|((level, usual), averages)| averages * (usual / level).min(1.0)).collect();
        let variances = weights.iter().zip(&self.mean.averages).map(|(weight, averages)| weight * weight / averages);
        let (mut ratios, total) = (self.finder.ratios.clone(), weights.iter().sum::<f64>());
        for (ratios, weight) in ratios.chunks_mut(SECTION).zip(&weights) {
            ratios.iter_mut().for_each(|ratio| *ratio *= weight);
        }
        let floor = self.floor.knots.iter().map(|knot| total * knot.log).collect();
        Ok(Block { periods, ratios, variances: variances.collect(), weights, floor, seen })
    }

    /// A block and the one before it are a run, and every second run is a block of the next level.
    fn add(&mut self, level: usize, block: Block) {
        let Some((last, count)) = self.levels.get_mut(level) else { return self.levels.push((block, 1)) };
        let mut run = std::mem::replace(last, block);
        run.extend(last);
        *count += 1;
        let goes_up = count.is_multiple_of(2);
        run.mean(&mut self.mean);
        self.floor.fit(&self.mean, []);
        self.look(level + 1, run.periods.clone(), &mut run.seen);
        if goes_up {
            self.add(level + 1, run);
        }
    }

    /// Reports the peaks of the present spectrum. Each level has the same share of the false alarms.
    fn look(&mut self, level: usize, periods: Range<u32>, seen: &mut [bool]) {
        let (bins, all) = (self.store.bins(), self.store.periods());
        let runs = if level == 0 { all } else { all.div_ceil(1 << (level - 1)) - 1 };
        let levels = all.next_power_of_two().ilog2() as usize + 1;
        let threshold = chance::threshold((levels * WIDTHS.len()) as f64 * runs as f64 * bins.whole_count() as f64);
        let mut peaks = self.finder.find(&self.mean, &self.floor, threshold);
        peaks.retain(|peak| {
            let centre = peak.core.centre();
            !bins.is_blind_at(centre.into()) && !seen[(centre.round() as usize).min(seen.len() - 1)]
        });
        for peak in peaks.iter().filter(|peak| peak.is_clear()) {
            let bins = peak.core.bins(seen.len());
            seen[bins].fill(true);
        }
        (self.report)(Run { level, periods, peaks });
    }
}
