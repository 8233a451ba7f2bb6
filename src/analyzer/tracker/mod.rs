//! Lines followed from frame to frame.
//!
//! Each track predicts its next frequency from its trend, from its chirp, and from the glide that the lines share. Every
//! pair of a track and a tone within reach of a prediction gets a cost, the negative logarithm of a heavy-tailed
//! likelihood of the errors in frequency and level, and the cheapest pairs are linked first. A track learns how far its
//! line usually strays, so a steady line is choosy and a wandering one is not. Frequencies are compared in FFT bins.
//! The numbers were tuned on crossing glides, on wandering hum, and on recordings of speech, a soprano and a violin.

mod glide;
mod lines;
#[cfg(test)]
mod tests;
mod track;

use self::lines::Lines;
use self::track::{Moment, Track};
use crate::types::tone::Tone;

/// Lines that are closer than this, in bins, disturb each other's rows.
const CROWDED: f64 = 1.5;

/// Gives one number to the tones that continue a line from frame to frame.
///
/// A line is followed by its frequency, its trend or its chirp, and its amplitude, so two that cross keep their
/// numbers. Lines that move together, as the partials of a voice do, show each other the way. Numbers count from 1
/// and are never used again. Memory does not grow with the number of frames.
///
/// ```
/// let samples: Vec<f64> = (0..4000).map(|k| (0.3 * f64::from(k) + 1e-6 * f64::from(k * k)).cos()).collect();
/// let mut stream = tonefit::Analyzer::builder(1000.0).top(1).band(10.0, 500.0).build()?.stream(250, 250)?;
/// let mut tracker = tonefit::Tracker::default();
/// for frame in stream.push(&samples) {
///     assert_eq!(tracker.link(0, frame.index, 0.25, frame.fit?.tones()), [Some(1)]);
/// }
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tracker {
    gap: u64,
    last_number: u64,
    /// The live tracks of each channel.
    channels: std::collections::BTreeMap<usize, Vec<Track>>,
}

impl Default for Tracker {
    /// Tracks outlive 3 frames without a tone.
    fn default() -> Self {
        Self::with_gap(3)
    }
}

impl Tracker {
    /// A tracker whose tracks outlive so many frames without a tone.
    #[must_use]
    pub fn with_gap(frames: u64) -> Self {
        Self { gap: frames, last_number: 0, channels: Default::default() }
    }

    /// Ends all tracks, as at the end of a recording.
    pub fn end_tracks(&mut self) {
        self.channels.clear();
    }

    /// The track of each of one frame's tones; `None` for an offset, and for a tone with no numbers.
    ///
    /// A channel's frames come by rising number, and empty ones may be left out. `duration` is the frame's length in
    /// the unit of time of the frequencies.
    pub fn link(&mut self, channel: usize, frame: u64, duration: f64, tones: &[Tone]) -> Vec<Option<u64>> {
        self.link_at(channel, frame, frame as f64 * duration, duration, tones)
    }

    /// The same, given the frame's time, which tells how far a tone's [`chirp`](Tone::chirp) takes it by the next frame.
    /// [`link`](Self::link) takes each frame to begin where the last one ends.
    pub fn link_at(
        &mut self,
        channel: usize,
        frame: u64,
        time: f64,
        duration: f64,
        tones: &[Tone],
    ) -> Vec<Option<u64>> {
        let tracks = self.channels.entry(channel).or_default();
        tracks.retain(|track| track.frame < frame && frame - track.frame - 1 <= self.gap);
        let lines = Lines::new(tones);
        let now = Moment { frame, time, duration, glide: glide::shared(tracks, frame, duration, &lines) };

        let mut pairs = Vec::new();
        for (place, track) in tracks.iter().enumerate() {
            let near = lines.within(track.window(now, lines.widest));
            pairs.extend(near.filter_map(|line| Some((track.cost(now, line)?, place, line.index))));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut expected: Vec<f64> =
            tracks.iter().filter(|track| track.rows > 2).map(|track| track.predict(now) * duration).collect();
        expected.sort_by(f64::total_cmp);
        let below = |limit: f64| expected.partition_point(|&bins| bins < limit);
        let mut numbers = vec![None; tones.len()];
        for (_, place, index) in pairs {
            let track = &mut tracks[place];
            if track.frame < frame && numbers[index].is_none() {
                let bins = track.predict(now) * duration;
                let crowded = track.rows > 2 && below(bins + CROWDED) > below(bins - CROWDED) + 1;
                track.follow(now, &tones[index], crowded);
                numbers[index] = Some(track.number);
            }
        }
        tracks.iter_mut().filter(|track| track.frame < frame).for_each(|track| track.coast(now));
        for line in &lines.all {
            numbers[line.index].get_or_insert_with(|| {
                self.last_number += 1;
                tracks.push(Track::new(self.last_number, now, line.tone));
                self.last_number
            });
        }
        numbers
    }
}
