//! The named arrays of a file, as MAT and HDF5 list them.

use crate::io::error::{ReadError, Result};
use crate::io::input::Input;
use crate::io::lane::Lane;
use crate::io::planar::{Planar, Plane};
use crate::io::source::Source;

/// The catalog is held in memory.
pub(in crate::io) const MAX_ARRAYS: usize = 100_000;

pub(in crate::io) fn too_many(input: &Input) -> ReadError {
    input.unsupported(format!("more than {MAX_ARRAYS} variables; save the signals alone"))
}

/// Names of a scalar that gives the rate, in order of preference, without case or underscores.
const RATE_NAMES: [&str; 6] = ["fs", "samplerate", "samplingrate", "samplingfrequency", "srate", "sr"];
/// Names of one that gives the step, whether that is surely in seconds, and whether a variable may have the name.
const STEP_NAMES: [(&str, bool, bool); 5] = [
    ("tinterval", true, true),
    ("wfincrement", true, false),
    ("xspacing", true, false),
    ("dt", false, false),
    ("dx", false, false),
];

#[derive(Debug, Clone, Default)]
pub(in crate::io) struct Array {
    /// Its path, with `.` or `/` between the parts.
    pub(in crate::io) name: String,
    /// As its users see it: the samples run down the first axis, unless the times say otherwise.
    pub(in crate::io) shape: Vec<u64>,
    pub(in crate::io) complex: bool,
    pub(in crate::io) single: bool,
    pub(in crate::io) unit: String,
    /// What it is, if its numbers are not read: "a cell array".
    pub(in crate::io) unread: Option<&'static str>,
}

impl Array {
    pub(in crate::io) fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// The sizes of its axes, without those of size 1.
    pub(in crate::io) fn axes(&self) -> Vec<u64> {
        self.shape.iter().copied().filter(|&size| size != 1).collect()
    }

    /// The path of the structure or group that holds it, and its own name.
    pub(super) fn split_name(&self) -> (&str, &str) {
        self.name.rsplit_once(['.', '/']).unwrap_or(("", &self.name))
    }

    /// The samples in each channel, and the number of channels.
    pub(in crate::io) fn extent(&self, by_row: bool) -> (u64, u64) {
        let length = self.axes().get(usize::from(by_row)).copied().unwrap_or(1);
        (length, self.count() / length.max(1))
    }

    /// Its channels, if `parts` hold it column after column.
    pub(in crate::io) fn by_columns(&self, file: &str, parts: &Plane, by_row: bool) -> Box<dyn Source> {
        let (length, count) = self.extent(by_row);
        let plane = |index: u64| {
            let (first, step) = if by_row { (index, count) } else { (index * length, 1) };
            let lane = |all: &Lane| Lane {
                offset: first * all.stride as u64,
                stride: step as usize * all.stride,
                ..all.clone()
            };
            (lane(&parts.0), parts.1.as_ref().map(lane))
        };
        Box::new(Planar::new(file, (0..count).map(plane).collect(), length))
    }
}

/// A rate that the file states for one array, or for all in a structure or group.
#[derive(Debug, Clone)]
pub(in crate::io) struct Rate {
    pub(super) scope: String,
    /// The lower is preferred.
    pub(super) rank: usize,
    is_step: bool,
    pub(in crate::io) value: f64,
    pub(in crate::io) seconds: bool,
}

impl Rate {
    /// What a variable or an attribute of this name states, as yet without its value.
    pub(in crate::io) fn named(scope: &str, name: &str, is_attribute: bool) -> Option<Self> {
        let name = name.replace(['_', ' '], "").to_ascii_lowercase();
        let rates = RATE_NAMES.iter().map(|&name| (name, false, true));
        let steps =
            STEP_NAMES.iter().filter(|step| is_attribute || step.2).map(|&(name, seconds, _)| (name, true, seconds));
        let (rank, (_, is_step, seconds)) = rates.chain(steps).enumerate().find(|(_, (known, ..))| *known == name)?;
        Some(Self { scope: scope.to_owned(), rank, is_step, value: f64::NAN, seconds })
    }

    pub(in crate::io) fn is_step(&self) -> bool {
        self.is_step
    }
}

/// An array's index, and whether its channels are its rows.
pub(in crate::io) type Wanted = (usize, bool);

/// Gives access to the numbers of the arrays.
pub(in crate::io) trait Shelf {
    /// A source that can seek for each of these arrays, and whether all are read where they lie.
    fn open(&self, arrays: &[Array], wanted: &[Wanted]) -> Result<(Vec<Box<dyn Source>>, bool)>;
}

pub(in crate::io) struct Catalog<S> {
    pub(in crate::io) arrays: Vec<Array>,
    /// Those that attributes state.
    pub(in crate::io) rates: Vec<Rate>,
    pub(in crate::io) shelf: S,
}
