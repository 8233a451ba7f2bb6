//! Writes notes where they hide nothing, and cannot be taken for another point's.

use std::ops::Range;

use super::canvas::{Area, Backend, Drawn, PX, Point, font, text, width};
use super::scene::{INK, MUTED};

/// Between a point and its note.
const GAP: i32 = 6 * PX;
/// Distances that differ by less than this look the same.
const SLACK: i32 = 2 * PX;
const LINE: i32 = 13 * PX;

/// Keeps within `across`, and off the `marks`: points, each with the lower end of its stem.
pub fn draw(area: &Area<impl Backend>, across: Range<i32>, marks: &[(Point, i32)], notes: &[(Point, &str)]) -> Drawn {
    let mut taken: Vec<_> = marks.iter().map(|&((x, y), end)| (x - PX..x + PX, y - GAP / 2..end + GAP / 2)).collect();
    let overlap = |one: &Range<i32>, other: &Range<i32>| one.start < other.end && other.start < one.end;
    let fonts = [font(11.0, INK), font(11.0, MUTED)];
    for &((x, y), note) in notes {
        let wide = note.lines().map(|line| width(line, &fonts[0])).max().unwrap_or(0) + 4 * PX;
        let tall = LINE * note.lines().count() as i32;
        let suits = |&(left, top): &Point| {
            let away =
                |(x, y): Point| f64::from(x - x.clamp(left, left + wide)).hypot((y - y.clamp(top, top + tall)).into());
            let mut others =
                marks.iter().map(|mark| mark.0).filter(|at| (at.0 - x).abs().max((at.1 - y).abs()) >= SLACK);
            let hides = taken.iter().any(|(x, y)| overlap(x, &(left..left + wide)) && overlap(y, &(top..top + tall)));
            let is_inside = left >= across.start && left + wide <= across.end;
            is_inside && !hides && others.all(|other| away(other) > away((x, y)) + f64::from(SLACK))
        };
        let centred = (x - wide / 2).min(across.end - wide).max(across.start);
        let above = [centred, x + SLACK, x - SLACK - wide].map(|left| (left, y - GAP - tall));
        let beside = [x + GAP, x - GAP - wide].map(|left| (left, y - tall / 2));
        let Some((left, top)) = above.into_iter().chain(beside).chain([(centred, y + GAP)]).find(suits) else {
            continue;
        };
        taken.push((left..left + wide, top..top + tall));
        for (line, number) in note.lines().zip(0..) {
            let font = &fonts[usize::from(number > 0)];
            text(area, line, (left + (wide - width(line, font)) / 2, top + LINE * number + LINE / 2), font)?;
        }
    }
    Ok(())
}
