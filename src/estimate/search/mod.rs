//! The search for the model with the best score.

mod aliases;
mod bands;
mod bench;
mod clicks;
mod crowd;
mod driver;
mod finish;
#[cfg(test)]
mod fixture;
mod moves;
mod paths;
mod rounds;
pub(super) mod score;
mod stake;
pub(super) mod state;
mod trial;
mod visit;
