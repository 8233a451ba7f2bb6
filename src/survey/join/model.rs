//! What the files must have in common to be joined.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::header::Header;
use crate::survey::timeline::Timeline;

/// Two inferred rates are the same within so many standard deviations.
const SAME_RATE: f64 = 5.0;

/// What most of the files are like.
pub(super) struct Model {
    pub name: String,
    pub timeline: Timeline,
    channels: u64,
    /// By the channel's index: its unit, and the file that states it.
    units: HashMap<usize, (String, String)>,
}

impl Model {
    pub fn of(headers: &[Header]) -> Option<Self> {
        fn kind(header: &Header) -> (Option<u64>, u64, &[(usize, String)]) {
            (header.timeline.rate.map(f64::to_bits), header.channels, &header.units)
        }
        let mut counts: HashMap<_, usize> = HashMap::new();
        headers.iter().for_each(|header| *counts.entry(kind(header)).or_default() += 1);
        let usual = headers.iter().min_by_key(|header| Reverse(counts[&kind(header)]))?;
        // Where the usual file states no unit, the first that does settles it.
        let mut units = HashMap::new();
        for header in std::iter::once(usual).chain(headers.iter().filter(|header| header.channels == usual.channels)) {
            for (index, unit) in &header.units {
                units.entry(*index).or_insert_with(|| (unit.clone(), header.path.display().to_string()));
            }
        }
        let name = usual.path.display().to_string();
        Some(Self { name, timeline: usual.timeline.clone(), channels: usual.channels, units })
    }

    /// Why a file is not joined.
    pub fn objection(&self, header: &Header) -> Option<String> {
        let (Self { name, timeline: own, .. }, other) = (self, &header.timeline);
        let slack = SAME_RATE * own.rate_doubt.hypot(other.rate_doubt) + 1e-9;
        let same_rate = own.rate.zip(other.rate).map_or(own.rate == other.rate, |(a, b)| (a / b - 1.0).abs() <= slack);
        let rate = |timeline: &Timeline| timeline.rate.map_or("unknown".to_owned(), |rate| rate.to_string());
        if !same_rate {
            return Some(format!("its rate is {}, but that of {name:?} is {}", rate(other), rate(own)));
        }
        if header.channels != self.channels {
            return Some(format!("its channels are not those of {name:?}"));
        }
        header.units.iter().find_map(|(index, unit)| {
            let (usual, name) = self.units.get(index).filter(|(usual, _)| usual != unit)?;
            Some(format!("a channel has the unit {unit:?}, but in {name:?} it has {usual:?}"))
        })
    }
}
