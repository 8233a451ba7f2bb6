//! The domain of the bins around a band of a complete frame, weighted by the noise there.
//!
//! What leaks in from outside is smooth across a window. A complex straight line is taken off its bins, as the local
//! polynomial method does with a transient (Pintelon and Schoukens), so a window needs to know nothing of the rest.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::domain::{Column, Domain};
use super::geometric::{near_one, ramp};
use super::table::{REACH, Series, Table};
use super::work;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::numeric::kernel::{self, Buffer, Square, WIDEST};

/// The most bins of a window.
pub(crate) const WIDEST_WINDOW: i64 = 2 * REACH / 3;

/// One channel's bins. All vectors have a plane of real parts and one of imaginary parts.
#[derive(Default)]
struct Lane {
    /// The residual, with the window's own terms put back.
    target: Buffer,
    /// The roots of the weights, and then the two orthonormal vectors that span the leak; one plane each.
    weights: Buffer,
    /// The last residual, weighted and without the leak.
    left: Buffer,
    squares: f64,
}

/// A term whose spectra are known.
#[derive(Clone, Copy)]
struct Rendered {
    shape: Shape,
    /// The highest polynomial that they have.
    highest: u8,
}

#[derive(Default)]
pub(crate) struct Window {
    bins: Range<i64>,
    plane: usize,
    freedom: f64,
    /// Whether a real signal's mirror images are within the table. Beyond it they are as smooth as any leak.
    is_mirror_near: bool,
    /// 2 if the mirror images of a real signal's terms matter.
    sides: usize,
    lanes: Vec<Lane>,
    table: Table,
    /// exp(−πj·k/span) for each bin k.
    turns: Buffer,
    /// For each term that is rendered: the spectrum of its curve, and room for that times each polynomial. Each is
    /// followed by that of the conjugate curve if that matters.
    curves: Buffer,
    rendered: Vec<Option<Rendered>>,
    /// The envelopes of the terms that have no closed form.
    series: Vec<Series>,
    vectors: Buffer,
    places: Vec<usize>,
}

impl Window {
    /// Moves to these bins. Each channel is then [filled](Self::fill) and [weighed](Self::weigh).
    ///
    /// `range` is the residual's highest power there over its floor, which bounds how much the terms will change.
    pub fn open(&mut self, record: &Record, bins: Range<i64>, range: f64) {
        let len = bins.end - bins.start;
        self.lanes.resize_with(record.channels.len(), Lane::default);
        // The leak takes two complex numbers.
        let halves = [bins.start, bins.end - 1].into_iter().filter(|&bin| record.is_real_bin(bin)).count();
        self.freedom = len as f64 - 2.0 - 0.5 * halves as f64;
        let distance = fold(record, bins.start + bins.end).abs();
        self.is_mirror_near = distance <= REACH - len - WIDEST as i64;
        // What a straight line leaves of a far mirror image, for a change of 1.
        let rest = (len as f64 / (2 * distance).max(1) as f64).powi(2) / distance.max(1) as f64;
        self.sides = if record.complex || distance > len && rest * rest * range < 0.01 { 1 } else { 2 };
        (self.bins, self.plane) = (bins, (len as usize).next_multiple_of(WIDEST));
        self.rendered.clear();
        self.turns.resize(2 * self.plane);
        let (re, im) = self.turns.split_at_mut(self.plane);
        for ((re, im), bin) in re.iter_mut().zip(im).zip(self.bins.start..) {
            let turn = record.look_up(&record.turns, bin);
            (*re, *im) = (turn.re, turn.im);
        }
    }

    /// Takes a channel's bins from the `spectrum` of the whole residual, of which `terms` are to be fitted anew.
    /// False if the window cannot hold them.
    pub fn fill(&mut self, record: &Record, channel: usize, spectrum: &[Complex64], terms: &Terms) -> bool {
        let lane = &mut self.lanes[channel];
        lane.target.zeros(2 * self.plane);
        for (index, bin) in self.bins.clone().enumerate() {
            let value = record.look_up(spectrum, bin);
            (lane.target[index], lane.target[self.plane + index]) = (value.re, value.im);
        }
        self.add_terms(record, terms, channel, false)
    }

