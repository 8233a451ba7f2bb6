//! The lines of an archive: averaged spectra, the lines that they show, and the history of each.
