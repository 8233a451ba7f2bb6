//! What a pole stands for in the model.

use std::f64::consts::PI;

use num_complex::Complex64;

/// A term that changes by less than this over the frame is constant, however clean the samples.
const LEAST_CHANGE: f64 = 1e-4;

/// A term that turns by more than this many radians over the frame is no constant, however noisy the samples.
const MOST_CHANGE: f64 = 1.5;

/// A real pole whose term changes by more than e to this power over the frame is no steady part of the signal.
const STEADY_CHANGE: f64 = 4.0;

/// Growth by e to this power over the frame, or as much decay in twenty samples, is a spike at one end.
const SPIKE: f64 = 300.0;

/// How far an offset must stand above the noise's largest singular value.
const OFFSET_MARGIN: f64 = 1.3;

/// What a pole, or a real signal's pair of poles, stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Tone,
    /// The constant.
    Offset,
    /// A slow change, which the model has no term for but the constant.
    Drift,
    /// Nothing that the model has a term for, such as the half of a pair that the rank cut in two.
    Stray,
}

/// Two levels among the singular values. Neither is below rounding error.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    /// The largest that the rank leaves out, which disturbs every pole.
    pub left_out: f64,
    /// The largest that is not significant.
    pub background: f64,
}

/// The frame that poles come from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Setting {
    pub count: usize,
    pub complex: bool,
    pub damped: bool,
}

impl Setting {
    /// The role of the term exp(s·k), whose `strength` compares with the singular values.
    pub fn role(&self, s: Complex64, paired: bool, strength: f64, noise: Noise) -> Role {
        let count = self.count as f64;
        if !s.is_finite() || s.re * count > SPIKE || -20.0 * s.re > SPIKE {
            return Role::Stray;
        }
        // A count that is told may reach into the noise, but that never adds an offset.
        let significant = strength > OFFSET_MARGIN * noise.background;
        // Their ratio is about the error of s times the count of samples.
        let error = noise.left_out / strength;
        if significant && s.norm() * count <= (5.0 * error).clamp(LEAST_CHANGE, MOST_CHANGE) {
            return if paired { Role::Drift } else { Role::Offset };
        }
        // Without its decay, such a pair is its own image.
        let from_axis = s.im.sin().abs();
        if paired && !self.damped && self.blurs(2.0 * from_axis, s.re) {
            return if significant && s.im.abs() < 1.0 { Role::Drift } else { Role::Stray };
        }
        match paired || self.complex || self.damped {
            true => Role::Tone,
            false if s.re.abs() * count > STEADY_CHANGE || !significant => Role::Stray,
            false if s.im == 0.0 => Role::Drift,
            false => Role::Tone,
        }
    }

    /// Whether two frequencies this far `apart`, in radians per sample, are within half a bin and closer than the
    /// `decay` between them.
    pub fn blurs(&self, apart: f64, decay: f64) -> bool {
        apart <= decay.abs().min(PI / self.count as f64)
    }

    /// The exponent as the model has it: with no decay unless that is fitted.
    pub fn modelled(&self, s: Complex64) -> Complex64 {
        Complex64::new(if self.damped { s.re } else { 0.0 }, s.im)
    }
}
