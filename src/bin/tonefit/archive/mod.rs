//! `--output-dir`: a result file for each input, and runs that go on where the last one stopped.
//!
//! All results in the folder are made with the same options. A run with other options clears the old ones away just
//! before its first result takes its place, and is refused unless it will make every one of them again.

mod plan;
mod record;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use self::plan::Mirror;
pub use self::plan::{Job, Plan, Planner};
use self::record::{Appender, Entry, Fingerprint, Header, Record, name_of};
pub use self::record::{COMMAND, Settings};
use crate::failure::Failure;
use crate::inputs::{self, Inputs};
use crate::output::Format;
use crate::output::target::{self, Staged};

const LOCK_NAME: &str = ".tonefit-lock";

/// A folder of results, which this run has to itself.
pub struct Archive {
    mirror: Mirror,
    header: Header,
    /// Whether results of other options are still there.
    to_clear: bool,
    /// The record that was last added to.
    appender: Option<(PathBuf, Appender)>,
    _lock: File,
}

impl Archive {
    pub fn open(folder: &Path, inputs: &Inputs, format: Format, settings: Settings) -> Result<Self, Failure> {
        if inputs.paths().iter().any(|path| inputs::is_stdin(path)) {
            return Err(Failure::Usage("--output-dir names results after files; for standard input, use -o".into()));
        }
        if folder.exists() && !folder.is_dir() {
            return Err(Failure::Usage(format!("--output-dir {} is a file; for one file, use -o", folder.display())));
        }
        let mirror = Mirror::new(folder, inputs.paths(), format.extension());
        let header = Header::new(format.name(), settings);
        Self::claim(mirror, header).map_err(|error| Failure::output(format_args!("to {}", folder.display()), &error))
    }

    fn claim(mirror: Mirror, header: Header) -> io::Result<Self> {
        fs::create_dir_all(&mirror.folder)?;
        let lock = File::options().append(true).create(true).open(mirror.folder.join(LOCK_NAME))?;
        target::lock(&lock)?;
        let other = Record::open(&mirror.folder)?.map(|record| record.header).filter(|old| *old != header);
        if let Some(other) = &other {
            let check = |path: &Path, entry: &Entry| {
                if mirror.replaces(path, entry) {
                    return Ok(());
                }
                Err(io::Error::other(format!(
                    "it holds results of `{}`, and this run would not replace all of them, such as {}; give the same \
                     options, or choose another --output-dir",
                    other.describe(),
                    path.display()
                )))
            };
            visit_results(&mirror.folder, check, |_| Ok(()))?;
        }
        Ok(Self { mirror, header, to_clear: other.is_some(), appender: None, _lock: lock })
    }

    pub fn planner(&self) -> Planner {
        Planner { mirror: self.mirror.clone(), header: self.header.clone(), afresh: self.to_clear, records: Vec::new() }
    }

    pub fn stage(job: &Job) -> io::Result<Staged> {
        match (Staged::create(job.result()), job.result().parent()) {
            (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
                fs::create_dir_all(folder).and_then(|()| Staged::create(job.result()))
            }
            (staged, _) => staged,
        }
    }

    pub fn commit(&mut self, job: &Job, staged: Staged) -> io::Result<()> {
        if self.to_clear {
            visit_results(&self.mirror.folder, |path, _| fs::remove_file(path), |record| fs::remove_file(record))?;
            self.to_clear = false;
        }
        if self.appender.is_none() {
            // The top record speaks for the options of the whole folder, even if no result lies beside it.
            Appender::open(&self.mirror.folder, &self.header)?;
        }
        let folder = job.result().parent().unwrap_or(&self.mirror.folder);
        let mut appender = match self.appender.take().filter(|(last, _)| last == folder) {
            Some((_, appender)) => appender,
            None => Appender::open(folder, &self.header)?,
        };
        let fingerprint = Fingerprint::of(staged.file())?;
        appender.append(&job.entry(fingerprint))?;
        self.appender = Some((folder.to_owned(), appender));
        staged.commit(fingerprint.size > record::CHECKED_BYTES)
    }
}

/// Goes through all recorded results, and through each record after its results; the top one comes last.
fn visit_results(
    top: &Path,
    mut result: impl FnMut(&Path, &Entry) -> io::Result<()>,
    mut record: impl FnMut(&Path) -> io::Result<()>,
) -> io::Result<()> {
    // A folder that cannot be listed, such as a disk's lost+found, is none that results were written to.
    for folder in WalkDir::new(top).contents_first(true).into_iter().flatten() {
        let folder = folder.path();
        let Some(mut found) = (if folder.join(record::FILE_NAME).is_file() { Record::open(folder)? } else { None })
        else {
            continue;
        };
        for file in fs::read_dir(folder)? {
            let path = file?.path();
            if let Some(entry) = found.entry(&name_of(&path)) {
                result(&path, &entry)?;
            }
        }
        record(&folder.join(record::FILE_NAME))?;
    }
    Ok(())
}
