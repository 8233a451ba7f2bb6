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
    let (combs, is_settled) = combs(lines, &free);
    let (combs, mut flanked) = (best(combs), Vec::new());
    for comb in &combs {
        add_flanked(lines, &free, &comb.members, &mut flanked, |sideband, _| !is_settled[sideband]);
    }
    for &line in free.iter().filter(|&&line| !is_settled[line]) {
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

/// Also whether each line is settled: it is in a comb with a line at every second multiple or more. No other family
/// could explain it better, so none is started from it.
fn combs(lines: &[Line], free: &[usize]) -> (Vec<Candidate>, Vec<bool>) {
    let (mut combs, mut is_settled) = (Vec::new(), vec![false; lines.len()]);
    let (mut harmonics, mut members) = (Vec::new(), Vec::new());
    for (place, &line) in free.iter().enumerate() {
        if is_settled[line] {
            continue;
        }
        let (above, frequency) = (&free[place + 1..], lines[line].frequency);
        let suggested =
            |&other: &usize| (frequency / (lines[other].frequency - frequency) + 0.5).clamp(1.0, HIGHEST) as u32;
        harmonics.clear();
        harmonics.extend((1..=LOW_HARMONICS).chain(above.iter().take(STEPS_TRIED).map(suggested)));
        harmonics.sort_unstable();
        harmonics.dedup();
        for &harmonic in &harmonics {
            walk_up(lines, above, Member { harmonic, sideband: 0, line }, &mut members);
            let Some(comb) = (members.len() > 1).then(|| Candidate::weigh(lines, &members)).flatten() else { continue };
            let [first, last] = [0, comb.members.len() - 1].map(|index| comb.members[index].harmonic as usize);
            if comb.is_family() && 2 * comb.members.len() > last - first {
                comb.members.iter().for_each(|member| is_settled[member.line] = true);
            }
            combs.push(comb);
        }
    }
    (combs, is_settled)
}

/// Fills `members` with a `first` line and those at the multiples above it, as far as they add to the evidence. Each
/// makes the fundamental more precise for the next.
fn walk_up(lines: &[Line], above: &[usize], first: Member, members: &mut Vec<Member>) {
    members.clear();
    members.push(first);
    let (mut lattice, mut last, mut total, mut best) = (Lattice::of(lines, [&first]), first.harmonic, 0.0, (1, 0.0));
    for (place, &line) in above.iter().enumerate() {
        let multiple = lines[line].frequency / lattice.fundamental + 0.5;
        if multiple > f64::from(last) + LONGEST_GAP {
            break;
        }
        let harmonic = multiple as u32;
        let support = |line: usize| lines[line].support(lattice.site(harmonic, 0), lattice.variance(harmonic, 0));
        let Some(own) = support(line).filter(|&own| own > 0.0 && harmonic > last) else { continue };
        if above.get(place + 1).is_none_or(|&next| support(next) <= Some(own)) {
            let member = Member { harmonic, sideband: 0, line };
            lattice.add(&lines[line], &member);
            members.push(member);
            (total, last) = (total + own + log_gap(harmonic - last), harmonic);
            best = if total > best.1 { (members.len(), total) } else { best };
        }
    }
    members.truncate(best.0);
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
