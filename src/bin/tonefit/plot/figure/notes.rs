//! Finds places for notes and tags, where they hide nothing and cannot be taken for another point's.

use std::ops::Range;

use super::canvas::{PX, Point, font, width};
use super::scene::INK;

/// Between a point and its note.
const GAP: i32 = 6 * PX;
/// Distances that differ by less than this look the same.
const SLACK: i32 = 2 * PX;
/// From one line of text to the next.
pub const LINE: i32 = 13 * PX;
/// A tag may stand this far from its height. The first few go further, rather than be left out.
const FURTHEST: i32 = 2 * LINE;
const ALWAYS_TAGGED: usize = 6;

/// The middle of each note that finds a place within `across`, above the points of the `ground`, and off the `marks`:
/// points, each with the lower end of its stem.
pub fn place(
    across: Range<i32>,
    marks: &[(Point, i32)],
    ground: &[Point],
    notes: &[(Point, &str)],
) -> Vec<Option<Point>> {
    let mut taken: Vec<_> = marks.iter().map(|&((x, y), end)| (x - PX..x + PX, y - GAP / 2..end + GAP / 2)).collect();
    taken.extend(ground.iter().map(|&(x, y)| (x..x + 1, y..i32::MAX)));
    let overlap = |one: &Range<i32>, other: &Range<i32>| one.start < other.end && other.start < one.end;
    let font = font(11.0, INK);
    let place = |&((x, y), note): &(Point, &str)| {
        let wide = note.lines().map(|line| width(line, &font)).max().unwrap_or(0) + 4 * PX;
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
        let (left, top) = above.into_iter().chain(beside).chain([(centred, y + GAP)]).find(suits)?;
        taken.push((left..left + wide, top..top + tall));
        Some((left + wide / 2, top + tall / 2))
    };
    notes.iter().map(place).collect()
}

/// Takes the heights that tags would like, the most important first. Returns those that find room within `down`, from
/// the top: each one's index, and its height.
pub fn stack(down: Range<i32>, wishes: &[i32]) -> Vec<(usize, i32)> {
    let room = ((down.end - down.start) / LINE + 1) as usize;
    let mut stacked: Vec<(usize, i32)> = Vec::new();
    let mut furthest = FURTHEST;
    for next in 0..wishes.len() {
        if stacked.len() >= room {
            break;
        }
        let mut order: Vec<usize> = stacked.iter().map(|&(index, _)| index).chain([next]).collect();
        order.sort_by_key(|&index| wishes[index]);
        let heights = spread(&down, order.iter().map(|&index| wishes[index]));
        let moved = order.iter().zip(&heights).map(|(&index, y)| (y - wishes[index]).abs()).max().unwrap_or(0);
        if next < ALWAYS_TAGGED || moved <= furthest {
            (stacked, furthest) = (order.into_iter().zip(heights).collect(), furthest.max(moved));
        }
    }
    stacked
}

/// The heights, a line apart or more, that lie nearest to rising `wishes`: isotonic regression, by pooling neighbours.
fn spread(down: &Range<i32>, wishes: impl ExactSizeIterator<Item = i32>) -> Vec<i32> {
    let lowest = (down.end - LINE * (wishes.len() as i32 - 1)).max(down.start);
    // The sum and the count of the places at which a pool's members would have the first tag.
    let mut pools: Vec<(i32, i32)> = Vec::new();
    for (wish, before) in wishes.zip(0..) {
        let mut pool = (wish - LINE * before, 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 > pool.0 / pool.1) {
            pool = (pool.0 + last.0, pool.1 + last.1);
        }
        pools.push(pool);
    }
    let firsts =
        pools.iter().flat_map(|&(sum, count)| (0..count).map(move |_| (sum / count).clamp(down.start, lowest)));
    firsts.zip(0..).map(|(first, before)| first + LINE * before).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_keep_their_order_a_line_apart_and_the_first_are_never_left_out() {
        for crowding in 1..40 {
            let wishes: Vec<i32> = (0..200).map(|n| (n * 7919 % 1000) / crowding).collect();
            let tags = stack(0..1000, &wishes);
            assert!(tags.windows(2).all(|two| two[1].1 - two[0].1 >= LINE && wishes[two[0].0] <= wishes[two[1].0]));
            assert!(tags.iter().all(|tag| (0..=1000).contains(&tag.1)), "{tags:?}");
            assert!((0..ALWAYS_TAGGED).all(|first| tags.iter().any(|tag| tag.0 == first)));
        }
        assert_eq!(stack(0..1000, &[700, 100]), [(1, 100), (0, 700)]);
    }
}
