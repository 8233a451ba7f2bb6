//! Test signals, the Cramér–Rao bound, and trials against it.
