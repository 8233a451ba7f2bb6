//! The paper's two theorems.

pub(crate) mod rank;
pub(crate) mod run;
mod shift;

pub(crate) use self::shift::{Shift, ShiftPencil};
