//! The default method with a measured derivative, which tells each tone from its aliases.

mod alias;
pub(super) mod both;
mod tied;
