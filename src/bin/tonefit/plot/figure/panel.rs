//! Draws one panel: title and legend above, a chart of plotters, and a colour bar at the right.

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::axis::{Axis, Scale};
use super::canvas::{Area, Backend, Drawn, PX, Point, font, line, rise, shortened, text, width};
use super::notes;
use super::scene::{GREY, INK, MUTED, Mark, Panel, Series};

const GRID: RGBColor = RGBColor(232, 235, 239);
/// Room around the axes. It is the same for every panel, so that panels above each other line up.
const LEFT: i32 = 76 * PX;
const RIGHT: i32 = 16 * PX;
const BELOW: i32 = 38 * PX;
const COLOUR_BAR: i32 = 94 * PX;
const LEGEND_KEY: i32 = 20 * PX;
const SMALLEST_PATCH: i32 = 7;

pub fn draw<B: Backend>(area: &Area<B>, panel: &Panel) -> Drawn {
    let (screen, (across, down)) = (area.use_screen_coord(), area.get_pixel_range());
    // A date at the axis's end is twice as wide as a number.
    let beside = RIGHT + if panel.patches.is_some() { COLOUR_BAR } else { RIGHT * i32::from(panel.x.is_calendar) };
    let (left, right, bottom) = (across.start + LEFT, across.end - beside, down.end - BELOW - 6 * PX);
    let top = heading(&screen, panel, (left, down.start + 16 * PX), right)? + 12 * PX;
    let area = area.margin(top - down.start, 6 * PX, 0, 0);

    let patches = panel.patches.as_ref().map_or(&[][..], |(patches, _)| patches);
    let corners = patches.iter().flat_map(|patch| [(patch.x.0, patch.y.0), (patch.x.1, patch.y.1)]);
    let points = panel.series.iter().flat_map(|series| series.points.iter().copied()).chain(corners);
    let y_ticks = f64::from(bottom - top) / f64::from(26 * PX);
    let x = panel.x.scale(points.clone().map(|point| point.0), 0.04, f64::from(right - left) / f64::from(62 * PX));
    let y = panel.y.scale(points.map(|point| point.1), 0.07, y_ticks);
    let chart = area.margin(0, 0, 4 * PX, beside);
    axes(ChartBuilder::on(&chart).y_label_area_size(LEFT - 4 * PX).x_label_area_size(BELOW), &x, &y)?;
    let place = |at: (f64, f64)| x.place(at.0, (left, right)).zip(y.place(at.1, (bottom, top)));

    if let Some((patches, axis)) = &panel.patches {
        let colours = axis.scale(patches.iter().map(|patch| patch.value), 0.0, y_ticks);
        // From light to dark, so that the strong stands out on white.
        let shade = |y: i32| ViridisRGB::get_color(0.92 * f64::from(y - top) / f64::from(bottom - top)).filled();
        for patch in patches {
            let Some((a, b)) = place((patch.x.0, patch.y.1)).zip(place((patch.x.1, patch.y.0))) else { continue };
            let [wider, taller] = [b.0 - a.0, b.1 - a.1].map(|length| (SMALLEST_PATCH + 1 - length).max(0) / 2);
            let style = shade(colours.place(patch.value, (bottom, top)).unwrap_or(bottom));
            screen.draw(&Rectangle::new([(a.0 - wider, a.1 - taller), (b.0 + wider, b.1 + taller)], style))?;
        }
        let bar = area.margin(0, BELOW, right - across.start + 10 * PX, 14 * PX);
        let nothing = Axis::default().scale(std::iter::empty(), 0.0, 0.0);
        axes(ChartBuilder::on(&bar).right_y_label_area_size(beside - 36 * PX), &nothing, &colours)?;
        // Each step reaches under the next, or an SVG viewer shows seams between them.
        let step = |y: i32| Rectangle::new([(right + 10 * PX, y), (right + 22 * PX, bottom.min(y + 6 * PX))], shade(y));
        (top..bottom).step_by(3 * PX as usize).try_for_each(|y| screen.draw(&step(y)))?;
    }

    let mut marks = Vec::new();
    for series in &panel.series {
        let placed: Vec<_> = series.points.iter().map(|&point| place(point)).collect();
        for run in placed.split(Option::is_none) {
            let mut path: Vec<Point> = run.iter().flatten().copied().collect();
            path.dedup();
            mark(&screen, series, &path, &path)?;
            if series.mark == Mark::Stems {
                path.iter().try_for_each(|&at| line(&screen, &[(at.0, bottom), at], series.colour.stroke_width(4)))?;
                marks.extend(path.iter().map(|&at| (at, bottom)));
            }
            marks.extend(path.iter().filter(|_| series.mark == Mark::Discs).map(|&at| (at, at.1)));
        }
    }
    let placed: Vec<_> = panel.notes.iter().filter_map(|(at, note)| Some((place(*at)?, note.as_str()))).collect();
    notes::draw(&screen, left..right, &marks, &placed)
}

