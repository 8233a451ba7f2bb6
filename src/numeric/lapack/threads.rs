//! OpenBLAS's own threads.

use std::ffi::c_int;
use std::sync::{Mutex, Once, PoisonError};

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
        #[cfg(all(feature = "openblas-system", target_os = "linux"))]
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

impl SingleThreadedBlas {
    /// Sets the count of threads to 1, for the whole process. Does nothing with another backend.
    pub fn hold() -> Self {
        let (holds, before) = &mut *HOLDS.lock().unwrap_or_else(PoisonError::into_inner);
        *holds += 1;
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
        if let Some(count) = before.take_if(|_| *holds == 0) {
            set_threads(count);
        }
    }
}

#[cfg(feature = "openblas-system")]
// SAFETY: these are the signatures in OpenBLAS's cblas.h, and it takes any count.
unsafe extern "C" {
    #[link_name = "openblas_get_num_threads"]
    safe fn threads() -> c_int;
    #[link_name = "openblas_set_num_threads"]
    safe fn set_threads(count: c_int);
}

/// The other backends have no threads that a program could set.
#[cfg(not(feature = "openblas-system"))]
fn threads() -> c_int {
    1
}

#[cfg(not(feature = "openblas-system"))]
fn set_threads(_: c_int) {}

/// OpenBLAS starts a thread for each core when it is loaded, and each spins for a while before it sleeps.
///
/// Only its threaded builds have the function that ends them, so that is looked up and not linked.
#[cfg(all(feature = "openblas-system", target_os = "linux"))]
fn end_idle_threads() {
    use std::ffi::{c_char, c_void};

    unsafe extern "C" {
        fn dlsym(library: *mut c_void, name: *const c_char) -> Option<unsafe extern "C" fn() -> c_int>;
    }
    // SAFETY: a null handle searches the loaded libraries, and the name ends in a zero byte.
    if let Some(shut_down) = unsafe { dlsym(std::ptr::null_mut(), c"blas_thread_shutdown_".as_ptr()) } {
        // SAFETY: this is the function's signature. OpenBLAS calls it before every fork, and starts its threads
        // again if they are ever needed.
        unsafe { shut_down() };
    }
}
