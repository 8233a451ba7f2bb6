//! The spectrum of any narrow curve, from a table.
//!
//! A curve is a carrier on a whole bin times a slow envelope, and the envelope is a short Legendre series. The table
//! holds the spectrum of each Legendre polynomial. So a curve's bins cost the same in a frame of any length.

use std::f64::consts::PI;
use std::sync::OnceLock;

use num_complex::Complex64;

use crate::estimate::model::record::{Record, nearest, turns};
use crate::estimate::model::term::{DEGREES, Shape};
use crate::estimate::spectrum::fourier::Fourier;
use crate::numeric::kernel::{self, Curve};

/// The table has this many bins to each side of 0.
pub(crate) const REACH: i64 = 768;
/// The length of a row. Its padding keeps the same bins of successive rows in different sets of the cache.
const WIDTH: usize = 2 * REACH as usize + 56;
/// The most nodes at which an envelope is sampled.
const NODES: usize = 64;
/// An envelope's series, with room for its product with a polynomial.
const LONGEST: usize = NODES + 2 * DEGREES as usize + 1;
/// A series ends where its coefficients are this far below its largest, in power. That leaves a trial 130 dB.
const NEGLIGIBLE: f64 = 1e-13;
/// Frames longer than this have the table of one this long, which is right to 10⁻⁶.
const LONG: usize = 1 << 15;

#[derive(Default)]
pub(crate) struct Table {
    /// For each degree, the real parts and then the imaginary parts.
    rows: Vec<f64>,
    /// The length of the frame that the rows are for.
    count: usize,
    /// The last two polynomials at the frame's times.
    polynomials: [Vec<f64>; 2],
    bins: Vec<Complex64>,
    fourier: Fourier,
}

impl Table {
    /// Makes sure of the rows for a series of this length. They serve the next frame that is as long.
    pub fn extend(&mut self, record: &Record, len: usize) {
        if self.count != record.count.min(LONG) {
            self.count = record.count.min(LONG);
            self.rows.clear();
        }
        while self.rows.len() < 2 * WIDTH * len {
            self.add_row();
        }
    }

    #[cold]
    fn add_row(&mut self) {
        let (degree, count, span) = ((self.rows.len() / (2 * WIDTH)) as f64, self.count, self.count as f64);
        self.polynomials.swap(0, 1);
        let [last, next] = &mut self.polynomials;
        if degree == 0.0 {
            for (values, value) in [(&mut *next, span.recip()), (last, 0.0)] {
                values.clear();
                values.resize(count, value);
            }
        } else {
            for (k, (next, last)) in next.iter_mut().zip(&*last).enumerate() {
                let u = (2.0 * k as f64 + 1.0) / span - 1.0;
                *next = (2.0 - degree.recip()) * u * last - (1.0 - degree.recip()) * *next;
            }
        }
        self.fourier.real(next.iter().copied(), &mut self.bins);
        let start = self.rows.len();
        self.rows.resize(start + 2 * WIDTH, 0.0);
        let (re, im) = self.rows[start..].split_at_mut(WIDTH);
        let (middle, mut place) = (REACH as usize, 0);
        for (bin, turn) in turns(span, 0..REACH + 1).enumerate() {
            let value = turn * self.bins.get(place).copied().unwrap_or_else(|| self.bins[count - place].conj());
            (re[middle + bin], im[middle + bin], re[middle - bin], im[middle - bin]) =
                (value.re, value.im, value.re, -value.im);
            place = if place + 1 == count { 0 } else { place + 1 };
        }
    }

    /// Makes `out` the spectrum of `series`, or of its conjugate, times `turn`, from `first` bins above its carrier on.
    /// A constant envelope gives its own value at the carrier. False if that is beyond the table.
    pub fn write(
        &mut self,
        record: &Record,
        series: &Series,
        (is_conjugate, turn): (bool, Complex64),
        first: i64,
        out: &mut [f64],
    ) -> bool {
        if first < -REACH || first + out.len() as i64 / 2 > REACH {
            return false;
        }
        let sign = if is_conjugate { -1.0 } else { 1.0 };
        let each = series.re[..series.len].iter().zip(&series.im);
        self.bins.clear();
        self.bins.extend(each.map(|(&re, &im)| turn * Complex64::new(re, sign * im)));
        kernel::combine_rows(record.arch, &self.bins, &self.rows[(first + REACH) as usize..], WIDTH, out);
        true
    }
}

