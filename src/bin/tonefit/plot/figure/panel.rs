//! Draws one panel: title and legend above, axes, data, and a colour bar at the right.

use plotters::prelude::{DrawingBackend, RGBColor, ViridisRGB};

use super::axis::Scale;
use super::canvas::{Align, Canvas, Drawn, Point, Rect, shortened, text_width};
use super::room::Room;
use super::scene::{GREY, INK, Mark, Panel, Patch, Series};

pub const MUTED: RGBColor = RGBColor(87, 96, 106);
const GRID: RGBColor = RGBColor(232, 235, 239);

const TITLE_SIZE: f64 = 12.5;
const LABEL_SIZE: f64 = 11.0;
/// Room around the axes. It is the same for every panel, so that panels above each other line up.
const LEFT: f64 = 76.0;
const RIGHT: f64 = 16.0;
const ABOVE: f64 = 28.0;
const BELOW: f64 = 44.0;
const COLOUR_BAR: f64 = 84.0;
const LEGEND_LINE: f64 = 17.0;
const NOTE_LINE: f64 = 13.0;
const LEGEND_KEY: f64 = 20.0;
const SMALLEST_PATCH: f64 = 2.4;

pub fn draw<B: DrawingBackend>(canvas: &Canvas<B>, panel: &Panel, outer: Rect) -> Drawn {
    let left = outer.left + LEFT;
    let right = outer.right - RIGHT - if panel.patches.is_some() { COLOUR_BAR } else { 0.0 };
    let top = heading(canvas, panel, Rect { left, right, ..outer })?;
    let frame = Rect { left, top, right, bottom: outer.bottom - BELOW };

    let patches = panel.patches.as_ref().map_or(&[][..], |(patches, _)| patches);
    let corners = patches.iter().flat_map(|patch| [(patch.x.0, patch.y.0), (patch.x.1, patch.y.1)]);
    let points = panel.series.iter().flat_map(|series| series.points.iter().copied()).chain(corners);
    let y_ticks = (frame.bottom - frame.top) / 26.0;
    let x = panel.x.scale(points.clone().map(|point| point.0), 0.04, (right - left) / 62.0);
    let y = panel.y.scale(points.map(|point| point.1), 0.07, y_ticks);
    let plot = Plot { canvas, frame, x, y };

    plot.axes()?;
    if let Some((patches, axis)) = &panel.patches {
        let colours = axis.scale(patches.iter().map(|patch| patch.value), 0.0, y_ticks);
        patches.iter().try_for_each(|patch| plot.patch(patch, &colours))?;
        plot.colour_bar(&colours)?;
    }
    panel.series.iter().try_for_each(|series| plot.series(series))?;
    plot.notes(panel)
}

/// Draws the title and the legend, beside it or else in lines below it, and returns where they end.
fn heading<B: DrawingBackend>(canvas: &Canvas<B>, panel: &Panel, room: Rect) -> std::io::Result<f64> {
    let mut y = room.top + ABOVE / 2.0 + 2.0;
    let title = shortened(&panel.title, TITLE_SIZE, room.right - room.left);
    canvas.text(&title, (room.left, y), TITLE_SIZE, Align::Left, INK)?;

    let entries = || panel.series.iter().filter(|series| !series.label.is_empty());
    let width = |series: &Series| LEGEND_KEY + 18.0 + text_width(&series.label, LABEL_SIZE);
    let mut x = room.right + 12.0 - entries().map(width).sum::<f64>();
    if title.is_empty() {
        x = room.left;
    } else if x < room.left + text_width(&title, TITLE_SIZE) + 12.0 {
        x = f64::INFINITY;
    }
    for series in entries() {
        if x + width(series) > room.right + 13.0 {
            (x, y) = (room.left, y + LEGEND_LINE);
        }
        stroke(canvas, &[(x, y), (x + LEGEND_KEY, y)], series)?;
        marker(canvas, (x + LEGEND_KEY / 2.0, y), series)?;
        canvas.text(&series.label, (x + LEGEND_KEY + 5.0, y), LABEL_SIZE, Align::Left, MUTED)?;
        x += width(series);
    }
    Ok(y + ABOVE / 2.0 - 2.0)
}

fn stroke<B: DrawingBackend>(canvas: &Canvas<B>, path: &[Point], series: &Series) -> Drawn {
    match (series.mark, path) {
        (Mark::Dots | Mark::Discs | Mark::Stems, _) => Ok(()),
        // A sample between two gaps has no line to lie on.
        (_, &[alone]) => canvas.dot(alone, if series.mark == Mark::Line { 1.6 } else { 1.0 }, series.colour),
        (Mark::ThinLine, _) => canvas.line(path, 1.0, series.colour),
        (Mark::Line | Mark::LineWithDots, _) => canvas.line(path, 1.6, series.colour),
        (Mark::DashedLine, _) => canvas.dashed_line(path, 1.3, series.colour),
    }
}

fn marker<B: DrawingBackend>(canvas: &Canvas<B>, at: Point, series: &Series) -> Drawn {
    match series.mark {
        Mark::Dots => canvas.dot(at, 2.0, series.colour),
        Mark::LineWithDots | Mark::Stems => canvas.dot(at, 3.0, series.colour),
        Mark::Discs => canvas.dot(at, 5.0, series.colour),
        Mark::Line | Mark::ThinLine | Mark::DashedLine => Ok(()),
    }
}

fn widest_label(scale: &Scale) -> f64 {
    scale.ticks.iter().map(|(_, label)| text_width(label, LABEL_SIZE)).fold(0.0, f64::max)
}

/// The colour for a share of the way up the colour bar: from light to dark, so that the strong stands out on white.
fn shade(share: f64) -> RGBColor {
    ViridisRGB::get_color(0.92 * (1.0 - share.clamp(0.0, 1.0)))
}

