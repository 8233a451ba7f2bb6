//! Measures every sinusoid in a signal: frequency, amplitude, phase and decay, with error bars.

// Named so that the linker keeps the chosen LAPACK.
#[cfg(any(feature = "openblas-system", feature = "intel-mkl", feature = "accelerate", feature = "netlib"))]
use lapack_src as _;

mod analyzer;
mod baseline;
mod batch;
pub mod derivative;
mod error;
mod estimate;
mod extended;
mod field;
mod fit;
mod frame;
mod hankel;
#[cfg(feature = "io")]
pub mod io;
mod kernel;
mod lapack;
mod method;
mod options;
pub mod pencil;
pub mod simulate;
mod stream;
#[cfg(feature = "io")]
pub mod survey;
mod synthesis;
mod tone;

pub use analyzer::{Analyzer, AnalyzerBuilder, Workspace};
pub use error::{ConfigError, Error};
pub use fit::Fit;
pub use frame::{Frame, Sample};
pub use lapack::use_single_threaded_blas;
pub use method::Method;
pub use num_complex::{Complex32, Complex64};
pub use options::MAX_TONES;
pub use stream::{Stream, StreamFrame};
pub use tone::{Status, Tone};