/// The Legendre series of an envelope.
#[derive(Clone, Copy)]
pub(crate) struct Series {
    re: [f64; LONGEST],
    im: [f64; LONGEST],
    pub len: usize,
}

impl Series {
    pub const ZERO: Self = Self { re: [0.0; LONGEST], im: [0.0; LONGEST], len: 0 };

    /// The envelope of a term's curve about the nearest whole bin, by Gauss–Legendre quadrature. `None` if it is too
    /// quick for [`NODES`].
    pub fn of(record: &Record, shape: &Shape) -> Option<Self> {
        let mut series = Self::ZERO;
        if shape.is_baseline() {
            (series.re[0], series.len) = (1.0, 1);
            return Some(series);
        }
        let frequency = shape.frequency - nearest(shape.frequency * record.span) / record.span;
        let curve = Curve { frequency, ..shape.curve(record.span) };
        let fewest = usize::from(shape.half_width(record.span) > 0.6 || shape.active_bends().len() > 2);
        for Rule { nodes, weights } in &rules()[fewest..] {
            let (count, [mut times, mut re, mut im]) = (nodes.len(), [[0.0; NODES]; 3]);
            times.iter_mut().zip(nodes).for_each(|(t, &u)| *t = record.time(u));
            curve.sample(record.arch, &times[..count], &mut re, &mut im);
            series = Self::ZERO;
            kernel::combine(record.arch, &re[..count], weights, count, &mut series.re[..count]);
            kernel::combine(record.arch, &im[..count], weights, count, &mut series.im[..count]);
            let power = |k: usize| series.re[k] * series.re[k] + series.im[k] * series.im[k];
            let least = NEGLIGIBLE * (0..count).map(power).sum::<f64>();
            series.len = (0..count).rfind(|&k| power(k) > least)? + 1;
            // The longest rule may fall short by a few digits.
            if series.len < count - 1 || count == NODES && power(count - 1) + power(count - 2) < 1e3 * least {
                series.re[series.len..count].fill(0.0);
                series.im[series.len..count].fill(0.0);
                return Some(series);
            }
        }
        None
    }

    /// Makes this the envelope times the polynomial of this `degree`, given that times the one before; it is that
    /// times the one before that.
    pub fn raise(&mut self, last: &Self, degree: u8) {
        let (up, down) = (2.0 - f64::from(degree).recip(), 1.0 - f64::from(degree).recip());
        self.len = last.len + 1;
        for (next, last) in [(&mut self.re, &last.re), (&mut self.im, &last.im)] {
            next[0] = up * last[1] * TIMES_U[0][1] - down * next[0];
            for k in 1..self.len.min(LONGEST - 1) {
                next[k] = up * (last[k - 1] * TIMES_U[k][0] + last[k + 1] * TIMES_U[k][1]) - down * next[k];
            }
        }
    }
}

/// What coefficient k of u times a series takes from its coefficients k − 1 and k + 1.
const TIMES_U: [[f64; 2]; LONGEST] = {
    let (mut shares, mut k) = ([[0.0; 2]; LONGEST], 0);
    while k < LONGEST {
        let n = k as f64;
        shares[k] = [n / (2.0 * n - 1.0), (n + 1.0) / (2.0 * n + 3.0)];
        k += 1;
    }
    shares
};

/// The nodes of a Gauss–Legendre rule, and for each node what its value adds to each coefficient.
struct Rule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

fn rules() -> &'static [Rule; 3] {
    static RULES: OnceLock<[Rule; 3]> = OnceLock::new();
    RULES.get_or_init(|| {
        [NODES / 4, NODES / 2, NODES].map(|count| {
            let root = |index: usize| {
                let start = (PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
                (0..5).fold(start, |u, _| u - kernel::legendre(count, u)[0] / kernel::legendre(count, u)[1])
            };
            let nodes: Vec<f64> = (0..count).map(root).collect();
            let shares = nodes.iter().flat_map(|&u| {
                let weight = 2.0 / ((1.0 - u * u) * kernel::legendre(count, u)[1].powi(2));
                (0..count).map(move |degree| (degree as f64 + 0.5) * weight * kernel::legendre(degree, u)[0])
            });
            Rule { weights: shares.collect(), nodes }
        })
    })
}
