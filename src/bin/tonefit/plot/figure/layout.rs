//! Where everything of a figure stands, in the steps of the canvas. Every format is written from this.

use super::axis::Scale;
use super::canvas::{PX, Point, font, shortened, width};
use super::notes;
use super::scene::{INK, MUTED, Mark, Panel, Series, Tag};

/// In pixels: the figure's width, the height of its heading, and the space around it.
const WIDTH: i32 = 900;
pub const HEADING: i32 = 56;
pub const MARGIN: i32 = 7;
/// Room around the axes. It is the same for every panel, so that panels above each other line up.
pub const LEFT: i32 = 76 * PX;
const RIGHT: i32 = 16 * PX;
pub const BELOW: i32 = 38 * PX;
/// The length of the sample before an entry of the legend, and of the stroke that leads to a tag.
pub const KEY: i32 = 20 * PX;
pub const LEADER: i32 = 16 * PX;

/// A whole figure.
pub struct Sheet<'a> {
    pub title: &'a str,
    pub subtitle: &'a str,
    /// In pixels.
    pub size: Point,
    pub panels: Vec<Layout<'a>>,
}

impl<'a> Sheet<'a> {
    pub fn new(title: &'a str, subtitle: &'a str, rows: &'a [(f64, Vec<Panel>)]) -> Self {
        let (mut panels, mut top) = (Vec::new(), HEADING);
        for (height, row) in rows {
            let edge = |place: usize| (MARGIN + (WIDTH - 2 * MARGIN) * place as i32 / row.len() as i32) * PX;
            for (place, panel) in row.iter().enumerate() {
                let alike = rows.iter().filter(|(_, other)| other.len() == row.len()).map(|(_, other)| &other[place]);
                let beside = alike.map(room_beside).max().unwrap_or(RIGHT);
                let corners = [(edge(place), top * PX), (edge(place + 1) - beside, (top + *height as i32) * PX)];
                panels.push(Layout::new(panel, corners));
            }
            top += *height as i32;
        }
        Self { title, subtitle, size: (WIDTH, top + MARGIN), panels }
    }
}

fn room_beside(panel: &Panel) -> i32 {
    let font = font(11.0, INK);
    let tags = panel.tags.iter().map(|tag| LEADER + width(&tag.text, &font) + 6 * PX);
    // A date at the axis's end is twice as wide as a number.
    tags.fold(if panel.x.is_calendar { 2 * RIGHT } else { RIGHT }, i32::max)
}

/// An entry of the legend.
pub struct Entry<'a> {
    /// The middle of its left end.
    pub at: Point,
    pub label: String,
    /// `None` for the image.
    pub series: Option<&'a Series>,
}

/// A note that has found a place.
pub struct Note<'a> {
    pub point: (f64, f64),
    /// From the point to the middle of the text.
    pub shift: Point,
    pub text: &'a str,
}

/// One panel.
pub struct Layout<'a> {
    pub panel: &'a Panel,
    /// The edges of the space within the axes.
    pub left: i32,
    pub right: i32,
    pub top: i32,
    pub bottom: i32,
    pub x: Scale,
    pub y: Scale,
    /// The middle of its left end, and what fits of it.
    pub title: (Point, String),
    pub legend: Vec<Entry<'a>>,
    pub notes: Vec<Note<'a>>,
    /// Each with the height that it names, and that at which it stands.
    pub tags: Vec<(&'a Tag, i32, i32)>,
}

impl<'a> Layout<'a> {
    fn new(panel: &'a Panel, [(left, top), (right, bottom)]: [Point; 2]) -> Self {
        let (left, bottom) = (left + LEFT, bottom - BELOW - 6 * PX);
        let title = ((left, top + 16 * PX), shortened(&panel.title, &font(12.5, INK), right - left));
        let legend = legend(panel, &title, right);
        let top = legend.last().map_or(title.0.1, |entry| entry.at.1) + 12 * PX;
        let points = panel.series.iter().flat_map(|series| series.points.iter().copied());
        let x = panel.x.scale(points.clone().map(|point| point.0), 0.04, f64::from(right - left) / f64::from(62 * PX));
        let y = panel.y.scale(points.map(|point| point.1), 0.07, f64::from(bottom - top) / f64::from(26 * PX));
        let bare = Self { panel, left, right, top, bottom, x, y, title, legend, notes: Vec::new(), tags: Vec::new() };
        Self { notes: bare.place_notes(), tags: bare.place_tags(), ..bare }
    }

