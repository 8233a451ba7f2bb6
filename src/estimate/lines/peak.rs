//! A line as the tapered spectrum shows it.

/// What shows that a peak is a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// It stands over its flanks.
    Height,
    /// It has the lobe of a steady tone.
    Purity,
    /// It holds most of the frame's power.
    Dominance,
    /// It is a tooth of a harmonic series.
    Series,
    /// A run of bins stands over its flanks.
    Hump,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    pub(super) bin: i64,
    /// Its first and its last bin.
    pub(super) low: i64,
    pub(super) high: i64,
    /// The logarithm of the noise's level beside it.
    pub(super) floor: f64,
    pub(super) evidence: Evidence,
}

impl Peak {
    pub(super) fn new(bin: i64, floor: f64, evidence: Evidence) -> Self {
        Self { bin, low: bin - 2, high: bin + 2, floor, evidence }
    }
}
