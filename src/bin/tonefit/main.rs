//! The `tonefit` program.

fn main() {}
