//! Test signals, noise, the Cramér–Rao bound, and trials of an [`Analyzer`](crate::Analyzer) against it.
//!
//! ```
//! use tonefit::simulate::{Noise, Signal, cramer_rao_bound};
//! use tonefit::Tone;
//!
//! let signal = Signal::<f64>::new(&[Tone::new(50.0, 1.0, 0.3)], 1000.0)?;
//! let mut noise = Noise::new(0.01, 7)?;
//! let bound = cramer_rao_bound(&signal, 500, &noise, false)?;
//!
//! let mut samples = signal.samples(0..500);
//! noise.add_to(&mut samples);
//! assert!(bound[0].frequency_sd < 1e-3);
//! # Ok::<(), tonefit::Error>(())
//! ```

mod bound;
mod noise;
mod oscillator;
pub mod paper;
mod signal;
mod trials;

pub use bound::cramer_rao_bound;
pub use noise::Noise;
pub use signal::Signal;
pub use trials::{Parameters, Score, ToneScore, Trials};