    /// `None` for a point that the axes cannot show. One beyond their ranges lies on the edge.
    pub fn place(&self, (x, y): (f64, f64)) -> Option<Point> {
        self.x.place(x, (self.left, self.right)).zip(self.y.place(y, (self.bottom, self.top)))
    }

    fn place_notes(&self) -> Vec<Note<'a>> {
        let (mut marks, mut ground) = (Vec::new(), Vec::new());
        for series in self.panel.series.iter().filter(|_| !self.panel.notes.is_empty()) {
            let points = series.points.iter().filter_map(|&point| self.place(point));
            match series.mark {
                Mark::Discs => marks.extend(points.map(|at| (at, at.1))),
                Mark::Stems | Mark::Dots | Mark::LineWithDots => marks.extend(points.map(|at| (at, self.bottom))),
                Mark::ThinLine => ground.extend(points),
                _ => {}
            }
        }
        let shown = self.panel.notes.iter().filter_map(|(point, text)| Some((*point, (self.place(*point)?, &**text))));
        let (points, wishes): (Vec<_>, Vec<_>) = shown.unzip();
        let middles = notes::place(self.left..self.right, &marks, &ground, &wishes);
        let note = |((point, ((x, y), text)), middle): ((_, (Point, _)), Option<Point>)| {
            middle.map(|middle| Note { point, shift: (middle.0 - x, middle.1 - y), text })
        };
        points.into_iter().zip(wishes).zip(middles).filter_map(note).collect()
    }

    fn place_tags(&self) -> Vec<(&'a Tag, i32, i32)> {
        let inside = |tag: &&Tag| self.y.share(tag.y).is_some_and(|share| (0.0..=1.0).contains(&share));
        let tags = self.panel.tags.iter().filter(inside);
        let (tags, wishes): (Vec<_>, Vec<_>) =
            tags.filter_map(|tag| Some((tag, self.y.place(tag.y, (self.bottom, self.top))?))).unzip();
        let stacked = notes::stack(self.top..self.bottom - 4 * PX, &wishes);
        stacked.into_iter().map(|(index, height)| (tags[index], wishes[index], height)).collect()
    }
}

/// The legend stands beside the title, or else in lines below it. Inside the axes it would hide data.
fn legend<'a>(panel: &'a Panel, ((left, y), title): &(Point, String), right: i32) -> Vec<Entry<'a>> {
    let (small, end) = (font(11.0, MUTED), right + 12 * PX);
    let labels = panel.series.iter().map(|series| (&series.label, Some(series)));
    let labels =
        labels.chain(panel.image.iter().map(|image| (&image.label, None))).filter(|(label, _)| !label.is_empty());
    let entry = |(label, series): (&String, _)| Entry {
        at: (0, 0),
        label: shortened(label, &small, right - left - KEY),
        series,
    };
    let mut entries: Vec<Entry> = labels.map(entry).collect();

    let room = |entry: &Entry| KEY + 18 * PX + width(&entry.label, &small);
    let beside = Some(end - entries.iter().map(room).sum::<i32>());
    let beside = beside.filter(|&x| x > left + width(title, &font(12.5, INK)) + RIGHT);
    let mut at = (if title.is_empty() { *left } else { beside.unwrap_or(end) }, *y);
    for entry in &mut entries {
        if at.0 + room(entry) > end {
            at = (*left, at.1 + 17 * PX);
        }
        entry.at = at;
        at.0 += room(entry);
    }
    entries
}
