//! The bands of a frame that are worth a closer look.

use super::bench::{Band, WIDEST_BAND};
use super::crowd::{Crowd, Floor};
use super::score::{Prices, Standing};
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::Terms;
use crate::estimate::noise::humps::{self, Hump};
use crate::estimate::tuning::{
    CLUSTER, CROWD_HEIGHT, DEPTH, HIGH, HUMP, HUMP_DEPTH, LOW_CROWD, NEIGHBOURS, PROMISE, SAME, STEEP, TIGHT, WIDE,
};
use crate::numeric::kernel;

/// The bins of the tapered periodogram that are summed, to bridge the valleys between the tones of a cluster.
const BLOCK: usize = 4;

/// A band that was looked into: the parameters that it was left with, and its noise before and after, as mean
/// logarithms.
#[derive(Debug, Clone, Copy)]
struct Visit {
    band: Band,
    size: f64,
    noise: [f64; 2],
    round: usize,
    /// Whether it was a first visit that left a hump around a cluster. The leak of all else may have been in the way.
    is_due: bool,
}

/// A band to look into.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Task {
    pub band: Band,
    urgency: f64,
    /// Whether there is a hint that it is a crowd of tones, which is worth patience.
    pub is_crowd: bool,
}

impl Task {
    pub fn new(band: Band, urgency: f64) -> Self {
        Self { band, urgency, is_crowd: false }
    }
}

#[derive(Default)]
pub(crate) struct Bands {
    /// The most urgent last.
    pub queue: Vec<Task>,
    visits: Vec<Visit>,
    /// The centre and the top of each wide hump that was found to be no crowd.
    noisy: Vec<(f64, f64)>,
    round: usize,
    /// The width of the widest hump that the last survey took for a crowd of tones.
    pub widest_crowd: f64,
    humps: Vec<Hump>,
    blocks: Vec<f64>,
    levels: Vec<f64>,
    /// The power of each bin over its noise, summed over the channels; and the bin of each term.
    excess: Vec<f64>,
    bins: Vec<f64>,
}

impl Bands {
    pub fn reset(&mut self) {
        self.visits.clear();
        self.noisy.clear();
    }

    /// Queues whatever is dear to describe: the noise's humps, peaks that have no term, terms with a misfit around
    /// them, clusters, and terms that move.
    ///
    /// `crowd` has just found the `floor`.
    pub fn survey(
        &mut self,
        record: &Record,
        prices: Prices,
        frame: &Standing,
        plain: &[(f64, i64)],
        crowd: &mut Crowd,
        floor: Floor,
    ) {
        self.round += 1;
        self.queue.clear();
        self.widest_crowd = 0.0;
        self.levels.clone_from(&frame.residuals[0].noise.levels);
        if frame.residuals.len() > 1 {
            for (place, level) in self.levels.iter_mut().enumerate() {
                let logs = frame.residuals.iter().map(|residual| kernel::ln(residual.noise.levels[place]));
                *level = (logs.sum::<f64>() / frame.residuals.len() as f64).exp();
            }
        }
        self.excess.clear();
        self.excess.resize(self.levels.len(), 0.0);
        for residual in &frame.residuals {
            let each = self.excess.iter_mut().zip(residual.spectrum.iter().zip(&residual.noise.levels));
            kernel::on_vectors(
                record.arch,
                #[inline(always)]
                || each.for_each(|(sum, (value, level))| *sum += value.norm_sqr() / level),
            );
        }
        let channels = frame.residuals.len() as f64;
        if !frame.is_white() {
            self.add_humps(record, frame, crowd, floor);
            self.add_clusters(record, frame, &crowd.power, floor);
            for &(_, bin) in plain {
                self.add(record, Band::around(bin as f64, NEIGHBOURS));
            }
            // Each further channel adds a nat of noise to any gain, and to the price.
            let (mut start, least) = (0, PROMISE * prices.tone + (1.0 - PROMISE) * (channels - 1.0));
            while let Some(skipped) = self.excess[start..].iter().position(|&excess| excess > least) {
                self.add(record, Band::around((record.bins.start + (start + skipped) as i64) as f64, NEIGHBOURS));
                start += skipped + 1;
            }
        }
        self.bins.clear();
        self.bins.extend(frame.terms.shapes.iter().map(|shape| record.bin(shape)));
        for (term, shape) in frame.terms.shapes.iter().enumerate() {
            let (bin, reach) =
                (self.bins[term], NEIGHBOURS + shape.half_width(record.span) + 0.5 * f64::from(shape.order()));
            // What is left there beyond noise is the most that a further degree or tone could gain.
            let mut excess = 0.0;
            for bin in nearest(bin - reach) as i64..nearest(bin + reach) as i64 + 1 {
                if record.complex || record.bins.contains(&bin) {
                    excess += self.excess[record.place(bin).0] - channels;
                }
            }
            let is_crowded = || self.bins.iter().filter(|&&other| record.apart(other, bin) < TIGHT).count() > 1;
            if excess > prices.degree * channels.sqrt()
                || record.movement(shape) + shape.order() > 0
                || !shape.is_baseline() && is_crowded()
            {
                self.add(record, Band::around(bin, reach));
            }
        }
        self.queue
            .sort_unstable_by(|a, b| a.urgency.total_cmp(&b.urgency).then(a.band.width().total_cmp(&b.band.width())));
    }

