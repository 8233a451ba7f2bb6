//! The first stage: which lines the tapered spectrum shows, and their numbers.

pub(super) mod detect;
mod humps;
mod lobe;
pub(super) mod measure;
pub(super) mod peak;
pub(super) mod remainder;
mod series;
pub(super) mod sidebands;
