//! The moves. Each only proposes terms; the score decides.

pub(super) mod bend;
pub(super) mod comb;
pub(super) mod drop;
pub(super) mod peaks;
pub(super) mod pencil;
pub(super) mod proposal;
pub(super) mod series;
pub(super) mod straighten;
pub(super) mod sweep;
pub(super) mod tones;
pub(super) mod trend;
