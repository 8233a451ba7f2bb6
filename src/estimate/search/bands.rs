//! The bands of a frame that are worth a closer look.

use super::bench::Band;
use super::crowd::Floor;
use super::score::{Prices, Standing};
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::Terms;
use crate::estimate::noise::humps::{self, Hump};
use crate::estimate::solve::window::WIDEST_WINDOW;
use crate::estimate::tuning::{HUMP, HUMP_DEPTH, NEIGHBOURS, PROMISE, STEEP, WIDE};
use crate::numeric::kernel;

/// A band leaves half of its window for the margins.
pub(crate) const WIDEST_BAND: f64 = 0.5 * WIDEST_WINDOW as f64 - 8.0;

/// The bins of the tapered periodogram that are summed, to bridge the valleys between the tones of a cluster.
const BLOCK: usize = 4;

/// A band that was looked into: the parameters that it was left with, and its noise before and after, as mean logarithms.
#[derive(Debug, Clone, Copy)]
struct Visit {
    band: Band,
    size: f64,
    noise: [f64; 2],
    round: usize,
}

#[derive(Default)]
pub(crate) struct Bands {
    /// With their urgency, the most urgent last.
    pub queue: Vec<(f64, Band)>,
    visits: Vec<Visit>,
    round: usize,
    first_round: usize,
    /// Whether the last survey has met a wide hump that may be a cluster.
    pub has_cluster: bool,
    humps: Vec<Hump>,
    blocks: Vec<f64>,
    levels: Vec<f64>,
}

impl Bands {
    pub fn reset(&mut self) {
        self.visits.clear();
        self.first_round = self.round + 1;
    }

