//! OpenBLAS's own functions, and what stands for them with another backend.

use std::ffi::{CStr, c_char, c_int};

#[cfg(feature = "openblas-system")]
// SAFETY: these are the signatures in OpenBLAS's cblas.h, and it takes any count.
unsafe extern "C" {
    #[link_name = "openblas_get_num_threads"]
    pub safe fn threads() -> c_int;
    #[link_name = "openblas_set_num_threads"]
    pub safe fn set_threads(count: c_int);
    #[link_name = "openblas_get_parallel"]
    safe fn parallel() -> c_int;
    #[link_name = "openblas_get_config"]
    safe fn configuration() -> *const c_char;
}

#[cfg(not(feature = "openblas-system"))]
pub use self::other::*;

/// The other backends are safe on many threads, and have none of their own that a program could set.
#[cfg(not(feature = "openblas-system"))]
mod other {
    use super::{c_char, c_int};

    pub fn threads() -> c_int {
        1
    }

    pub fn set_threads(_: c_int) {}

    pub fn parallel() -> c_int {
        1
    }

    pub fn configuration() -> *const c_char {
        c"".as_ptr()
    }
}

/// How the library deals with threads.
#[derive(Clone, Copy)]
pub enum Threading {
    /// Calls may overlap, and [`set_threads`] holds for all of them.
    Safe,
    /// Built for one thread and without locks: calls that overlap spoil each other's numbers.
    Unlocked,
    OpenMp(OpenMp),
}

pub fn threading() -> Threading {
    // SAFETY: the configuration is a static string that ends in a zero byte.
    let locks = || unsafe { CStr::from_ptr(configuration()) }.to_string_lossy().contains("USE_LOCKING");
    match parallel() {
        0 if !locks() => Threading::Unlocked,
        2 => OpenMp::find().map_or(Threading::Safe, Threading::OpenMp),
        _ => Threading::Safe,
    }
}

/// The OpenMP runtime that OpenBLAS has loaded.
#[derive(Clone, Copy)]
pub(crate) struct OpenMp {
    get: extern "C" fn() -> c_int,
    set: extern "C" fn(c_int),
}

impl OpenMp {
    fn find() -> Option<Self> {
        // SAFETY: these are the signatures in omp.h, and any positive count may be set.
        unsafe { Some(Self { get: look_up(c"omp_get_max_threads")?, set: look_up(c"omp_set_num_threads")? }) }
    }

    /// Sets the calling thread's count of threads, and returns what it was.
    pub fn replace_threads(self, count: c_int) -> c_int {
        let before = (self.get)();
        (self.set)(count);
        before
    }
}

/// OpenBLAS starts a thread for each core when it is loaded, and each spins for a while before it sleeps.
pub fn end_idle_threads() {
    // SAFETY: this is the function's signature. OpenBLAS calls it before every fork, and starts its threads again if
    // they are ever needed.
    let shut_down = unsafe { look_up::<extern "C" fn() -> c_int>(c"blas_thread_shutdown_") };
    if let Some(shut_down) = shut_down.filter(|_| cfg!(all(feature = "openblas-system", target_os = "linux"))) {
        shut_down();
    }
}

/// A function that only some builds have, and that therefore cannot be linked.
///
/// # Safety
/// `F` is the type of a pointer to that function.
#[cfg(unix)]
unsafe fn look_up<F: Copy>(name: &CStr) -> Option<F> {
    use std::ffi::c_void;

    unsafe extern "C" {
        fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    }
    let rtld_default: isize = if cfg!(target_os = "linux") { 0 } else { -2 };
    // SAFETY: this handle searches the loaded libraries, the name ends in a zero byte, and the caller vouches for `F`.
    unsafe {
        let address = dlsym(rtld_default as *mut c_void, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

#[cfg(not(unix))]
unsafe fn look_up<F: Copy>(_: &CStr) -> Option<F> {
    None
}
