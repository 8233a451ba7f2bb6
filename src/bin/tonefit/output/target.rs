//! Where output goes: standard output, a device or pipe, or a file that appears whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;

use crate::failure::Failure;

/// A file that took longer than this is forced to the disk before it gets its name. For a quicker one the wait would be
/// much of the run, and a power cut costs only that run.
const WORTH_SYNCING: Duration = Duration::from_secs(1);
/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// An output. It is not buffered. A file gets its name only by [`commit`](Self::commit).
pub struct Target {
    name: String,
    kind: Kind,
    outlasts_reader: bool,
}

enum Kind {
    Stdout,
    Device(File),
    File(Staged),
    /// A pipe whose reader has gone. It takes all bytes.
    Closed,
}

impl Target {
    /// `None` and `-` are standard output.
    pub fn create(path: Option<&Path>) -> Result<Self, Failure> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Self { name: "standard output".to_owned(), kind: Kind::Stdout, outlasts_reader: false });
        };
        let kind = match fs::metadata(path) {
            _ if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) => {
                Err(io::Error::other("it is a folder; name a file in it"))
            }
            Ok(found) if !found.is_file() => File::options().write(true).open(path).map(Kind::Device),
            // /dev/stdout may stand for a file that the shell has opened, perhaps to append to.
            Ok(_) if is_stdout(path) => Ok(Kind::Stdout),
            _ => Staged::create(path).map(Kind::File),
        };
        let name = path.display().to_string();
        Ok(Self { kind: kind.map_err(|error| Failure::output(&name, &error))?, name, outlasts_reader: false })
    }

    /// Whether the run goes on when a pipe is closed, as by `head`, because it has other files to finish.
    pub fn outlasts_reader(self, outlasts_reader: bool) -> Self {
        Self { outlasts_reader, ..self }
    }

    /// Gives `instead` in place of the error of a closed pipe that the run outlasts.
    fn unless_closed<T>(&mut self, result: io::Result<T>, instead: T) -> io::Result<T> {
        match result {
            Err(error) if self.outlasts_reader && error.kind() == io::ErrorKind::BrokenPipe => {
                self.kind = Kind::Closed;
                Ok(instead)
            }
            result => result,
        }
    }

    pub fn is_terminal(&self) -> bool {
        use io::IsTerminal;
        match &self.kind {
            Kind::Stdout => io::stdout().is_terminal(),
            Kind::Device(file) => file.is_terminal(),
            Kind::File(_) | Kind::Closed => false,
        }
    }

    /// What an error in writing means for the command.
    pub fn failure(&self, error: &io::Error) -> Failure {
        Failure::output(&self.name, error)
    }

    /// Writes all that there is to write, and commits it.
    pub fn write_with(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let mut buffered = io::BufWriter::with_capacity(1 << 16, &mut self);
        let written = write(&mut buffered).and_then(|()| buffered.flush());
        drop(buffered);
        written.map_err(|error| self.failure(&error))?;
        self.commit()
    }

    pub fn commit(mut self) -> Result<(), Failure> {
        let done = match self.kind {
            Kind::File(staged) => staged.finish(),
            _ => self.flush(),
        };
        done.map_err(|error| Failure::output(&self.name, &error))
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.kind {
            Kind::Stdout => io::stdout().write(bytes),
            Kind::Device(file) => file.write(bytes),
            Kind::File(staged) => staged.write(bytes),
            Kind::Closed => Ok(bytes.len()),
        };
        self.unless_closed(written, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = if matches!(self.kind, Kind::Stdout) { io::stdout().flush() } else { Ok(()) };
        self.unless_closed(flushed, ())
    }
}

/// Whether `path`, a regular file, is where standard output goes.
pub fn is_stdout(path: &Path) -> bool {
    matches!((Handle::stdout(), Handle::from_path(path)), (Ok(stdout), Ok(file)) if stdout == file)
}

/// A file that is written under a hidden name beside its own, and removed unless it is committed.
///
/// The hidden name is always the same, so the next run clears away what a killed one left.
pub struct Staged {
    file: File,
    hidden: Option<PathBuf>,
    path: PathBuf,
    began: Instant,
}

impl Staged {
    pub fn create(path: &Path) -> io::Result<Self> {
        let path = through_links(path)?;
        let name = path.file_name().ok_or(io::ErrorKind::IsADirectory)?.to_string_lossy();
        // Short enough to leave room within any file system's 255 bytes.
        let short: String = name.char_indices().take_while(|(at, _)| *at < 200).map(|(_, c)| c).collect();
        let hidden = path.with_file_name(format!(".{short}.tonefit-partial"));
        let old = fs::metadata(&path).ok();
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        let create = || File::options().read(true).write(true).create_new(true).open(&hidden);
        let file = match create() {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                lock(&File::open(&hidden)?)?;
                fs::remove_file(&hidden).and_then(|()| create())?
            }
            file => file?,
        };
        lock(&file)?;
        if let Some(old) = &old {
            // Some file systems have no permissions to keep.
            _ = file.set_permissions(old.permissions());
        }
        Ok(Self { file, hidden: Some(hidden), path, began: Instant::now() })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Commits the file, and forces it to the disk if it took long to make.
    pub fn finish(self) -> io::Result<()> {
        let sync = self.began.elapsed() > WORTH_SYNCING;
        self.commit(sync)
    }

    /// Gives the file its name. With `sync`, it is first forced to the disk.
    pub fn commit(mut self, sync: bool) -> io::Result<()> {
        if sync {
            self.file.sync_data()?;
        }
        if let Some(hidden) = &self.hidden {
            fs::rename(hidden, &self.path)?;
        }
        self.hidden = None;
        Ok(())
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if let Some(hidden) = &self.hidden {
            _ = fs::remove_file(hidden);
        }
    }
}

/// Keeps other runs out until the file is closed. A file system that has no locks is no reason to stop.
pub fn lock(file: &File) -> io::Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::Error::other("another run of tonefit is writing there")),
        _ => Ok(()),
    }
}

/// Where writing to `path` leads, even if nothing is there yet. A rename would replace the link itself.
fn through_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(link) = fs::read_link(&path) else { return Ok(path) };
        path = path.parent().unwrap_or(&path).join(link);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
