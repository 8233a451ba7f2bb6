//! The named arrays of a file, as MAT and HDF5 list them.

use crate::io::date::Date;
use crate::io::error::{ReadError, Result};
use crate::io::input::Input;
use crate::io::lane::Lane;
use crate::io::planar::{Planar, Plane};
use crate::io::source::Source;
use crate::io::timing::grid::round_rate;
use crate::io::timing::unit::{TimeUnit, per_second, times_ten_to};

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
    /// The date from which its numbers count, if they are times.
    pub(in crate::io) epoch: Option<Date>,
    /// The date of its first sample.
    pub(in crate::io) start: Option<Date>,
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

    /// Whether its unit is one such as NetCDF's "hours since 1900-01-01".
    pub(super) fn counts_from_a_date(&self) -> bool {
        self.unit.contains(" since ")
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
    /// That of the value, as the file writes it. It is empty if there is none.
    pub(in crate::io) unit: String,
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
        Some(Self { scope: scope.to_owned(), rank, is_step, value: f64::NAN, unit: String::new(), seconds })
    }

    pub(in crate::io) fn is_step(&self) -> bool {
        self.is_step
    }

    /// The rate that the value and its unit come to. It is not per second if that unit is unknown.
    pub(super) fn settled(self) -> Self {
        let unit = self.unit.trim();
        let (step, power) = (TimeUnit::parse(unit), per_second(unit).filter(|_| !self.is_step));
        let seconds = if unit.is_empty() { self.seconds } else { step.is_some() || power.is_some() };
        // Loggers call their interval a rate.
        if !self.is_step && step.is_none() {
            return Self { value: times_ten_to(self.value, power.unwrap_or(0)), seconds, ..self };
        }
        let is_single = f64::from(self.value as f32) == self.value;
        let doubt = if is_single { f32::EPSILON.into() } else { 4.0 * f64::EPSILON };
        Self { value: round_rate(step.map_or(self.value, |unit| unit.to_seconds(self.value)), doubt), seconds, ..self }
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
