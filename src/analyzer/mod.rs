//! Options, checked once; then one frame, a batch or a stream.

mod batch;
mod builder;
mod distortion;
pub(crate) mod method;
mod single;
mod stream;
mod tracker;

pub use builder::AnalyzerBuilder;
pub use distortion::Distortion;
pub use single::{Analyzer, Workspace};
pub use stream::{Stream, StreamFrame};
pub use tracker::Tracker;