    fn add(&mut self, record: &Record, band: Band) {
        self.queue.push(Task::new(band, self.levels[record.place(nearest(band.centre()) as i64).0]));
    }

    fn add_crowd(&mut self, band: Band, urgency: f64) {
        self.queue.push(Task { band, urgency, is_crowd: true });
        self.widest_crowd = self.widest_crowd.max(band.width());
    }

    /// Queues each narrow hump of the noise. Of a wide one only the top is looked into, unless it is a crowd.
    fn add_humps(&mut self, record: &Record, frame: &Standing, crowd: &mut Crowd, floor: Floor) {
        self.humps.clear();
        humps::find(&self.levels, HUMP, HUMP_DEPTH, &mut self.humps);
        while let Some(hump) = self.humps.pop() {
            // A taper shows where the hump ends and its leak begins.
            let own = &crowd.power[hump.first..=hump.last];
            let least = own.iter().fold(0.0, |top: f64, &power| top.max(power)) / HUMP_DEPTH;
            let ends = [own.iter().position(|&power| power >= least), own.iter().rposition(|&power| power >= least)];
            let [low, high] = ends.map(|end| (record.bins.start + (hump.first + end.unwrap_or(0)) as i64) as f64);
            let band = Band { low, high }.widened(1.0);
            if high - low <= WIDE || record.chirp {
                self.queue.push(Task::new(band, hump.top));
                continue;
            }
            let top = (hump.first..=hump.last).max_by(|&a, &b| frame.power(a).total_cmp(&frame.power(b)));
            let top = record.bins.start + top.unwrap_or(0) as i64;
            self.queue.push(Task::new(Band::around(top as f64, NEIGHBOURS), hump.top));
            if hump.top < HIGH * hump.beside.min(floor.level)
                || is_left_by_terms(record, &frame.terms, &crowd.power, band)
            {
                continue;
            }
            let is_same =
                |&(centre, top): &(f64, f64)| (centre - band.centre()).abs() < CLUSTER / 2.0 && SAME * hump.top > top;
            if self.noisy.iter().any(is_same) {
                continue;
            }
            if crowd.is_predictable(record, &frame.residuals[0], nearest(band.centre()) as i64) {
                self.add_crowd(band.widened(NEIGHBOURS), hump.top);
                continue;
            }
            self.noisy.push((band.centre(), hump.top));
            if band.widened(NEIGHBOURS).holds(record, 0.0) && band.width() < LOW_CROWD {
                // Harmonics may lie too close to be foreseen.
                self.queue.push(Task::new(band, hump.top));
            }
        }
    }

