//! The paper's radar experiment.

fn main() {}
