//! The candidates for a family among the lines that are still free: combs of multiples, and combs with sidebands.

use super::evidence::{Candidate, Lattice, Line, MOST_SIDEBANDS, Member, log_gap, log_odds};

/// A comb's lowest line is tried as each harmonic up to this one, and as the one that its step to each of so many
/// lines above it suggests.
const LOW_HARMONICS: u32 = 6;
const STEPS_TRIED: usize = 8;
/// A comb ends where so many multiples in a row have no line. The chance of such a gap is 4·10⁻⁶.
const LONGEST_GAP: f64 = 100.0;
/// No multiple is higher, so that it fits its type.
const HIGHEST: f64 = 1e9;
/// The candidates of each sort that are kept.
const KEPT: usize = 12;
/// The nearest lines to each side of a comb's first members are tried as its first sideband.
const CARRIERS_TRIED: usize = 3;
const NEIGHBOURS: usize = 3;

/// The best combs and the best candidates with sidebands, each by falling evidence.
pub(super) fn candidates(lines: &[Line]) -> [Vec<Candidate>; 2] {
    let free: Vec<usize> = (0..lines.len()).filter(|&line| lines[line].taken.is_none()).collect();
    let combs = best(combs(lines, &free));
    let mut flanked = Vec::new();
    for comb in &combs {
        add_flanked(lines, &free, &comb.members, &mut flanked, |_, _| true);
    }
    for &line in &free {
        // A lone carrier is tried only with a sideband that has a twin on its other side.
        let has_twin = |sideband: usize, others: &[usize]| {
            let (carrier, sideband) = (&lines[line], &lines[sideband]);
            let (site, variance) =
                (2.0 * carrier.frequency - sideband.frequency, 4.0 * carrier.variance + sideband.variance);
            sideband.frequency > site && others.iter().any(|&other| lines[other].support(site, variance) > Some(0.0))
        };
        add_flanked(lines, &free, &[Member { harmonic: 1, sideband: 0, line }], &mut flanked, has_twin);
    }
    [combs, best(flanked)].map(|sort| sort.into_iter().filter(Candidate::is_family).collect())
}

fn best(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    let mut kept: Vec<Candidate> = Vec::new();
    for candidate in candidates {
        let holds_it =
            |better: &Candidate| candidate.members.iter().all(|one| better.members.binary_search(one).is_ok());
        if kept.len() < KEPT && !kept.iter().any(holds_it) {
            kept.push(candidate);
        }
    }
    kept
}

fn combs(lines: &[Line], free: &[usize]) -> Vec<Candidate> {
    // For each line, the harmonics that it has been in a walk.
    let mut tried = vec![Vec::new(); lines.len()];
    let mut combs = Vec::new();
    for (place, &line) in free.iter().enumerate() {
        let (above, frequency) = (&free[place + 1..], lines[line].frequency);
        let suggested =
            |&other: &usize| (frequency / (lines[other].frequency - frequency)).round().clamp(1.0, HIGHEST) as u32;
        for harmonic in (1..=LOW_HARMONICS).chain(above.iter().take(STEPS_TRIED).map(suggested)) {
            if tried[line].contains(&harmonic) {
                continue;
            }
            tried[line].push(harmonic);
            let members = walk_up(lines, above, Member { harmonic, sideband: 0, line });
            let Some(comb) = (members.len() > 1).then(|| Candidate::weigh(lines, &members)).flatten() else { continue };
            if comb.is_family() {
                members[1..comb.members.len() - 1].iter().for_each(|member| tried[member.line].push(member.harmonic));
            }
            combs.push(comb);
        }
    }
    combs
}

