//! One term of the model while it is being fitted.

use std::cmp::Ordering;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::floor::Level;
use super::grid::{Grid, wrap};

/// A mode may fall by e³ from one sample to the next, beyond which it is a lone spike.
const FASTEST_DECAY: f64 = 3.0;
/// A mode may grow by e⁴⁰ over the frame, which spans all the digits that a sample has.
const MOST_GROWTH: f64 = 40.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A sinusoid of any frequency.
    Tone,
    /// The constant.
    Offset,
    /// In a real signal, a term at 0 or at half the rate, which has no phase but a sign.
    Axis,
    /// A sinusoid of fixed frequency, beside the carrier of a line that drifts. Together they are its envelope.
    Sideband,
}

/// `phasor · exp((2πj·frequency − decay)·k)` at sample k, or its real part.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mode {
    pub frequency: f64,
    pub decay: f64,
    pub phasor: Complex64,
    pub kind: Kind,
    /// Of a carrier, how many bins its sidebands extend to each side; its pole is then fixed. Otherwise 0.
    pub reach: f64,
    /// Of a sideband, its carrier's frequency.
    pub carrier: f64,
    /// Of a sideband, the weight of its phasor's square in the sum that is minimized.
    pub ridge: f64,
    /// From the last fit. A carrier has only the energy of its line as its gain, and that of its sidebands as its firmness.
    pub spread: Spread,
    /// The noise variance at which a split last failed; it is worth another try in much less noise.
    pub split_floor: f64,
    /// The same for giving it an envelope, or a wider one.
    pub envelope_floor: f64,
    /// The least noise in which it has held. Noise that rises later is only what other modes left when they were
    /// dropped, and must not bring this one down after them.
    pub held_in: Option<Level>,
    /// How many splits it has come from. Only the product of a split is blamed when a pair collapses.
    pub splits: u8,
    /// One of a crowd that was accepted as a whole, whose neighbours may not all be in the model.
    pub crowded: bool,
}

/// How well the samples settle a mode, in white noise of unit variance.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Spread {
    /// Variances of the reported parameters.
    pub frequency: f64,
    pub amplitude: f64,
    pub phase: f64,
    pub decay: f64,
    /// How much the sum of squares would rise without the mode, if no pole moved.
    pub gain: f64,
    /// The amplitude squared over its variance, with all poles free. Far below `gain` for a pair that cancels.
    pub firmness: f64,
}

/// Where a mode's energy lies in the frame, in samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub middle: f64,
    /// Root mean square distance from the middle.
    pub width: f64,
    /// Σ|zᵏ|²
    pub energy: f64,
}

impl Span {
    pub fn of(grid: &Grid, decay: f64) -> Self {
        let (len, fall) = (grid.len(), 2.0 * decay * grid.len());
        let width = len / (12.0 + fall * fall).sqrt();
        if fall.abs() < 1e-4 {
            return Self { middle: 0.5 * (len - 1.0), width, energy: len };
        }
        let middle = (2.0 * decay).exp_m1().recip() - len / fall.exp_m1();
        Self { middle, width, energy: (-fall).exp_m1() / (-2.0 * decay).exp_m1() }
    }
}

impl Mode {
    /// A mode whose amplitude the next fit finds.
    pub fn new(kind: Kind, frequency: f64, decay: f64) -> Self {
        Self {
            frequency,
            decay,
            phasor: Complex64::ZERO,
            kind,
            reach: 0.0,
            carrier: 0.0,
            ridge: 0.0,
            spread: Spread::default(),
            split_floor: f64::INFINITY,
            envelope_floor: f64::INFINITY,
            held_in: None,
            splits: 0,
            crowded: false,
        }
    }

    pub fn offset() -> Self {
        Self::new(Kind::Offset, 0.0, 0.0)
    }

    /// A tone near this pole that the model allows.
    pub fn tone(grid: &Grid, frequency: f64, decay: f64, phasor: Complex64) -> Self {
        let decay = if grid.damped { Self::limit_decay(grid, decay) } else { 0.0 };
        let mut mode = Self { phasor, ..Self::new(Kind::Tone, frequency, decay) };
        mode.confine(grid);
        mode
    }

    /// The mode of a real signal on the axis at 0 or at ½.
    pub fn on_axis(grid: &Grid, axis: f64, decay: f64) -> Self {
        if axis == 0.0 && !grid.damped {
            return Self::offset();
        }
        Self { kind: Kind::Axis, ..Self::tone(grid, axis, decay, Complex64::ZERO) }
    }

