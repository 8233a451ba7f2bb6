//! `tonefit._engine`: hands arrays, paths and keywords to the library, and its rows back as arrays.
//!
//! The package's own modules are the only callers; `tonefit/_engine.pyi` describes these functions for them.

mod columns;
mod errors;
mod fit;
mod keyword;
mod lines;
mod options;
mod read;
mod rows;
mod signals;
mod tracker;

#[pyo3::pymodule]
mod _engine {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use numpy::{Complex32, Complex64, PyReadonlyArray1};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;
    use tonefit::survey::{Found, Input, Recording, Row};

    use crate::errors::{failure, invalid};
    #[pymodule_export]
    use crate::fit::Fit;
    use crate::lines::Catalogue;
    #[pymodule_export]
    use crate::lines::{average_share, line_shares, lines_of_files};
    use crate::options::{GROUPS, Options};
    #[pymodule_export]
    use crate::read::read;
    use crate::rows::{Rows, collect, worded};
    use crate::tracker::damaged;
    #[pymodule_export]
    use crate::tracker::{link, new_tracker};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
        module.add("KEYWORDS", GROUPS.to_vec())?;
        module.add("COLUMNS", Row::COLUMNS)
    }

    /// A borrowed array of a type that the library takes as it is.
    #[derive(FromPyObject)]
    enum Array<'py> {
        F64(PyReadonlyArray1<'py, f64>),
        F32(PyReadonlyArray1<'py, f32>),
        C64(PyReadonlyArray1<'py, Complex64>),
        C32(PyReadonlyArray1<'py, Complex32>),
    }

    /// A channel's name, its samples and its skew.
    type Channel<'py> = (String, Array<'py>, f64);

    fn input<'a>(
        name: &str,
        channels: &'a [Channel<'_>],
        times: Option<PyReadonlyArray1<'_, f64>>,
        start: Option<&str>,
    ) -> PyResult<Input<'a>> {
        let input = channels.iter().fold(Input::samples(name), |input, (name, array, skew)| {
            match array {
                Array::F64(values) => input.channel(name, values.as_array()),
                Array::F32(values) => input.channel(name, values.as_array()),
                Array::C64(values) => input.channel(name, values.as_array()),
                Array::C32(values) => input.channel(name, values.as_array()),
            }
            .skew(*skew)
        });
        let start = start.map(str::parse).transpose().map_err(|error| invalid("start", error))?;
        let input = times.iter().fold(input, |input, times| input.times(times.as_array().iter().copied()));
        Ok(start.into_iter().fold(input, Input::start_date))
    }

    #[pyfunction]
    fn analyze_arrays<'py>(
        name: &str,
        channels: Vec<Channel<'py>>,
        times: Option<PyReadonlyArray1<'py, f64>>,
        start: Option<&str>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Rows> {
        let input = input(name, &channels, times, start)?;
        collect(options.py(), &Options::parse(options)?.survey()?, vec![(input, (name.to_owned(), 0))])
    }

    #[pyfunction]
    fn lines_of_arrays<'py>(
        name: &str,
        channels: Vec<Channel<'py>>,
        times: Option<PyReadonlyArray1<'py, f64>>,
        start: Option<&str>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Catalogue> {
        crate::lines::find(vec![input(name, &channels, times, start)?], options)
    }

    #[pyfunction]
    fn analyze_files(parts: Vec<(PathBuf, u64, Option<u64>)>, options: &Bound<'_, PyDict>) -> PyResult<Rows> {
        let input = |(path, first, end): (PathBuf, _, Option<_>)| {
            let (place, input) = ((path.display().to_string(), first), Input::path(path));
            (if first == 0 && end.is_none() { input } else { input.frames(first..end.unwrap_or(u64::MAX)) }, place)
        };
        collect(options.py(), &Options::parse(options)?.survey()?, parts.into_iter().map(input).collect())
    }

    /// Each share as text, with the notes on the files.
    type Shares = (Vec<String>, Vec<(&'static str, String)>);

    #[pyfunction]
    fn shares(paths: Vec<PathBuf>, count: u64, options: &Bound<'_, PyDict>) -> PyResult<Shares> {
        let (survey, mut notes) = (Options::parse(options)?.survey()?, Vec::new());
        let shares = options.py().detach(|| survey.shares(paths, count, &mut notes)).map_err(failure)?;
        let texts = shares.iter().map(serde_json::to_string).collect::<Result<_, _>>().map_err(damaged)?;
        Ok((texts, notes.into_iter().map(worded).collect()))
    }

    #[pyfunction]
    fn analyze_share(share: &str, options: &Bound<'_, PyDict>) -> PyResult<Rows> {
        let input = Input::share(serde_json::from_str(share).map_err(damaged)?);
        collect(options.py(), &Options::parse(options)?.survey()?, vec![(input, (String::new(), 0))])
    }

    #[pyfunction]
    fn starts_in_utc(path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Option<bool>> {
        let reading = Options::parse(options)?.reading.uneven_times(true);
        Ok(options.py().detach(|| Some(tonefit::io::Reader::open(path, &reading).ok()?.start()?.is_utc())))
    }

    #[pyfunction]
    fn seekable_frames(path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Option<u64>> {
        let parsed = Options::parse(options)?;
        let (reading, survey) = (parsed.reading.clone(), parsed.survey()?);
        Ok(options.py().detach(|| {
            // Opening any other file may mean reading all of it.
            let path = tonefit::io::may_seek(&path, &reading).then_some(path)?;
            survey.describe(Input::path(path)).ok().filter(Recording::is_seekable)?.frames()
        }))
    }

    #[pyfunction]
    fn companions(path: PathBuf) -> Vec<OsString> {
        tonefit::io::companions(path).into_iter().map(PathBuf::into_os_string).collect()
    }

    #[pyfunction]
    fn walk(paths: Vec<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Vec<OsString>> {
        let reading = Options::parse(options)?.reading;
        options.py().detach(|| {
            let mut signals = crate::signals::Signals::new();
            let mut recordings = Vec::new();
            for found in tonefit::survey::walk(paths, &reading) {
                signals.check()?;
                if let Found::Recording(path) = found {
                    recordings.push(path.into_os_string());
                }
            }
            Ok(recordings)
        })
    }
}
