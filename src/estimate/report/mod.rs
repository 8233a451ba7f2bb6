//! From terms to rows. The model says what explains the samples; this says what a person would call a line.

mod leaning;
mod lines;
mod missed;
pub(super) mod rows;
mod spelling;
pub(super) mod steady;
mod summary;