/// Draws the grid, the ticks' labels and the axes' titles.
fn axes<B: Backend>(builder: &mut ChartBuilder<B>, x: &Scale, y: &Scale) -> Drawn {
    let mut chart = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let ((wide, tall), titles, labels) = (chart.plotting_area().dim_in_pixel(), font(11.0, INK), font(11.0, MUTED));
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(shortened(&x.title, &titles, wide as i32)).y_desc(shortened(&y.title, &titles, tall as i32 + LEFT));
    mesh.y_label_offset(rise::<B>(&labels)).axis_desc_style(titles).label_style(labels).set_all_tick_mark_size(3 * PX);
    Ok(mesh.bold_line_style(GRID.stroke_width(2)).axis_style(GREY.stroke_width(2)).draw()?)
}

/// Draws the title and the legend, beside it or else in lines below it, and returns the middle of the last line.
///
/// The legend of plotters lies inside the axes, where it would hide data.
fn heading(screen: &Area<impl Backend>, panel: &Panel, (left, mut y): Point, right: i32) -> Drawn<i32> {
    let (large, small) = (font(12.5, INK), font(11.0, MUTED));
    let title = shortened(&panel.title, &large, right - left);
    text(screen, &title, (left, y), &large)?;

    let entries = panel.series.iter().filter(|series| !series.label.is_empty());
    let room = |series: &Series| LEGEND_KEY + 18 * PX + width(&series.label, &small);
    let end = right + 12 * PX;
    let beside =
        Some(end - entries.clone().map(room).sum::<i32>()).filter(|&x| x > left + width(&title, &large) + RIGHT);
    let mut x = if title.is_empty() { left } else { beside.unwrap_or(end) };
    for series in entries {
        if x + room(series) > end {
            (x, y) = (left, y + 17 * PX);
        }
        mark(screen, series, &[(x, y), (x + LEGEND_KEY, y)], &[(x + LEGEND_KEY / 2, y)])?;
        text(screen, &series.label, (x + LEGEND_KEY + 5 * PX, y), &small)?;
        x += room(series);
    }
    Ok(y)
}

/// Draws a series' line along `path`, and its dots.
fn mark(screen: &Area<impl Backend>, series: &Series, path: &[Point], dots: &[Point]) -> Drawn {
    let (thickness, radius) = match series.mark {
        // A sample between two gaps has no line to lie on.
        Mark::Line | Mark::ThinLine if path.len() == 1 => (0, 4),
        Mark::Line => (5, 0),
        Mark::ThinLine => (3, 0),
        Mark::DashedLine => {
            return Ok(screen.draw(&DashedPathElement::new(path.to_vec(), 15, 15, series.colour.stroke_width(4)))?);
        }
        Mark::LineWithDots => (5, 9),
        Mark::Dots => (0, 6),
        Mark::Stems => (0, 9),
        Mark::Discs => (0, 15),
    };
    line(screen, if thickness > 0 { path } else { &[] }, series.colour.stroke_width(thickness))?;
    let mut dots = dots.iter().filter(|_| radius > 0);
    Ok(dots.try_for_each(|&at| screen.draw(&Circle::new(at, radius, series.colour.filled())))?)
}
