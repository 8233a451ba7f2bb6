//! What is fitted, and to what.

pub(super) mod band;
pub(super) mod line;
pub(crate) mod plan;
pub(super) mod record;
pub(super) mod room;
mod rounding;
pub(super) mod term;
