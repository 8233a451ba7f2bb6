//! Calls into the parsers of other crates.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::error::{ReadError, ReadErrorKind, Result};

/// Runs `parse` on the file `name`. Should a damaged file make it panic, that costs only this file.
pub(super) fn guarded<T>(name: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    let damaged = |_| Err(ReadError::new(ReadErrorKind::Malformed, name, "the file is damaged"));
    catch_unwind(AssertUnwindSafe(parse)).unwrap_or_else(damaged)
}
