//! Least squares: the fit of given terms, to all samples or to the bins around a band.

mod covariance;
pub(super) mod domain;
mod geometric;
pub(super) mod newton;
pub(super) mod probe;
mod roots;
mod table;
pub(super) mod whole;
pub(super) mod window;
pub(super) mod work;
