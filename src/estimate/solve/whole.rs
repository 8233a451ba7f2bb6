//! The domain of all samples, at any times and with any weights, in noise that is taken as white.

use std::ops::Range;

use num_complex::Complex64;

use super::domain::{Column, Domain};
use super::geometric::{Geometric, ROWS};
use super::work;
use crate::estimate::model::record::{Channel, Record};
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::spectrum::fourier::Fourier;
use crate::numeric::kernel::{self, Arch, BLOCK, Buffer, CHUNK, Factor, Lists, Phasors, Square};
use crate::numeric::synthesis::{Wave, Waves};

/// What the last terms leave of one channel.
#[derive(Default)]
struct Left {
    /// The samples less the terms, which run through gaps.
    bare: Buffer,
    /// That times the roots of the weights, if there are any.
    weighted: Buffer,
    squares: f64,
    /// Whether all this is of the present record, and of the terms with these shapes and phasors.
    is_current: bool,
    subtracted: Vec<(Shape, Complex64)>,
}

#[derive(Default)]
pub(crate) struct Whole {
    pub fourier: Fourier,
    left: Vec<Left>,
    waves: Waves,
    geometric: Geometric,
    /// The terms that have columns in closed form, each term's place among them, and those columns.
    poles: Vec<usize>,
    pole_of: Vec<usize>,
    factors: Vec<Factor>,
    mixed: Lists,
    /// Each pole's products with a vector.
    moments: Vec<[Complex64; 2]>,
    /// The places of the columns in closed form, and those of the others.
    closed: Vec<usize>,
    written: Vec<usize>,
    dense: Dense,
}

impl Whole {
    /// Begins on a record, or on samples that have changed.
    pub fn reset(&mut self, record: &Record) {
        self.left.resize_with(record.channels.len(), Left::default);
        self.left.iter_mut().for_each(|left| left.is_current = false);
    }

    /// Makes room to subtract so many terms.
    pub fn reserve(&mut self, record: &Record, terms: usize) {
        self.left.iter_mut().for_each(|left| left.subtracted.reserve(terms));
        self.waves.tuned(record.arch, terms, 0.0, 0.0, record.count);
    }

    /// The last residual of a channel, times the roots of the weights.
    pub fn residual(&self, record: &Record, channel: usize) -> &[f64] {
        let left = &self.left[channel];
        if record.channels[channel].roots.is_empty() { &left.bare } else { &left.weighted }
    }

    /// The samples less the last terms, which run through gaps.
    pub fn bare(&self, channel: usize) -> &[f64] {
        &self.left[channel].bare
    }

    /// The root mean square of the last residual at the samples that are present, whatever their weights.
    pub fn rms(&self, record: &Record, channel: usize) -> f64 {
        let (own, left) = (&record.channels[channel], &self.left[channel]);
        let planes = left.bare.chunks(record.padded).flat_map(|plane| plane.iter().zip(own.roots.iter()));
        let bare = || planes.filter(|(_, root)| **root > 0.0).map(|(value, _)| value * value).sum();
        (if own.is_weighted { bare() } else { left.squares } / own.present).sqrt()
    }

    /// Replaces the last residual by what `left` makes of each sample in turn.
    pub fn replace(&mut self, record: &Record, channel: usize, mut left: impl FnMut(Complex64) -> Complex64) {
        let (samples, (re, im)) =
            (&record.channels[channel].samples, self.left[channel].bare.split_at_mut(record.padded));
        for (k, re) in re[..record.count].iter_mut().enumerate() {
            let value = left(Complex64::new(samples[k], samples.get(record.padded + k).copied().unwrap_or(0.0)));
            *re = value.re;
            im.get_mut(k).into_iter().for_each(|im| *im = value.im);
        }
        self.finish(record, channel);
    }

