//! From recordings to rows: channels chosen, frames cut and analysed on all cores, results in order.
//!
//! This is all that `tonefit analyze` does short of formatting. A [`Survey`] holds the options. It takes any number of
//! [`Input`]s, which are files, streams or arrays, and gives a [`Row`] for each tone, sorted by input, frame, channel
//! and frequency. The rows are the same, bit for bit, for any number of threads, and memory grows with neither the
//! length of a framed input nor the number of inputs, but for a short record of each file that is
//! [joined](SurveyBuilder::join).
//!
//! ```
//! use std::ops::ControlFlow;
//! use tonefit::io::ReadOptions;
//! use tonefit::survey::{Event, Input, Survey};
//!
//! let samples: Vec<f64> = (0..1000).map(|k| (std::f64::consts::TAU * 0.1251 * f64::from(k)).cos()).collect();
//! let survey = Survey::builder().reading(ReadOptions::new().sample_rate(400.0)).frame("1s".parse()?).build()?;
//!
//! let mut rows = Vec::new();
//! let inputs = [Input::samples("mains").channel("volts", &samples)];
//! let flow = survey.run(inputs, |batch| batch.rows().to_vec(), |event| {
//!     match event {
//!         Event::Rows(batch) => rows.extend(batch),
//!         Event::Note(note) => eprintln!("{note}"),
//!         Event::End(Err(error)) => return ControlFlow::Break(error),
//!         _ => {}
//!     }
//!     ControlFlow::Continue(())
//! });
//! assert!(flow.is_continue());
//! assert!(rows.iter().any(|row| row.time == 1.0 && (row.tone.frequency - 50.04).abs() < 1e-3));
//! # Ok::<(), tonefit::ConfigError>(())
//! ```

mod batch;
mod blend;
mod block;
mod chain;
mod channels;
mod column;
mod contents;
mod cutter;
mod event;
mod feed;
mod fitting;
mod grid;
mod handout;
mod input;
mod join;
mod lines;
mod note;
mod options;
mod plan;
mod pool;
mod row;
mod run;
mod schedule;
#[cfg(test)]
mod tests;
mod time_grid;
mod timeline;
mod units;
mod walk;

pub use batch::Batch;
pub use blend::Waveforms;
pub use column::{Column, Value};
pub use contents::{Contents, Statistics};
pub use event::{Event, Summary};
pub use input::{Input, Share};
pub use lines::{LineCollector, LineEvent, LineShare, LineSurvey, LineSurveyBuilder, LineTable, Lines, LinesError};
pub use note::{InputError, Note, NoteKind};
pub use options::SurveyBuilder;
pub use plan::Recording;
pub use row::{Phase, Row};
pub use run::Survey;
pub use units::{Span, TimeUnit, parse_band, parse_frequency, parse_rate};
pub use walk::{Found, walk};
