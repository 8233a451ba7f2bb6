//! The arithmetic that the methods share.

pub(crate) mod extended;
pub(crate) mod field;
pub(crate) mod hankel;
pub(crate) mod kaiser;
pub(crate) mod kernel;
pub(crate) mod lapack;
pub(crate) mod signal;
pub(crate) mod synthesis;
