//! What a panel shows.

use plotters::prelude::RGBColor;

use super::axis::Axis;
use super::image::Image;

/// Colours that stay apart under the common kinds of colour blindness.
pub const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 104, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 148, 108),
    RGBColor(176, 88, 156),
    RGBColor(200, 150, 0),
    RGBColor(40, 170, 230),
];
/// For curves that have no colour of their own, over greys.
pub const OTHERS: RGBColor = RGBColor(110, 60, 200);
/// For text, and for a reference such as a bound.
pub const INK: RGBColor = RGBColor(36, 41, 47);
/// For text of the second rank.
pub const MUTED: RGBColor = RGBColor(87, 96, 106);
/// For what lies behind the subject.
pub const GREY: RGBColor = RGBColor(150, 158, 168);
pub(super) const GRID: RGBColor = RGBColor(232, 235, 239);
/// For a panel's band.
pub(super) const TINT: RGBColor = RGBColor(255, 236, 196);

/// For what belongs to a series of this colour, and is less.
pub fn paler(RGBColor(red, green, blue): RGBColor) -> RGBColor {
    RGBColor(red.midpoint(235), green.midpoint(235), blue.midpoint(235))
}

/// How the points of a series are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Line,
    ThinLine,
    /// A thin line that keeps only the highest of the points that a pixel cannot tell apart, as a spectrum needs.
    Peaks,
    DashedLine,
    Dots,
    Discs,
    LineWithDots,
    Stems,
}

impl Mark {
    /// The line's thickness and the dots' radius, in thirds of a pixel.
    pub(super) fn sizes(self) -> (u32, u32) {
        match self {
            Self::Line => (5, 0),
            Self::ThinLine | Self::Peaks => (3, 0),
            Self::DashedLine => (4, 0),
            Self::LineWithDots => (5, 9),
            Self::Dots => (0, 6),
            Self::Stems => (0, 9),
            Self::Discs => (0, 15),
        }
    }
}

/// Points of one colour. A point that an axis cannot show, such as NaN, breaks the line.
#[derive(Clone, Debug)]
pub struct Series {
    /// The entry in the legend; none if empty.
    pub label: String,
    pub mark: Mark,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
    /// What a page says of each point that is pointed at, besides its coordinates; or nothing.
    pub tips: Vec<String>,
}

impl Series {
    pub fn new(label: &str, mark: Mark, colour: RGBColor, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.to_owned(), mark, colour, points: points.into_iter().collect(), tips: Vec::new() }
    }
}

/// A name for a height, in the margin at the right of a panel.
#[derive(Clone, Debug)]
pub struct Tag {
    pub y: f64,
    pub text: String,
    pub colour: RGBColor,
}

/// One pair of axes.
#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// It lies behind the series, and needs linear axes.
    pub image: Option<Image>,
    /// A range of `x` that is tinted.
    pub band: Option<(f64, f64)>,
    /// The most important first. Those that find no room are left out.
    pub tags: Vec<Tag>,
    /// Lines of text to stand by points, the most important first. Those that would collide are left out.
    pub notes: Vec<((f64, f64), String)>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, image: None, band: None, tags: Vec::new(), notes: Vec::new() }
    }
}
