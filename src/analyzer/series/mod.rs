//! The families among lines: the multiples of a fundamental, and their sidebands.
//!
//! Families are taken one at a time. The candidate with the most evidence may be a false union of two, such as the
//! multiples of a common fraction. So each of the best few is tried first, and the one is taken that explains the most
//! together with those that can follow it.

mod evidence;
mod search;
#[cfg(test)]
mod tests;

use self::evidence::{Candidate, Line, Member};
use crate::types::tone::{Family, Status, Tone};

/// The share of a frequency under which no error bar is believed, since a known frequency has none at all.
const LEAST_ERROR: f64 = 1e-9;
/// The error bar of an unresolved row says how far its line strays. The lines of a family stray together, so their
/// centres agree to about this share of it.
const OF_THE_STRAYING: f64 = 1.0 / 3.0;
/// The density of lines is measured over so many steps from one to the next.
const DENSITY_STEPS: usize = 8;
/// The candidates of each sort that are tried first.
const RIVALS: usize = 3;

/// Gives each tone its family.
pub(super) fn label(tones: &mut [Tone]) {
    let line = |tone: &Tone| {
        (tone.frequency, tone.frequency_sd * if tone.status == Status::Unresolved { OF_THE_STRAYING } else { 1.0 })
    };
    let families = families(&tones.iter().map(line).collect::<Vec<_>>());
    tones.iter_mut().zip(families).for_each(|(tone, family)| tone.family = family);
}

/// The family of each line, given as its frequency and the standard deviation of that, in any order. A line at 0, or
/// with a number that is not known, has none. Negative frequencies form families of their own.
pub(crate) fn families(lines: &[(f64, f64)]) -> Vec<Option<Family>> {
    let mut families = vec![None; lines.len()];
    for sign in [1.0, -1.0] {
        let is_own = |&index: &usize| sign * lines[index].0 > 0.0 && (lines[index].0 + lines[index].1).is_finite();
        let mut own: Vec<usize> = (0..lines.len()).filter(is_own).collect();
        own.sort_by(|&a, &b| lines[a].0.abs().total_cmp(&lines[b].0.abs()));
        // In units of the highest frequency, no variance leaves the range of the numbers.
        let Some(unit) = own.last().map(|&index| lines[index].0) else { continue };
        let scaled: Vec<_> = own.iter().map(|&index| (lines[index].0 / unit, lines[index].1 / unit)).collect();
        for (&index, family) in own.iter().zip(of_rising(&scaled)) {
            families[index] = family.map(|family| Family {
                fundamental: family.fundamental * unit,
                spacing: family.spacing.map(|spacing| spacing * unit),
                ..family
            });
        }
    }
    families
}

/// As [`families`], for positive frequencies in rising order.
fn of_rising(measured: &[(f64, f64)]) -> Vec<Option<Family>> {
    let steps = DENSITY_STEPS.min(measured.len() - 1);
    let line = |(index, &(frequency, sd)): (usize, &(f64, f64))| {
        let first = index.saturating_sub(steps / 2).min(measured.len() - 1 - steps);
        let density = steps as f64 / (measured[first + steps].0 - measured[first].0);
        Line { frequency, variance: sd.abs().max(LEAST_ERROR * frequency).powi(2), density, taken: None }
    };
    let mut lines: Vec<Line> = measured.iter().enumerate().map(line).collect();
    let mut families: Vec<Option<Family>> = vec![None; lines.len()];
    while let Some(Candidate { members, lattice, .. }) = next(&lines) {
        let lower = members.iter().find_map(|member| families[member.line]);
        let spacing = lower.map(|lower| lower.fundamental).or(Some(lattice.spacing).filter(|&spacing| spacing > 0.0));
        for &Member { harmonic, sideband, line } in &members {
            families[line].get_or_insert(match (harmonic, spacing) {
                (0, Some(fundamental)) => {
                    Family { fundamental, harmonic: sideband.unsigned_abs(), sideband: 0, spacing: None }
                }
                _ => Family { fundamental: lattice.fundamental, harmonic, sideband, spacing },
            });
        }
        take(&mut lines, &members);
    }
    families
}

fn take(lines: &mut [Line], members: &[Member]) {
    for &Member { harmonic, sideband, line } in members {
        lines[line].taken = Some(if harmonic == 0 { (sideband.unsigned_abs(), 0) } else { (harmonic, sideband) });
    }
}

/// The family to take next, if there is one among the free lines.
fn next(lines: &[Line]) -> Option<Candidate> {
    let sorts = search::candidates(lines);
    let with_followers = |first: &Candidate| {
        let (mut lines, mut total, mut next) = (lines.to_vec(), 0.0, Some(first.clone()));
        while let Some(Candidate { members, evidence, .. }) = next {
            take(&mut lines, &members);
            total += evidence;
            let left = sorts.iter().flatten().filter_map(|candidate| Candidate::weigh(&lines, &candidate.members));
            next = left.filter(Candidate::is_family).max_by(|a, b| a.evidence.total_cmp(&b.evidence));
        }
        total
    };
    let rivals = sorts.iter().flat_map(|sort| sort.iter().take(RIVALS));
    rivals.map(|rival| (with_followers(rival), rival)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, best)| best.clone())
}
