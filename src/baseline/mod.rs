//! The two methods that tonefit is compared with.

mod esprit;
mod ipdft;

use std::ops::Range;

pub(crate) use self::esprit::Esprit;
pub(crate) use self::ipdft::Ipdft;
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::pencil::run;
use crate::types::error::Error;

/// The samples that a baseline works on: at least `needed`, in an unbroken row.
fn usable<T: Field>(signal: &Signal<'_, T>, needed: usize) -> Result<Range<usize>, Error> {
    if signal.derivative.is_some() {
        // Leaving it out would report an alias as the frequency.
        return Err(Error::Unsupported { reason: "only the methods auto and pencil can use a measured derivative" });
    }
    run::longest(signal, needed)
}

#[cfg(test)]
mod tests;
