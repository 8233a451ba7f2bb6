//! Measures every sinusoid in a signal: frequency, amplitude, phase and decay, with error bars.
//!
//! ```text
//! real:     x(t) = Σ amplitude · exp(−decay·t) · cos(2π·frequency·t + phase)
//! complex:  y(t) = Σ amplitude · exp(−decay·t) · exp(j(2π·frequency·t + phase))
//! ```
//!
//! # Conventions
//!
//! - A *frame* is a run of samples that is analysed as one. They are evenly spaced unless it is given their times.
//!   `t` is 0 at its first sample, or at its middle if that is the [`Origin`].
//! - The sample rate sets the unit of time: with a rate in hertz, frequencies are in hertz and decays per second.
//! - Phase is in radians, in (−π, π]. Decay is 0 unless it is asked for, and negative for growth.
//! - A real sinusoid is one [`Tone`], with its peak amplitude and a positive frequency. Complex frequencies are signed.
//! - A significant constant is a tone at frequency exactly 0, the [offset](Tone::is_offset).
//! - NaN is a missing sample in what goes in, and an unknown value in what comes out.
//! - Read a tone's [`Status`] before its numbers: a line that drifts, for one, is [`Status::Unresolved`].
//!
//! # A first fit
//!
//! An [`Analyzer`] needs neither the count of tones nor the level of the noise.
//!
//! ```
//! use tonefit::simulate::{Noise, Signal};
//! use tonefit::{Analyzer, Tone};
//!
//! // Half a second at 1 kHz, so the two tones are half an FFT bin apart.
//! let truth = [Tone::new(50.0, 1.0, 0.0), Tone::new(51.0, 0.2, 1.0)];
//! let mut samples = Signal::<f64>::new(&truth, 1000.0)?.samples(0..500);
//! Noise::new(0.001, 1)?.add_to(&mut samples);
//!
//! let fit = Analyzer::builder(1000.0).build()?.analyze(&samples)?;
//!
//! assert_eq!(fit.tones().len(), 2);
//! for (tone, truth) in fit.tones().iter().zip(truth) {
//!     println!("{:.4} ± {:.4} Hz", tone.frequency, tone.frequency_sd);
//!     assert!((tone.frequency - truth.frequency).abs() < 4.0 * tone.frequency_sd);
//! }
//! # Ok::<(), tonefit::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! | --- | --- |
//! | Fit decays, fix the count, report a band, or choose a [`Method`] | [`AnalyzerBuilder`] |
//! | Use known frequencies, a harmonic series or chirps | [`AnalyzerBuilder::frequencies`], [`AnalyzerBuilder::harmonics`], [`AnalyzerBuilder::chirp`] |
//! | Fit samples at any times, or of unequal worth | [`Frame::with_times`], [`Frame::with_deviations`] |
//! | Find the modes that channels share | [`Analyzer::analyze_shared`] |
//! | Find a machine's fault in the envelope of a band, with its harmonics and sidebands | [`AnalyzerBuilder::envelope`], [`AnalyzerBuilder::series`] |
//! | Measure THD, SINAD and ENOB | [`Analyzer::distortion`] |
//! | Pass `f32`, integer or complex samples, or ndarray's | [`Number`], [`AsSamples`], [`Frame`] |
//! | Measure above half the rate, with a measured derivative | [`Frame::with_second_derivative`] |
//! | Analyse many frames on all cores | [`Analyzer::analyze_frames`], [`Analyzer::analyze_batch`] |
//! | Analyse many frames on threads of your own | [`Analyzer::analyze_in`] with a [`Workspace`] for each |
//! | Analyse samples as they arrive | [`Stream`] |
//! | Follow lines from frame to frame | [`Tracker`] |
//! | Get the fitted waveform, or what it leaves | [`Fit::model`], [`Fit::reported_model`], [`Fit::residual`] |
//! | Give a ratio or a difference of tones its error bar | [`Fit::covariance`] |
//! | Get the noise's spectrum, or a moving line's amplitude and frequency over time | [`Fit::noise_spectrum`], [`Fit::course`] |
//! | Trade false tones against faint ones | [`AnalyzerBuilder::false_alarm`] |
//! | Analyse a live stream with no allocation | [`Analyzer::analyze_into`], [`Stream::push_each`] |
//! | Decompose a noise-free signal from the fewest samples | [`pencil`]: the paper's Theorem 1 and Theorem 2 |
//! | The same with no measured derivative | [`pencil::Options::derivative`] |
//! | Make test signals, or compute the Cramér–Rao bound | [`simulate`] |
//! | Read recordings, or turn folders of them into rows | The modules `io` and `survey` |
//! | Find the lines of a long archive, and when they changed | The module `catalogue`, and `survey::LineSurvey` |
//!
//! # Threads
//!
//! One frame is analysed on the calling thread, and batches on the caller's rayon pool. The library changes no global
//! state unasked, so an application that links OpenBLAS should call [`use_single_threaded_blas`] at start-up.
//!
//! # Features
//!
//! The default features build the `tonefit` program. A library wants `default-features = false` and one backend.
//!
//! | Feature | Gives |
//! | --- | --- |
//! | `openblas-system` (default) | LAPACK from the system's OpenBLAS |
//! | `openblas-src` | The same, linked through the crate of that name |
//! | `openblas-static`, `netlib`, `intel-mkl`, `accelerate` | Another. With none, link your own |
//! | `io` | The modules `io`, `survey` and `catalogue` |
//! | `serde` | `Serialize` and `Deserialize` for [`Fit`], [`Tone`], [`Status`], [`Kind`] and [`Tracker`] |
//! | `cli` (default) | The program, with `io` and `serde` |
//!
//! The only types of other crates in the interface are the views of ndarray 0.17 and the numbers of num-complex 0.4.

#[cfg(all(lapack_missing, not(doc)))]
compile_error!(env!("TONEFIT_LAPACK_ADVICE"));

// Named so that the linker keeps the chosen LAPACK.
#[cfg(any(feature = "openblas-system", feature = "intel-mkl", feature = "accelerate", feature = "netlib"))]
use lapack_src as _;

mod analyzer;
mod baseline;
#[cfg(feature = "io")]
pub mod catalogue;
pub mod derivative;
mod estimate;
mod inspect;
#[cfg(feature = "io")]
pub mod io;
mod numeric;
pub mod pencil;
pub mod simulate;
#[cfg(feature = "io")]
pub mod survey;
mod types;

pub use analyzer::method::Method;
pub use analyzer::{Analyzer, AnalyzerBuilder, Distortion, Envelope, Stream, StreamFrame, Tracker, Workspace};
pub use estimate::noise::NoiseSpectrum;
pub use inspect::{Course, Covariance, Parameter};
pub use num_complex::{Complex32, Complex64};
pub use numeric::lapack::{SingleThreadedBlas, use_single_threaded_blas};
pub use types::error::{ConfigError, Error};
pub use types::fit::Fit;
pub use types::frame::Frame;
#[doc(hidden)]
pub use types::message::{Message, Worded, respell};
pub use types::options::{EnvelopeBand, MAX_TONES, Origin};
pub use types::sample::{AsSamples, Number, Sample};
pub use types::tone::{Family, Kind, Status, Tone};
