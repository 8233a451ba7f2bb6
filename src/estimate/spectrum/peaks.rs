//! Local maxima.

/// The values that are passed over together if none is high enough.
const RUN: usize = 8;

/// Visits the places of the values above `least` that exceed the one before and are not below the one after. Each
/// visit returns the `least` for those that follow.
#[inline(always)]
fn visit(values: &[f64], mut least: f64, mut each: impl FnMut(usize) -> f64) {
    let inner = values.get(1..values.len().saturating_sub(1)).unwrap_or_default();
    let (runs, rest) = inner.as_chunks::<RUN>();
    for index in 0..=runs.len() {
        let len = match runs.get(index) {
            Some(run) if !run.iter().fold(false, |any, &value| any | (value > least)) => continue,
            Some(_) => RUN,
            None => rest.len(),
        };
        for (around, place) in values[index * RUN..].windows(3).take(len).zip(index * RUN + 1..) {
            if (around[1] > least) & (around[1] > around[0]) & (around[1] >= around[2]) {
                least = each(place);
            }
        }
    }
}

/// Makes `places` those of the maxima above `least`, in their order.
pub(crate) fn find(values: &[f64], least: f64, places: &mut Vec<usize>) {
    places.clear();
    visit(values, least, |place| {
        places.push(place);
        least
    });
}

/// Makes `places` those of the `most` highest maxima above `least`, highest first.
pub(crate) fn highest(values: &[f64], least: f64, most: usize, places: &mut Vec<usize>) {
    places.clear();
    visit(values, least, |place| {
        places.insert(places.partition_point(|&other| values[other] >= values[place]), place);
        places.truncate(most);
        places.last().filter(|_| places.len() == most).map_or(least, |&lowest| values[lowest])
    });
}

/// How far beyond a local maximum the parabola through it and its neighbours has its top, in steps; and its value there.
pub(crate) fn vertex([below, own, above]: [f64; 3]) -> (f64, f64) {
    let offset = (0.5 * (above - below) / (2.0 * own - below - above).max(f64::MIN_POSITIVE)).clamp(-0.5, 0.5);
    (offset, own + 0.25 * (above - below) * offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_top_is_one_peak_and_the_ends_are_none() {
        let (values, mut places) = ([9.0, 1.0, 3.0, 3.0, 0.0, 0.5, 0.0, 5.0, 4.0, 8.0], Vec::new());
        find(&values, 1.0, &mut places);
        assert_eq!(places, [2, 7]);
        highest(&values, 1.0, 1, &mut places);
        assert_eq!(places, [7]);
        assert_eq!(vertex([1.0, 3.0, 3.0]), (0.5, 3.25));
    }
}