    /// Weighs a channel by the noise's level at each bin.
    pub fn weigh(&mut self, record: &Record, channel: usize, levels: &[f64]) {
        let (lane, plane) = (&mut self.lanes[channel], self.plane);
        lane.weights.zeros(3 * plane);
        let (roots, leak) = lane.weights.split_at_mut(plane);
        roots.iter_mut().zip(levels).for_each(|(root, level)| *root = level.sqrt().recip());
        for (index, bin) in [(0, self.bins.start), (levels.len() - 1, self.bins.end - 1)] {
            if record.is_real_bin(bin) {
                roots[index] *= FRAC_1_SQRT_2;
            }
        }
        let (level, slope) = leak.split_at_mut(plane);
        let total = kernel::dot(record.arch, roots, roots);
        let centre = roots.iter().enumerate().map(|(k, root)| k as f64 * root * root).sum::<f64>() / total;
        slope
            .iter_mut()
            .zip(roots.iter().enumerate())
            .for_each(|(slope, (k, root))| *slope = (k as f64 - centre) * root);
        let sizes =
            [total, kernel::dot(record.arch, slope, slope)].map(|size| size.max(f64::MIN_POSITIVE).sqrt().recip());
        level.iter_mut().zip(&*roots).for_each(|(level, root)| *level = root * sizes[0]);
        slope.iter_mut().for_each(|slope| *slope *= sizes[1]);
    }

    /// Adds `terms` to a channel's target, or takes them from its residual. False if the window cannot hold one.
    fn add_terms(&mut self, record: &Record, terms: &Terms, channel: usize, is_subtracted: bool) -> bool {
        for (term, shape) in terms.shapes.iter().enumerate() {
            if !self.render(record, shape, term, 0) {
                return false;
            }
            let (place, lane, factor) =
                (self.place(term, 0), &mut self.lanes[channel], terms.phasor(term, channel) * record.gain(channel));
            let (factor, sum) = if is_subtracted { (-factor, &mut lane.left) } else { (factor, &mut lane.target) };
            kernel::add_curve(record.arch, factor, &self.curves[place], sum);
        }
        true
    }

    /// Where `curves` has a term's curve times a polynomial. The baseline's own polynomial counts as degree 0.
    fn place(&self, term: usize, degree: u8) -> Range<usize> {
        let len = 2 * self.plane * self.sides;
        let start = (term * (usize::from(DEGREES) + 1) + usize::from(degree)) * len;
        start..start + len
    }

    /// Makes sure of a term's spectra up to the `highest` polynomial. False if the window cannot hold it.
    fn render(&mut self, record: &Record, shape: &Shape, term: usize, highest: u8) -> bool {
        if self.rendered.len() <= term {
            self.rendered.resize(term + 1, None);
            self.series.resize(self.series.len().max(term + 1), Series::ZERO);
            self.curves.grow(self.place(term + 1, 0).start);
        }
        let known = self.rendered[term].filter(|known| known.shape == *shape);
        if known.is_some_and(|known| known.highest >= highest) {
            return true;
        }
        let has_closed_form = shape.active_bends().is_empty() && shape.order() == 0;
        let (carrier, middle) = (nearest(shape.frequency * record.span) as i64, self.plane as i64 / 2);
        let distances = [-carrier, carrier].map(|shift| fold(record, self.bins.start + middle + shift));
        let holds = if has_closed_form && highest < 2 {
            self.render_pole(record, shape, term, distances.map(|distance| distance - middle));
            true
        } else {
            let lowest = known.map_or(0, |known| known.highest + 1);
            let series = if known.is_some() && !has_closed_form {
                Some(())
            } else {
                Series::of(record, shape).map(|series| self.series[term] = series)
            };
            series.is_some()
                && self.render_series(
                    record,
                    shape,
                    term,
                    lowest..=highest,
                    distances.map(|distance| distance - middle),
                )
        };
        let highest = highest.max(has_closed_form.into());
        self.rendered[term] = holds.then_some(Rendered { shape: *shape, highest });
        holds
    }

    /// The closed form of an exponential. The first bin lies `first` above the carrier, and above its mirror image.
    fn render_pole(&mut self, record: &Record, shape: &Shape, term: usize, first: [i64; 2]) {
        let (plane, places) = (self.plane, [self.place(term, 0), self.place(term, 1)]);
        let offset = shape.frequency * record.span - nearest(shape.frequency * record.span);
        let pole =
            [kernel::power(shape.frequency, shape.decay, 1.0), kernel::power(offset, shape.decay * record.span, 1.0)];
        let (zeroths, firsts) = self.curves[places[0].start..places[1].end].split_at_mut(places[0].len());
        let sides = zeroths.chunks_mut(2 * plane).zip(firsts.chunks_mut(2 * plane));
        for ((zeroth, once), (pole, first, sign)) in
            sides.zip([(pole, first[0], 1.0), (pole.map(|z| z.conj()), first[1], -1.0)])
        {
            kernel::pole_bins(
                record.arch,
                pole,
                ramp(record),
                record.span.recip(),
                &self.turns,
                [&mut *zeroth, &mut *once],
            );
            // The kernel loses its digits on the bin of a tone that lies on it.
            let exponent = Complex64::new(-shape.decay, sign * TAU * offset / record.span);
            if exponent.l1_norm() * record.span < 0.1 + 1e-6 * record.span {
                let sums = near_one(record.span, exponent).map(|sum| sum / record.span);
                for re in ((-first).rem_euclid(record.count as i64) as usize..plane).step_by(record.count) {
                    let im = plane + re;
                    let sums = sums.map(|sum| sum * Complex64::new(self.turns[re], self.turns[im]));
                    (zeroth[re], zeroth[im], once[re], once[im]) = (sums[0].re, sums[0].im, sums[1].re, sums[1].im);
                }
            }
        }
    }

