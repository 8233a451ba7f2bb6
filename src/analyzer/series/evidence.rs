//! How much better a family explains its lines than chance does.
//!
//! The members lie at `harmonic`·fundamental + `sideband`·spacing, each within its error bar. Those with harmonic 0
//! are the multiples of the spacing, which form the lower family. By chance, lines lie anywhere, as densely as their
//! neighbours do. The evidence is the logarithm of the Bayes factor between the two:
//!
//! ```text
//! Σ ln(likelihood of a member's error / density of lines) + ln P(which sites are filled) + Occam's factor
//! ```
//!
//! By chance, the Bayes factors of all possible families add up to 1 on average. So one of them exceeds 100 in under
//! one list of 100, however many are tried.

use std::f64::consts::TAU;

/// The Bayes factor that each fundamental and each spacing must earn.
const ODDS: f64 = 100.0;
/// Before the lines are seen, the logarithm of a fundamental or a spacing is anywhere in four decades.
const LOG_RANGE: f64 = 9.2;
/// No member lies more standard deviations than this from its site. Errors follow Student's distribution with four
/// degrees of freedom, since real lines stray further than their error bars say.
const MOST_ERROR: f64 = 6.0;
/// The fewest lines of a family.
const LEAST_MEMBERS: usize = 3;
/// The chance that a harmonic with sidebands has a line itself.
const CARRIER: f64 = 0.8;
/// The chance that its sideband k has one is the k-th power of this.
const SIDEBAND: f64 = 0.6;
/// The chance of a further sideband is under 2%.
pub(super) const MOST_SIDEBANDS: i32 = 8;

/// A line at a positive frequency.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub frequency: f64,
    pub variance: f64,
    /// Lines for each unit of frequency, around this one.
    pub density: f64,
    /// Its harmonic and its sideband, if a family has taken it.
    pub taken: Option<(u32, i32)>,
}

impl Line {
    /// The logarithm of how much likelier its frequency is at a site than by chance. `None` if it is too far.
    pub fn support(&self, site: f64, site_variance: f64) -> Option<f64> {
        let variance = self.variance + site_variance;
        let error = (self.frequency - site).powi(2);
        (error <= MOST_ERROR * MOST_ERROR * variance).then(|| self.log_ratio(error, variance))
    }

    fn log_ratio(&self, squared_error: f64, variance: f64) -> f64 {
        let tail = 1.0 + 0.25 * squared_error / variance;
        (0.375 / (tail * tail * (tail * variance).sqrt() * self.density)).ln()
    }

    /// Whether it may stand at a site: it is free, or the lower family has it as that very multiple.
    pub fn suits(&self, harmonic: u32, sideband: i32) -> bool {
        self.taken.is_none_or(|taken| harmonic == 0 && taken == (sideband.unsigned_abs(), 0))
    }
}

/// A line, by its index, at a site.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub harmonic: u32,
    pub sideband: i32,
    pub line: usize,
}

/// The fundamental and the spacing by weighted least squares. With no sideband the spacing is 0.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lattice {
    pub fundamental: f64,
    pub spacing: f64,
    /// The normal matrix: Σ n²/variance, Σ n·k/variance and Σ k²/variance, for harmonic n and sideband k.
    normal: [f64; 3],
    determinant: f64,
}

