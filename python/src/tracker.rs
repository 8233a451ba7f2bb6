//! The library's linker of tracks, on columns.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tonefit::{Status, Tone, Tracker};

/// Links rows after those that left the tracker in this state, and returns their tracks with its next state.
///
/// `fits` numbers the rows' recording, channel and frame. `numbers` are duration, time, frequency,
/// amplitude, decay, chirp and frequency_sd.
#[pyfunction]
pub fn link<'py>(
    state: &str,
    fits: [PyReadonlyArray1<'py, i64>; 3],
    numbers: [PyReadonlyArray1<'py, f64>; 7],
    unresolved: PyReadonlyArray1<'py, bool>,
) -> PyResult<(Bound<'py, PyArray1<i64>>, String)> {
    let (mut tracker, mut present): (Tracker, i64) = serde_json::from_str(state).map_err(damaged)?;
    let (fits, [duration, time, frequency, amplitude, decay, chirp, frequency_sd]) =
        (fits.each_ref().map(|one| one.as_array()), numbers.each_ref().map(|one| one.as_array()));
    let (py, unresolved) = (unresolved.py(), unresolved.as_array());
    let fit_of = |row: usize| fits.each_ref().map(|column| column[row]);
    let tone = |&row: &usize| {
        let mut tone = Tone::new(frequency[row], amplitude[row], 0.0).with_decay(decay[row]);
        tone.status = if unresolved[row] { Status::Unresolved } else { Status::Ok };
        (tone.chirp, tone.frequency_sd) = (chirp[row], frequency_sd[row]);
        tone
    };
    let (rows, mut tracks): (Vec<usize>, _) = ((0..unresolved.len()).collect(), Vec::new());
    for rows in rows.chunk_by(|&one, &next| fit_of(one) == fit_of(next)) {
        let [recording, channel, frame] = fit_of(rows[0]);
        if std::mem::replace(&mut present, recording) != recording {
            tracker.end_tracks();
        }
        let tones: Vec<Tone> = rows.iter().map(tone).collect();
        let found = tracker.link_at(channel as usize, frame as u64, time[rows[0]], duration[rows[0]], &tones);
        tracks.extend(found.into_iter().map(|track| track.map_or(-1, |track| track as i64)));
    }
    Ok((tracks.into_pyarray(py), serde_json::to_string(&(tracker, present)).map_err(damaged)?))
}

/// The state of a tracker that has seen no rows.
#[pyfunction]
pub fn new_tracker(gap: Option<u64>) -> PyResult<String> {
    serde_json::to_string(&(gap.map_or_else(Tracker::default, Tracker::with_gap), 0)).map_err(damaged)
}

pub fn damaged(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(format!("this comes from another version of tonefit: {error}"))
}
