//! Options, checked once; then one frame, a batch or a stream.

mod batch;
mod builder;
pub(crate) mod method;
mod single;
mod stream;
mod tracker;

pub use builder::AnalyzerBuilder;
pub use single::{Analyzer, Workspace};
pub use stream::{Stream, StreamFrame};
pub use tracker::Tracker;
