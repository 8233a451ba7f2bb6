//! Options, checked once; then one frame, a batch or a stream.

mod batch;
pub(crate) mod method;
mod single;
mod stream;
mod tracker;

pub use single::{Analyzer, AnalyzerBuilder, Workspace};
pub use stream::{Stream, StreamFrame};
pub use tracker::Tracker;
