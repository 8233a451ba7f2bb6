//! Ties the caller's harmonic series to the lines that were found without it.
//!
//! Each line, divided by each harmonic's number, is a candidate for the fundamental. A candidate's evidence is how
//! unlikely it is that the other lines lie on its multiples by chance, less the nats of what it assumes.

use super::problem::Problem;
use super::search::Search;
use crate::estimate::model::band::Band;
use crate::estimate::model::line::Model;
use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape};
use crate::estimate::spectrum::peaks;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{FIRM, LOBE, SERIES};
use crate::types::tone::Status;

/// How far the fundamental may be from the one that the caller gave, as a share of it.
const NEAR: f64 = 0.05;
/// The bins by which a line that moves may lie off its place.
const STRAY: f64 = 0.03;

/// A line, or a candidate for the fundamental. Frequencies are in bins.
#[derive(Debug, Clone, Copy, Default)]
struct Sighting {
    bin: f64,
    doubt: f64,
    /// The coefficient of its chirp.
    bend: f64,
    height: f64,
    /// The known frequency that it comes from, in cycles a sample, and that frequency's number in the series.
    known: Option<(f64, u16)>,
}

#[derive(Default)]
pub(super) struct Harmonics {
    /// The strongest first.
    lines: Vec<Sighting>,
    fundamental: Sighting,
}

impl Harmonics {
    /// Chooses the fundamental. True if a known frequency fixes it.
    pub fn find(&mut self, record: &Record, plan: &Plan<'_>, model: &Model, spectrum: &Spectrum) -> bool {
        let (members, given) = (plan.harmonics, plan.fundamental.map(|given| given * record.span));
        self.list_lines(record, given, model, spectrum);
        let mut best =
            (f64::MIN, Sighting { bin: given.unwrap_or(0.25 * record.span / members as f64), ..Sighting::default() });
        for (rank, anchor) in self.lines.iter().enumerate().take(if given.is_some() { members.max(8) } else { 1 }) {
            for (number, sign) in (1..=members as u16).flat_map(|number| [(number, 1.0), (number, -1.0)]) {
                // With a fundamental given, the anchor may be an alias.
                let times = f64::from(number);
                let turns = given
                    .filter(|_| record.is_even())
                    .map_or(0.0, |given| ((times * given - sign * anchor.bin) / record.span).round());
                let (bin, known) = (
                    (sign * anchor.bin + turns * record.span) / times,
                    anchor.known.filter(|_| turns == 0.0 && sign > 0.0),
                );
                let candidate = Sighting {
                    bin,
                    doubt: anchor.doubt / times,
                    bend: sign * anchor.bend / times,
                    known: known.map(|known| (known.0, number)),
                    ..*anchor
                };
                if !given.map_or(sign > 0.0, |given| (bin / given - 1.0).abs() <= NEAR) || sign < 0.0 && record.complex
                {
                    continue;
                }
                let others = self.lines.iter().enumerate().filter(|&(other, _)| other != rank);
                let matches = others.filter_map(|(_, line)| member(record, members, candidate, line));
                // One line alone never outweighs the assumptions that the fundamental is absent and that the anchor is
                // an alias. Other things equal, the strongest line is the first harmonic.
                let is_absent = number > 1 && matches.clone().all(|(number, _)| number > 1);
                let assumed = 2.0 * (times * (rank + 1) as f64).ln()
                    + SERIES * (0.3 * f64::from(is_absent) + 0.7 * f64::from(turns != 0.0));
                let evidence = matches.map(|(_, chance)| (-chance.ln()).min(SERIES)).sum::<f64>() - assumed;
                best = if evidence > best.0 { (evidence, candidate) } else { best };
            }
        }
        self.fundamental = best.1;
        // A known frequency that is a member fixes the series, whichever line has suggested it.
        let known = self.lines.iter().filter(|line| line.known.is_some() && best.1.known.is_none());
        let mut numbered = known.filter_map(|line| Some((line, member(record, members, best.1, line)?.0)));
        if let Some((line, number)) =
            numbered.find(|(line, number)| (f64::from(*number) * best.1.bin - line.bin).abs() < 1.0)
        {
            self.fundamental = Sighting {
                bin: line.bin / f64::from(number),
                known: line.known.map(|known| (known.0, number)),
                ..*line
            };
        }
        self.fundamental.known.is_some()
    }

