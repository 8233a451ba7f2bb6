//! Local maxima.

/// The values that are passed over together if none is high enough.
const RUN: usize = 32;

/// Makes `places` those of the values above `least` that exceed the one before and are not below the one after.
pub(crate) fn find(values: &[f64], least: f64, places: &mut Vec<usize>) {
    // A branch on each value would be mispredicted in noise.
    places.resize(values.len() / 2 + 1, 0);
    let mut count = 0;
    for start in (0..values.len()).step_by(RUN) {
        let run = &values[start..values.len().min(start + RUN + 2)];
        if least > 0.0 && !run.iter().fold(false, |any, &value| any | (value > least)) {
            continue;
        }
        for (index, around) in run.windows(3).enumerate() {
            places[count] = start + index + 1;
            count += usize::from((around[1] > least) & (around[1] > around[0]) & (around[1] >= around[2]));
        }
    }
    places.truncate(count);
}

/// Keeps the `most` highest of these `places`, highest first.
pub(crate) fn keep_highest(values: &[f64], most: usize, places: &mut Vec<usize>) {
    let by_height = |a: &usize, b: &usize| values[*b].total_cmp(&values[*a]).then(a.cmp(b));
    if places.len() > most {
        places.select_nth_unstable_by(most, by_height);
        places.truncate(most);
    }
    places.sort_unstable_by(by_height);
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
        keep_highest(&values, 1, &mut places);
        assert_eq!(places, [7]);
        assert_eq!(vertex([1.0, 3.0, 3.0]), (0.5, 3.25));
    }
}
