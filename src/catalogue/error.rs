//! Why a catalogue could not be made.

use std::fmt;
use std::io;

use crate::types::error::ConfigError;
use crate::types::wording;

/// The most bytes of periods' spectra that are kept, in a temporary file. A year of hours at 8 kHz takes 1.4 GB.
pub const MAX_STORED_BYTES: u64 = 64_000_000_000;

const ADVICE: &str = "give a longer --period or a narrower --band";

/// Why a catalogue could not be made or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CatalogueError {
    /// An argument is wrong.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The periods' spectra take more than [`MAX_STORED_BYTES`].
    #[error(fmt = too_large)]
    #[non_exhaustive]
    TooLarge {
        /// What they would take, or have taken so far.
        bytes: u64,
    },
    /// The temporary file failed, as it does on a full disk.
    #[error(fmt = storage)]
    Storage(#[from] io::Error),
}

fn too_large(bytes: &u64, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (size, limit) = (bytes.div_ceil(1_000_000_000), MAX_STORED_BYTES / 1_000_000_000);
    wording::write(formatter, &format!("the periods' spectra take {size} GB, over the limit of {limit} GB; {ADVICE}"))
}

fn storage(error: &io::Error, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(formatter, "cannot keep the periods' spectra in {}: {error}; ", std::env::temp_dir().display())?;
    wording::write(formatter, &format!("set TMPDIR to a folder with room, or {ADVICE}"))
}