    pub fn limit_decay(grid: &Grid, decay: f64) -> f64 {
        decay.clamp(-(MOST_GROWTH / grid.len()).min(FASTEST_DECAY), FASTEST_DECAY)
    }

    pub fn is_at_limit(&self, grid: &Grid) -> bool {
        Self::limit_decay(grid, self.decay * 1.000_001) == self.decay && self.decay != 0.0
    }

    /// Brings the pole to its usual alias.
    pub fn confine(&mut self, grid: &Grid) {
        self.frequency = wrap(self.frequency);
        if self.frequency < 0.0 && !grid.complex {
            (self.frequency, self.phasor) = (-self.frequency, self.phasor.conj());
        }
    }

    /// Whether this is a term by itself, and not part of an envelope.
    pub fn is_steady(&self) -> bool {
        self.kind != Kind::Sideband && self.reach == 0.0
    }

    /// The order of a model's modes, which also settles the ties of any other order.
    pub fn by_frequency(&self, other: &Self) -> Ordering {
        self.frequency.total_cmp(&other.frequency).then(self.decay.total_cmp(&other.decay))
    }

    /// Whether this stands for a row that counts toward the limit on tones.
    pub fn is_counted(&self) -> bool {
        matches!(self.kind, Kind::Tone | Kind::Axis)
    }

    /// Whether this is `line` or one of its sidebands.
    pub fn belongs_to(&self, line: &Self) -> bool {
        match self.kind {
            Kind::Sideband => line.reach > 0.0 && self.carrier == line.frequency,
            kind => (kind, self.frequency, self.decay) == (line.kind, line.frequency, line.decay),
        }
    }

    /// Whether this is half of a pair that cancels: only a close neighbour makes the firmness fall far below the gain.
    pub fn cancels(&self) -> bool {
        self.spread.firmness <= 0.02 * self.spread.gain
    }

    pub fn has_phase(&self, grid: &Grid) -> bool {
        grid.complex || matches!(self.kind, Kind::Tone | Kind::Sideband)
    }

    pub fn has_free_frequency(&self) -> bool {
        self.kind == Kind::Tone && self.reach == 0.0
    }

    pub fn has_free_decay(&self, grid: &Grid) -> bool {
        grid.damped && self.is_counted() && self.reach == 0.0
    }

    /// How many real numbers are fitted.
    pub fn unknowns(&self, grid: &Grid) -> usize {
        1 + usize::from(self.has_phase(grid))
            + usize::from(self.has_free_frequency())
            + usize::from(self.has_free_decay(grid))
    }

    /// How many real numbers the fit takes from the noise. Sidebands overlap, so they take fewer than they have.
    pub fn cost(&self, grid: &Grid) -> f64 {
        match self.kind {
            Kind::Sideband => 0.0,
            _ if self.reach == 0.0 => self.unknowns(grid) as f64,
            _ => (2.0 * self.reach + 3.5).min(4.0 * self.reach + 1.0) * if self.has_phase(grid) { 2.0 } else { 1.0 },
        }
    }

    /// The mode's own sum of squares.
    pub fn energy(&self, grid: &Grid) -> f64 {
        let share = if grid.complex || !self.has_phase(grid) { 1.0 } else { 0.5 };
        share * self.phasor.norm_sqr() * Span::of(grid, self.decay).energy
    }

    /// The half-width in bins of the band in which a misfit of this mode shows, and no other can be seen by itself.
    pub fn zone(&self, grid: &Grid) -> f64 {
        let envelope = if self.reach > 0.0 { self.reach + 2.0 } else { 0.0 };
        2.5 + envelope + grid.linewidth(self.decay).min(grid.len() / 16.0)
    }

    /// s in zᵏ = exp(s·k)
    pub fn exponent(&self) -> Complex64 {
        Complex64::new(-self.decay, TAU * self.frequency)
    }
}

/// How many of `modes` count toward the limit on tones.
pub(super) fn count_tones(modes: &[Mode]) -> usize {
    modes.iter().filter(|mode| mode.is_counted()).count()
}

/// The real numbers that `modes` leave to the noise.
pub(super) fn freedom<'a>(grid: &Grid, modes: impl IntoIterator<Item = &'a Mode>) -> f64 {
    grid.values() - modes.into_iter().map(|mode| mode.cost(grid)).sum::<f64>()
}
