//! Writes a figure as one page that needs no network, in which plotly.js draws it.
//!
//! The crate `plotly` supplies the script. The figure is written as JSON here, since the crate's types have room for
//! eight axes and one legend, and know no images in a layout.

use std::collections::HashMap;

use jiff::Timestamp;
use plotters::prelude::RGBColor;
use serde_json::{Map, Value, json};

use super::axis::{Axis, Scale};
use super::canvas::{Drawn, FAMILY, PX};
use super::layout::{HEADING, LEADER, Layout, Sheet};
use super::scene::{GREY, GRID, INK, MUTED, Mark, Series, TINT};
use super::thin;

const TEMPLATE: &str = include_str!("page.html");
/// The page is this much taller than the SVG, and at least as wide, so that labels which keep apart there do so here.
const TALLER: f64 = 1.25;
/// Lines are thinned until the page has no more points than this, which take about 5 MB with dates.
const MOST_POINTS: usize = 150_000;
/// Numbers are written to this many digits of their axis's range, which is far more than a zoom can use.
const DIGITS: f64 = 8.0;
/// The page's first view of an image has so many rows, about one for each of its pixels.
const ROWS_AT_FIRST: usize = 400;

pub fn write(sheet: &Sheet) -> Drawn<Vec<u8>> {
    let mut page =
        Page { sheet, columns: columns_for(sheet), tips: HashMap::new(), traces: Vec::new(), layout: Map::new() };
    (0..sheet.panels.len()).try_for_each(|index| page.add(index))?;
    let Page { traces, mut layout, tips, .. } = page;
    let mut tips: Vec<_> = tips.into_iter().collect();
    tips.sort_by_key(|&(_, number)| number);
    let tips: Vec<String> = tips.into_iter().map(|(tip, _)| escaped(tip)).collect();
    layout.extend(object(json!({
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0, "autoexpand": false},
        "font": {"family": FAMILY, "size": 11, "color": css(MUTED)},
        "hovermode": "closest",
        // Only points answer, and those of a line may be few.
        "hoverdistance": 120,
        "separators": ".\u{202f}",
        "hoverlabel": {"align": "left", "bgcolor": "white", "font": {"color": css(INK)}},
        "showlegend": true,
    })));
    // Within a script, only `<` can end it.
    let figure = json!({"data": traces, "layout": layout, "tips": tips}).to_string().replace('<', "\\u003c");

    // The second script is MathJax, which would typeset a name that has two dollar signs.
    let scripts = plotly::Plot::offline_js_sources();
    let library = scripts.split_inclusive("</script>").next().unwrap_or_default();
    let (title, subtitle) = (escaped(sheet.title), escaped(sheet.subtitle));
    let height = (TALLER * f64::from(sheet.size.1 - HEADING)).round().to_string();
    let mut file = String::new();
    // Names and the template's text alternate, and what is put in is not looked at again.
    for piece in TEMPLATE.split("@@") {
        file += match piece {
            "title" => &title,
            "subtitle" => &subtitle,
            "height" => &height,
            "library" => library,
            "figure" => &figure,
            text => text,
        };
    }
    Ok(file.into_bytes())
}

/// How many columns the lines may be thinned to.
fn columns_for(sheet: &Sheet) -> f64 {
    let points = |columns: f64| -> usize {
        let all = sheet.panels.iter().flat_map(|layout| layout.panel.series.iter().map(move |series| (layout, series)));
        all.map(|(layout, series)| thin::visible(series, &layout.x, columns).len()).sum()
    };
    let choices = (5..=20).rev().map(|power| f64::from(1 << power));
    choices.into_iter().find(|&columns| points(columns) <= MOST_POINTS).unwrap_or(16.0)
}

struct Page<'a> {
    sheet: &'a Sheet<'a>,
    columns: f64,
    /// Each text that is shown at the pointer is written once, and its points have its number.
    tips: HashMap<&'a str, usize>,
    traces: Vec<Value>,
    layout: Map<String, Value>,
}

