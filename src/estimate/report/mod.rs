//! From the model to rows. Nothing here looks at the samples, or changes the model.

mod envelope;
pub(super) mod rows;
pub(super) mod steady;
pub(super) mod stored;
