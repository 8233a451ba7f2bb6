//! Follows tracks through all periods, a few at a time on each thread.

use std::io;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::measure::{Measurement, Meter, surroundings};
use super::store::Store;
use super::track::{Place, Track};

/// Fewer measurements than this are over in a few hundredths of a second, and no thread is started for them.
const WORTH_THREADS: usize = 1 << 13;
/// Tracks for each thread, whose results wait to be taken in order.
const BATCH: usize = 8;

pub(super) struct Follower<'a> {
    store: &'a Store,
    pool: Option<ThreadPool>,
}

impl<'a> Follower<'a> {
    /// For about so many tracks. If the system has no threads to give, the calling one does the work.
    pub fn new(store: &'a Store, tracks: usize, threads: usize) -> Self {
        let is_worth = threads > 1 && tracks * store.periods() >= WORTH_THREADS;
        Self { store, pool: is_worth.then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten() }
    }

    /// Measures the `wanted` tracks in every period. What `digest` makes of each goes to `take`, in order.
    pub fn follow<T: Send, E: From<io::Error>>(
        &self,
        tracks: &[Track],
        wanted: &[usize],
        digest: impl Fn(&[Measurement]) -> T + Sync,
        mut take: impl FnMut(usize, T) -> Result<(), E>,
    ) -> Result<(), E> {
        let one = |&index: &usize| self.measure(tracks, index).map(|measurements| digest(&measurements));
        for batch in wanted.chunks(self.pool.as_ref().map_or(1, |pool| BATCH * pool.current_num_threads())) {
            let results: io::Result<Vec<T>> = match &self.pool {
                Some(pool) => pool.install(|| batch.par_iter().map(one).collect()),
                None => batch.iter().map(one).collect(),
            };
            batch.iter().zip(results?).try_for_each(|(&index, result)| take(index, result))?;
        }
        Ok(())
    }

    fn measure(&self, tracks: &[Track], index: usize) -> io::Result<Vec<Measurement>> {
        let (count, around) = (self.store.periods(), surroundings(tracks[index].windows));
        let mut others: Vec<Vec<Place>> = vec![Vec::new(); count];
        for (_, other) in
            tracks.iter().enumerate().filter(|(at, other)| *at != index && other.windows.gap(around) < 0.0)
        {
            other.sighted().for_each(|(period, place)| others[period].push(place));
        }
        let (mut meter, each) = (Meter::default(), tracks[index].path(count).into_iter().zip(others).enumerate());
        each.map(|(period, (own, others))| meter.measure(self.store, period, own, &others)).collect()
    }
}
