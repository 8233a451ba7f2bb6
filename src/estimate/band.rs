//! How far a misfit extends, from the residual's spectrum under a Hann window, which is nearly free of leakage.

use super::floor::{floor, total};
use super::grid::wrap;
use super::mode::Mode;
use super::model::Model;

/// The least half-width of a band, in bins.
pub(super) const LEAST: f64 = 2.0;
/// The normal equations of a wider envelope would take seconds.
pub(super) const WIDEST: f64 = 320.0;
/// How far a band must stand above both its sides.
pub(super) const CONTRAST: f64 = 20.0;
/// What lies beside a band and holds less than this share of its power does not matter.
const NEGLIGIBLE: f64 = 1e-4;

/// The band about `start` outside of which the residual is negligible, or is level and far lower, as a carrier and its
/// reach. With `with_tones`, those inside the band count toward its power. The model's `hann` is up to date.
pub(super) fn around(model: &Model, start: &Mode, with_tones: bool) -> Option<Mode> {
    let (grid, spectrum) = (&model.grid, &model.floor.spectrum);
    let len = spectrum.len() as f64;
    let sum = |from: isize, count: isize, direction: isize| -> f64 {
        let lowest = if direction > 0 { from } else { from + 1 - count };
        match model.hann.get(lowest as usize..(lowest + count) as usize) {
            Some(stored) => total(stored),
            None => (lowest..lowest + count).map(|bin| model.hann[spectrum.index(bin)]).sum(),
        }
    };
    let centre = floor(start.frequency * len + 0.5);
    let mut edges = [centre - LEAST as isize, centre + LEAST as isize];
    loop {
        let (middle, width) = (0.5 * (edges[0] + edges[1]) as f64 / len, edges[1] - edges[0] + 1);
        let reach = 0.5 * (width - 1) as f64;
        if reach > WIDEST.min(0.125 * grid.len()).max(LEAST) || !grid.complex && reach > grid.nearest_axis(middle).1 {
            return None;
        }
        let is_inside = |mode: &&Mode| with_tones && mode.is_steady() && grid.apart(mode.frequency, middle) <= reach;
        let tones: f64 = model.modes.iter().filter(is_inside).map(|mode| mode.spread.gain).sum();
        let (power, ring) = (sum(edges[0], width, 1) + 0.5 * tones, (width / 4).max(4));
        let ends = [-1, 1].map(|direction| {
            let edge = edges[usize::from(direction > 0)];
            let near = sum(edge + direction, ring, direction) / ring as f64;
            let far = sum(edge + direction * (1 + 2 * ring), 2 * ring, direction) / (2 * ring) as f64;
            near * (ring as f64) < NEGLIGIBLE * power || power > CONTRAST * near * width as f64 && near < 4.0 * far
        });
        if ends == [true; 2] {
            let off_centre = grid.apart(middle, start.frequency);
            return Some(if with_tones && 2.0 * off_centre <= reach {
                Mode { reach: reach + off_centre.floor(), ..*start }
            } else {
                Mode { frequency: wrap(middle), reach, ..*start }
            });
        }
        let step = (width / 6).max(1);
        edges = [edges[0] - if ends[0] { 0 } else { step }, edges[1] + if ends[1] { 0 } else { step }];
    }
}

/// Widens `band` until no line but `own` lies within `margin` bins outside its edge.
pub(super) fn cover(model: &Model, own: &Mode, mut band: Mode, margin: f64) -> Mode {
    for _ in 0..3 {
        for line in model.lines().filter(|line| line.is_counted() && !line.belongs_to(own)) {
            let distance = model.grid.apart(line.frequency, band.frequency);
            if distance - line.reach < band.reach + margin {
                band.reach = band.reach.max(distance + line.reach.max(1.0));
            }
        }
    }
    band
}

/// The noise beside `band`, on its quieter side: a geometric mean, which other lines barely raise.
pub(super) fn noise_beside(model: &Model, band: &Mode) -> f64 {
    const BINS: isize = 24;
    let spectrum = &model.floor.spectrum;
    let centre = floor(band.frequency * spectrum.len() as f64 + 0.5);
    let side = |direction: isize| {
        let bins =
            (0..BINS).map(|step| model.hann[spectrum.index(centre + direction * (band.reach as isize + 3 + step))]);
        super::detect::typical_level(bins)
    };
    side(-1).min(side(1))
}
