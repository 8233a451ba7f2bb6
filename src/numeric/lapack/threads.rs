//! OpenBLAS's own threads.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once, PoisonError};

use super::openblas::{end_idle_threads, set_threads, threads};

/// Tells OpenBLAS to use no threads of its own, for the whole process. Does nothing with another backend.
///
/// Frames are small and are spread over rayon's threads, so OpenBLAS's threads only compete with those, and make
/// the last digits depend on their number. The library never calls this unasked. Call it at start-up, before any
/// other thread uses BLAS or LAPACK; later calls do nothing.
///
/// ```
/// tonefit::use_single_threaded_blas();
/// ```
pub fn use_single_threaded_blas() {
    static DONE: Once = Once::new();
    DONE.call_once(|| {
        std::mem::forget(SingleThreadedBlas::hold());
        end_idle_threads();
    });
}

/// Keeps OpenBLAS on one thread for as long as any of these lives, and then gives it its threads back.
///
/// This is [`use_single_threaded_blas`] for a process in which other code wants those threads at other times.
///
/// ```
/// let held = tonefit::SingleThreadedBlas::hold();
/// let fit = tonefit::Analyzer::builder(1.0).build()?.analyze(&[1.0; 16])?;
/// drop(held);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the threads come back when this is dropped"]
#[non_exhaustive]
pub struct SingleThreadedBlas;

/// How many holds there are, and the count of threads to go back to.
static HOLDS: Mutex<(usize, Option<c_int>)> = Mutex::new((0, None));
/// Whether there is any, to be read without the lock.
static HELD: AtomicBool = AtomicBool::new(false);

impl SingleThreadedBlas {
    /// Sets the count of threads to 1, for the whole process. Does nothing with another backend.
    pub fn hold() -> Self {
        let (holds, before) = &mut *HOLDS.lock().unwrap_or_else(PoisonError::into_inner);
        *holds += 1;
        HELD.store(true, Relaxed);
        // Setting the count needlessly would start the idle threads again.
        if let count @ 2.. = threads() {
            *before = Some(count);
            set_threads(1);
        }
        Self
    }
}

impl Drop for SingleThreadedBlas {
    fn drop(&mut self) {
        let (holds, before) = &mut *HOLDS.lock().unwrap_or_else(PoisonError::into_inner);
        *holds -= 1;
        HELD.store(*holds > 0, Relaxed);
        if let Some(count) = before.take_if(|_| *holds == 0) {
            set_threads(count);
        }
    }
}

/// Whether LAPACK is to use no threads of its own.
pub(super) fn is_held() -> bool {
    HELD.load(Relaxed)
}
