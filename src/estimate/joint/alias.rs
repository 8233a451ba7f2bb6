//! Which of its aliases a line is, from its phasors in the samples and in their derivative.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// An alias is ruled out when its χ² is this far above the best: odds of a thousand to one.
const RULED_OUT: f64 = 14.0;
/// A χ² of two degrees of freedom that noise does not reach.
const MISMATCH: f64 = 40.0;
/// The error of gain or phase that a real differentiator may have.
const CALIBRATION: f64 = 0.05;

/// μ(s) = scale·(rate·s)^order: what the derivative's channel does to a mode exp(s·k).
#[derive(Debug, Clone, Copy)]
pub(super) struct Response {
    pub order: i32,
    pub rate: f64,
    pub scale: f64,
}

impl Response {
    pub fn at(self, exponent: Complex64) -> Complex64 {
        (exponent * self.rate).powi(self.order) * self.scale
    }

    pub fn slope(self, exponent: Complex64) -> Complex64 {
        (exponent * self.rate).powi(self.order - 1) * (self.scale * self.rate * f64::from(self.order))
    }
}

/// One line, fitted in each channel with the same pole.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sighting {
    pub exponent: Complex64,
    pub exponent_variance: f64,
    pub phasors: [Complex64; 2],
    /// Of each part of each phasor.
    pub variances: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Agreement {
    /// One alias fits within the noise, and no other.
    Exact,
    /// One fits within an error of calibration, and no other comes near.
    Rough,
    /// Several fit, or none.
    Unsettled,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Alias {
    /// Cycles a sample to add to the frequency. The sum may be negative for a real signal too.
    pub turns: f64,
    pub agreement: Agreement,
    /// The phasors' relative mismatch, and the least that noise would let one see.
    pub mismatch: f64,
    pub resolution: f64,
}

impl Sighting {
    pub fn alias(&self, response: Response) -> Alias {
        let [phasor, image] = self.phasors;
        let ratio = image / (phasor * response.scale);
        let guess = if response.order == 1 { ratio } else { ratio.sqrt() }.im / response.rate;
        let fit = |turns: f64| {
            let exponent = self.exponent + Complex64::new(0.0, TAU * turns);
            let gain = response.at(exponent);
            let from_pole = (phasor * response.slope(exponent)).norm_sqr() * self.exponent_variance;
            let variance = self.variances[1] + gain.norm_sqr() * self.variances[0] + from_pole;
            ((image - gain * phasor).norm_sqr(), variance, turns)
        };
        let nearest = |sign: f64| ((sign * guess - self.exponent.im) / TAU).round();
        let (up, down) = (nearest(1.0), nearest(-1.0));
        let candidates = [0.0, up, up - 1.0, up + 1.0, down, down - 1.0, down + 1.0];
        let mut fits = candidates.map(|turns| fit(if turns.is_finite() { turns } else { 0.0 }));
        fits.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
        let (miss, variance, turns) = fits[0];
        let rival = fits.iter().find(|fit| fit.2 != turns).map_or(f64::INFINITY, |fit| fit.0 / fit.1);
        let (best, mismatch) = (miss / variance, (miss / image.norm_sqr()).sqrt());
        let agreement = if best < MISMATCH && rival > best + RULED_OUT {
            Agreement::Exact
        } else if mismatch < CALIBRATION && rival > 9.0 * best + RULED_OUT {
            Agreement::Rough
        } else {
            Agreement::Unsettled
        };
        Alias { turns, agreement, mismatch, resolution: (MISMATCH * variance / image.norm_sqr()).sqrt() }
    }
}