impl Page<'_> {
    fn add(&mut self, index: usize) -> Drawn {
        let layout = &self.sheet.panels[index];
        let (panel, [x, y, legend]) = (layout.panel, ["x", "y", "legend"].map(|kind| id(kind, index)));
        self.add_axes(index);
        let own = json!({"xaxis": x, "yaxis": y, "legend": legend});
        for (series, number) in panel.series.iter().zip(0..) {
            let tips = series.tips.iter().map(|tip| {
                let next = self.tips.len();
                *self.tips.entry(tip).or_insert(next)
            });
            let traces =
                traces(layout, series, &tips.collect::<Vec<_>>(), &thin::visible(series, &layout.x, self.columns));
            let group = json!({"legendgroup": format!("{index}.{number}")});
            self.traces.extend(traces.into_iter().map(|trace| joined([trace, own.clone(), group.clone()])));
        }

        // The legend ends beside the title, or begins below it.
        let is_beside =
            layout.legend.first().is_some_and(|entry| entry.at.1 == layout.title.0.1 && entry.at.0 > layout.left);
        let (anchor, edge) = if is_beside { ("right", layout.right) } else { ("left", layout.left) };
        let place = json!({
            "orientation": "h", "traceorder": "normal", "bgcolor": "rgba(0,0,0,0)", "itemdoubleclick": false,
            "x": self.across(edge), "xanchor": anchor, "y": self.up(layout.top), "yanchor": "bottom",
        });
        self.layout.insert(legend, place);
        let title = json!({
            "text": escaped(&layout.title.1), "font": {"size": 13, "color": css(INK)}, "showarrow": false, "xanchor": "left",
            "xref": "paper", "x": self.across(layout.left), "yref": "paper", "y": self.up(layout.title.0.1), "yanchor": "middle",
        });
        self.push("annotations", title);
        self.add_labels(layout, &x, &y);

        if let Some((low, high)) = panel.band {
            let [x0, x1] = [low, high].map(|edge| number(&panel.x, &layout.x, edge));
            let band = json!({
                "type": "rect", "layer": "below", "fillcolor": css(TINT), "line": {"width": 0},
                "xref": x, "x0": x0, "x1": x1, "yref": format!("{y} domain"), "y0": 0, "y1": 1,
            });
            self.push("shapes", band);
        }
        let Some(image) = &panel.image else { return Ok(()) };
        let per_unit = if panel.x.is_calendar { 1e3 } else { 1.0 };
        // A browser that shrinks an image loses its thin lines, so the page shows the coarsest that fills the view.
        let coarser = std::iter::successors(Some(ROWS_AT_FIRST), |rows| Some(4 * rows));
        for rows in coarser.take_while(|rows| 3 * rows < 2 * image.raster.rows()).chain([image.raster.rows()]) {
            let source = image.view(image.x, image.y, (image.raster.columns, rows)).data_url()?;
            let shown = json!({
                "source": source, "name": rows.to_string(), "layer": "below", "sizing": "stretch", "visible": false,
                "xref": x, "x": number(&panel.x, &layout.x, image.x.0), "sizex": per_unit * (image.x.1 - image.x.0),
                "yref": y, "y": image.y.1, "sizey": image.y.1 - image.y.0,
            });
            self.push("images", shown);
        }
        let marker = json!({"symbol": "square", "size": 10, "color": css(GREY)});
        let key = json!({"name": escaped(&image.label), "x": [null], "y": [null], "mode": "markers", "marker": marker});
        self.traces.push(joined([key, own]));
        Ok(())
    }

    /// Axes that show the same range of one quantity zoom together.
    fn add_axes(&mut self, index: usize) {
        let layout = &self.sheet.panels[index];
        let all = self.sheet.panels.iter().enumerate();
        let all = all.flat_map(|(index, other)| [("x", index, &other.panel.x), ("y", index, &other.panel.y)]);
        for (kind, other, axis, scale, domain) in [
            ("x", "y", &layout.panel.x, &layout.x, [layout.left, layout.right].map(|x| self.across(x))),
            ("y", "x", &layout.panel.y, &layout.y, [layout.bottom, layout.top].map(|y| self.up(y))),
        ] {
            let mut earlier = all.clone().take_while(|other| (other.0, other.1) != (kind, index));
            let first = earlier.find(|other| other.2.is_shared_with(axis)).map(|other| id(other.0, other.1));
            let ends =
                [scale.low, scale.high].map(|end| if axis.logarithmic { json!(end) } else { number(axis, scale, end) });
            let unit = if axis.unit.is_empty() { String::new() } else { format!(" ({})", axis.unit) };
            let description = json!({
                "type": if axis.is_calendar { "date" } else if axis.logarithmic { "log" } else { "linear" },
                "title": {"text": escaped(&(axis.name.clone() + &unit)), "font": {"size": 11, "color": css(INK)}, "standoff": 6},
                "range": ends, "domain": domain, "anchor": id(other, index), "matches": first,
                "exponentformat": "power", "minexponent": 5, "zeroline": false, "ticks": "outside", "ticklen": 3,
                "showline": true, "linecolor": css(GREY), "showgrid": layout.panel.image.is_none(), "gridcolor": css(GRID),
            });
            self.layout.insert(id(&format!("{kind}axis"), index), description);
        }
    }

    fn add_labels(&mut self, layout: &Layout, x: &str, y: &str) {
        let pixels = |steps: i32| f64::from(steps) / f64::from(PX);
        // A label's place on a logarithmic axis is the logarithm.
        let at = |axis: &Axis, scale: &Scale, value: f64| {
            if axis.logarithmic { json!(scale.warp(value)) } else { number(axis, scale, value) }
        };
        for note in &layout.notes {
            let note = json!({
                "text": escaped(note.text), "font": {"color": css(INK)}, "showarrow": false, "borderpad": 0,
                "xref": x, "x": at(&layout.panel.x, &layout.x, note.point.0), "xshift": pixels(note.shift.0),
                "yref": y, "y": at(&layout.panel.y, &layout.y, note.point.1), "yshift": -pixels(note.shift.1),
            });
            self.push("annotations", note);
        }
        for &(tag, named, height) in &layout.tags {
            let tag = json!({
                "text": escaped(&tag.text), "font": {"color": css(tag.colour)}, "borderpad": 0, "xanchor": "left",
                "arrowcolor": css(tag.colour), "arrowwidth": 1, "arrowhead": 0,
                "xref": format!("{x} domain"), "x": 1, "ax": pixels(LEADER),
                "yref": y, "y": at(&layout.panel.y, &layout.y, tag.y), "ay": TALLER * pixels(height - named),
            });
            self.push("annotations", tag);
        }
    }

    fn push(&mut self, list: &str, item: Value) {
        if let Value::Array(items) = self.layout.entry(list).or_insert(json!([])) {
            items.push(item);
        }
    }

    /// A place on the sheet, as a share of the page's drawing from the left, and from the bottom.
    fn across(&self, x: i32) -> f64 {
        f64::from(x) / f64::from(self.sheet.size.0 * PX)
    }

    fn up(&self, y: i32) -> f64 {
        f64::from(self.sheet.size.1 * PX - y) / f64::from((self.sheet.size.1 - HEADING) * PX)
    }
}

