//! Least squares: the fit of given terms, to all samples or to the bins around a band.

pub(super) mod domain;
mod geometric;
pub(super) mod newton;
pub(super) mod probe;
mod roots;
mod spread;
pub(super) mod table;
pub(super) mod whole;
pub(super) mod window;
