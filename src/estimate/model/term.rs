//! The terms of a model: tones, lines that move, and the baseline.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::numeric::kernel::{self, Curve};
use crate::types::fit::BENDS;

/// The highest degree of a term's log-amplitude or phase.
pub(crate) const DEGREES: u8 = BENDS as u8 + 1;

/// Why a term is in the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The Legendre polynomial of this degree. Degree 0 is the offset, which every model begins with.
    Baseline(u8),
    /// The search found it.
    Found,
    /// The caller gave its frequency.
    Known,
    /// This multiple of the fundamental of the caller's series.
    Harmonic(u16),
}

/// What a term's waveform is in every channel, but for a complex factor: a [`Curve`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    /// Cycles a sample.
    pub frequency: f64,
    /// Nepers a sample.
    pub decay: f64,
    pub bends: [Complex64; BENDS],
    /// The degree of the log-amplitude: 0 for a steady tone, and 1 for a damped one.
    pub swell: u8,
    /// The degree of the phase: 1 for a tone, 2 for a chirp, and 0 if it stays at frequency 0 or half the rate.
    pub turn: u8,
    pub role: Role,
}

impl Shape {
    pub fn baseline(degree: u8) -> Self {
        let bends = [Complex64::ZERO; BENDS];
        Self { frequency: 0.0, decay: 0.0, bends, swell: 0, turn: 0, role: Role::Baseline(degree) }
    }

    pub fn is_found(&self) -> bool {
        self.role == Role::Found
    }

    /// Whether the caller has asked for it, so that it has a row whether it is significant or not.
    pub fn is_given(&self) -> bool {
        matches!(self.role, Role::Known | Role::Harmonic(_))
    }

    pub fn is_baseline(&self) -> bool {
        matches!(self.role, Role::Baseline(_))
    }

    /// The degree of the polynomial that multiplies the curve.
    pub fn order(&self) -> u8 {
        if let Role::Baseline(degree) = self.role { degree } else { 0 }
    }

    /// Whether its phasor has only a real part in a real signal.
    pub fn is_on_axis(&self) -> bool {
        (self.turn == 0 || self.role == Role::Known) && (self.frequency == 0.0 || self.frequency == 0.5)
    }

    pub fn active_bends(&self) -> &[Complex64] {
        &self.bends[..usize::from(self.swell.max(self.turn).saturating_sub(1))]
    }

    pub fn curve(&self, span: f64) -> Curve<'_> {
        Curve { frequency: self.frequency, decay: self.decay, bends: self.active_bends(), span }
    }

    /// The curve at time `t`.
    pub fn value(&self, span: f64, t: f64) -> Complex64 {
        let plain = if t == 0.0 { Complex64::ONE } else { kernel::power(self.frequency, self.decay, t) };
        if self.active_bends().is_empty() { plain } else { plain * self.bend(span, t, 0).exp() }
    }

    /// The sum of the bends at time `t`, or its first or second derivative by the centred time.
    pub fn bend(&self, span: f64, t: f64, derivative: usize) -> Complex64 {
        let u = (2.0 * t + 1.0) / span - 1.0;
        (2..).zip(self.active_bends()).map(|(degree, bend)| bend * kernel::legendre(degree, u)[derivative]).sum()
    }

    /// The curve's greatest modulus; for a bent one, the greatest at nine instants.
    pub fn height(&self, span: f64) -> f64 {
        if self.swell < 2 {
            return if self.decay >= 0.0 { 1.0 } else { (-self.decay * span).exp() };
        }
        let times = (0..=8).map(|eighths| f64::from(eighths) / 8.0 * (span - 1.0));
        times.map(|t| self.bend(span, t, 0).re - self.decay * t).fold(f64::MIN, f64::max).exp()
    }

    /// The centred time about which the energy of a decay lies: minus Langevin's function of the whole decay.
    pub fn pivot(&self, span: f64) -> f64 {
        let whole = self.decay * span;
        if whole.abs() < 0.1 { -whole / 3.0 } else { whole.recip() - whole.tanh().recip() }
    }

    /// How far its spectrum spreads to each side, in bins: the half-width of its decay, and its largest sweep.
    pub fn half_width(&self, span: f64) -> f64 {
        let slopes = (2u8..).zip(self.active_bends()).map(|(degree, bend)| bend.l1_norm() * f64::from(degree + 1));
        self.decay.abs() * span / TAU + slopes.sum::<f64>() / PI
    }

    /// The same term with these degrees. Those that are new are 0.
    pub fn with_degrees(mut self, swell: u8, turn: u8) -> Self {
        for (degree, bend) in (2..).zip(&mut self.bends) {
            bend.re = if degree > swell { 0.0 } else { bend.re };
            bend.im = if degree > turn { 0.0 } else { bend.im };
        }
        Self { swell, turn, decay: if swell == 0 { 0.0 } else { self.decay }, ..self }
    }

    /// The same term, held at frequency 0 or at half the rate.
    pub fn on_axis(self, frequency: f64) -> Self {
        Self { frequency, ..self }.with_degrees(self.swell, 0)
    }

    /// The complex conjugate of the curve.
    pub fn mirrored(self) -> Self {
        Self { frequency: -self.frequency, bends: self.bends.map(|bend| bend.conj()), ..self }
    }
}

