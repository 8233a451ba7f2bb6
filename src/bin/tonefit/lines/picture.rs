//! `--plot`: writes the picture of an archive's lines.

use std::path::Path;

use tonefit::survey::Lines;

use crate::failure::Failure;
use crate::plot::{self, Output};

pub struct Plot(Output);

impl Plot {
    /// Opens the file, before the work begins.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        Output::create(path).map(Self)
    }

    pub fn write(self, lines: &Lines) -> Result<(), Failure> {
        self.0.write(&plot::archive::figure(lines).map_err(|error| Failure::Failed(format!("{error:#}")))?)
    }
}