    fn list_lines(&mut self, record: &Record, given: Option<f64>, model: &Model, spectrum: &Spectrum) {
        self.lines.clear();
        for (_, line) in model.live().skip(1) {
            let (shape, spread) = (&model.terms.shapes[line.terms.start], &model.terms.spreads[line.terms.start]);
            let stray = if line.status == Status::Ok || shape.is_given() { 0.0 } else { STRAY };
            let (doubt, known) = (
                spread.frequency.sqrt() * record.span + stray,
                (shape.role == Role::Known).then_some((shape.frequency, 1)),
            );
            self.lines.extend((shape.turn > 0).then_some(Sighting {
                bin: line.peak,
                doubt,
                bend: shape.bends[0].im,
                height: line.height,
                known,
            }));
        }
        // What passed for noise may be the series too.
        let all = Band { low: record.bins.start as f64, high: record.bins.end as f64 };
        let bin = spectrum.top(given.map_or(all, |given| Band::around(given, NEAR * given.abs())).bins(record));
        if bin != 0 && self.lines.iter().all(|line| record.apart(line.bin, bin as f64) > LOBE) {
            let offset = peaks::vertex([-1, 0, 1].map(|step| spectrum.log(bin + step))).0;
            self.lines.push(Sighting {
                bin: bin as f64 + offset,
                doubt: 0.3,
                height: spectrum.power(bin),
                ..Sighting::default()
            });
        }
        self.lines.sort_unstable_by(|a, b| b.height.total_cmp(&a.height));
    }

    /// Whether the series stands for a line at this bin: the line lies within a bin of a member, or among members that
    /// are too close for a search to part.
    pub fn holds(&self, record: &Record, plan: &Plan<'_>, bin: f64) -> bool {
        let first = self.fundamental.bin;
        let place =
            |number: usize| record.bin(&Shape { frequency: number as f64 * first / record.span, ..Shape::baseline(0) });
        first.abs() < LOBE && bin.abs() < (plan.harmonics + 1) as f64 * first.abs()
            || (1..=plan.harmonics).any(|number| record.apart(place(number), bin) < 1.0)
    }

    /// Makes the best state of a search, which holds the model's terms, one with the series. Members that are close, or
    /// a doubtful fundamental, get further starts on both sides.
    pub fn tie(&mut self, problem: &mut Problem<'_>, plan: &Plan<'_>, search: &mut Search) {
        let (record, Sighting { bin: first, doubt, bend, known, .. }) = (problem.record, self.fundamental);
        let (step, is_dense) = (0.4 / plan.harmonics as f64, first.abs() < LOBE);
        let reach = if known.is_some() {
            0.0
        } else if is_dense {
            1.0
        } else {
            (2.0 * doubt).min(1.0)
        };
        let is_member = |shape: &Shape| {
            known.is_some()
                && (1..=plan.harmonics).any(|number| (number as f64 * first - record.bin(shape)).abs() < 1e-9)
        };
        search.now.terms.assign(&search.best.terms);
        search.now.terms.retain(|_, shape| match shape.role {
            Role::Found => plan.options.limit() > 0 && !self.holds(record, plan, record.bin(shape)),
            Role::Baseline(degree) => degree == 0 || !is_dense && plan.options.limit() > 0,
            _ => !is_member(shape),
        });
        if !search.now.terms.shapes.iter().any(Shape::is_baseline) {
            search.now.terms.push(Shape::baseline(0));
        }
        search.best.score = f64::INFINITY;
        let shifts =
            (0..).map(|attempt: i32| f64::from((attempt + 1) / 2) * if attempt % 2 == 0 { step } else { -step });
        for start in shifts.take_while(|shift| shift.abs() <= reach).map(|shift| (first + shift) / record.span) {
            let is_allowed =
                plan.fundamental.map_or(start.abs() * record.span > 0.5, |given| (start / given - 1.0).abs() <= NEAR);
            if !is_allowed && search.best.score.is_finite() {
                continue;
            }
            search.next.terms.assign(&search.now.terms);
            for number in 1..=plan.harmonics as u16 {
                let frequency = known
                    .map_or(f64::from(number) * start, |(known, own)| known * (f64::from(number) / f64::from(own)));
                let mut shape = Shape { role: Role::Harmonic(number), frequency, ..record.tone(0.0, 0.0) };
                shape.bends[0].im = if record.chirp && known.is_none() { f64::from(number) * bend } else { 0.0 };
                search.next.terms.push(shape);
            }
            search.attempt(problem);
            if !search.best.score.is_finite() {
                // A free tone has come too near to a member.
                search.next.terms.retain(|_, shape| !shape.is_found());
                search.attempt(problem);
            }
        }
        search.settle(problem);
    }
}

/// The number of the harmonic that a line may be, and the chance of so near a miss.
fn member(record: &Record, members: usize, fundamental: Sighting, line: &Sighting) -> Option<(u16, f64)> {
    (1..=members as u16).find_map(|number| {
        let bin =
            record.bin(&Shape { frequency: f64::from(number) * fundamental.bin / record.span, ..Shape::baseline(0) });
        let tolerance = (FIRM.1 * line.doubt.hypot(f64::from(number) * fundamental.doubt)).clamp(1e-6, 1.0);
        let chance = 2.0 * tolerance * members as f64 * record.sides() / record.span;
        (record.apart(bin, line.bin) < tolerance).then_some((number, chance.min(0.5)))
    })
}
