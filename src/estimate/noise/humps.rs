//! The humps of a spectrum that is given as a level for each bin.

/// A run of bins, by their places in the spectrum.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hump {
    pub first: usize,
    pub last: usize,
    pub top: f64,
    /// The higher of the valleys on its two sides.
    pub beside: f64,
    /// Whether it rises to an end of the spectrum, and so has one valley only.
    pub is_at_end: bool,
}

/// Adds each peak that is `prominence` times the valleys on its sides. Its bins are those above the higher valley and
/// within a factor `depth` of its top.
pub(crate) fn find(levels: &[f64], prominence: f64, depth: f64, humps: &mut Vec<Hump>) {
    let mut add = |before: Option<usize>, peak: usize, after: Option<usize>| {
        let Some(beside) = before.into_iter().chain(after).map(|valley| levels[valley]).reduce(f64::max) else {
            return;
        };
        let (top, (start, end)) = (levels[peak], (before.unwrap_or(0), after.unwrap_or(levels.len() - 1)));
        let is_high = |&k: &usize| levels[k] > beside.max(top / depth);
        let (first, last) = ((start..peak).find(is_high).unwrap_or(peak), (peak..=end).rfind(is_high).unwrap_or(peak));
        humps.push(Hump { first, last, top, beside, is_at_end: before.is_none() || after.is_none() });
    };
    // A scan with hysteresis: an extreme counts once the level has moved away from it by the prominence.
    let (mut valley, mut peak, mut fallen, mut lowest) = (None, 0, None, 0);
    let mut next = 0;
    while let Some(&level) = levels.get(next) {
        let k = next;
        // The rest of a step changes nothing.
        next += 1;
        while levels[next..]
            .first_chunk::<8>()
            .is_some_and(|run| run.iter().fold(true, |all, &other| all & (other == level)))
        {
            next += 8;
        }
        match fallen {
            None if level * prominence <= levels[peak] => fallen = Some(k),
            None => {
                peak = if level > levels[peak] { k } else { peak };
                lowest = if level < levels[lowest] { k } else { lowest };
                if valley.is_none() && level >= prominence * levels[lowest] {
                    (valley, peak) = (Some(lowest), k);
                }
            }
            Some(bottom) if level < levels[bottom] => fallen = Some(k),
            Some(bottom) if level >= prominence * levels[bottom] => {
                add(valley, peak, fallen);
                (valley, peak, fallen) = (fallen, k, None);
            }
            Some(_) => {}
        }
    }
    add(valley, peak, fallen);
}

/// Whether most of these powers lie under `level`.
#[inline]
pub(crate) fn is_over_median(powers: &[f64], level: f64) -> bool {
    2 * powers.iter().filter(|&&power| power < level).count() >= powers.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hump_is_what_stands_above_its_higher_valley() {
        let mut humps = Vec::new();
        find(&[50.0, 1.0, 1.0, 3.0, 90.0, 40.0, 80.0, 2.0, 2.0, 5.0, 2.0, 9.0], 4.0, 20.0, &mut humps);
        let found: Vec<_> = humps.iter().map(|hump| (hump.first, hump.last, hump.beside, hump.is_at_end)).collect();
        assert_eq!(found, [(0, 0, 1.0, true), (4, 6, 2.0, false), (9, 11, 2.0, true)]);
    }
}
