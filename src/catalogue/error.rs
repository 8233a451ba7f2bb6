//! Why a catalogue could not be made.

use std::fmt;
use std::io;

use crate::types::error::ConfigError;
use crate::types::message::{Message, Opt, Worded, message};

/// The most bytes of periods' spectra that are kept, in a temporary file. A year of hours at 8 kHz takes 1.4 GB.
pub const MAX_STORED_BYTES: u64 = 64_000_000_000;

/// Why a catalogue could not be made or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CatalogueError {
    /// An argument is wrong.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The periods' spectra take more than [`MAX_STORED_BYTES`].
    #[error(fmt = show_too_large)]
    #[non_exhaustive]
    TooLarge {
        /// What they would take, or have taken so far.
        bytes: u64,
    },
    /// The temporary file failed, as it does on a full disk.
    #[error(fmt = show_storage)]
    Storage(#[from] io::Error),
}

impl Worded for CatalogueError {
    fn to_message(&self) -> Message {
        match self {
            Self::Config(error) => error.to_message(),
            Self::TooLarge { bytes } => too_large(*bytes),
            Self::Storage(error) => storage(error),
        }
    }
}

fn show_too_large(bytes: &u64, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    too_large(*bytes).write(formatter)
}

fn show_storage(error: &io::Error, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    storage(error).write(formatter)
}

fn too_large(bytes: u64) -> Message {
    let (size, limit) = (bytes.div_ceil(1_000_000_000), MAX_STORED_BYTES / 1_000_000_000);
    message!("the periods' spectra take {size} GB, over the limit of {limit} GB; ", advice())
}

fn storage(error: &io::Error) -> Message {
    let folder = std::env::temp_dir().display().to_string();
    message!("cannot keep the periods' spectra in {folder}: {error}; set TMPDIR to a folder with room, or ", advice())
}

fn advice() -> Message {
    message!("give a longer ", Opt("period"), " or a narrower ", Opt("band"))
}
