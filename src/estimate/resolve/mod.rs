//! The second stage, which may resolve lines into steady tones.
//!
//! A *problem* is some terms in a domain: the window of a *stretch* of the spectrum, or all samples. Its *search* takes
//! *proposals*, fits them, and keeps the one with the best *score*. The *verdict* then says which lines of the model its
//! terms replace. A budget ends the search, and loses no line.

mod aliases;
mod budget;
pub(super) mod clicks;
mod comb;
pub(super) mod frame;
mod given;
mod groups;
mod growth;
mod harmonics;
mod one_line;
mod parts;
mod pencil;
mod problem;
mod pruning;
mod residual;
pub(super) mod score;
mod search;
mod site;
mod stretches;
mod verdict;
