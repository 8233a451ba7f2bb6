//! Where the rows of `analyze` go: all into one output, or into a file for each input.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tonefit::survey::Recording;

use crate::archive::{Archive, Job};
use crate::failure::Failure;
use crate::output::target::{Staged, Target};
use crate::output::{Encoded, Encoder, Writer};

/// How long a table's rows are held back on a terminal, to be aligned with those that follow.
const PAGE_WAIT: Duration = Duration::from_millis(250);

pub enum Sink<'a> {
    Single(Single),
    Archive(Box<PerInput<'a>>),
}

pub struct Single {
    target: Target,
    writer: Box<Writer>,
    /// On a terminal, when the last page was written.
    paged: Option<Instant>,
    has_rows: bool,
}

pub struct PerInput<'a> {
    archive: Archive,
    encoder: &'a Encoder,
    /// The present input's result, or why it cannot be written.
    result: Option<io::Result<(Staged, Writer)>>,
    name: String,
}

impl<'a> Sink<'a> {
    pub fn single(target: Target, encoder: &Encoder) -> Result<Self, Failure> {
        if target.is_terminal() && matches!(encoder, Encoder::Parquet(_)) {
            return Err(Failure::Usage("--format parquet is not for a terminal; name a file with -o".into()));
        }
        let writer = Box::new(encoder.writer());
        Ok(Self::Single(Single { paged: target.is_terminal().then(Instant::now), target, writer, has_rows: false }))
    }

    pub fn archive(archive: Archive, encoder: &'a Encoder) -> Self {
        Self::Archive(Box::new(PerInput { archive, encoder, result: None, name: String::new() }))
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Single(Single { paged: Some(_), .. }))
    }

    pub fn begin(&mut self, recording: &Arc<Recording>, job: Option<&Job>) {
        match (self, job) {
            (Self::Single(single), _) => single.writer.begin(recording),
            (Self::Archive(each), Some(job)) => {
                each.name = job.result().display().to_string();
                let mut writer = each.encoder.writer();
                writer.begin(recording);
                each.result = Some(Archive::stage(job).map(|staged| (staged, writer)));
            }
            (Self::Archive(_), None) => {}
        }
    }

    pub fn write(&mut self, encoded: Encoded) -> Result<(), Failure> {
        if let Self::Single(single) = self {
            single.has_rows = true;
        }
        self.with(|writer, out| writer.write(encoded, out))?;
        self.refresh()
    }

    /// Shows on a terminal the rows that have waited long enough.
    pub fn refresh(&mut self) -> Result<(), Failure> {
        match self {
            Self::Single(Single { paged: Some(paged), .. }) if paged.elapsed() > PAGE_WAIT => {
                *paged = Instant::now();
                self.with(Writer::end_page)
            }
            _ => Ok(()),
        }
    }

    /// Ends an input. If its own result file could not be written, that costs only this input, and the reason is given.
    pub fn end(&mut self, job: Option<Job>, analysed: bool) -> Result<Option<String>, Failure> {
        self.with(Writer::end_page)?;
        let (Self::Archive(each), Some(job)) = (self, job) else { return Ok(None) };
        let written = match each.result.take().filter(|_| analysed) {
            Some(result) => result.and_then(|(mut staged, writer)| {
                writer.finish(&mut staged)?;
                each.archive.commit(&job, staged)
            }),
            None => Ok(()),
        };
        if !analysed || written.is_err() {
            job.remove_outdated();
        }
        match written {
            Err(error) if ends_the_run(&error) => Err(Failure::output(&each.name, &error)),
            written => Ok(written.err().map(|error| format!("cannot write {}: {error}", each.name))),
        }
    }

    /// With no rows at all, an older file of the same name is left as it is.
    pub fn finish(self) -> Result<(), Failure> {
        match self {
            Self::Single(Single { mut target, writer, has_rows: true, .. }) => {
                writer.finish(&mut target).map_err(|error| target.failure(&error))?;
                target.commit()
            }
            _ => Ok(()),
        }
    }

    fn with(&mut self, write: impl FnOnce(&mut Writer, &mut dyn io::Write) -> io::Result<()>) -> Result<(), Failure> {
        match self {
            Self::Single(Single { target, writer, .. }) => {
                write(writer, target).map_err(|error| target.failure(&error))
            }
            Self::Archive(each) => {
                let Some(Ok((staged, writer))) = &mut each.result else { return Ok(()) };
                match write(writer, staged) {
                    Err(error) if ends_the_run(&error) => return Err(Failure::output(&each.name, &error)),
                    Err(error) => each.result = Some(Err(error)),
                    Ok(()) => {}
                }
                Ok(())
            }
        }
    }
}

/// Whether every later result would meet the same error.
fn ends_the_run(error: &io::Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem)
}