    /// Queues whatever is dear to describe: the noise's humps, peaks that have no term, terms with a misfit around
    /// them, clusters, and terms that move.
    ///
    /// `tapered` is the residual's periodogram under a taper, unless the noise is white.
    pub fn survey(
        &mut self,
        record: &Record,
        prices: Prices,
        frame: &Standing,
        plain: &[(f64, i64)],
        tapered: &[f64],
        floor: Floor,
    ) {
        let (is_white, first) = (frame.is_white(), record.bins.start as f64);
        self.round += 1;
        self.queue.clear();
        self.has_cluster = false;
        self.levels.clone_from(&frame.residuals[0].noise.levels);
        if frame.residuals.len() > 1 {
            for (place, level) in self.levels.iter_mut().enumerate() {
                let logs = frame.residuals.iter().map(|residual| kernel::ln(residual.noise.levels[place]));
                *level = (logs.sum::<f64>() / frame.residuals.len() as f64).exp();
            }
        }
        let level_at = |bin: f64| self.levels[record.place(nearest(bin) as i64).0];
        if !is_white {
            self.humps.clear();
            humps::find(&self.levels, HUMP, HUMP_DEPTH, &mut self.humps);
            for hump in &self.humps {
                // A taper shows where the hump ends and its leak begins.
                let own = &tapered[hump.first..=hump.last];
                let least = own.iter().fold(0.0, |top: f64, &power| top.max(power)) / HUMP_DEPTH;
                let ends =
                    [own.iter().position(|&power| power >= least), own.iter().rposition(|&power| power >= least)];
                let [low, high] = ends.map(|end| first + (hump.first + end.unwrap_or(0)) as f64);
                if high - low <= WIDE || record.chirp {
                    self.queue.push((hump.top, Band { low, high }.widened(1.0)));
                } else if let Some(top) =
                    (hump.first..=hump.last).max_by(|&a, &b| frame.power(a).total_cmp(&frame.power(b)))
                {
                    self.queue.push((hump.top, Band::around(first + top as f64, NEIGHBOURS)));
                }
            }
            self.blocks.clear();
            self.blocks.extend(tapered.chunks(BLOCK).map(|block| block.iter().sum::<f64>()));
            self.humps.clear();
            humps::find(&self.blocks, STEEP, STEEP * HUMP_DEPTH, &mut self.humps);
            for hump in &self.humps {
                // Tones end within a few bins under a taper. A hump of noise has long skirts.
                let beside = if floor.is_white { hump.beside.max(floor.level) } else { hump.beside };
                let least = (beside * HUMP_DEPTH).max(hump.top / (10.0 * STEEP));
                let high = (hump.first..=hump.last).filter(|&block| self.blocks[block] > least);
                let Some((low, high)) = high.clone().min().zip(high.max()) else { continue };
                let outside =
                    [low.checked_sub(2), Some(high + 2)].into_iter().filter_map(|block| self.blocks.get(block?));
                let band =
                    Band { low: first + (BLOCK * low) as f64, high: first + (BLOCK * (high + 1)) as f64 }.widened(1.0);
                let is_steep = outside.fold(0.0, |a: f64, &b| a.max(b)) < least / HUMP;
                // Lines with humps of their own may also add up to a wide one.
                let inside =
                    frame.terms.shapes.iter().filter(|shape| shape.is_found() && band.holds(record, record.bin(shape)));
                let is_one = is_steep && (band.width() <= WIDE || inside.count() < 2);
                if (floor.is_white || is_one) && (0.5 * WIDE..=0.5 * WIDEST_BAND).contains(&band.width()) {
                    self.queue.push((hump.top, band));
                    self.has_cluster |= band.width() > WIDE;
                }
            }
            let least = PROMISE * prices.tone / frame.residuals.len() as f64;
            let faint =
                record.bins.clone().enumerate().filter(|&(place, _)| frame.excess(place) > least).map(|(_, bin)| bin);
            let peaks = plain.iter().map(|&(_, bin)| bin).chain(faint).map(|bin| bin as f64);
            self.queue.extend(peaks.map(|bin| (level_at(bin), Band::around(bin, NEIGHBOURS))));
        }
        for (term, shape) in frame.terms.shapes.iter().enumerate() {
            let (bin, reach) =
                (record.bin(shape), NEIGHBOURS + shape.half_width(record.span) + 0.5 * f64::from(shape.order()));
            let around = (nearest(bin - reach) as i64..=nearest(bin + reach) as i64)
                .filter(|&bin| record.complex || record.bins.contains(&bin));
            // What is left there beyond noise is the most that a further degree or tone could gain.
            let excess =
                around.map(|bin| frame.excess(record.place(bin).0) - 1.0).sum::<f64>() * frame.residuals.len() as f64;
            let others =
                frame.terms.shapes.iter().enumerate().filter(|&(other, _)| other != term && !shape.is_baseline());
            let is_crowded = record.movement(shape) > 0
                || others.into_iter().any(|(_, other)| record.apart(record.bin(other), bin) < 1.5);
            let least = prices.degree * (frame.residuals.len() as f64).sqrt();
            if excess > least || is_crowded || shape.order() > 0 {
                self.queue.push((level_at(bin), Band::around(bin, reach)));
            }
        }
        self.queue.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.width().total_cmp(&b.1.width())));
    }

    /// Whether the band was looked into in this round, or earlier when it held the same and had the same noise.
    pub fn is_known(&self, record: &Record, band: Band, terms: &Terms) -> bool {
        let covers = |visit: &&Visit| {
            visit.band.widened(1.5).holds(record, band.low)
                && visit.band.widened(1.5).holds(record, band.high)
                && band.width() <= visit.band.width() + 3.0
        };
        self.visits.iter().filter(covers).any(|visit| {
            let noise = || self.noise(record, visit.band);
            let is_same = || {
                size(record, visit.band, terms) == visit.size
                    && (visit.noise[1].min(visit.noise[0]) - 0.7..visit.noise[0].max(visit.noise[1]) + 0.7)
                        .contains(&noise())
            };
            // A cluster is sensitive to the leak of all else, which the first round may have changed.
            let is_due = visit.size > 8.0 && visit.round == self.first_round && self.round == visit.round + 1;
            // A sweep is drawn through all of a band, so a visit to a far wider one has not tried it.
            let is_part = (4.0 * NEIGHBOURS..0.5 * visit.band.width()).contains(&band.width());
            visit.round == self.round || !is_due && !is_part && is_same()
        })
    }

    /// Notes a visit, which has left these terms, and this standing on the bins from `first` on.
    pub fn note(&mut self, record: &Record, band: Band, terms: &Terms, first: i64, standing: &Standing) {
        let each = standing.residuals.iter().map(|residual| {
            let levels = &residual.noise.levels;
            mean_log(band, |bin| levels[(bin - first).clamp(0, levels.len() as i64 - 1) as usize])
        });
        let noise = [self.noise(record, band), each.sum::<f64>() / standing.residuals.len() as f64];
        self.visits.push(Visit { band, size: size(record, band, terms), noise, round: self.round });
    }

    fn noise(&self, record: &Record, band: Band) -> f64 {
        mean_log(band, |bin| self.levels[record.place(bin).0])
    }
}

fn mean_log(band: Band, level: impl Fn(i64) -> f64) -> f64 {
    let bins = band.low as i64 - 4..band.high as i64 + 5;
    bins.clone().map(|bin| kernel::ln(level(bin))).sum::<f64>() / (bins.end - bins.start) as f64
}

fn size(record: &Record, band: Band, terms: &Terms) -> f64 {
    terms.shapes.iter().filter(|shape| band.holds(record, record.bin(shape))).map(|shape| record.size(shape)).sum()
}

/// Widens a band until it holds every term that is a neighbour of one inside, or as far as a window allows.
pub(crate) fn gather(record: &Record, mut band: Band, terms: &Terms) -> Band {
    loop {
        let before = band;
        for shape in &terms.shapes {
            let bin = record.toward(record.bin(shape), band.centre());
            let reach = NEIGHBOURS + if shape.is_baseline() { 0.5 * f64::from(shape.order()) } else { 0.0 };
            let wider = Band { low: band.low.min(bin - reach), high: band.high.max(bin + reach) };
            if band.widened(reach - NEIGHBOURS + 0.5).holds(record, bin) && wider.width() <= WIDEST_BAND {
                band = wider;
            }
        }
        if band == before {
            return band;
        }
    }
}