    fn take(&mut self, record: &Record, terms: &Terms, channel: usize) {
        let each = terms.shapes.iter().enumerate().filter(|&(term, _)| terms.phasor(term, channel) != Complex64::ZERO);
        let waves = each.map(|(slot, shape)| Wave {
            slot,
            curve: shape.curve(record.span),
            order: shape.order(),
            factor: terms.phasor(slot, channel),
        });
        let (re, im) = self.left[channel].bare.split_at_mut(record.padded);
        self.waves.subtract(record.arch, waves, &record.times, record.count, re, im);
    }

    fn finish(&mut self, record: &Record, channel: usize) {
        let (left, roots) = (&mut self.left[channel], &record.channels[channel].roots);
        if !roots.is_empty() {
            left.weighted.assign(&left.bare);
            for plane in left.weighted.chunks_mut(record.padded) {
                plane.iter_mut().zip(roots.iter()).for_each(|(value, root)| *value *= root);
            }
        }
        left.is_current = true;
        let residual = self.residual(record, channel);
        let squares = kernel::dot(record.arch, residual, residual);
        self.left[channel].squares = if squares.is_nan() { f64::INFINITY } else { squares };
    }

    /// Sorts the columns into those whose products have a closed form and those that are written out.
    fn sort(&mut self, record: &Record, terms: &Terms, channel: usize, columns: &[Column]) {
        let has_closed_form = has_closed_form(record, &record.channels[channel]);
        self.closed.clear();
        self.written.clear();
        for (place, column) in columns.iter().enumerate() {
            let is_closed = has_closed_form && is_pole(terms, column);
            if is_closed { &mut self.closed } else { &mut self.written }.push(place);
        }
        self.poles.clear();
        self.pole_of.clear();
        self.pole_of.resize(terms.len(), usize::MAX);
        self.factors.clear();
        for &place in &self.closed {
            let column = columns[place];
            let pole = &mut self.pole_of[column.term];
            if *pole == usize::MAX {
                *pole = self.poles.len();
                self.poles.push(column.term);
            }
            let (degree, value) = (column.degree.into(), column.factor(terms, channel));
            self.factors.push(Factor { place, pole: *pole, degree, value });
        }
    }

    /// The products of the closed columns with each other, as if no sample were missing.
    fn closed_products(&mut self, record: &Record, terms: &Terms, normal: &mut Square) {
        self.geometric.reset(self.poles.len());
        for &term in &self.poles {
            let Shape { frequency, decay, .. } = terms.shapes[term];
            let phasors = self.waves.tuned(record.arch, term, frequency, decay, record.count);
            self.geometric.push(frequency, decay, phasors.at(1), phasors.at(record.count));
        }
        for first in (0..self.poles.len()).step_by(ROWS) {
            let held = first..self.poles.len().min(first + ROWS);
            self.geometric.rows(record, held.clone());
            let (sums, scale) = (&self.geometric.sums, record.sides().recip());
            kernel::pole_products(record.arch, sums, held, &self.factors, scale, &mut self.mixed, normal);
        }
    }
}

impl Domain for Whole {
    fn is_whole(&self) -> bool {
        true
    }

    fn bins(&self, record: &Record) -> Range<i64> {
        record.bins.clone()
    }

    fn neighbours(&self, record: &Record, channel: usize) -> Option<[f64; 2]> {
        let (roots, mut sums) = (&record.channels[channel].roots, [0.0; 2]);
        for plane in self.residual(record, channel).chunks(record.padded).map(|plane| &plane[..record.count]) {
            if roots.is_empty() && record.order.is_empty() {
                sums[0] += kernel::dot(record.arch, plane, &plane[1..]);
                sums[1] += plane[0].powi(2) + plane[record.count - 1].powi(2);
                continue;
            }
            let places = (0..record.count).map(|k| record.order.get(k).copied().unwrap_or(k));
            let mut values = places.filter(|&k| roots.get(k) != Some(&0.0)).map(|k| plane[k]);
            let first = values.next()?;
            let last = values.fold(first, |last, value| {
                sums[0] += last * value;
                value
            });
            sums[1] += first * first + last * last;
        }
        Some(sums)
    }

