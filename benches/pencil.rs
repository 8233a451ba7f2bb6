//! The pencil beside bare LAPACK calls.

fn main() {}
