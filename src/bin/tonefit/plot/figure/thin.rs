//! Fewer points that draw the same line.

use std::ops::Range;

use super::axis::Scale;
use super::scene::{Mark, Series};

/// Of each run of points in one column, the lowest and the highest in their order, so that no spike is lost and nothing
/// is aliased. A run whose values are all NaN keeps its first point.
pub fn extremes(points: Range<usize>, column: impl Fn(usize) -> f64, value: impl Fn(usize) -> f64) -> Vec<usize> {
    let (mut kept, mut first) = (Vec::new(), points.start);
    while first < points.end {
        let own = column(first);
        let end = (first + 1..points.end).find(|&k| column(k) != own).unwrap_or(points.end);
        let present = (first..end).filter(|&k| !value(k).is_nan());
        let by_value = |a: &usize, b: &usize| value(*a).total_cmp(&value(*b));
        let [low, high] = [present.clone().min_by(by_value), present.max_by(by_value)].map(|k| k.unwrap_or(first));
        kept.extend([low.min(high), low.max(high)]);
        first = end;
    }
    kept.dedup();
    kept
}

/// The indices of the points that show when the axis `x` is so many columns wide. Dots all do.
pub(super) fn visible(series: &Series, x: &Scale, columns: f64) -> Vec<usize> {
    let all = 0..series.points.len();
    let column = |k: usize| x.share(series.points[k].0).map_or(f64::NAN, |share| (share * columns).floor());
    let value = |k: usize| series.points[k].1;
    match series.mark {
        Mark::Line | Mark::ThinLine => extremes(all, column, value),
        Mark::Peaks => {
            let ends = extremes(all, column, value);
            let columns = ends.chunk_by(|&a, &b| column(a) == column(b));
            columns.filter_map(|ends| ends.iter().copied().max_by(|&a, &b| value(a).total_cmp(&value(b)))).collect()
        }
        _ => all.collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_spikes_and_gaps() {
        let value = |k| match k {
            123_457 => 9.0,
            500_000..600_000 => f64::NAN,
            _ => (k % 2) as f64,
        };
        let kept = extremes(0..1_000_000, |k| (k / 1111) as f64, value);
        assert!(kept.len() <= 1802 && kept.is_sorted() && kept.contains(&123_457));
        assert!(kept.iter().any(|&k| value(k).is_nan()));
    }
}