    fn render_series(
        &mut self,
        record: &Record,
        shape: &Shape,
        term: usize,
        degrees: std::ops::RangeInclusive<u8>,
        first: [i64; 2],
    ) -> bool {
        let (order, mut pair) = (shape.order(), [self.series[term], Series::ZERO]);
        self.table.extend(record, pair[0].len + usize::from(order + degrees.end()));
        let [mut series, mut before] = pair.each_mut();
        let turns = [0, 1].map(|side| match side < self.sides {
            true => (side == 1, Complex64::cis(PI * (first[side] - self.bins.start) as f64 / record.span)),
            false => (false, Complex64::ZERO),
        });
        let mut holds = true;
        for degree in 0..=order + degrees.end() {
            if degree > 0 {
                before.raise(series, degree);
                std::mem::swap(&mut before, &mut series);
            }
            if degree >= order + degrees.start() {
                let place = self.place(term, degree - order);
                for (side, out) in self.curves[place].chunks_mut(2 * self.plane).enumerate() {
                    match side == 0 || self.is_mirror_near {
                        true => holds &= self.table.write(record, series, turns[side], first[side], out),
                        false => out.fill(0.0),
                    }
                }
            }
        }
        holds
    }
}

impl Domain for Window {
    fn is_whole(&self) -> bool {
        false
    }

    fn bins(&self, _: &Record) -> Range<i64> {
        self.bins.clone()
    }

    fn work(&self, _: &Record, terms: &Terms, columns: &[Column]) -> f64 {
        let is_written = |column: &&Column| column.degree > 1 || !terms.shapes[column.term].active_bends().is_empty();
        let curves = terms.len() + columns.iter().filter(is_written).count();
        work::poles(16 * self.plane * self.sides, curves) + work::products(2 * self.plane, columns.len())
    }

    fn freedom(&self, _: &Record, _: usize) -> f64 {
        self.freedom
    }

    fn precision(&self, _: &Record, _: usize) -> f64 {
        1e-12
    }

    fn subtract(&mut self, record: &Record, terms: &Terms, channel: usize) -> f64 {
        let lane = &mut self.lanes[channel];
        lane.left.assign(&lane.target);
        if !self.add_terms(record, terms, channel, true) {
            return f64::INFINITY;
        }
        let lane = &mut self.lanes[channel];
        kernel::whiten(record.arch, &lane.weights, &mut lane.left);
        let squares = kernel::dot(record.arch, &lane.left, &lane.left);
        lane.squares = if squares.is_nan() { f64::INFINITY } else { squares };
        lane.squares
    }

    fn squares(&self, channel: usize) -> f64 {
        self.lanes[channel].squares
    }

    fn normal(&mut self, record: &Record, terms: &Terms, channel: usize, columns: &[Column], normal: &mut Square) {
        let (len, scale) = (2 * self.plane, record.gain(channel));
        self.vectors.resize((columns.len() + 1) * len);
        // The last columns of a term have its highest degrees.
        for (index, column) in columns.iter().enumerate().rev() {
            let degree = if column.is_linear { 0 } else { column.degree };
            // A probe that cannot be held is a column of zeros.
            let is_held = self.render(record, &terms.shapes[column.term], column.term, degree);
            let (place, vector) = (self.place(column.term, degree), &mut self.vectors[index * len..][..len]);
            if is_held {
                let factor = column.factor(terms, channel) * scale;
                kernel::white_curve(record.arch, factor, &self.curves[place], &self.lanes[channel].weights, vector);
            } else {
                vector.fill(0.0);
            }
        }
        self.vectors[columns.len() * len..].copy_from_slice(&self.lanes[channel].left);
        self.places.clear();
        self.places.extend(0..=columns.len());
        normal.reset(columns.len());
        kernel::add_products(record.arch, &self.vectors, len, &self.places, 1.0, normal);
    }

    fn spectrum(&mut self, _: &Record, channel: usize, out: &mut Vec<Complex64>) {
        let (lane, len) = (&self.lanes[channel], (self.bins.end - self.bins.start) as usize);
        let (re, im) = lane.left.split_at(self.plane);
        out.clear();
        out.extend(
            re.iter().zip(im).zip(&lane.weights[..len]).map(|((&re, &im), root)| Complex64::new(re, im) * root.recip()),
        );
    }
}

/// The alias of a distance in bins that is nearest to 0.
fn fold(record: &Record, bins: i64) -> i64 {
    let count = record.count as i64;
    if 2 * bins.abs() > count { (bins + count / 2).rem_euclid(count) - count / 2 } else { bins }
}
