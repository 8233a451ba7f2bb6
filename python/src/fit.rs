//! The fit of one frame, with its samples, for what lies behind the rows.

use numpy::{Complex64, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tonefit::{Error, Frame, Kind, Parameter, SingleThreadedBlas};

use crate::errors::{refused, reworded};
use crate::options::Options;

/// In the order of the package's `_fit.PARAMETERS`.
const PARAMETERS: [Parameter; 5] =
    [Parameter::Frequency, Parameter::Amplitude, Parameter::Phase, Parameter::Decay, Parameter::Chirp];

type Numbers<'py> = Bound<'py, PyArray1<f64>>;
/// A row's parameters, their standard deviations, its status and its kind.
type Row = ([f64; 5], [f64; 5], &'static str, Option<&'static str>);

#[derive(FromPyObject)]
enum Given<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
}

/// A copy of a frame, which the caller's later writes leave alone.
struct Kept {
    samples: Samples,
    times: Option<Vec<f64>>,
    deviations: Option<Vec<f64>>,
}

enum Samples {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

impl Kept {
    fn frame(&self) -> Frame<'_> {
        let frame = match &self.samples {
            Samples::Real(values) => Frame::new(values),
            Samples::Complex(values) => Frame::new(values),
        };
        let frame = self.times.iter().fold(frame, Frame::with_times);
        self.deviations.iter().fold(frame, Frame::with_deviations)
    }
}

#[pyclass(frozen, module = "tonefit._engine")]
pub struct Fit {
    fit: tonefit::Fit,
    kept: Kept,
}

#[pymethods]
impl Fit {
    #[new]
    fn new(
        samples: Given<'_>,
        rate: f64,
        times: Option<PyReadonlyArray1<'_, f64>>,
        deviations: Option<PyReadonlyArray1<'_, f64>>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let analyzer = Options::parse(options)?.analyzer.sample_rate(rate).build().map_err(|error| refused(&error))?;
        let samples = match samples {
            Given::Real(values) => Samples::Real(values.as_array().to_vec()),
            Given::Complex(values) => Samples::Complex(values.as_array().to_vec()),
        };
        let [times, deviations] = [times, deviations].map(|given| Some(given?.as_array().to_vec()));
        let (kept, _blas) = (Kept { samples, times, deviations }, SingleThreadedBlas::hold());
        Ok(Self { fit: options.py().detach(|| analyzer.analyze(kept.frame())).map_err(failed)?, kept })
    }

    fn rows(&self) -> Vec<Row> {
        let rows = self.fit.tones().iter().map(|tone| {
            let values = [tone.frequency, tone.amplitude, tone.phase, tone.decay, tone.chirp];
            let sds = [tone.frequency_sd, tone.amplitude_sd, tone.phase_sd, tone.decay_sd, tone.chirp_sd];
            (values, sds, tone.status.as_str(), tone.kind.map(Kind::as_str))
        });
        rows.collect()
    }

    fn covariance<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        let covariance = &py.detach(|| self.fit.covariance(self.kept.frame())).map_err(failed)?;
        let names =
            PARAMETERS.iter().flat_map(|&parameter| (0..self.fit.tones().len()).map(move |row| (row, parameter)));
        let cells = names.clone().flat_map(|a| names.clone().map(move |b| covariance.between(a, b)));
        Ok(PyArray1::from_iter(py, cells))
    }

    fn noise_spectrum<'py>(&self, py: Python<'py>) -> PyResult<(Numbers<'py>, Numbers<'py>)> {
        let noise = py.detach(|| self.fit.noise_spectrum(self.kept.frame())).map_err(failed)?;
        Ok((noise.frequencies.into_pyarray(py), noise.densities.into_pyarray(py)))
    }

    fn course<'py>(&self, row: usize, times: PyReadonlyArray1<'py, f64>) -> PyResult<Numbers<'py>> {
        let (py, course, times) = (times.py(), self.fit.course(row).map_err(failed)?, times.as_array().to_vec());
        let at = |&t: &f64| [course.amplitude(t), course.frequency(t), course.phase(t)];
        Ok(py.detach(|| times.iter().flat_map(at).collect::<Vec<_>>()).into_pyarray(py))
    }
}

fn failed(error: Error) -> PyErr {
    PyValueError::new_err(reworded(error))
}
