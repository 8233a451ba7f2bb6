//! The tones of one frame that can have a track.

use crate::types::tone::{Status, Tone};

/// A neighbour that is weaker than this share of a line, which is 30 dB, cannot be taken for it.
const NEGLIGIBLE: f64 = 0.03;

pub(super) struct Line<'a> {
    /// Its place among the frame's tones.
    pub index: usize,
    pub tone: &'a Tone,
    /// The distance to its nearest neighbour.
    pub room: f64,
    /// How far it has swept within the frame, if all its straying is a sweep.
    pub sweep: f64,
}

pub(super) struct Lines<'a> {
    /// By frequency.
    pub all: Vec<Line<'a>>,
    /// The greatest sweep.
    pub widest: f64,
}

impl<'a> Lines<'a> {
    pub fn new(tones: &'a [Tone]) -> Self {
        let is_line = |tone: &Tone| !tone.is_offset() && tone.frequency.is_finite() && tone.amplitude.is_finite();
        let mut sorted: Vec<(usize, &Tone)> = tones.iter().enumerate().filter(|(_, tone)| is_line(tone)).collect();
        sorted.sort_by(|a, b| a.1.frequency.total_cmp(&b.1.frequency));
        let line = |(place, &(index, tone)): (usize, &(usize, &'a Tone))| {
            let counts = |other: &&(usize, &Tone)| other.1.amplitude >= NEGLIGIBLE * tone.amplitude;
            let neighbours = [sorted[..place].iter().rfind(counts), sorted[place + 1..].iter().find(counts)];
            let distances = neighbours.into_iter().flatten().map(|other| (other.1.frequency - tone.frequency).abs());
            // A uniform distribution is √12 deviations wide.
            let sweep =
                if tone.status == Status::Unresolved { (12f64.sqrt() * tone.frequency_sd).max(0.0) } else { 0.0 };
            Line { index, tone, room: distances.fold(f64::INFINITY, f64::min), sweep }
        };
        let all: Vec<Line> = sorted.iter().enumerate().map(line).collect();
        Self { widest: all.iter().map(|line| line.sweep).fold(0.0, f64::max), all }
    }

    /// Those from one frequency to another.
    pub fn within(&self, (low, high): (f64, f64)) -> impl Iterator<Item = &Line<'a>> {
        let first = self.all.partition_point(|line| line.tone.frequency < low);
        self.all[first..].iter().take_while(move |line| line.tone.frequency <= high)
    }

    /// The frequency of the nearest line, if it is within reach.
    pub fn nearest(&self, frequency: f64, reach: f64) -> Option<f64> {
        let near = self.within((frequency - reach, frequency + reach)).map(|line| line.tone.frequency);
        near.min_by(|a, b| (a - frequency).abs().total_cmp(&(b - frequency).abs()))
    }
}
