//! What is fitted, and to what.

pub(super) mod band;
pub(super) mod line;
pub(crate) mod plan;
pub(super) mod record;
mod rounding;
pub(super) mod term;
