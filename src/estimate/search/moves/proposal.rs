//! What all moves have in common.

use crate::estimate::model::term::Terms;
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::numeric::kernel;

/// A way to change a model.
pub(crate) trait Move {
    /// Changes `terms`, which are a copy of those of `from`. A move with several ideas gives number `attempt` of them.
    ///
    /// Returns what the change promises to gain under the bench's present weights, in nats and before its price, or
    /// infinity if the move cannot tell. `None` if it has nothing to propose.
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, attempt: usize, terms: &mut Terms) -> Option<f64>;
}

/// The gain in the likelihood when the noise's level is free, from the gain at its present level.
pub(super) fn at_free_level(bench: &Bench<'_>, gain: f64) -> f64 {
    let freedom: f64 =
        (0..bench.record.channels.len()).map(|channel| bench.domain.freedom(bench.record, channel)).sum();
    -freedom * kernel::ln((1.0 - gain / freedom).max(1e-12))
}
