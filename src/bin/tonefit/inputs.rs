//! The inputs that the command line names, and their safety from the outputs.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tonefit::io::{ReadOptions, Role, classify, unread_format};
use tonefit::survey::{self, Found, Input};

use crate::console;
use crate::failure::Failure;
use crate::output::{is_result, target};
use crate::reading::Reading;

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

/// The files in folders that were not read.
#[derive(Debug, Clone, Default)]
pub struct PassedOver {
    others: u64,
    /// Recordings, by the name of their format.
    unread: BTreeMap<&'static str, u64>,
}

impl PassedOver {
    pub fn add(&mut self, path: &Path) {
        *unread_format(path).map_or(&mut self.others, |format| self.unread.entry(format).or_default()) += 1;
    }

    pub fn count(&self) -> u64 {
        self.others + self.unread.values().sum::<u64>()
    }

    fn unread(&self) -> Option<String> {
        let counts: Vec<_> = self.unread.iter().map(|(format, &count)| format!("{count} {format}")).collect();
        let count = console::counted(self.count() - self.others, "recording");
        (!counts.is_empty()).then(|| format!("{count} in a format that is not read ({})", counts.join(", ")))
    }

    /// The closing line's words on them.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let others = (self.others > 0).then(|| format!("{} passed over", console::counted(self.others, "other file")));
        self.unread().into_iter().chain(others)
    }

    /// The failure of a run whose folders held nothing else.
    pub fn none_found(&self) -> Failure {
        Failure::Failed(match (self.unread(), self.others) {
            (Some(unread), _) => format!("nothing could be read, only {unread}; name one to see what to convert it to"),
            (None, 0) => "no recording was found: there are no files in these folders".to_owned(),
            (None, count) => format!(
                "no recording was found, only {}; for samples with no header, give --input-format",
                console::counted(count, "other file")
            ),
        })
    }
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

    /// Refuses outputs, each given by an option, that would replace an input or each other.
    pub fn protect_from(&self, outputs: &[(&str, Option<&Path>)]) -> Result<(), Failure> {
        let mut places = Vec::new();
        for (option, output) in outputs.iter().filter_map(|&(option, output)| Some((option, output?))) {
            self.protect_from_one(option, output)?;
            let folder =
                output.parent().map(|folder| Path::new(".").join(folder)).and_then(|folder| folder.canonicalize().ok());
            let place =
                output.canonicalize().ok().or(folder.zip(output.file_name()).map(|(folder, name)| folder.join(name)));
            if let Some((first, _)) = places.iter().find(|(_, other)| place.is_some() && *other == place) {
                return Err(Failure::Usage(format!("{option} and {first} name the same file")));
            }
            places.push((option, place));
        }
        Ok(())
    }

    fn protect_from_one(&self, option: &str, output: &Path) -> Result<(), Failure> {
        let Some(Ok(handle)) = output.is_file().then(|| Handle::from_path(output)) else { return Ok(()) };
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
