//! `--plot`: the picture of an archive's lines.

use std::path::Path;

use tonefit::survey::Lines;

use crate::failure::Failure;

pub struct Plot;

impl Plot {
    /// Opens the file, before the work begins.
    pub fn create(_: &Path) -> Result<Self, Failure> {
        Err(Failure::Usage("--plot: lines draws no picture".to_owned()))
    }

    pub fn write(self, _: &Lines) -> Result<(), Failure> {
        Ok(())
    }
}
