//! The inputs that the command line names, and their safety from the outputs.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tonefit::io::{ReadOptions, Role, classify};
use tonefit::survey::{self, Found, Input};

use crate::args::Reading;
use crate::console;
use crate::failure::Failure;
use crate::output::{is_result, target};

/// The inputs of a command, and how they are read.
#[derive(Debug, clap::Args)]
pub struct Sources {
    /// Files, folders (searched recursively), or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
}

impl Sources {
    pub fn inputs(&self) -> Inputs {
        Inputs::new(&self.inputs, self.reading.options())
    }
}

/// Files, folders and perhaps standard input.
#[derive(Debug, Clone)]
pub struct Inputs {
    paths: Vec<PathBuf>,
    options: ReadOptions,
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// The file at `path`, or standard input for `-`.
pub fn open(path: &Path) -> Input<'static> {
    if !is_stdin(path) {
        return Input::path(path);
    }
    if io::stdin().is_terminal() {
        console::say("reading samples from the terminal; end them with Ctrl-D");
    }
    Input::stream("-", io::stdin())
}

/// The closing line's words on files that were not read, if there were any.
pub fn passed_over(count: u64) -> Option<String> {
    (count > 0).then(|| format!("{} passed over", console::counted(count, "other file")))
}

/// The failure of a run whose folders held nothing to read.
pub fn none_found(passed_over: u64) -> Failure {
    Failure::Failed(match passed_over {
        0 => "no recording was found: there are no files in these folders".to_owned(),
        count => format!(
            "no recording was found, only {}; for samples with no header, give --input-format",
            console::counted(count, "other file")
        ),
    })
}

impl Inputs {
    pub fn new(paths: &[PathBuf], options: ReadOptions) -> Self {
        Self { paths: paths.to_vec(), options }
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Each file in order, and whether it is to be read. One in a folder that the shell is filling with our output is not.
    pub fn walk(&self) -> impl Iterator<Item = (PathBuf, bool)> + Send + use<> {
        let mut named = self.paths.clone();
        named.sort();
        let redirected = Handle::stdout().and_then(|out| out.as_file().metadata()).is_ok_and(|out| out.is_file());
        survey::walk(self.paths.clone(), &self.options).filter_map(move |found| match found {
            Found::Recording(path) => {
                let wanted = named.binary_search(&path).is_ok() || !(redirected && target::is_stdout(&path));
                Some((path, wanted))
            }
            Found::PassedOver(path) => Some((path, false)),
            _ => None,
        })
    }

    /// Refuses an output, given by `option`, that would replace an input.
    pub fn protect_from(&self, option: &str, output: Option<&Path>) -> Result<(), Failure> {
        let Some(output) = output.filter(|output| output.is_file()) else { return Ok(()) };
        let Ok(handle) = Handle::from_path(output) else { return Ok(()) };
        let is_output = |path: &Path| {
            // Opening a named pipe would wait for its writer.
            let other =
                if is_stdin(path) { Some(Handle::stdin()) } else { path.is_file().then(|| Handle::from_path(path)) };
            other.and_then(Result::ok).is_some_and(|other| other == handle)
        };
        let real = output.canonicalize().unwrap_or_else(|_| output.to_owned());
        let at_risk = self.paths.iter().any(|path| is_output(path))
            || classify(&real, &self.options) == Role::Companion
            || (!is_result(output) && self.walk().any(|(path, wanted)| wanted && is_output(&path)));
        if at_risk {
            let output = output.display();
            return Err(Failure::Usage(format!(
                "{option} {output} would replace a recording that is read; name another file"
            )));
        }
        Ok(())
    }
}
