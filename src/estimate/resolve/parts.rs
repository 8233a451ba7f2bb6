//! A group that is not resolved may still be a few narrow *parts* that beat, as a tide's lines are. The taper shows
//! peaks under three bins apart as one, so those parts are better rows than its lines.

use num_complex::Complex64;

use super::problem::{Problem, State, members};
use crate::estimate::model::band::Band;
use crate::estimate::spectrum::baseband::Baseband;
use crate::estimate::tuning::{BEAT, LINK, MINOR, MOST_PARTS, UNEXPLAINED};

#[derive(Debug, Clone, Copy)]
struct Member {
    term: usize,
    /// The strongest term of its part.
    head: usize,
    /// The power of the part that it heads, or 0.
    power: f64,
}

#[derive(Default)]
pub(super) struct Parts {
    members: Vec<Member>,
    total: f64,
    /// The waveform of the strongest part.
    main: Vec<Complex64>,
}

impl Parts {
    /// Divides the terms of a band into parts. False unless those are few, explain the band, and beat.
    pub fn find(&mut self, problem: &mut Problem<'_>, state: &State, band: Band) -> bool {
        let (record, terms, channel) = (problem.record, &state.terms, problem.loudest(state, band));
        let plan = Baseband::plan(band.widened(band.width()));
        self.members.clear();
        self.members.extend(members(record, terms, band).map(|term| Member { term, head: term, power: 0.0 }));
        if self.members.len() < 2 {
            return false;
        }
        self.measure(problem, state, channel, plan);
        self.members.sort_unstable_by(|a, b| b.power.total_cmp(&a.power));
        for index in 0..self.members.len() {
            let own = &terms.shapes[self.members[index].term];
            let is_near = |other: &&Member| {
                let shape = &terms.shapes[other.term];
                let widths = shape.half_width(record.span) + own.half_width(record.span);
                other.term == other.head && record.apart(record.bin(shape), record.bin(own)) < LINK.max(widths)
            };
            if let Some(stronger) = self.members[..index].iter().find(is_near) {
                self.members[index].head = stronger.term;
            }
        }
        self.measure(problem, state, channel, plan);

        let places = problem.tools.residual.places(record, band);
        let left: f64 = problem.tools.residual.spectra[channel][places].iter().map(Complex64::norm_sqr).sum();
        // Parts that begin far higher than the signal only cancel each other.
        let start = |term: usize| terms.phasor(term, channel) * terms.shapes[term].value(record.span, 0.0);
        let is_sound =
            |head: usize| self.of(head).map(start).sum::<Complex64>().norm() < 2.0 * record.channels[channel].peak;
        let may_beat = (2..=MOST_PARTS).contains(&self.heads().filter(|&(_, is_major)| is_major).count())
            && left <= UNEXPLAINED * self.total / plan.1 as f64 * record.gain(channel).powi(2)
            && self.heads().all(|(head, _)| is_sound(head));
        may_beat && {
            problem.load_baseband(state, band, channel, plan, true);
            beats(&problem.tools.baseband.wave, &self.main)
        }
    }

    /// The term that heads each part, and whether the part has more than a minor share of the power.
    pub fn heads(&self) -> impl Iterator<Item = (usize, bool)> + Clone {
        let heads = self.members.iter().filter(|member| member.term == member.head);
        heads.map(|member| (member.term, member.power > MINOR * self.total))
    }

    /// The terms of the part with this `head`.
    pub fn of(&self, head: usize) -> impl Iterator<Item = usize> + Clone {
        self.members.iter().filter(move |member| member.head == head).map(|member| member.term)
    }

    /// Finds the power of each part, and the waveform of the strongest.
    fn measure(&mut self, problem: &mut Problem<'_>, state: &State, channel: usize, plan: (i64, usize)) {
        let (record, terms, baseband) = (problem.record, &state.terms, &mut problem.tools.baseband);
        let mut most = -1.0;
        for index in 0..self.members.len() {
            baseband.load(plan, 0, std::iter::empty());
            for term in self.of(self.members[index].term) {
                baseband.add(record, &terms.shapes[term], terms.phasor(term, channel));
            }
            self.members[index].power = baseband.wave.iter().map(Complex64::norm_sqr).sum();
            if self.members[index].power > most {
                most = self.members[index].power;
                self.main.clone_from(&baseband.wave);
            }
        }
        self.total = self.members.iter().map(|member| member.power).sum();
    }
}

/// Whether what `all` has beside its `main` part is independent of that. Half of its power then shows in the modulus,
/// and half is in phase with the main part. A wandering phase leaves the modulus steady, and a change of level is all
/// in phase.
fn beats(all: &[Complex64], main: &[Complex64]) -> bool {
    let [in_modulus, beside] = Baseband::beat(all, main);
    let each = all.iter().zip(main);
    let in_phase =
        each.map(|(all, main)| ((all - main) * main.conj()).re.powi(2) / main.norm_sqr().max(f64::MIN_POSITIVE));
    let [moduli, squares] =
        all.iter().map(Complex64::norm_sqr).fold([0.0; 2], |[a, b], square| [a + square.sqrt(), b + square]);
    in_modulus.min(squares - moduli * moduli / all.len() as f64) > BEAT.0 * beside
        && in_phase.sum::<f64>() < BEAT.1 * beside
}
