//! Finds places for notes where they hide nothing, and cannot be taken for another point's.

use super::canvas::{Point, Rect};

/// Between a point and its note.
const GAP: f64 = 6.0;
/// Distances that differ by less than this look the same.
const SLACK: f64 = 2.0;

/// The free room in a panel.
pub struct Room {
    frame: Rect,
    points: Vec<Point>,
    taken: Vec<Rect>,
}

impl Room {
    pub fn new(frame: Rect) -> Self {
        Self { frame, points: Vec::new(), taken: Vec::new() }
    }

    /// Keeps notes off a point, and off the stem below it if it has one.
    pub fn keep_clear(&mut self, (x, y): Point, stem: bool) {
        let bottom = if stem { self.frame.bottom } else { y + GAP / 2.0 };
        self.taken.push(Rect { left: x - 1.0, top: y - GAP / 2.0, right: x + 1.0, bottom });
        self.points.push((x, y));
    }

    /// A place of this size by the point: above it if possible, or else beside or below it.
    pub fn take(&mut self, (x, y): Point, width: f64, height: f64) -> Option<Rect> {
        let centred = (x - width / 2.0).min(self.frame.right - width).max(self.frame.left);
        let (above, level) = (y - GAP - height, y - height / 2.0);
        let corners = [
            (centred, above),
            (x + SLACK, above),
            (x - SLACK - width, above),
            (x + GAP, level),
            (x - GAP - width, level),
            (centred, y + GAP),
        ];
        let places = corners.map(|(left, top)| Rect { left, top, right: left + width, bottom: top + height });
        let place = places.into_iter().find(|place| self.is_free(place) && self.belongs_to((x, y), place))?;
        self.taken.push(place);
        Some(place)
    }

    fn is_free(&self, place: &Rect) -> bool {
        let overlaps = |other: &Rect| {
            place.left < other.right && other.left < place.right && place.top < other.bottom && other.top < place.bottom
        };
        place.left >= self.frame.left && place.right <= self.frame.right && !self.taken.iter().any(overlaps)
    }

    fn belongs_to(&self, own: Point, place: &Rect) -> bool {
        let away = |(x, y): Point| (x - x.clamp(place.left, place.right)).hypot(y - y.clamp(place.top, place.bottom));
        let mut others = self.points.iter().filter(|other| (other.0 - own.0).hypot(other.1 - own.1) >= SLACK);
        others.all(|&other| away(other) > away(own) + SLACK)
    }
}