/// The lines at the multiples above a `first` one. Each makes the fundamental more precise for the next.
fn walk_up(lines: &[Line], above: &[usize], first: Member) -> Vec<Member> {
    let (mut members, mut lattice, mut last) = (vec![first], Lattice::of(lines, [&first]), first.harmonic);
    for (place, &line) in above.iter().enumerate() {
        let multiple = lines[line].frequency / lattice.fundamental + 0.5;
        if multiple > f64::from(last) + LONGEST_GAP {
            break;
        }
        let harmonic = multiple as u32;
        let support = |line: usize| lines[line].support(lattice.site(harmonic, 0), lattice.variance(harmonic, 0));
        let own = support(line);
        if harmonic > last && own > Some(0.0) && above.get(place + 1).is_none_or(|&next| support(next) <= own) {
            let member = Member { harmonic, sideband: 0, line };
            lattice.add(&lines[line], &member);
            members.push(member);
            last = harmonic;
        }
    }
    members
}

/// Adds the candidates that these `carriers` give with a neighbour as their first sideband. `is_worth` is asked about
/// each neighbour, among the others.
fn add_flanked(
    lines: &[Line],
    free: &[usize],
    carriers: &[Member],
    candidates: &mut Vec<Candidate>,
    is_worth: impl Fn(usize, &[usize]) -> bool,
) {
    let earlier = candidates.len();
    for carrier in carriers.iter().take(CARRIERS_TRIED) {
        let place = free.partition_point(|&line| line < carrier.line);
        let neighbours = &free[place.saturating_sub(NEIGHBOURS)..free.len().min(place + NEIGHBOURS + 1)];
        for &line in neighbours.iter().filter(|&&line| carriers.iter().all(|carrier| carrier.line != line)) {
            let first = Member { sideband: if line < carrier.line { -1 } else { 1 }, line, ..*carrier };
            let is_known = candidates[earlier..].iter().any(|known| known.members.binary_search(&first).is_ok());
            if !is_known && is_worth(line, neighbours) {
                let members = gather(lines, [carriers, &[first]].concat());
                candidates.extend(Candidate::weigh(lines, &members).filter(Candidate::is_family));
            }
        }
    }
}

/// Adds to `members`, which show a fundamental and a spacing, each line that lies at another of their sites.
fn gather(lines: &[Line], mut members: Vec<Member>) -> Vec<Member> {
    let (mut lattice, mut last_lower) = (Lattice::of(lines, &members), 0);
    if !(0.0 < lattice.spacing && lattice.spacing < lattice.fundamental) {
        return Vec::new();
    }
    let given = members.len();
    for (index, line) in lines.iter().enumerate() {
        let site = |harmonic: u32| {
            let sideband = ((line.frequency - lattice.site(harmonic, 0)) / lattice.spacing)
                .round()
                .clamp(-HIGHEST, HIGHEST) as i32;
            let is_possible = if harmonic == 0 { sideband > last_lower } else { sideband.abs() <= MOST_SIDEBANDS };
            if !(is_possible && line.suits(harmonic, sideband)) {
                return None;
            }
            let support = line.support(lattice.site(harmonic, sideband), lattice.variance(harmonic, sideband))?;
            let prior = if harmonic == 0 { log_gap(sideband.abs_diff(last_lower)) } else { log_odds(sideband) };
            Some((support + prior, Member { harmonic, sideband, line: index })).filter(|&(gain, _)| gain > 0.0)
        };
        let multiple = |sideband: i32| (line.frequency - lattice.site(0, sideband)) / lattice.fundamental + 0.5;
        let [lowest, highest] = [MOST_SIDEBANDS, -MOST_SIDEBANDS].map(|k| multiple(k).clamp(1.0, HIGHEST) as u32);
        let sites = std::iter::once(0).chain(lowest..=highest).filter_map(site);
        let Some((_, member)) = sites.max_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
        let is_filled = |other: &Member| (other.harmonic, other.sideband) == (member.harmonic, member.sideband);
        if members[..given].iter().all(|given| given.line != index) && !members.iter().any(is_filled) {
            lattice.add(line, &member);
            members.push(member);
            last_lower = if member.harmonic == 0 { member.sideband } else { last_lower };
        }
    }
    members
}
