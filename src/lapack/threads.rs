//! OpenBLAS's own threads.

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
    #[cfg(feature = "openblas-system")]
    {
        unsafe extern "C" {
            safe fn openblas_set_num_threads(count: std::ffi::c_int);
        }
        // Setting the count a second time would start the idle threads again.
        static DONE: std::sync::Once = std::sync::Once::new();
        DONE.call_once(|| {
            openblas_set_num_threads(1);
            #[cfg(target_os = "linux")]
            end_idle_threads();
        });
    }
}

/// OpenBLAS starts a thread for each core when it is loaded, and each spins for a while before it sleeps.
///
/// Only its threaded builds have the function that ends them, so that is looked up and not linked.
#[cfg(all(feature = "openblas-system", target_os = "linux"))]
fn end_idle_threads() {
    use std::ffi::{c_char, c_int, c_void};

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