    fn work(&self, record: &Record, terms: &Terms, columns: &[Column]) -> f64 {
        let own = &record.channels[0];
        let is_closed = |column: &&Column| has_closed_form(record, own) && is_pole(terms, column);
        let closed = columns.iter().filter(is_closed).count();
        let (rows, gaps) = (record.planes() * record.count, record.planes() * own.missing.len());
        work::poles(rows, terms.len() * (1 + columns.len() - closed))
            + work::products(rows, columns.len() - closed)
            + work::products(gaps, closed)
    }

    fn freedom(&self, record: &Record, channel: usize) -> f64 {
        record.freedom(channel)
    }

    fn precision(&self, record: &Record, channel: usize) -> f64 {
        record.channels[channel].present * record.channels[channel].precision
    }

    fn subtract(&mut self, record: &Record, terms: &Terms, channel: usize) -> f64 {
        let left = &mut self.left[channel];
        let own = terms.shapes.iter().enumerate().map(|(term, shape)| (*shape, terms.phasor(term, channel)));
        if !left.is_current || !own.clone().eq(left.subtracted.iter().copied()) {
            left.bare.assign(&record.channels[channel].samples);
            left.subtracted.clear();
            left.subtracted.extend(own);
            self.take(record, terms, channel);
            self.finish(record, channel);
        }
        self.left[channel].squares
    }

    fn squares(&self, channel: usize) -> f64 {
        self.left[channel].squares
    }

    fn normal(&mut self, record: &Record, terms: &Terms, channel: usize, columns: &[Column], normal: &mut Square) {
        normal.reset(columns.len());
        self.sort(record, terms, channel, columns);
        self.closed_products(record, terms, normal);
        let (own, arch) = (&record.channels[channel], record.arch);

        // The rows of missing samples come off the closed form.
        if !self.closed.is_empty() && !own.missing.is_empty() {
            for times in own.missing.chunks(CHUNK) {
                let len = self.dense.write(record, terms, channel, self.closed.iter().map(|&k| columns[k]), times, &[]);
                kernel::add_products(arch, &self.dense.vectors, len, &self.closed, -1.0, normal);
            }
        }

        // The residual is the last of the vectors that are written out.
        let (left, count) = (&self.left[channel], self.written.len());
        let residual: &[f64] = if own.roots.is_empty() { &left.bare } else { &left.weighted };
        self.written.push(columns.len());
        for (chunk, start) in (0..record.padded).step_by(CHUNK).enumerate() {
            let (end, mut times) = (record.padded.min(start + CHUNK), std::mem::take(&mut self.dense.times));
            let planes = [start..end, record.padded + start..record.padded + end]
                .map(|part| residual.get(part).unwrap_or_default());
            let len = record.planes() * (end - start);
            if count > 0 {
                times.clear();
                times.extend((start..end.min(record.count)).map(|k| record.times.get(k).copied().unwrap_or(k as f64)));
                let (which, roots) = (self.written[..count].iter().map(|&k| columns[k]), own.roots.get(start..end));
                self.dense.write(record, terms, channel, which, &times, roots.unwrap_or_default());
                let (re, im) = self.dense.vectors[count * len..][..len].split_at_mut(end - start);
                re.copy_from_slice(planes[0]);
                im.copy_from_slice(planes[1]);
                kernel::add_products(arch, &self.dense.vectors, len, &self.written, 1.0, normal);
            }
            self.dense.times = times;
            for (index, &other) in self.written.iter().enumerate() {
                let vector = if index == count {
                    planes
                } else {
                    self.dense.vectors[index * len..][..len].split_at(end - start).into()
                };
                self.moments.clear();
                self.moments.extend(self.poles.iter().map(|&term| {
                    let phasors = self.waves.phasors(term);
                    let is_alive = if index == 0 { phasors.enter(chunk) } else { phasors.is_alive() };
                    if is_alive { moments(arch, record, phasors, vector, start) } else { [Complex64::ZERO; 2] }
                }));
                for factor in &self.factors {
                    *normal.at(factor.place, other) += (factor.value * self.moments[factor.pole][factor.degree]).re;
                }
            }
        }
    }

