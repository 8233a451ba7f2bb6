//! What goes into an analysis, and what comes out.

pub(crate) mod error;
pub(crate) mod fit;
pub(crate) mod frame;
pub(crate) mod message;
pub(crate) mod options;
pub(crate) mod sample;
pub(crate) mod tone;
