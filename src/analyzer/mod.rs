//! Options, checked once; then one frame, a batch or a stream; tracks, families and envelopes.

mod batch;
mod builder;
mod distortion;
pub(crate) mod envelope;
pub(crate) mod method;
pub(crate) mod series;
mod single;
mod stream;
mod tracker;

pub use builder::AnalyzerBuilder;
pub use distortion::Distortion;
pub use envelope::Envelope;
pub use single::{Analyzer, Workspace};
pub use stream::{Stream, StreamFrame};
pub use tracker::Tracker;
