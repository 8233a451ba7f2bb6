//! The model of a frame: its lines, each of which is some terms and becomes one row.

use std::ops::Range;

use num_complex::Complex64;

use super::band::Band;
use super::plan::Plan;
use super::record::Record;
use super::room::Room;
use super::term::{Shape, Terms};
use crate::estimate::tuning::WIDEST_CLUSTER;
use crate::types::tone::Status;

#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub terms: Range<usize>,
    /// Where it stands over the noise in the tapered spectrum, and the part of that which holds nearly all its power.
    pub band: Band,
    pub core: Band,
    /// The bin of its peak in that spectrum, its power there, and the noise's power beside it.
    pub peak: f64,
    pub height: f64,
    pub floor: f64,
    /// The cap leaves out the lines for which this is lowest. It is about the logarithm of the prominence.
    pub rank: f64,
    /// `Ok` if it is one steady tone that leaves only noise.
    pub status: Status,
    /// Whether its terms leave more than noise. What they leave of the bins in its band is then part of its waveform.
    pub has_remainder: bool,
    /// Whether it is a tooth of a harmonic series.
    pub is_tooth: bool,
    /// Whether it is a line for holding most of the frame's power.
    pub is_dominant: bool,
    /// Whether a fit has given its numbers, and not the taper.
    pub is_fitted: bool,
    /// Whether another line has taken its place.
    pub is_replaced: bool,
}

impl Line {
    pub fn prominence(&self) -> f64 {
        self.height / self.floor
    }
}

/// What a line's terms leave of the bins in its band.
#[derive(Debug, Clone)]
pub(crate) struct Remainder {
    pub line: usize,
    pub bins: Range<i64>,
    /// The place among [`Model::phasors`] of the first bin of the first channel. The other channels follow.
    first: usize,
}

/// The first line is the baseline, which may have no terms.
#[derive(Debug, Default)]
pub(crate) struct Model {
    pub terms: Terms,
    pub lines: Vec<Line>,
    pub remainders: Vec<Remainder>,
    /// The remainders as tones on whole bins, with their phases for half a step before the first sample.
    phasors: Vec<Complex64>,
    /// The bin of each line that the cap has left out, and its height.
    pub left_out: Vec<(f64, f64)>,
    /// Whether the cap has left out any line in the caller's band, and whether there were too many to measure.
    pub is_capped: bool,
    pub is_full: bool,
    /// Whether it leaves nothing but rounding.
    pub is_exact: bool,
    /// The weight of each channel in the heights and floors of the lines.
    pub weights: Vec<f64>,
    spare: Terms,
}

impl Model {
    /// Begins with the mean of each channel.
    pub fn reset(&mut self, record: &Record) {
        self.terms.reset(record.channels.len());
        self.terms.push(Shape::baseline(0));
        self.terms.parts_mut(0).iter_mut().zip(&record.channels).for_each(|(part, own)| part.phasor = own.mean);
        self.lines.clear();
        self.lines.push(Line {
            terms: 0..1,
            band: Band::around(0.0, 1.0),
            core: Band::around(0.0, 1.0),
            peak: 0.0,
            height: 0.0,
            floor: f64::MAX,
            rank: 0.0,
            status: Status::Ok,
            has_remainder: false,
            is_tooth: false,
            is_dominant: false,
            is_fitted: false,
            is_replaced: false,
        });
        self.remainders.clear();
        self.phasors.clear();
        self.left_out.clear();
        (self.is_capped, self.is_full) = (false, false);
    }

    pub fn reserve(&mut self, room: Room) {
        self.terms.reserve(room.lines);
        self.spare.reserve(room.lines);
        self.lines.reserve(room.lines);
        self.remainders.reserve(room.lines);
        self.left_out.reserve(room.lines);
        self.phasors.reserve(room.phasors());
    }

    /// The lines that have not been replaced, with their places.
    pub fn live(&self) -> impl Iterator<Item = (usize, &Line)> + Clone {
        self.lines.iter().enumerate().filter(|(_, line)| !line.is_replaced)
    }

    /// Whether the caller has asked for this line.
    pub fn is_given(&self, line: &Line) -> bool {
        self.terms.shapes[line.terms.clone()].iter().any(Shape::is_given)
    }

    /// Whether a line is too wide to be tried as a cluster, beyond what its own decay explains.
    pub fn is_wide(&self, record: &Record, line: &Line) -> bool {
        let shapes = self.terms.shapes[line.terms.clone()].iter().filter(|_| !line.has_remainder);
        line.core.width() > WIDEST_CLUSTER + shapes.map(|shape| 2.0 * shape.half_width(record.span)).sum::<f64>()
    }

    /// Whether a fit has given any line more degrees than a tone has.
    pub fn has_moving_term(&self, record: &Record) -> bool {
        self.live().flat_map(|(_, line)| &self.terms.shapes[line.terms.clone()]).any(|shape| record.movement(shape) > 0)
    }

    /// The term of a line that is one tone, and nothing else.
    pub fn steady_term(&self, record: &Record, line: &Line) -> Option<usize> {
        let is_steady =
            line.terms.len() == 1 && !line.has_remainder && record.movement(&self.terms.shapes[line.terms.start]) == 0;
        is_steady.then_some(line.terms.start)
    }

    /// Copies some terms of another list, and returns their places.
    pub fn copy(&mut self, terms: &Terms, which: impl Iterator<Item = usize>) -> Range<usize> {
        let first = self.terms.len();
        which.for_each(|term| self.terms.push_from(terms, term));
        first..self.terms.len()
    }

    /// Forgets the lines that were replaced, and all terms that belong to no line.
    pub fn compact(&mut self, record: &Record) {
        self.lines.retain(|line| !line.is_replaced);
        std::mem::swap(&mut self.terms, &mut self.spare);
        self.terms.reset(record.channels.len());
        for line in &mut self.lines {
            let first = self.terms.len();
            line.terms.clone().for_each(|term| self.terms.push_from(&self.spare, term));
            line.terms = first..self.terms.len();
        }
    }

    /// Leaves out the least prominent lines in the caller's band, until no more remain than the caller allows.
    pub fn apply_cap(&mut self, record: &Record, plan: &Plan<'_>) {
        let is_counted = |model: &Self, line: &Line| {
            !model.is_given(line) && plan.is_in_band(record.toward(line.peak, 0.0) / record.span)
        };
        let count = self.live().skip(1).filter(|(_, line)| is_counted(self, line)).count();
        for _ in plan.options.limit()..count {
            let counted = self.live().skip(1).filter(|(_, line)| is_counted(self, line));
            let Some((index, line)) = counted.min_by(|a, b| a.1.rank.total_cmp(&b.1.rank)) else {
                break;
            };
            let note = (line.peak, line.height);
            self.left_out.push(note);
            (self.lines[index].is_replaced, self.is_capped) = (true, true);
        }
    }

    /// Adds a remainder, whose `phasors` come bin by bin, channel after channel.
    pub fn add_remainder(&mut self, line: usize, bins: Range<i64>, phasors: impl Iterator<Item = Complex64>) {
        self.remainders.push(Remainder { line, bins, first: self.phasors.len() });
        self.phasors.extend(phasors);
    }

    /// The phasors of a remainder in one channel.
    pub fn phasors(&self, remainder: &Remainder, channel: usize) -> &[Complex64] {
        let len = (remainder.bins.end - remainder.bins.start) as usize;
        &self.phasors[remainder.first + channel * len..][..len]
    }
}