    /// Queues each high hump of the `tapered` periodogram that ends within a few bins, as tones do. A hump of noise has
    /// long skirts.
    fn add_clusters(&mut self, record: &Record, frame: &Standing, tapered: &[f64], floor: Floor) {
        self.blocks.clear();
        self.blocks.extend(tapered.chunks(BLOCK).map(|block| block.iter().sum::<f64>()));
        self.humps.clear();
        humps::find(&self.blocks, STEEP, CROWD_HEIGHT, &mut self.humps);
        while let Some(hump) = self.humps.pop() {
            let beside = if floor.is_white { hump.beside.max(floor.level) } else { hump.beside };
            let least = (beside * HUMP_DEPTH).max(hump.top * DEPTH);
            let high = (hump.first..=hump.last).filter(|&block| self.blocks[block] > least);
            let Some((low, high)) = high.clone().min().zip(high.max()) else { continue };
            let block = |place: usize, offset: isize| {
                self.blocks.get(place.wrapping_add_signed(offset)).map_or(0.0, |power| *power)
            };
            let falls = |edge: usize, out: isize| block(edge, 0).max(block(edge, -out)) > STEEP * block(edge, 2 * out);
            let is_steep = falls(low, -1) && falls(high, 1);
            let [low, high] = [low, high + 1].map(|block| (record.bins.start + (BLOCK * block) as i64) as f64);
            let band = Band { low, high }.widened(1.0);
            let is_own = || !is_left_by_terms(record, &frame.terms, tapered, band);
            if band.width() <= WIDE {
                self.queue.extend(
                    (band.width() >= CLUSTER && (is_steep || floor.is_white)).then(|| Task::new(band, hump.top)),
                );
            } else if is_steep
                && band.width() <= 0.5 * WIDEST_BAND
                && (floor.is_white || hump.top > CROWD_HEIGHT * beside)
                && is_own()
            {
                self.add_crowd(band, hump.top);
            }
        }
    }

    /// Whether the band was looked into in this round, or earlier when it held the same and had the same noise.
    pub fn is_known(&self, record: &Record, band: Band, terms: &Terms) -> bool {
        let covers = |visit: &&Visit| {
            let known = visit.band.widened(NEIGHBOURS);
            known.holds(record, band.low) && known.holds(record, band.high) && band.width() <= known.width()
        };
        self.visits.iter().filter(covers).any(|visit| {
            let noise = || self.noise(record, visit.band);
            let is_same = || {
                size(record, visit.band, terms) == visit.size
                    && (visit.noise[1].min(visit.noise[0]) - SAME.ln()..visit.noise[0].max(visit.noise[1]) + SAME.ln())
                        .contains(&noise())
            };
            // A sweep is drawn through all of a band, so a visit to a far wider one has not tried it.
            let is_part = (CLUSTER..0.5 * visit.band.width()).contains(&band.width());
            visit.round == self.round || !visit.is_due && !is_part && is_same()
        })
    }

    /// Notes a visit, which has left these terms, and this standing on the bins from `first` on.
    pub fn note(&mut self, record: &Record, band: Band, terms: &Terms, first: i64, standing: &Standing) {
        let each = standing.residuals.iter().map(|residual| {
            let levels = &residual.noise.levels;
            mean_log(band, |bin| levels[(bin - first).clamp(0, levels.len() as i64 - 1) as usize])
        });
        let noise = [self.noise(record, band), each.sum::<f64>() / standing.residuals.len() as f64];
        let is_due = self.visits.first().is_none_or(|first| first.round == self.round)
            && standing.terms.found() > 1
            && standing.residuals[0].noise.steps > 1;
        self.visits.push(Visit { band, size: size(record, band, terms), noise, round: self.round, is_due });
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

/// Whether most of a band's `tapered` power lies at its terms: lines that move leave humps, which may add up to a wide
/// one.
fn is_left_by_terms(record: &Record, terms: &Terms, tapered: &[f64], band: Band) -> bool {
    let power = |bin: i64| tapered[record.place(bin).0];
    let bins = terms.shapes.iter().filter(|shape| shape.is_found()).map(|shape| record.bin(shape));
    let near =
        bins.filter(|&bin| band.holds(record, bin)).flat_map(|bin| nearest(bin) as i64 - 1..=nearest(bin) as i64 + 1);
    2.0 * near.map(power).sum::<f64>() > (band.low as i64..=band.high as i64).map(power).sum::<f64>()
}

/// Widens a band until it holds every term that is a neighbour of one inside, or as far as a window allows.
pub(crate) fn gather(record: &Record, mut band: Band, terms: &Terms) -> Band {
    loop {
        let before = band;
        for shape in &terms.shapes {
            let bin = record.toward(record.bin(shape), band.centre());
            let reach = NEIGHBOURS + 0.5 * f64::from(shape.order()) + record.decay_width(shape);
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
