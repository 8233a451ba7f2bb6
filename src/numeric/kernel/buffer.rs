//! Values that start on a cache line.

use std::ops::{Deref, DerefMut};

/// Values in the widest vector. Every length that a kernel sees is a multiple of it.
pub(crate) const WIDEST: usize = 8;

/// A growable array whose vectors never straddle two cache lines, which would halve the speed of a load.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Sets the length, and leaves the values unspecified.
    pub fn resize(&mut self, len: usize) {
        if self.storage.len() < len + WIDEST {
            self.storage = vec![0.0; len + WIDEST];
            self.start = self.storage.as_ptr().align_offset(WIDEST * size_of::<f64>()).min(WIDEST);
        }
        self.len = len;
    }

    /// Sets the length, and keeps the values.
    pub fn grow(&mut self, len: usize) {
        if self.storage.len() < len + WIDEST {
            let old = std::mem::take(self);
            self.resize(2 * len);
            self[..old.len].copy_from_slice(&old);
        }
        self.len = len;
    }

    pub fn zeros(&mut self, len: usize) {
        self.resize(len);
        self.fill(0.0);
    }

    pub fn assign(&mut self, values: &[f64]) {
        self.resize(values.len());
        self.copy_from_slice(values);
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}
