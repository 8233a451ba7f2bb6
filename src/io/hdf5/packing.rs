//! From the stored numbers to the samples, by the attribute conventions of NetCDF.

use std::ops::RangeInclusive;

use super::attributes::Attributes;
use super::element::Element;
use crate::io::encoding::{Encoding, Number, power_of_two};

pub(super) struct Packing {
    /// What `_Unsigned` adds to a negative integer.
    wrap: f64,
    /// The stored values that are no samples.
    markers: Vec<f64>,
    valid: RangeInclusive<f64>,
    /// Whether that range is of the samples, and not of the stored values.
    is_valid_unpacked: bool,
    pub(super) gain: f64,
    offset: f64,
}

impl Packing {
    /// `fill` is what HDF5 gives for an element that was never written.
    pub(super) fn new(attributes: &Attributes, element: &Element, fill: Option<f64>, is_netcdf: bool) -> Self {
        let encoding = element.parts[0].encoding;
        let is_unsigned = attributes.text("_Unsigned").is_some_and(|text| text.eq_ignore_ascii_case("true"));
        let is_wrapped = is_unsigned && encoding.number == Number::Signed;
        let wrap = if is_wrapped { power_of_two(8 * encoding.width as i32) } else { 0.0 };
        // An attribute may be of a wider type than its variable.
        let as_stored = |value: f64| wrapped(encoding.decoded(value).unwrap_or(value), wrap);

        let default = default_fill(encoding).filter(|&default| is_netcdf || fill == Some(default));
        let markers =
            attributes.number("_FillValue").or(default).into_iter().chain(attributes.numbers("missing_value"));

        let is_float = |name| attributes.encoding(name).is_some_and(|own| own.number == Number::Float);
        // Some writers give the range of packed integers in the type and the unit of the samples.
        let is_valid_unpacked =
            encoding.number != Number::Float && ["valid_range", "valid_min", "valid_max"].into_iter().any(is_float);
        let limits = match attributes.numbers("valid_range")[..] {
            [low, high] => [Some(low), Some(high)],
            _ => ["valid_min", "valid_max"].map(|name| attributes.number(name)),
        };
        let gain = attributes.number("scale_factor").unwrap_or(1.0);
        let slack = if is_valid_unpacked { 0.5 * gain.abs() } else { 0.0 };
        let [low, high] =
            limits.map(|limit| limit.map(|limit| if is_valid_unpacked { limit } else { as_stored(limit) }));
        Self {
            wrap,
            markers: markers.map(as_stored).collect(),
            valid: low.map_or(f64::NEG_INFINITY, |low| low - slack)..=high.map_or(f64::INFINITY, |high| high + slack),
            is_valid_unpacked,
            gain,
            offset: attributes.number("add_offset").unwrap_or(0.0),
        }
    }

    /// The real sample, or real part, that a stored value stands for. NaN if it is missing.
    pub(super) fn unpack(&self, stored: f64) -> f64 {
        let stored = wrapped(stored, self.wrap);
        let sample = stored * self.gain + self.offset;
        let is_valid = self.valid.contains(if self.is_valid_unpacked { &sample } else { &stored });
        if is_valid && !self.markers.contains(&stored) { sample } else { f64::NAN }
    }
}

fn wrapped(value: f64, wrap: f64) -> f64 {
    if value < 0.0 { value + wrap } else { value }
}

/// What NetCDF puts where a variable with no `_FillValue` has no value. For bytes it is a value like any other.
fn default_fill(Encoding { number, width, .. }: Encoding) -> Option<f64> {
    let count = power_of_two(8 * width as i32);
    match (number, width) {
        (Number::Float, 4 | 8) => Some(15.0 * power_of_two(119)),
        (Number::Signed, 2 | 4 | 8) => Some(1.0 - 0.5 * count),
        (Number::Unsigned, 2 | 4 | 8) => Some(count - 1.0),
        _ => None,
    }
}
