//! Keeps OpenBLAS on one thread while the library works, and no longer.
//!
//! Its threads would compete with ours and change the last digits. But the NumPy of Debian or conda uses the same
//! OpenBLAS, and must get its threads back.

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

use pyo3::Python;

#[cfg(feature = "openblas-system")]
#[allow(unsafe_code)]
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

struct State {
    holders: usize,
    threads_before: Option<c_int>,
}

static STATE: Mutex<State> = Mutex::new(State { holders: 0, threads_before: None });

/// One thread, for as long as any of these lives. It holds the GIL's token, so that no fork finds the lock taken.
pub struct SingleThreaded<'py> {
    _gil: Python<'py>,
}

impl<'py> SingleThreaded<'py> {
    pub fn new(py: Python<'py>) -> Self {
        let mut state = STATE.lock().unwrap_or_else(PoisonError::into_inner);
        state.holders += 1;
        if let count @ 2.. = threads() {
            state.threads_before = Some(count);
            set_threads(1);
        }
        Self { _gil: py }
    }
}

impl Drop for SingleThreaded<'_> {
    fn drop(&mut self) {
        let mut state = STATE.lock().unwrap_or_else(PoisonError::into_inner);
        state.holders -= 1;
        if state.holders == 0
            && let Some(count) = state.threads_before.take()
        {
            set_threads(count);
        }
    }
}
