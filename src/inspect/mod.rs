//! What lies behind a fit's rows: their covariance, and a line's course. Each is computed when it is asked
//! for, from the terms that the [`Fit`](crate::Fit) keeps.

mod course;
mod covariance;

pub use course::Course;
pub use covariance::{Covariance, Parameter};
