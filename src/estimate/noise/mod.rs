//! The noise's spectrum: a colour times a staircase.

pub(super) mod humps;
pub(super) mod spectrum;
pub(super) mod steps;
