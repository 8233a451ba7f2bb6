//! Recordings of every format, behind one streaming [`Reader`].
//!
//! A recording is a set of [`Channel`]s that share a rate and a length. Samples come out as `f64`
//! or `Complex64`, with NaN for a missing one. Audio and radio integers are scaled to ±1; all
//! other numbers keep their values. Memory does not grow with a file's length, and nothing is
//! printed: doubts about a file are collected as [`Warning`]s.
//!
//! ```
//! use tonefit::io::{ReadOptions, Reader, Samples};
//!
//! let bytes: Vec<u8> = [0_i16, 16384, -32768].iter().flat_map(|x| x.to_le_bytes()).collect();
//! let options = ReadOptions::new().format("s16".parse()?).sample_rate(8000.0);
//! let mut reader = Reader::from_read(std::io::Cursor::new(bytes), "example", &options)?;
//!
//! let mut buffers = reader.buffers();
//! while reader.read(4096, &mut buffers)? > 0 {}
//! assert_eq!(buffers, [Samples::Real(vec![0.0, 0.5, -1.0])]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arrays;
mod channel;
mod classify;
mod comtrade;
mod date;
mod detect;
mod encoding;
mod error;
mod flac;
mod foreign;
mod format;
mod gaps;
mod guard;
mod gzip;
mod hdf5;
mod input;
mod interleaved;
mod lane;
mod mat;
mod memory;
mod names;
mod npy;
mod options;
mod planar;
mod preview;
mod raw;
mod reader;
mod seam;
mod sigmf;
mod sound;
mod source;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod timing;
mod trailer;
mod wav;

pub use channel::{Channel, Samples};
pub use classify::{Role, classify, unread_format};
pub use date::{Date, DatePattern};
pub use error::{ParseOptionError, ReadError, ReadErrorKind, Warning};
pub use format::{Format, RawFormat};
pub(crate) use memory::Timed;
pub use options::{DateOrder, DecimalMark, ReadOptions, TextEncoding};
pub use preview::{companions, may_seek};
pub use reader::Reader;
pub(crate) use seam::Origin;
pub use timing::times::Times;
