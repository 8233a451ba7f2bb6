//! What a panel shows.

use plotters::prelude::RGBColor;

use super::axis::Axis;

/// Colours that stay apart under the common kinds of colour blindness.
pub const PALETTE: [RGBColor; 4] =
    [RGBColor(0, 104, 178), RGBColor(213, 94, 0), RGBColor(0, 148, 108), RGBColor(176, 88, 156)];
/// For text, and for a reference such as a bound.
pub const INK: RGBColor = RGBColor(36, 41, 47);
/// For text of the second rank.
pub const MUTED: RGBColor = RGBColor(87, 96, 106);
/// For what lies behind the subject.
pub const GREY: RGBColor = RGBColor(150, 158, 168);

/// How the points of a series are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Line,
    ThinLine,
    DashedLine,
    Dots,
    Discs,
    LineWithDots,
    Stems,
}

/// Points of one colour. A point that an axis cannot show, such as NaN, breaks the line.
#[derive(Clone, Debug)]
pub struct Series {
    /// The entry in the legend; none if empty.
    pub label: String,
    pub mark: Mark,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(label: &str, mark: Mark, colour: RGBColor, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.to_owned(), mark, colour, points: points.into_iter().collect() }
    }
}

/// A rectangle coloured by its value, and never drawn too small to see.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    pub x: (f64, f64),
    pub y: (f64, f64),
    pub value: f64,
    /// The number of the curve that it is a piece of, if any.
    pub curve: Option<u64>,
}

/// One pair of axes.
#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Patches, with the axis of their colour bar.
    pub patches: Option<(Vec<Patch>, Axis)>,
    /// Lines of text to stand by points, the most important first. Those that would collide are left out.
    pub notes: Vec<((f64, f64), String)>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, patches: None, notes: Vec::new() }
    }
}