/// The trace of the points with these indices, and for a line a second one of its points that lie between two gaps.
fn traces(layout: &Layout, series: &Series, tips: &[usize], indices: &[usize]) -> Vec<Value> {
    let (panel, colour) = (layout.panel, css(series.colour));
    let (thickness, radius) = series.mark.sizes();
    let heading = match (tips.is_empty(), series.label.is_empty()) {
        (false, _) => "%{hovertext}<br>".to_owned(),
        (true, false) => escaped(&series.label) + "<br>",
        (true, true) => String::new(),
    };
    let template = format!("{heading}{}<br>{}<extra></extra>", reading("x", &panel.x), reading("y", &panel.y));
    let trace = |indices: &[usize], mode: &str, radius: u32| {
        let points = indices.iter().map(|&index| series.points[index]);
        json!({
            "x": points.clone().map(|(x, _)| number(&panel.x, &layout.x, x)).collect::<Value>(),
            "y": points.map(|(_, y)| number(&panel.y, &layout.y, y)).collect::<Value>(),
            "hovertext": indices.iter().filter_map(|&index| tips.get(index).copied()).collect::<Value>(),
            "hovertemplate": template, "mode": mode, "showlegend": false,
            "marker": {"color": colour, "size": 2.0 * f64::from(radius) / f64::from(PX)},
        })
    };
    let mode = match (thickness, radius) {
        (0, _) => "markers",
        (_, 0) => "lines",
        _ => "lines+markers",
    };
    let dash = if series.mark == Mark::DashedLine { "dash" } else { "solid" };
    let stems = json!({
        "visible": series.mark == Mark::Stems, "type": "percent", "symmetric": false, "value": 0, "valueminus": 100,
        "width": 0, "thickness": 1.3, "color": colour,
    });
    let style = json!({
        "name": escaped(&series.label), "showlegend": !series.label.is_empty(), "error_y": stems,
        "line": {"color": colour, "width": f64::from(thickness) / f64::from(PX), "dash": dash},
    });
    let runs = indices.split(|&index| layout.place(series.points[index]).is_none());
    let lone: Vec<usize> = runs.filter(|run| radius == 0 && run.len() == 1).flatten().copied().collect();
    let dots = (!lone.is_empty()).then(|| trace(&lone, "markers", thickness));
    std::iter::once(joined([trace(indices, mode, radius), style])).chain(dots).collect()
}

