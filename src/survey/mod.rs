//! From a recording to rows.
