//! Where each input's result goes, and whether it is there already.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};

use super::record::{Entry, Fingerprint, Header, Record, Stamp, name_of, path_of, spelled};
use crate::output::is_result;

/// The map from inputs to results. Below one base, no two inputs have the same path, and so no two results have.
#[derive(Debug, Clone)]
pub struct Mirror {
    pub folder: PathBuf,
    /// The absolute paths of the inputs that exist, sorted.
    roots: Vec<PathBuf>,
    /// The deepest folder that holds them all.
    base: PathBuf,
    extension: &'static str,
}

impl Mirror {
    pub fn new(folder: &Path, inputs: &[PathBuf], extension: &'static str) -> Self {
        let mut roots: Vec<PathBuf> =
            inputs.iter().filter(|path| path.exists()).filter_map(|path| absolute(path).ok()).collect();
        roots.sort();
        let homes = roots.iter().map(|root| if root.is_dir() { root } else { root.parent().unwrap_or(root) });
        let base =
            homes.reduce(|base, home| base.ancestors().find(|above| home.starts_with(above)).unwrap_or(Path::new("")));
        Self { folder: folder.to_owned(), base: base.unwrap_or(Path::new("")).to_owned(), roots, extension }
    }

    /// The result of the input with this absolute path.
    fn result(&self, input: &Path) -> PathBuf {
        // Inputs on different drives have no base, and are mirrored from their roots.
        let inside = input.strip_prefix(&self.base).unwrap_or(input).components();
        let inside: PathBuf = inside.filter(|part| matches!(part, Component::Normal(_))).collect();
        let mut result = self.folder.join(inside).into_os_string();
        result.push(format!(".{}", self.extension));
        result.into()
    }

    /// Whether this run will make the result at `path` again.
    pub fn replaces(&self, path: &Path, entry: &Entry) -> bool {
        let input = self.base.join(path.strip_prefix(&self.folder).unwrap_or(path).with_extension(""));
        let is_root = |above: &Path| self.roots.binary_search_by(|root| root.as_path().cmp(above)).is_ok();
        input.ancestors().any(is_root)
            && input.is_file()
            && self.result(&input) == path
            && !is_of_another(entry, &input)
    }
}

/// Keeps the names by which the user knows the folders, except where `..` must be followed through a link.
fn absolute(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let Some(above) = path.ancestors().find(|above| above.ends_with("..")) else { return Ok(path) };
    Ok(above.canonicalize()?.components().chain(path.components().skip(above.components().count())).collect())
}

/// Whether the entry is that of a different input, which still exists.
fn is_of_another(entry: &Entry, input: &Path) -> bool {
    entry.input != spelled(input) && matches!(same_file::is_same_file(path_of(&entry.input), input), Ok(false))
}

pub enum Plan {
    Do(Job),
    /// An earlier run made the result that this one would.
    Finished,
    /// The input fails, for this reason.
    Refused(String),
}

/// A result that is to be made.
pub struct Job {
    result: PathBuf,
    file: String,
    input: String,
    sources: Vec<Stamp>,
    /// Whether a result of the input as it once was is in the way.
    outdated: bool,
}

impl Job {
    pub fn result(&self) -> &Path {
        &self.result
    }

    /// When no new result could be made, the old one must not pass for it.
    pub fn remove_outdated(&self) {
        if self.outdated {
            _ = fs::remove_file(&self.result);
        }
    }

    pub(super) fn entry(&self, fingerprint: Fingerprint) -> Entry {
        let (file, input, sources) = (self.file.clone(), self.input.clone(), self.sources.clone());
        Entry { result: name_of(&self.result), file, input, sources, fingerprint }
    }
}

/// Plans inputs in the order of the walk, in which each folder's record is read once.
pub struct Planner {
    pub(super) mirror: Mirror,
    pub(super) header: Header,
    /// Whether all records are of other options, and about to be cleared away.
    pub(super) afresh: bool,
    /// The records of the present folder and of those above it.
    pub(super) records: Vec<(PathBuf, Option<Record>)>,
}

impl Planner {
    pub fn plan(&mut self, path: &Path) -> Plan {
        self.try_plan(path).unwrap_or_else(|error| Plan::Refused(format!("{}: {error}", path.display())))
    }

    fn try_plan(&mut self, path: &Path) -> io::Result<Plan> {
        // Stamped before they are read, so that a change during the reading is noticed by the next run.
        let (mut sources, input) = (vec![Stamp::of(path)?], absolute(path)?);
        sources.extend(tonefit::io::companions(path).iter().filter_map(|companion| Stamp::of(companion).ok()));
        let (file, result) = (path.display().to_string(), self.mirror.result(&input));
        let size = fs::metadata(&result).ok().map(|found| found.len());
        let in_the_way =
            |what: &str| io::Error::other(format!("{} {what}; choose another --output-dir", result.display()));
        let mut outdated = false;
        if let Some(entry) = self.entry(&result)?.filter(|_| size.is_some()) {
            outdated = entry.sources != sources;
            let whole = || {
                File::open(&result).and_then(|file| Fingerprint::of(&file)).is_ok_and(|now| now == entry.fingerprint)
            };
            if !outdated && entry.file == file && path.is_file() && whole() {
                return Ok(Plan::Finished);
            }
            if is_of_another(&entry, &input) {
                return Err(in_the_way(&format!("holds the result of {}", path_of(&entry.input).display())));
            }
        } else if size.is_some_and(|size| size > 0) && !is_result(&result) && result.exists() {
            return Err(in_the_way("exists and is no result of tonefit"));
        }
        let input = spelled(&input);
        Ok(Plan::Do(Job { result, file, input, sources, outdated }))
    }

    fn entry(&mut self, result: &Path) -> io::Result<Option<Entry>> {
        let Some(folder) = result.parent().filter(|_| !self.afresh) else { return Ok(None) };
        self.records.retain(|(above, _)| folder.starts_with(above));
        if self.records.last().is_none_or(|(last, _)| last != folder) {
            self.records.push((folder.to_owned(), Record::open(folder)?));
        }
        let Some((_, Some(record))) = self.records.last_mut() else { return Ok(None) };
        if record.header != self.header {
            let (folder, theirs) = (folder.display(), record.header.describe());
            return Err(io::Error::other(format!("{folder} holds results of `{theirs}`; choose another --output-dir")));
        }
        Ok(record.entry(&name_of(result)))
    }
}