/// A term's share of one channel.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Part {
    /// The factor of the term's curve.
    pub phasor: Complex64,
    /// The variance of the term's value at the origin of time, along that value and across it.
    pub along: f64,
    pub across: f64,
}

/// How well the last fit knew a shape. Variances are for the origin of time, in units of samples.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spread {
    /// Wald's estimate of what the likelihood would lose without the term, in nats.
    pub gain: f64,
    pub frequency: f64,
    pub decay: f64,
    pub chirp: f64,
    /// The covariance of frequency and decay.
    pub cross: f64,
    /// The gains of the highest degree of the log-amplitude and of the phase.
    pub last_gains: [f64; 2],
}

/// A list of terms, for any number of channels.
#[derive(Debug, Default)]
pub(crate) struct Terms {
    pub shapes: Vec<Shape>,
    pub spreads: Vec<Spread>,
    /// By term, then by channel.
    parts: Vec<Part>,
    channels: usize,
}

impl Terms {
    pub fn reset(&mut self, channels: usize) {
        self.channels = channels;
        self.truncate(0);
    }

    pub fn reserve(&mut self, terms: usize) {
        self.shapes.reserve(terms);
        self.spreads.reserve(terms);
        self.parts.reserve(terms);
    }

    pub fn assign(&mut self, other: &Self) {
        self.shapes.clone_from(&other.shapes);
        self.spreads.clone_from(&other.spreads);
        self.parts.clone_from(&other.parts);
        self.channels = other.channels;
    }

    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    /// How many of the terms the search found.
    pub fn found(&self) -> usize {
        self.shapes.iter().filter(|shape| shape.is_found()).count()
    }

    #[inline]
    pub fn parts(&self, term: usize) -> &[Part] {
        &self.parts[term * self.channels..][..self.channels]
    }

    #[inline]
    pub fn parts_mut(&mut self, term: usize) -> &mut [Part] {
        &mut self.parts[term * self.channels..][..self.channels]
    }

    #[inline]
    pub fn phasor(&self, term: usize, channel: usize) -> Complex64 {
        self.parts[term * self.channels + channel].phasor
    }

    /// Whether the term has no amplitude yet.
    pub fn is_new(&self, term: usize) -> bool {
        self.parts(term).iter().all(|part| part.phasor == Complex64::ZERO)
    }

    /// Adds a term with no amplitude, and returns its index.
    pub fn push(&mut self, shape: Shape) -> usize {
        self.shapes.push(shape);
        self.spreads.push(Spread::default());
        self.parts.resize(self.shapes.len() * self.channels, Part::default());
        self.len() - 1
    }

    pub fn push_from(&mut self, other: &Self, term: usize) {
        self.shapes.push(other.shapes[term]);
        self.spreads.push(other.spreads[term]);
        self.parts.extend_from_slice(other.parts(term));
    }

    pub fn truncate(&mut self, len: usize) {
        self.shapes.truncate(len);
        self.spreads.truncate(len);
        self.parts.truncate(len * self.channels);
    }

    /// Keeps the terms for which `keep(index, shape)` holds, in their order.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, &Shape) -> bool) {
        let mut kept = 0;
        for term in 0..self.len() {
            if keep(term, &self.shapes[term]) {
                (self.shapes[kept], self.spreads[kept]) = (self.shapes[term], self.spreads[term]);
                self.parts.copy_within(term * self.channels..(term + 1) * self.channels, kept * self.channels);
                kept += 1;
            }
        }
        self.truncate(kept);
    }

    /// Multiplies a term's variances by a `factor` for each channel. Those of its shape take the mean.
    pub fn scale_variances(&mut self, term: usize, factor: impl Fn(usize) -> f64) {
        let mut mean = 0.0;
        for (channel, part) in self.parts[term * self.channels..][..self.channels].iter_mut().enumerate() {
            let factor = factor(channel);
            (part.along, part.across) = (part.along * factor, part.across * factor);
            mean += factor / self.channels as f64;
        }
        let Spread { gain, frequency, decay, chirp, cross, .. } = &mut self.spreads[term];
        [frequency, decay, chirp, cross].into_iter().for_each(|variance| *variance *= mean);
        *gain /= mean;
    }
}
