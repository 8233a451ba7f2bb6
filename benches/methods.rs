//! All methods side by side.

fn main() {}
