//! Proposes one line in place of all that a band holds. Its log-amplitude and its phase are the regressions of those
//! of the band's waveform on Legendre's polynomials, with as many degrees as pay.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::problem::{Problem, State, members};
use crate::estimate::model::band::Band;
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::estimate::spectrum::baseband::Baseband;
use crate::numeric::kernel::{self, Buffer, Square};

/// The polynomials from degree 0 on.
const SIZE: usize = DEGREES as usize + 1;
/// The most that a line's waveform may stray from the band's, as a share of its power.
const INCOHERENT: f64 = 0.25;

#[derive(Default)]
pub(super) struct OneLine {
    times: Vec<f64>,
    moduli: Vec<f64>,
    /// The polynomials, the log-amplitude and the phase at each instant, times the modulus.
    vectors: Buffer,
    products: Square,
    normal: Square,
}

impl OneLine {
    /// Makes `terms` those of a state with a line in place of the tones of a band. With `has_residual` the line is also
    /// to explain the residual there. Returns the nats by which it would raise the score if it is to explain the tones alone.
    pub fn propose(
        &mut self,
        problem: &mut Problem<'_>,
        from: &State,
        band: Band,
        has_residual: bool,
        terms: &mut Terms,
    ) -> Option<f64> {
        let (record, prices, channel) = (problem.record, problem.prices, problem.loudest(from, band));
        let found = members(record, &from.terms, band).map(|term| &from.terms.shapes[term]);
        let saved: f64 = found.map(|shape| prices.term(record, shape)).sum();
        let (carrier, len) = Baseband::plan(band);
        problem.load_baseband(from, band, channel, (carrier, len.max(3 * SIZE).next_power_of_two()), has_residual);
        let level = problem.observe(from).level(record, channel, band.centre());
        let power = self.regress(problem);
        let nats = record.gain(channel).powi(2) / level / self.moduli.len() as f64;

        let lowest = record.tone(0.0, 0.0);
        let [(swell, logs, first), (turn, phases, second)] =
            [(SIZE, lowest.swell), (SIZE + 1, lowest.turn)].map(|(place, lowest)| {
                let misfits = self.solve(problem, place, SIZE).1;
                // What no degree explains may be the edges of the band, and says how far the degrees can be trusted.
                let weight = nats.min(0.25 * self.moduli.len() as f64 / misfits[SIZE - 1].max(f64::MIN_POSITIVE));
                let cost = |degree: &u8| weight * misfits[usize::from(*degree)] + f64::from(*degree) * prices.degree;
                let degree = (lowest..=DEGREES).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(lowest);
                (degree, self.solve(problem, place, usize::from(degree) + 1).0, misfits[usize::from(degree)])
            });
        let mut shape =
            Shape { decay: -2.0 * logs[1] / record.span, ..record.tone(carrier as f64 + phases[1] / PI, 0.0) };
        shape.bends = std::array::from_fn(|k| Complex64::new(logs[k + 2], phases[k + 2]));
        let shape = shape.with_degrees(swell, turn);

        terms.assign(&from.terms);
        terms.retain(|_, shape| !shape.is_found() || !band.holds(record, record.bin(shape)));
        (first + second < INCOHERENT * power && problem.has_room(terms, &shape)).then(|| terms.push(shape))?;
        Some(nats * (first + second) + prices.term(record, &shape) - saved)
    }

    /// Makes all products of the vectors, and returns the waveform's sum of squares.
    fn regress(&mut self, problem: &Problem<'_>) -> f64 {
        let (wave, arch) = (&problem.tools.baseband.wave, problem.record.arch);
        let len = wave.len();
        self.times.clear();
        self.times.extend((0..len).map(|instant| instant as f64));
        self.moduli.clear();
        self.moduli.extend(wave.iter().map(|value| value.norm_sqr().sqrt().max(1e-150)));
        self.vectors.resize((SIZE + 2) * len);
        let (polynomials, curves) = self.vectors.split_at_mut(SIZE * len);
        kernel::legendre_rows(arch, &self.times, len as f64, &self.moduli, polynomials, len);
        let (logs, phases) = curves.split_at_mut(len);
        let (mut phase, mean) = (0.0, kernel::sum(&self.moduli) / len as f64);
        for (instant, modulus) in self.moduli.iter().enumerate() {
            phase += (wave[instant] * wave[instant.saturating_sub(1)].conj()).arg();
            (logs[instant], phases[instant]) = (modulus * (modulus / mean).ln(), modulus * phase);
        }
        self.products.reset(SIZE + 2);
        kernel::add_products(
            arch,
            &self.vectors,
            len,
            &std::array::from_fn::<_, { SIZE + 2 }, _>(|k| k),
            1.0,
            &mut self.products,
        );
        self.products.row(0)[0]
    }

    /// The coefficients of the vector at this `place` for `size` polynomials, and its misfit after each of them.
    fn solve(&mut self, problem: &Problem<'_>, place: usize, size: usize) -> ([f64; SIZE], [f64; SIZE]) {
        self.normal.reset(size);
        for row in 0..size {
            self.normal.row_mut(row)[..size].copy_from_slice(&self.products.row(row)[..size]);
            self.normal.row_mut(row)[size] = self.products.row(row)[place];
        }
        self.normal.eliminate(problem.record.arch, size);
        let (mut coefficients, mut misfits, mut misfit) = ([0.0; SIZE], [0.0; SIZE], self.products.row(place)[place]);
        self.normal.substitute(&mut coefficients[..size]);
        for (row, left) in misfits[..size].iter_mut().enumerate() {
            misfit -= self.normal.row(row)[size].powi(2);
            *left = misfit.max(0.0);
        }
        (coefficients, misfits)
    }
}
