//! What attributes say about an array: its unit, its rate and its date.

use hdf5_reader::{Dataset, Datatype, Hdf5File};

use super::attributes::Attributes;
use super::element::Element;
use crate::io::arrays::catalog::{Array, Rate};
use crate::io::date::{self, Date};

/// `None` for what holds no numbers. `element` is `None` unless the dataset's are plain.
pub(super) fn describe(
    name: String,
    dataset: &Dataset,
    element: Option<Element>,
    attributes: &Attributes,
) -> Option<Array> {
    let is_text = attributes.text("MATLAB_class").is_some_and(|class| class == "char");
    let is_dimension = attributes.text("NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension"));
    if is_text || is_dimension || attributes.number("MATLAB_empty").is_some() {
        return None;
    }
    let unit = ["units", "unit", "yunits"].iter().find_map(|name| attributes.text(name)).unwrap_or_default();
    // The years of a climate model may have 360 days, which no date fits.
    let epoch = match attributes.text("calendar").map(|name| name.to_lowercase()).as_deref() {
        None | Some("standard" | "gregorian") => date::epoch(&unit, false),
        Some("proleptic_gregorian") => date::epoch(&unit, true),
        _ => None,
    };
    let array = Array { name, shape: dataset.shape().to_vec(), unit, epoch, ..Array::default() };
    let unread = match (element, dataset.dtype()) {
        (Some(element), _) => {
            return Some(Array { complex: element.is_complex(), single: element.is_single(), ..array });
        }
        (None, Datatype::FixedPoint { .. } | Datatype::FloatingPoint { .. }) => {
            "numbers whose bits lie in no usual way"
        }
        (None, Datatype::String { .. } | Datatype::Reference { .. }) => return None,
        (None, Datatype::VarLen { base, .. }) => match **base {
            Datatype::FixedPoint { size: 2.., .. } | Datatype::FloatingPoint { .. } => "lists of many lengths",
            _ => return None,
        },
        (None, _) => "records, and no plain numbers",
    };
    Some(Array { unread: Some(unread), ..array })
}

/// What the attributes of a dataset or a group say about the rate.
pub(super) fn rates(scope: &str, attributes: &Attributes) -> Vec<Rate> {
    let rate = |name: &str| {
        let mut rate = Rate::named(scope, name, true)?;
        // Text may hold the unit too, as "48 kHz" does.
        let text = attributes.text(name).filter(|_| attributes.number(name).is_none()).unwrap_or_default();
        let digits = text.trim_end_matches(|symbol: char| !symbol.is_ascii_digit());
        rate.value = attributes.number(name).or_else(|| digits.trim().parse().ok())?;
        let stem = name.replace(' ', "_");
        let own = [format!("{stem}_unit"), format!("{stem}_units"), format!("{name}unit"), format!("{name}units")];
        let of_axis = ["xunit", "xunits"].into_iter().filter(|_| rate.is_step());
        let stated = own.iter().map(String::as_str).chain(of_axis).find_map(|name| attributes.text(name));
        rate.unit = stated.unwrap_or_else(|| text[digits.len()..].to_owned());
        Some(rate)
    };
    attributes.names().filter_map(rate).collect()
}

/// The date of a dataset's first sample in a file of the Gravitational Wave Open Science Center.
///
/// The dataset states a GPS time, and the file one instant in both GPS time and UTC, so no leap seconds need be known.
pub(super) fn gwosc_start(file: &Hdf5File, attributes: &Attributes) -> Option<Date> {
    let start = attributes.number("Xstart")?;
    let (gps, utc) = (file.dataset("meta/GPSstart").ok()?, file.dataset("meta/UTCstart").ok()?);
    let gps = Element::of(gps.dtype(), &gps.raw_datatype().ok()?)?.reals(&gps.read_raw_bytes().ok()?).pop()?;
    let utc = date::loose(&utc.read_string().ok()?)?;
    Date::from_unix_nanoseconds(utc.unix_nanoseconds(), true)?.later(start - gps)
}