/// A line of the label at the pointer: the quantity, and the template of its value.
fn reading(coordinate: &str, axis: &Axis) -> String {
    let format = match (axis.is_calendar, axis.logarithmic) {
        (true, _) => "",
        (_, true) => ":.4~g",
        _ => ":.10~g",
    };
    format!("{}: %{{{coordinate}{format}}} {}", escaped(&axis.name), escaped(&axis.unit))
}

/// A value as plotly.js takes it on this axis; null if the axis cannot show it.
fn number(axis: &Axis, scale: &Scale, value: f64) -> Value {
    if scale.warp(value).is_none() {
        return Value::Null;
    }
    if axis.is_calendar {
        // As text, since a number would be read in the browser's zone.
        let date = Timestamp::from_microsecond((100.0 * (value * 1e4).round()) as i64).ok();
        return json!(date.map(|date| date.strftime("%Y-%m-%d %H:%M:%S%.f").to_string()));
    }
    let above_range = if axis.logarithmic { 0.0 } else { (value.abs() / (scale.high - scale.low)).log10().ceil() };
    let decimals = (DIGITS - 1.0 + above_range).clamp(3.0, 16.0) as usize;
    json!(format!("{value:.decimals$e}").parse().unwrap_or(value))
}

/// Text that HTML and plotly.js both show as it is. The latter also reads `%{` as a template.
fn escaped(text: &str) -> String {
    let letter = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '%' => format!("&#{};", u32::from(letter)),
        '\n' => "<br>".to_owned(),
        _ if letter.is_control() => char::REPLACEMENT_CHARACTER.to_string(),
        _ => letter.to_string(),
    };
    text.chars().map(letter).collect()
}

/// The name of a panel's axis or legend: `x`, `x2`, `x3` and so on.
fn id(kind: &str, index: usize) -> String {
    if index == 0 { kind.to_owned() } else { format!("{kind}{}", index + 1) }
}

fn css(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn object(value: Value) -> Map<String, Value> {
    if let Value::Object(members) = value { members } else { Map::new() }
}

/// The members of all these objects. Later ones replace earlier ones.
fn joined<const N: usize>(objects: [Value; N]) -> Value {
    Value::Object(objects.into_iter().flat_map(object).collect())
}
