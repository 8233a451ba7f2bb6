//! Draws a figure with plotters, for SVG and PNG.

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::canvas::{Area, Backdrop, Backend, Drawn, PX, Point, font, line, rise, shortened, text, width};
use super::layout::{BELOW, KEY, LEADER, LEFT, Layout, MARGIN, Sheet};
use super::notes::LINE;
use super::scene::{GREY, GRID, INK, MUTED, Mark, Series, TINT};
use super::thin;

/// The panels' images, at the size at which they are shown.
pub fn backdrops(sheet: &Sheet) -> Vec<Backdrop> {
    let backdrop = |layout: &Layout| {
        let Layout { left, right, top, bottom, x, y, .. } = layout;
        let [columns, rows] = [right - left, bottom - top].map(|steps| (steps / 2).max(1) as usize);
        Some(((*left, *top), layout.panel.image.as_ref()?.view((x.low, x.high), (y.low, y.high), (columns, rows))))
    };
    sheet.panels.iter().filter_map(backdrop).collect()
}

pub fn draw(area: &Area<impl Backend>, sheet: &Sheet) -> Drawn {
    for (words, font, y) in [(sheet.title, font(16.0, INK), 21), (sheet.subtitle, font(12.0, MUTED), 42)] {
        text(area, &shortened(words, &font, (sheet.size.0 - 4 * MARGIN) * PX), (2 * MARGIN * PX, y * PX), &font)?;
    }
    for layout in &sheet.panels {
        heading(area, layout)?;
        let across = |x: f64| layout.x.place(x, (layout.left, layout.right));
        if let Some((left, right)) = layout.panel.band.and_then(|(low, high)| across(low).zip(across(high))) {
            area.draw(&Rectangle::new([(left, layout.top), (right.max(left + PX), layout.bottom)], TINT.filled()))?;
        }
        axes(area, layout)?;
        layout.panel.series.iter().try_for_each(|one| series(area, layout, one))?;
        labels(area, layout)?;
    }
    Ok(area.present()?)
}

/// Draws the title and the legend.
fn heading(area: &Area<impl Backend>, layout: &Layout) -> Drawn {
    text(area, &layout.title.1, layout.title.0, &font(12.5, INK))?;
    for entry in &layout.legend {
        let (x, y) = entry.at;
        text(area, &entry.label, (x + KEY + 5 * PX, y), &font(11.0, MUTED))?;
        if let Some(series) = entry.series {
            mark(area, series, &[(x, y), (x + KEY, y)], &[(x + KEY / 2, y)])?;
            continue;
        }
        for (grey, step) in [235, 200, 165, 130, 95].into_iter().zip(0..) {
            let corners = [(x + step * KEY / 5, y - 4 * PX), (x + KEY, y + 4 * PX)];
            area.draw(&Rectangle::new(corners, RGBColor(grey, grey, grey).filled()))?;
        }
    }
    Ok(())
}

/// Draws the grid, the ticks' labels and the axes' titles.
fn axes<B: Backend>(area: &Area<B>, layout: &Layout) -> Drawn {
    let Layout { left, right, top, bottom, x, y, .. } = layout;
    let (wide, tall, beside) = (right - left, bottom - top, LEFT - 4 * PX);
    let area = area.clone().shrink((left - beside, *top), (wide + beside, tall + BELOW));
    let mut builder = ChartBuilder::on(&area);
    let mut chart =
        builder.y_label_area_size(beside).x_label_area_size(BELOW).build_cartesian_2d(x.clone(), y.clone())?;
    let (titles, labels) = (font(11.0, INK), font(11.0, MUTED));
    let mut mesh = chart.configure_mesh();
    if layout.panel.image.is_some() {
        mesh.disable_mesh();
    }
    mesh.x_desc(shortened(&x.title, &titles, wide)).y_desc(shortened(&y.title, &titles, tall + LEFT));
    mesh.y_label_offset(rise::<B>(&labels)).axis_desc_style(titles).label_style(labels).set_all_tick_mark_size(3 * PX);
    Ok(mesh.bold_line_style(GRID.stroke_width(2)).axis_style(GREY.stroke_width(2)).draw()?)
}

fn series(area: &Area<impl Backend>, layout: &Layout, series: &Series) -> Drawn {
    // A column is a pixel of the PNG.
    let visible = thin::visible(series, &layout.x, f64::from(layout.right - layout.left) / 2.0);
    let placed: Vec<_> = visible.into_iter().map(|index| layout.place(series.points[index])).collect();
    for run in placed.split(Option::is_none) {
        let mut path: Vec<Point> = run.iter().flatten().copied().collect();
        path.dedup();
        mark(area, series, &path, &path)?;
        let mut stems = path.iter().filter(|_| series.mark == Mark::Stems);
        stems.try_for_each(|&at| line(area, &[(at.0, layout.bottom), at], series.colour.stroke_width(4)))?;
    }
    Ok(())
}

/// Draws a series' line along `path`, and its dots.
fn mark(area: &Area<impl Backend>, series: &Series, path: &[Point], dots: &[Point]) -> Drawn {
    let (thickness, radius) = match series.mark.sizes() {
        // A point between two gaps has no line to lie on.
        (thickness, 0) if path.len() == 1 => (0, thickness),
        sizes => sizes,
    };
    let stroke = series.colour.stroke_width(thickness);
    if series.mark == Mark::DashedLine {
        return Ok(area.draw(&DashedPathElement::new(path.to_vec(), 15, 15, stroke))?);
    }
    line(area, if thickness > 0 { path } else { &[] }, stroke)?;
    let mut dots = dots.iter().filter(|_| radius > 0);
    Ok(dots.try_for_each(|&at| area.draw(&Circle::new(at, radius, series.colour.filled())))?)
}

/// Writes the notes and the tags.
fn labels(area: &Area<impl Backend>, layout: &Layout) -> Drawn {
    for note in &layout.notes {
        let Some((x, y)) = layout.place(note.point) else { continue };
        let first = y + note.shift.1 - LINE * (note.text.lines().count() as i32 - 1) / 2;
        for (words, number) in note.text.lines().zip(0..) {
            let font = font(11.0, if number == 0 { INK } else { MUTED });
            text(area, words, (x + note.shift.0 - width(words, &font) / 2, first + LINE * number), &font)?;
        }
    }
    let x = layout.right;
    for &(tag, named, y) in &layout.tags {
        line(area, &[(x + PX, named), (x + 4 * PX, named), (x + LEADER - 2 * PX, y)], tag.colour.stroke_width(3))?;
        text(area, &tag.text, (x + LEADER, y), &font(11.0, tag.colour))?;
    }
    Ok(())
}
