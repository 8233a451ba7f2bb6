//! What a thread must do around a call of LAPACK, which depends on how OpenBLAS was built.

use std::ffi::c_int;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use super::openblas::{self, OpenMp, Threading};
use super::threads;

static THREADING: LazyLock<Threading> = LazyLock::new(openblas::threading);
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// This thread's turn with LAPACK. Every call is made during one, and no thread takes two at once.
#[must_use]
pub(crate) enum Turn {
    Free,
    Alone {
        _lock: MutexGuard<'static, ()>,
    },
    /// OpenMP counts threads for each calling thread, which gets its own count back.
    Limited {
        open_mp: OpenMp,
        before: c_int,
    },
}

impl Turn {
    pub fn take() -> Self {
        match *THREADING {
            Threading::Unlocked => Self::Alone { _lock: ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner) },
            Threading::OpenMp(open_mp) if threads::is_held() => {
                Self::Limited { open_mp, before: open_mp.replace_threads(1) }
            }
            _ => Self::Free,
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if let Self::Limited { open_mp, before } = *self {
            open_mp.replace_threads(before);
        }
    }
}
