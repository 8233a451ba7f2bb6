//! Why a command ends early, and with which exit code.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use tonefit::ConfigError;
use tonefit::catalogue::CatalogueError;

use crate::console;

/// The end of a command that did not do all that it was asked.
#[derive(Debug)]
pub enum Failure {
    /// The arguments would suit no input. Exit code 2.
    Usage(String),
    /// An input or the output failed. Exit code 1.
    Failed(String),
    /// Inputs failed, and each has been named already. Exit code 1.
    Reported,
    /// Whoever reads the output has seen enough. Nothing is said.
    ClosedPipe,
}

impl Failure {
    /// The failure to write the output called `name`.
    pub fn output(name: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("cannot write {name}: {error}")),
        }
    }

    /// Says what there is to say.
    pub fn exit(self) -> ExitCode {
        if let Self::Usage(message) | Self::Failed(message) = &self {
            console::error(message);
        }
        match self {
            Self::Usage(_) => ExitCode::from(2),
            Self::Failed(_) | Self::Reported => ExitCode::FAILURE,
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

impl From<CatalogueError> for Failure {
    fn from(error: CatalogueError) -> Self {
        Self::Failed(format!("{error:#}"))
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::Usage(format!("{error:#}"))
    }
}