impl Lattice {
    /// `members` begin with one that has no sideband.
    pub fn of<'m>(lines: &[Line], members: impl IntoIterator<Item = &'m Member>) -> Self {
        let mut lattice = Self::default();
        members.into_iter().for_each(|member| lattice.add(&lines[member.line], member));
        lattice
    }

    /// One step of recursive least squares.
    pub fn add(&mut self, line: &Line, member: &Member) {
        let (n, k, weight) = (f64::from(member.harmonic), f64::from(member.sideband), line.variance.recip());
        let (error, [nn, nk, kk]) = (line.frequency - self.site(member.harmonic, member.sideband), self.normal);
        // Each of these is a sum of squares, so no weight is so large that it cancels the others.
        self.determinant += weight * (n * n * kk - 2.0 * n * k * nk + k * k * nn).max(0.0);
        self.normal = [nn + weight * n * n, nk + weight * n * k, kk + weight * k * k];
        if self.normal[2] == 0.0 {
            self.fundamental += weight * error * n / self.normal[0];
        } else {
            self.fundamental += weight * error * (n * kk - k * nk) / self.determinant;
            self.spacing += weight * error * (k * nn - n * nk) / self.determinant;
        }
    }

    pub fn site(&self, harmonic: u32, sideband: i32) -> f64 {
        f64::from(harmonic) * self.fundamental + f64::from(sideband) * self.spacing
    }

    pub fn variance(&self, harmonic: u32, sideband: i32) -> f64 {
        let (n, k, [nn, nk, kk]) = (f64::from(harmonic), f64::from(sideband), self.normal);
        if kk == 0.0 { n * n / nn } else { (n * n * kk - 2.0 * n * k * nk + k * k * nn).max(0.0) / self.determinant }
    }
}

/// The logarithm of the chance that the next multiple with a line is so many further: 2/3 for 1, and 1/6 for 2. A
/// fraction of the true fundamental pays it at every line, so the highest one that fits wins.
pub(super) fn log_gap(steps: u32) -> f64 {
    let steps = f64::from(steps);
    (4.0 / (steps * (steps + 1.0) * (steps + 2.0))).ln()
}

/// The logarithm of the odds that a site beside a harmonic with sidebands has a line.
pub(super) fn log_odds(sideband: i32) -> f64 {
    let chance = if sideband == 0 { CARRIER } else { SIDEBAND.powi(sideband.abs()) };
    (chance / (1.0 - chance)).ln()
}

/// Lines that may be a family.
#[derive(Debug, Clone)]
pub(super) struct Candidate {
    /// By harmonic and sideband.
    pub members: Vec<Member>,
    pub lattice: Lattice,
    /// What is left when the odds for its fundamental and spacing are paid.
    pub evidence: f64,
}

impl Candidate {
    /// Weighs those of `members` that are still to be had, and leaves out the ones that cost more than they bring.
    /// `None` if too few are left to show a fundamental, or a spacing if they have sidebands.
    pub fn weigh(lines: &[Line], members: &[Member]) -> Option<Self> {
        let suits = |member: &Member| lines[member.line].suits(member.harmonic, member.sideband);
        let mut members: Vec<Member> = members.iter().copied().filter(suits).collect();
        members.sort_unstable();
        let has_spacing = members.iter().any(|member| member.sideband != 0);
        loop {
            if !has_spacing {
                let common = members.iter().fold(0, |common, member| gcd(common, member.harmonic));
                members.iter_mut().for_each(|member| member.harmonic /= common);
            }
            let own = |is_sideband: bool| members.iter().filter(move |member| (member.sideband != 0) == is_sideband);
            // Any second comb lies at harmonic n and sideband n, so a spacing needs two sidebands of one order.
            let orders = || own(true).filter(|member| member.harmonic > 0).map(|member| member.sideband.abs());
            let is_shown = (1..=MOST_SIDEBANDS).any(|order| orders().filter(|&other| other == order).nth(1).is_some());
            // Evenly spaced lines do not show which is the carrier, unless it has a harmonic or the spacing a line.
            let is_anchored = members.first()?.harmonic != members.last()?.harmonic;
            if !is_anchored || own(false).next().is_none() || has_spacing && !is_shown {
                return None;
            }
            let lattice = Lattice::of(lines, own(false).chain(own(true)));
            if has_spacing && !(0.0 < lattice.spacing && lattice.spacing < lattice.fundamental) {
                return None;
            }
            let (kept, of_members) = worthwhile(lines, &members, &lattice);
            if kept.len() == members.len() {
                let evidence = of_members + occam(lines, &members, &lattice);
                return Some(Self { members, lattice, evidence });
            }
            members = kept;
        }
    }

    pub fn is_family(&self) -> bool {
        self.evidence > 0.0 && self.members.iter().filter(|member| member.harmonic > 0).count() >= LEAST_MEMBERS
    }
}

