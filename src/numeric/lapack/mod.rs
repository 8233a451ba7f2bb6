//! Safe wrappers of LAPACK: the only foreign calls.
//!
//! Each routine has a workspace that keeps its buffers, so a call allocates only when a problem is larger than any
//! before. LAPACK's choice of algorithm depends on the room that it is given, so each call is given exactly what
//! LAPACK asks for at that shape: a result never depends on the calls before it.
#![allow(unsafe_code)]

mod call;
mod ggev;
mod matrix;
mod openblas;
mod svd;
mod symmetric;
#[cfg(test)]
mod tests;
mod threads;
mod turn;

pub(crate) use self::call::Vectors;
pub(crate) use self::ggev::Ggev;
pub(crate) use self::matrix::Matrix;
pub(crate) use self::svd::Svd;
pub(crate) use self::symmetric::Symmetric;
pub use self::threads::{SingleThreadedBlas, use_single_threaded_blas};
pub(crate) use self::turn::Turn;
