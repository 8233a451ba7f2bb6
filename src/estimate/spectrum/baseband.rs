//! The waveform of a band or of a line at a few instants, over a carrier on a whole bin.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::fourier::Fourier;
use crate::estimate::model::band::Band;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::Shape;
use crate::numeric::kernel::{self, Curve};

/// The fewest instants. The mean of a line's modulus at so many is right to 1%, if it decays by under 8 nepers.
const FEWEST: usize = 16;

/// The instants are the middles of equal parts of the frame. The carrier's phase is 0 half a step before its first sample.
#[derive(Default)]
pub(crate) struct Baseband {
    pub carrier: i64,
    pub wave: Vec<Complex64>,
    fourier: Fourier,
    times: Vec<f64>,
    parts: [Vec<f64>; 2],
}

impl Baseband {
    /// The carrier and the count of instants that sample a band twice over.
    pub fn plan(band: Band) -> (i64, usize) {
        (nearest(band.centre()) as i64, ((2.0 * band.width()) as usize).max(FEWEST).next_power_of_two())
    }

    /// Plans the FFT of each count of instants up to the `most`.
    pub fn reserve(&mut self, most: usize) {
        for power in FEWEST.ilog2()..=most.ilog2() {
            self.load((0, 1 << power), 0, std::iter::once(Complex64::ZERO));
        }
    }

    /// Makes this the sum of tones with these `phasors`, on the whole bins from `first` on, at `len` instants.
    pub fn load(&mut self, (carrier, len): (i64, usize), first: i64, phasors: impl Iterator<Item = Complex64>) {
        self.carrier = carrier;
        self.wave.clear();
        self.wave.resize(len, Complex64::ZERO);
        if phasors.size_hint().1 == Some(0) {
            return;
        }
        let step = Complex64::cis(PI / len as f64);
        let (mut turn, mut place) =
            (step.powi((first - carrier) as i32), (first - carrier).rem_euclid(len as i64) as usize);
        for phasor in phasors {
            self.wave[place] += phasor * turn;
            (turn, place) = (turn * step, if place + 1 == len { 0 } else { place + 1 });
        }
        self.fourier.backward(&mut self.wave);
    }

    /// A sum of bins is periodic, so near each end of the frame it passes over to the other end's value. This continues
    /// it over so many instants at each end as a tone at this `bin`.
    pub fn hold_ends(&mut self, bin: f64, instants: usize) {
        let (len, step) = (self.wave.len(), Complex64::cis(TAU * (bin - self.carrier as f64) / self.wave.len() as f64));
        for instant in (0..instants.min(len / 8)).rev() {
            self.wave[instant] = self.wave[instant + 1] * step.conj();
            self.wave[len - 1 - instant] = self.wave[len - 2 - instant] * step;
        }
    }

    /// The power by which the modulus of `all` departs from that of its `main` part, and the power of its other parts.
    /// Independent tones put half of theirs into the modulus, a wandering phase none, and a change of level all of it.
    pub fn beat(all: &[Complex64], main: &[Complex64]) -> [f64; 2] {
        let [mut squares, mut products, mut own, mut others] = [0.0; 4];
        for (all, main) in all.iter().zip(main) {
            (squares, own, others) =
                (squares + all.norm_sqr(), own + main.norm_sqr(), others + (all - main).norm_sqr());
            products += (all.norm_sqr() * main.norm_sqr()).sqrt();
        }
        [squares - products * products / own, others]
    }

    /// Adds a term.
    pub fn add(&mut self, record: &Record, shape: &Shape, phasor: Complex64) {
        let (carrier, step) = (self.carrier as f64, record.span / self.wave.len() as f64);
        let frequency = (record.toward(shape.frequency * record.span, carrier) - carrier) / record.span;
        let (exponent, turn) = (Complex64::new(-shape.decay, TAU * frequency), -PI * carrier / record.span);
        if shape.active_bends().is_empty() && shape.order() == 0 {
            let mut value = phasor * (exponent * (0.5 * step - 0.5) + Complex64::new(0.0, turn)).exp();
            let factor = (exponent * step).exp();
            for sum in &mut self.wave {
                (*sum, value) = (*sum + value, value * factor);
            }
            return;
        }
        self.times.clear();
        self.times.extend((0..self.wave.len()).map(|instant| (instant as f64 + 0.5) * step - 0.5));
        self.parts.iter_mut().for_each(|part| part.resize(self.times.len(), 0.0));
        let ([re, im], phasor) = (&mut self.parts, phasor * Complex64::cis(turn));
        Curve { frequency, ..shape.curve(record.span) }.sample(record.arch, &self.times, re, im);
        for (((sum, &re), &im), &t) in self.wave.iter_mut().zip(&*re).zip(&*im).zip(&self.times) {
            *sum += phasor * Complex64::new(re, im) * kernel::legendre(shape.order().into(), record.centred(t))[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_on_a_bin_has_one_waveform_as_a_term_and_as_a_bin() {
        let (record, mut baseband) = (Record { count: 300, span: 300.0, ..Record::default() }, Baseband::default());
        let phasor = Complex64::new(0.3, -0.7);
        for shape in [record.tone(43.0, 0.0), record.tone(43.0, 0.0).with_degrees(0, 3)] {
            // A bin's phase is for half a step before the first sample.
            baseband.load((40, 24), 43, [-phasor * Complex64::cis(-PI * 43.0 / 300.0)].into_iter());
            assert!((baseband.wave[5].norm() - phasor.norm()).abs() < 1e-14);
            baseband.add(&record, &shape, phasor);
            assert!(baseband.wave.iter().all(|left| left.norm() < 1e-13));
        }
    }
}
