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
/// A fit finds the series from a start whose last member is off by less than this many bins.
const BASIN: f64 = 0.4;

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
    /// Whether the fundamental may rather be a wave of a cycle or two, which the taper takes for the baseline.
    may_be_slow: bool,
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
        let untapered = |bin: i64| {
            let each = spectrum.plain.iter().zip(&spectrum.weights);
            each.map(|(plain, weight)| weight * record.look_up(plain, bin).norm_sqr()).sum::<f64>()
        };
        let is_member = |line: &Sighting| line.bin.abs() < members as f64 * LOBE && line.height < untapered(1);
        self.may_be_slow =
            given.is_none() && self.fundamental.known.is_none() && self.lines.first().is_none_or(is_member);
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

    /// Whether the series stands for a line at this bin.
    pub fn holds(&self, record: &Record, plan: &Plan<'_>, bin: f64) -> bool {
        self.fundamental.holds(record, plan.harmonics, bin)
    }

    /// Makes the best state of a search, which holds the model's terms, one with the series. Members that are close, or
    /// a doubtful fundamental, get further starts on both sides.
    pub fn tie(&mut self, problem: &mut Problem<'_>, plan: &Plan<'_>, search: &mut Search) {
        search.now.terms.assign(&search.best.terms);
        search.best.score = f64::INFINITY;
        let slow = Sighting { bin: LOBE - 1.0, ..Sighting::default() };
        for centre in [self.fundamental, slow].into_iter().take(1 + usize::from(self.may_be_slow)) {
            let reach = if centre.bin.abs() < LOBE { 1.0 } else { (2.0 * centre.doubt).min(1.0) };
            let steps = if centre.known.is_some() { 0 } else { (reach * plan.harmonics as f64 / BASIN) as i32 };
            for step in std::iter::once(0).chain((1..=steps).flat_map(|step| [-step, step])) {
                let start = Sighting { bin: centre.bin + f64::from(step) * BASIN / plan.harmonics as f64, ..centre };
                let is_near = |given: f64| (start.bin / (given * problem.record.span) - 1.0).abs() <= NEAR;
                let is_allowed = plan.fundamental.map_or(start.bin.abs() > 0.5, is_near);
                if (is_allowed || !search.best.score.is_finite()) && attempt(problem, plan, search, start) {
                    self.fundamental = start;
                }
            }
        }
        search.settle(problem);
    }
}

impl Sighting {
    /// Whether a series with this fundamental stands for a line at a bin: the line lies within a bin of a member, or
    /// among members that are too close for a search to part.
    fn holds(self, record: &Record, members: usize, bin: f64) -> bool {
        self.bin.abs() < LOBE && bin.abs() < (members + 1) as f64 * self.bin.abs()
            || (1..=members as u16).any(|number| record.apart(self.multiple(record, number), bin) < 1.0)
    }

    /// The bin at which a multiple of it shows.
    fn multiple(self, record: &Record, number: u16) -> f64 {
        record.bin(&Shape { frequency: f64::from(number) * self.bin / record.span, ..Shape::baseline(0) })
    }
}

/// Fits the series of a `fundamental` beside the other terms of the search's `now`. True if that is the best so far.
fn attempt(problem: &mut Problem<'_>, plan: &Plan<'_>, search: &mut Search, fundamental: Sighting) -> bool {
    let (record, terms, Sighting { bin: first, bend, known, .. }) =
        (problem.record, &mut search.next.terms, fundamental);
    let (numbers, is_open) = (1..=plan.harmonics as u16, plan.options.limit() > 0);
    terms.assign(&search.now.terms);
    terms.retain(|_, shape| match shape.role {
        Role::Found => is_open && !fundamental.holds(record, plan.harmonics, record.bin(shape)),
        Role::Baseline(degree) => degree == 0 || is_open && first.abs() >= LOBE,
        _ => {
            known.is_none()
                || numbers.clone().all(|number| (f64::from(number) * first - record.bin(shape)).abs() >= 1e-9)
        }
    });
    if !terms.shapes.iter().any(Shape::is_baseline) {
        terms.push(Shape::baseline(0));
    }
    for number in numbers {
        let times = f64::from(number);
        let frequency = known.map_or(times * first / record.span, |(known, own)| known * (times / f64::from(own)));
        let mut shape = Shape { role: Role::Harmonic(number), frequency, ..record.tone(0.0, 0.0) };
        shape.bends[0].im = if record.chirp && known.is_none() { times * bend } else { 0.0 };
        terms.push(shape);
    }
    let is_best = search.attempt(problem);
    if search.best.score.is_finite() {
        return is_best;
    }
    // A free tone has come too near to a member.
    search.next.terms.retain(|_, shape| !shape.is_found());
    search.attempt(problem)
}

/// The number of the harmonic that a line may be, and the chance of so near a miss.
fn member(record: &Record, members: usize, fundamental: Sighting, line: &Sighting) -> Option<(u16, f64)> {
    (1..=members as u16).find_map(|number| {
        let bin = fundamental.multiple(record, number);
        let tolerance = (FIRM.1 * line.doubt.hypot(f64::from(number) * fundamental.doubt)).clamp(1e-6, 1.0);
        let chance = 2.0 * tolerance * members as f64 * record.sides() / record.span;
        (record.apart(bin, line.bin) < tolerance).then_some((number, chance.min(0.5)))
    })
}
