//! The model as a [`Fit`](crate::Fit) keeps it.

use crate::estimate::model::line::{Model, Remainder};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::types::fit::{BENDS, Term};

pub(crate) fn term(terms: &Terms, term: usize, channel: usize) -> Term {
    let (shape, phasor) = (&terms.shapes[term], terms.phasor(term, channel));
    Term {
        frequency: shape.frequency,
        decay: shape.decay,
        phasor: [phasor.re, phasor.im],
        order: shape.order(),
        bends: (!shape.active_bends().is_empty()).then(|| shape.bends.map(|bend| [bend.re, bend.im])),
        ..Term::default()
    }
}

/// The terms of a remainder, each of which holds several bins.
pub(crate) fn remainder<'a>(
    record: &'a Record,
    model: &'a Model,
    remainder: &Remainder,
    channel: usize,
) -> impl ExactSizeIterator<Item = Term> + use<'a> {
    let first = remainder.bins.start;
    model.phasors(remainder, channel).chunks(BENDS).enumerate().map(move |(index, phasors)| Term {
        frequency: (first + (index * BENDS) as i64) as f64 / record.span,
        spacing: record.span.recip(),
        phasor: [1.0, 0.0],
        bends: Some(std::array::from_fn(|k| phasors.get(k).map_or([0.0; 2], |phasor| [phasor.re, phasor.im]))),
        ..Term::default()
    })
}
