//! Recordings, behind one streaming reader.
