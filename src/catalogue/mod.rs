//! The lines of an archive: which there are, how strong, when they are present, and when they changed.
//!
//! The archive comes as the mean spectra of its periods. Averaging shows lines that no single frame does, however they
//! wander. A line is found if the whole archive shows it, or any one period, or a run of periods, and it is then measured
//! in every period. [`LineSurvey`](crate::survey::LineSurvey) makes the spectra of recordings, and [`Spectra`] takes those
//! of a caller who has them already.
//!
//! ```
//! use tonefit::catalogue::{Bins, Spectra};
//!
//! // Frames of a second at 1 kHz, averaged for each hour. A line at 120 Hz begins after eight hours.
//! let bins = Bins::real(1000.0, 1000)?;
//! let mut spectra = Spectra::new(bins);
//! for hour in 0..24 {
//!     let mut density = vec![1e-6; bins.count()];
//!     if hour >= 8 {
//!         density[119..=121].copy_from_slice(&[2e-6, 5e-6, 2e-6]);
//!     }
//!     let start = 3600.0 * f64::from(hour);
//!     spectra.push(start..start + 3600.0, &density, 7199)?;
//! }
//!
//! let catalogue = spectra.catalogue()?;
//! let [line] = catalogue.lines() else { panic!("there is one line") };
//! assert!((line.frequency - 120.0).abs() < 0.01 && line.change_time == 8.0 * 3600.0);
//! assert!(catalogue.history(0)?[8].present);
//! # Ok::<(), tonefit::catalogue::CatalogueError>(())
//! ```

// From frames to the mean spectrum of a period.
pub(crate) mod average;
pub(crate) mod periodogram;
mod spoiled;

// From the periods' spectra to tracks.
mod floor;
mod link;
mod merge;
mod peaks;
mod runs;
mod track;

// From a track to its row and its history.
mod change;
mod follow;
mod measure;
mod presence;
mod summary;

mod bins;
mod chance;
mod error;
mod line;
mod result;
mod spectra;
mod store;
#[cfg(test)]
mod tests;

pub use bins::Bins;
pub(crate) use bins::SHORTEST_FRAME;
pub use error::{CatalogueError, MAX_STORED_BYTES};
pub use line::{Line, Period, Reading, Spectrum};
pub use result::Catalogue;
pub use spectra::Spectra;