/// The members that are worth keeping, and their evidence at this lattice.
fn worthwhile(lines: &[Line], members: &[Member], lattice: &Lattice) -> (Vec<Member>, f64) {
    let support = |member: &Member| {
        let line = &lines[member.line];
        line.log_ratio((line.frequency - lattice.site(member.harmonic, member.sideband)).powi(2), line.variance)
    };
    let (lower, upper) = members.split_at(members.partition_point(|member| member.harmonic == 0));
    let mut walk = Walk::default();
    for member in lower {
        // What the lower family has already is no new evidence, and stays.
        let is_new = lines[member.line].taken.is_none();
        let gain = support(member) + log_gap(member.sideband.unsigned_abs() - walk.last);
        walk.step(member.sideband.unsigned_abs(), &[*member], if is_new { gain } else { 0.0 });
    }
    walk.turn_back();

    let has_spacing = lattice.spacing != 0.0;
    let no_sideband = |order: i32| 2.0 * (-SIDEBAND.powi(order)).ln_1p();
    let empty = if has_spacing { (-CARRIER).ln_1p() + (1..=MOST_SIDEBANDS).map(no_sideband).sum::<f64>() } else { 0.0 };
    // Whether a harmonic has sidebands is predicted from the earlier ones, by Laplace's rule.
    let (mut bare, mut flanked) = (1.0f64, if has_spacing { 1.0f64 } else { 0.0 });
    for group in upper.chunk_by(|a, b| a.harmonic == b.harmonic) {
        let (harmonic, carrier) = (group[0].harmonic, group.iter().find(|member| member.sideband == 0));
        let alone = carrier.map(|carrier| support(carrier) + (bare / (bare + flanked)).ln());
        let with_sidebands = (group.len() > usize::from(carrier.is_some())).then(|| {
            let sites: f64 = group.iter().map(|member| support(member) + log_odds(member.sideband)).sum();
            sites + empty + (flanked / (bare + flanked)).ln()
        });
        let gap = log_gap(harmonic - walk.last);
        if let Some(gain) = with_sidebands.filter(|&gain| gain > alone.unwrap_or(0.0)) {
            walk.step(harmonic, group, gain + gap);
            flanked += 1.0;
        } else if let Some((carrier, gain)) = carrier.zip(alone) {
            walk.step(harmonic, &[*carrier], gain + gap);
            bare += 1.0;
        }
    }
    walk.turn_back();
    (walk.members, walk.total)
}

/// A walk up the multiples of a fundamental, which ends where its evidence was greatest.
#[derive(Default)]
struct Walk {
    members: Vec<Member>,
    last: u32,
    total: f64,
    /// The count of members, and the total, at that point.
    best: (usize, f64),
}

impl Walk {
    fn step(&mut self, multiple: u32, members: &[Member], gain: f64) {
        self.members.extend(members);
        (self.last, self.total) = (multiple, self.total + gain);
        if self.total >= self.best.1 {
            self.best = (self.members.len(), self.total);
        }
    }

    fn turn_back(&mut self) {
        self.members.truncate(self.best.0);
        (self.last, self.total) = (0, self.best.1);
    }
}

/// The logarithm of the share of their prior range that the members leave to the fundamental and the spacing, less
/// their odds. A spacing that a lower family has fixed is paid for already.
fn occam(lines: &[Line], members: &[Member], lattice: &Lattice) -> f64 {
    let price = |value: f64| (TAU.sqrt() / (LOG_RANGE * value * ODDS)).ln();
    let taken = members.iter().filter(|member| lines[member.line].taken.is_some());
    let known: f64 = taken.map(|member| f64::from(member.sideband).powi(2) / lines[member.line].variance).sum();
    price(lattice.fundamental)
        + match (lattice.spacing, known) {
            (0.0, _) => -0.5 * lattice.normal[0].ln(),
            (spacing, 0.0) => price(spacing) - 0.5 * lattice.determinant.ln(),
            _ => -0.5 * (lattice.determinant / known).ln(),
        }
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}
