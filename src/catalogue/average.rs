//! The mean spectrum of a period, without its spoiled frames.
//!
//! Frames are judged and summed in small groups, those sums again in groups, and so on. So memory holds a few spectra
//! for each level, and a noise that passes is left out whether it lasts for one frame or for hundreds.

use super::bins::{Bins, SECTION};
use super::chance;
use super::periodogram::Periodogram;
use super::spoiled::{Candidate, judge};
use crate::numeric::kernel::{Arch, on_vectors};

/// Sums over the periodograms of consecutive frames. A list is empty as long as it has no frame.
#[derive(Debug, Default)]
pub(crate) struct Sums {
    sound_frames: u64,
    sound: Vec<f64>,
    squares: Vec<f64>,
    spoiled_frames: u64,
    spoiled: Vec<f64>,
}

/// The mean spectrum of one period of one channel.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Average {
    /// The frames that are not spoiled, and their mean density, which is empty if there are none.
    pub frames: u64,
    pub density: Vec<f64>,
    /// For each [`SECTION`] of the bins, how many independent periodograms of steady noise the mean is worth.
    pub averages: Vec<f64>,
    /// The other frames, and the sum of their densities, which is empty if there are none.
    pub spoiled_frames: u64,
    pub spoiled: Vec<f64>,
}

impl Average {
    /// Whether its lists have the lengths of these bins.
    pub fn fits(&self, bins: &Bins) -> bool {
        let count = |frames: u64| if frames > 0 { bins.count() } else { 0 };
        (self.density.len(), self.averages.len()) == (count(self.frames), count(self.frames).div_ceil(SECTION))
            && self.spoiled.len() == count(self.spoiled_frames)
    }
}

impl Sums {
    /// Of one group. A frame of constant samples is spoiled whatever the others are.
    pub fn of_frames(frames: &[Periodogram]) -> Self {
        let (mut sums, arch) = (Self::default(), Arch::new());
        let (live, silent): (Vec<_>, Vec<_>) = frames.iter().partition(|frame| !frame.is_constant);
        let candidates = live.iter().map(|frame| Candidate { sum: &frame.density, frames: 1, repeats: frame.repeats });
        let verdicts = judge(&candidates.collect::<Vec<_>>());
        for (frame, is_spoiled) in live.into_iter().zip(verdicts).chain(silent.into_iter().map(|frame| (frame, true))) {
            if is_spoiled {
                sums.spoiled_frames += 1;
                add(&mut sums.spoiled, &frame.density);
                continue;
            }
            sums.sound_frames += 1;
            sums.sound.resize(frame.density.len(), 0.0);
            sums.squares.resize(frame.density.len(), 0.0);
            on_vectors(
                arch,
                #[inline(always)]
                || {
                    for ((sum, squares), power) in sums.sound.iter_mut().zip(&mut sums.squares).zip(&frame.density) {
                        *sum += power;
                        *squares += power * power;
                    }
                },
            );
        }
        sums
    }

    fn of_groups(mut groups: Vec<Self>) -> Self {
        if groups.len() <= 1 {
            return groups.pop().unwrap_or_default();
        }
        let live = groups.iter().filter(|group| group.sound_frames > 0);
        let candidates = live.map(|group| Candidate { sum: &group.sound, frames: group.sound_frames, repeats: 0 });
        let mut verdicts = judge(&candidates.collect::<Vec<_>>()).into_iter();
        let mut sums = Self::default();
        for group in groups {
            sums.spoiled_frames += group.spoiled_frames;
            add(&mut sums.spoiled, &group.spoiled);
            if group.sound_frames > 0 && verdicts.next() == Some(true) {
                sums.spoiled_frames += group.sound_frames;
                add(&mut sums.spoiled, &group.sound);
            } else {
                sums.sound_frames += group.sound_frames;
                add(&mut sums.sound, &group.sound);
                add(&mut sums.squares, &group.squares);
            }
        }
        sums
    }

    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        self.sound.len() + self.squares.len() + self.spoiled.len()
    }

    /// Where the noise's level varies from frame to frame, the loud frames make the mean, and it is worth fewer averages.
    /// For n frames of steady noise, `ΣP²/(ΣP)²` has the mean `2/(n + 1)`, which is solved for n.
    fn into_average(self) -> Average {
        let frames = self.sound_frames as f64;
        let averages = |(sums, squares): (&[f64], &[f64])| {
            let shares = sums.iter().zip(squares).map(|(sum, squares)| squares / (sum * sum));
            let effective = 2.0 * sums.len() as f64 / shares.sum::<f64>() - 1.0;
            chance::averages(if effective.is_finite() { effective.clamp(1.0, frames) } else { frames })
        };
        Average {
            frames: self.sound_frames,
            averages: self.sound.chunks(SECTION).zip(self.squares.chunks(SECTION)).map(averages).collect(),
            density: self.sound.into_iter().map(|sum| sum / frames).collect(),
            spoiled_frames: self.spoiled_frames,
            spoiled: self.spoiled,
        }
    }
}

/// An empty list counts as zeros.
pub(super) fn add(sums: &mut Vec<f64>, more: &[f64]) {
    sums.resize(sums.len().max(more.len()), 0.0);
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

/// Takes the groups of one period in order.
#[derive(Debug)]
pub(crate) struct Averager {
    group: usize,
    /// The sums that wait for their group to fill, from the shortest spans of time to the longest.
    levels: Vec<Vec<Sums>>,
}

impl Averager {
    pub fn new(group: usize) -> Self {
        Self { group, levels: Vec::new() }
    }

    pub fn add(&mut self, mut sums: Sums) {
        for level in &mut self.levels {
            level.push(sums);
            if level.len() < self.group {
                return;
            }
            sums = Sums::of_groups(std::mem::take(level));
        }
        self.levels.push(vec![sums]);
    }

    /// Ends the period, and begins the next.
    pub fn finish(&mut self) -> Average {
        let rest = self.levels.drain(..).fold(None, |rest, mut level| {
            level.extend(rest);
            Some(Sums::of_groups(level))
        });
        rest.unwrap_or_default().into_average()
    }
}
