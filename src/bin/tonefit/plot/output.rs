//! The file of `--plot`.

use std::path::{Path, PathBuf};

use super::figure::{Figure, Format};
use crate::failure::Failure;
use crate::output::target::Target;

const ENDINGS: &str = "must end in .svg, .png or .html";

/// Parses the value of `--plot`.
pub fn parse_path(text: &str) -> Result<PathBuf, String> {
    Format::of(Path::new(text)).map(|_| text.into()).ok_or_else(|| format!("the name {ENDINGS}"))
}

/// Where a figure goes.
pub struct Output {
    target: Target,
    format: Format,
}

impl Output {
    /// Creates the file now, so that a wrong path is found before the work and not after it.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let format = Format::of(path).ok_or_else(|| Failure::Usage(format!("--plot {ENDINGS}")))?;
        Ok(Self { target: Target::create(Some(path))?, format })
    }

    pub fn write(self, figure: &Figure) -> Result<(), Failure> {
        self.target.write_with(|out| out.write_all(&figure.render(self.format)?))
    }
}