    fn spectrum(&mut self, record: &Record, channel: usize, out: &mut Vec<Complex64>) {
        let (own, left) = (&record.channels[channel], &self.left[channel]);
        let residual = if own.roots.is_empty() { &left.bare } else { &left.weighted };
        self.fourier.spectrum(record, residual, &own.roots, own.present.sqrt().recip(), out);
    }
}

/// Whether a channel's sums are geometric ones, less those of a few gaps.
fn has_closed_form(record: &Record, own: &Channel) -> bool {
    record.is_even() && !own.is_weighted && own.missing.len() as f64 <= own.present
}

/// Whether a column is an exponential, or one times a straight line.
fn is_pole(terms: &Terms, column: &Column) -> bool {
    column.degree < 2 && terms.shapes[column.term].active_bends().is_empty()
}

/// Σ zᵏ·conj(x) and Σ u·zᵏ·conj(x) over one chunk of a vector x, which begins at sample `start`.
fn moments(arch: Arch, record: &Record, phasors: &Phasors, [re, im]: [&[f64]; 2], start: usize) -> [Complex64; 2] {
    let mut sums = kernel::correlate(arch, phasors, re);
    if !im.is_empty() {
        let other = kernel::correlate(arch, phasors, im);
        sums = [0, 1].map(|moment| sums[moment] - Complex64::I * other[moment]);
    }
    [sums[0], sums[0] * record.centred(start as f64) + sums[1] * (2.0 / record.span)]
}

/// Columns that are written out, for one chunk of times.
#[derive(Default)]
struct Dense {
    vectors: Buffer,
    /// The curve of each term, in two planes.
    curves: Buffer,
    sampled: Vec<bool>,
    /// The Legendre polynomials, times the roots of the weights.
    polynomials: Buffer,
    times: Vec<f64>,
}

impl Dense {
    /// Fills `vectors`, with room for one more, and returns the length of each.
    fn write(
        &mut self,
        record: &Record,
        terms: &Terms,
        channel: usize,
        columns: impl Iterator<Item = Column> + Clone,
        times: &[f64],
        roots: &[f64],
    ) -> usize {
        let (used, plane) = (times.len(), times.len().next_multiple_of(BLOCK));
        let len = record.planes() * plane;
        let (count, highest) = columns.clone().fold((0, 0), |(count, highest), c| (count + 1, c.degree.max(highest)));
        self.vectors.resize((count + 1) * len);
        self.curves.resize(2 * plane * terms.len());
        self.sampled.clear();
        self.sampled.resize(terms.len(), false);
        self.polynomials.resize((usize::from(highest) + 1) * plane);
        kernel::legendre_rows(record.arch, times, record.span, roots, &mut self.polynomials, plane);
        for (column, vector) in columns.zip(self.vectors.chunks_mut(len)) {
            let (re, im) = self.curves[2 * plane * column.term..][..2 * plane].split_at_mut(plane);
            if !std::mem::replace(&mut self.sampled[column.term], true) {
                terms.shapes[column.term].curve(record.span).sample(record.arch, times, re, im);
            }
            let (polynomial, factor) =
                (&self.polynomials[usize::from(column.degree) * plane..][..used], column.factor(terms, channel));
            for (out, factor) in vector.chunks_mut(plane).zip([factor, -Complex64::I * factor]) {
                out.fill(0.0);
                kernel::add_real_part(record.arch, factor, [re, im], polynomial, out);
            }
        }
        len
    }
}