struct Plot<'a, B: DrawingBackend> {
    canvas: &'a Canvas<'a, B>,
    frame: Rect,
    x: Scale,
    y: Scale,
}

impl<B: DrawingBackend> Plot<'_, B> {
    fn across(&self, share: f64) -> f64 {
        self.frame.left + share.clamp(0.0, 1.0) * (self.frame.right - self.frame.left)
    }

    fn up(&self, share: f64) -> f64 {
        self.frame.bottom - share.clamp(0.0, 1.0) * (self.frame.bottom - self.frame.top)
    }

    /// Where a point lies. One beyond an axis's range lies on the edge.
    fn place(&self, (x, y): Point) -> Option<Point> {
        Some((self.across(self.x.share(x)?), self.up(self.y.share(y)?)))
    }

    fn axes(&self) -> Drawn {
        let (canvas, Rect { left, top, right, bottom }) = (self.canvas, self.frame);
        for (share, label) in &self.x.ticks {
            let x = self.across(*share);
            canvas.line(&[(x, top), (x, bottom)], 0.7, GRID)?;
            let x = x.min(right + RIGHT - text_width(label, LABEL_SIZE) / 2.0);
            canvas.text(label, (x, bottom + 12.0), LABEL_SIZE, Align::Centre, MUTED)?;
        }
        for (share, label) in &self.y.ticks {
            let y = self.up(*share);
            canvas.line(&[(left, y), (right, y)], 0.7, GRID)?;
            canvas.text(label, (left - 6.0, y), LABEL_SIZE, Align::Right, MUTED)?;
        }
        canvas.line(&[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], 0.7, GREY)?;
        let title = shortened(&self.x.title, LABEL_SIZE, right - left);
        canvas.text(&title, ((left + right) / 2.0, bottom + 30.0), LABEL_SIZE, Align::Centre, INK)?;
        self.upright_title(&self.y, left - (widest_label(&self.y) + 20.0).clamp(48.0, LEFT - 8.0))
    }

    fn upright_title(&self, scale: &Scale, x: f64) -> Drawn {
        let Rect { top, bottom, .. } = self.frame;
        let title = shortened(&scale.title, LABEL_SIZE, bottom - top + 2.0 * ABOVE);
        self.canvas.text(&title, (x, (top + bottom) / 2.0), LABEL_SIZE, Align::Upward, INK)
    }

    fn series(&self, series: &Series) -> Drawn {
        let placed: Vec<_> = series.points.iter().map(|&point| self.place(point)).collect();
        for run in placed.split(Option::is_none).filter(|run| !run.is_empty()) {
            let path: Vec<_> = run.iter().flatten().copied().collect();
            stroke(self.canvas, &path, series)?;
            for &(x, y) in &path {
                if series.mark == Mark::Stems {
                    self.canvas.line(&[(x, self.frame.bottom), (x, y)], 1.3, series.colour)?;
                }
                marker(self.canvas, (x, y), series)?;
            }
        }
        Ok(())
    }

    fn patch(&self, patch: &Patch, colours: &Scale) -> Drawn {
        let corners = self.place((patch.x.0, patch.y.1)).zip(self.place((patch.x.1, patch.y.0)));
        let Some(((left, top), (right, bottom))) = corners else { return Ok(()) };
        let spare = |length: f64| (SMALLEST_PATCH - length).max(0.0) / 2.0;
        let (wider, taller) = (spare(right - left), spare(bottom - top));
        let rect = Rect { left: left - wider, top: top - taller, right: right + wider, bottom: bottom + taller };
        self.canvas.fill(rect, shade(colours.share(patch.value).unwrap_or(0.0)))
    }

    fn colour_bar(&self, colours: &Scale) -> Drawn {
        const STEPS: u32 = 48;
        let (left, right) = (self.frame.right + 10.0, self.frame.right + 22.0);
        for step in 0..STEPS {
            let share = |part: f64| (f64::from(step) + part) / f64::from(STEPS);
            // Each step reaches under the next, or an SVG viewer shows seams between them.
            let rect = Rect { left, top: self.up(share(1.5)), right, bottom: self.up(share(0.0)) };
            self.canvas.fill(rect, shade(share(0.5)))?;
        }
        for (share, label) in &colours.ticks {
            let y = self.up(*share);
            self.canvas.line(&[(right, y), (right + 3.0, y)], 0.7, MUTED)?;
            self.canvas.text(label, (right + 6.0, y), LABEL_SIZE, Align::Left, MUTED)?;
        }
        self.upright_title(colours, (right + widest_label(colours) + 20.0).min(self.frame.right + COLOUR_BAR + 10.0))
    }

    fn notes(&self, panel: &Panel) -> Drawn {
        let mut room = Room::new(self.frame);
        for series in panel.series.iter().filter(|series| matches!(series.mark, Mark::Stems | Mark::Discs)) {
            let points = series.points.iter().filter_map(|&point| self.place(point));
            points.for_each(|point| room.keep_clear(point, series.mark == Mark::Stems));
        }
        for (point, text) in &panel.notes {
            let width = text.lines().map(|line| text_width(line, LABEL_SIZE)).fold(0.0, f64::max) + 4.0;
            let height = NOTE_LINE * text.lines().count() as f64;
            let Some(rect) = self.place(*point).and_then(|point| room.take(point, width, height)) else { continue };
            for (line, number) in text.lines().zip(0..) {
                let at = (rect.left + width / 2.0, rect.top + NOTE_LINE * (f64::from(number) + 0.5));
                self.canvas.text(line, at, LABEL_SIZE, Align::Centre, if number == 0 { INK } else { MUTED })?;
            }
        }
        Ok(())
    }
}
