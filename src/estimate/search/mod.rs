//! The search for the model with the best score.

mod aliases;
mod bands;
mod bench;
mod clicks;
mod crowd;
pub(super) mod driver;
#[cfg(test)]
mod fixture;
mod moves;
mod paths;
pub(super) mod score;
mod stake;
mod trial;
mod visit;
