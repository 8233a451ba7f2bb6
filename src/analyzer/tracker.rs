//! Lines followed from frame to frame.
//!
//! Each track predicts its next frequency from its trend. Every pair of a track and a tone within reach of that gets a
//! cost, the negative logarithm of a heavy-tailed likelihood of the errors in frequency and level, and the cheapest
//! pairs are linked first. A track learns how far its line usually strays, so a steady line is choosy and a wandering
//! one is not. Frequencies are compared in FFT bins. The numbers below were tuned on crossing glides and on wandering hum.

use crate::types::tone::{Status, Tone};

/// How far from its prediction a track always looks, in bins, and how many times further for a line that moves
/// within a frame, which is `Unresolved`.
const LEAST_REACH: f64 = 2.0;
const MOVING: f64 = 3.0;
/// A track reaches this many times its usual error, if that is further.
const REACH: f64 = 5.0;
/// The error that is expected of a track with no trend yet, and the least that is ever expected, in bins.
const FIRST_ERROR: f64 = 0.8;
const LEAST_ERROR: f64 = 0.1;
/// The same for the natural logarithm of the amplitude.
const FIRST_LEVEL_ERROR: f64 = 0.5;
const LEAST_LEVEL_ERROR: f64 = 0.1;
/// The weight of the newest frame in a long track's trend and errors.
const NEWEST: f64 = 0.25;
/// The cost of a track of one row, which may be a false alarm or a piece of another line.
const YOUTH: f64 = 4.0;
/// Lines that are closer than this, in bins, disturb each other's rows.
const CROWDED: f64 = 1.5;

/// Gives one number to the tones that continue a line from frame to frame.
///
/// A line is followed by its frequency, its trend and its amplitude, so two that cross keep their numbers. Numbers
/// count from 1 and are never used again. Memory does not grow with the number of frames.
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

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Track {
    number: u64,
    rows: u32,
    /// Of the last row.
    frame: u64,
    frequency: f64,
    /// Change of frequency from one frame to the next.
    trend: f64,
    /// Natural logarithm of the amplitude.
    level: f64,
    /// Root mean squares of the predictions' errors: in bins, and of the level.
    error: f64,
    level_error: f64,
    /// The last row's chirp, or 0, and the time of its frame. Release 0.2 stored neither.
    #[cfg_attr(feature = "serde", serde(default))]
    chirp: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    time: f64,
}

/// The frame that is being linked.
#[derive(Clone, Copy)]
struct Moment {
    frame: u64,
    time: f64,
    duration: f64,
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
        let now = Moment { frame, time, duration };
        let tracks = self.channels.entry(channel).or_default();
        tracks.retain(|track| track.frame < frame && frame - track.frame - 1 <= self.gap);
        let is_line = |tone: &Tone| !tone.is_offset() && tone.frequency.is_finite() && tone.amplitude.is_finite();
        let mut lines: Vec<usize> = (0..tones.len()).filter(|&index| is_line(&tones[index])).collect();
        lines.sort_by(|&a, &b| tones[a].frequency.total_cmp(&tones[b].frequency));

        let mut pairs = Vec::new();
        for (place, track) in tracks.iter().enumerate() {
            let (by_trend, by_chirp) = (track.predict(frame), track.frequency + track.sweep(now, track.chirp));
            let reach = MOVING * track.reach(frame) / duration;
            let (low, high) = (by_trend.min(by_chirp) - reach, by_trend.max(by_chirp) + reach);
            let first = lines.partition_point(|&index| tones[index].frequency < low);
            let near = lines[first..].iter().take_while(|&&index| tones[index].frequency <= high);
            pairs.extend(near.filter_map(|&index| Some((track.cost(now, &tones[index])?, place, index))));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut expected: Vec<f64> =
            tracks.iter().filter(|track| track.rows > 2).map(|track| track.predict(frame) * duration).collect();
        expected.sort_by(f64::total_cmp);
        let below = |limit: f64| expected.partition_point(|&bins| bins < limit);
        let mut numbers = vec![None; tones.len()];
        for (_, place, index) in pairs {
            let track = &mut tracks[place];
            if track.frame < frame && numbers[index].is_none() {
                let bins = track.predict(frame) * duration;
                let crowded = track.rows > 2 && below(bins + CROWDED) > below(bins - CROWDED) + 1;
                track.follow(now, &tones[index], crowded);
                numbers[index] = Some(track.number);
            }
        }
        for index in lines {
            numbers[index].get_or_insert_with(|| {
                self.last_number += 1;
                tracks.push(Track::new(self.last_number, now, &tones[index]));
                self.last_number
            });
        }
        numbers
    }
}

fn level_of(tone: &Tone) -> f64 {
    tone.amplitude.max(f64::MIN_POSITIVE).ln()
}

fn chirp_of(now: Moment, tone: &Tone) -> f64 {
    if tone.chirp.is_finite() && now.time.is_finite() { tone.chirp } else { 0.0 }
}

/// The negative logarithm of Student's density with two degrees of freedom, but for a constant.
fn surprise(error: f64, usual: f64) -> f64 {
    usual.ln() + 1.5 * (0.5 * (error / usual).powi(2)).ln_1p()
}

impl Track {
    fn new(number: u64, now: Moment, tone: &Tone) -> Self {
        let (frequency, level) = (tone.frequency, level_of(tone));
        Self {
            number,
            rows: 1,
            frame: now.frame,
            frequency,
            trend: 0.0,
            level,
            error: FIRST_ERROR,
            level_error: FIRST_LEVEL_ERROR,
            chirp: chirp_of(now, tone),
            time: if now.time.is_finite() { now.time } else { 0.0 },
        }
    }

    fn steps(&self, frame: u64) -> f64 {
        (frame - self.frame) as f64
    }

    fn predict(&self, frame: u64) -> f64 {
        self.frequency + self.trend * self.steps(frame)
    }

    /// The usual error in bins, which grows over a gap as a random walk's does.
    fn usual_error(&self, frame: u64) -> f64 {
        self.error.max(LEAST_ERROR) * self.steps(frame).sqrt()
    }

    fn reach(&self, frame: u64) -> f64 {
        LEAST_REACH.max(REACH * self.usual_error(frame))
    }

    /// How far a chirp has taken the frequency since the last row.
    fn sweep(&self, now: Moment, chirp: f64) -> f64 {
        if self.chirp == 0.0 { 0.0 } else { chirp * (now.time - self.time) }
    }

    /// In bins, from the better of two predictions: by the trend, and by the mean chirp of the last row and this one.
    fn error_of(&self, now: Moment, tone: &Tone) -> f64 {
        let by_trend = tone.frequency - self.predict(now.frame);
        let chirp = Some(chirp_of(now, tone)).filter(|&chirp| chirp != 0.0).unwrap_or(self.chirp);
        // A chirp that changes may have done so at any time between the rows.
        let doubt = self.sweep(now, (chirp - self.chirp) / 4.0);
        let by_chirp = (tone.frequency - self.frequency - self.sweep(now, chirp.midpoint(self.chirp))).hypot(doubt);
        now.duration * if self.chirp == 0.0 { by_trend.abs() } else { by_trend.abs().min(by_chirp) }
    }

    /// `None` if the tone is out of reach.
    fn cost(&self, now: Moment, tone: &Tone) -> Option<f64> {
        let (frame, error) = (now.frame, self.error_of(now, tone));
        // A track that has learnt its trend has no need to look further for a moving line.
        let reach = match tone.status {
            Status::Unresolved if self.rows == 1 => MOVING * self.reach(frame),
            Status::Unresolved => self.reach(frame).max(MOVING * LEAST_REACH),
            _ => self.reach(frame),
        };
        let level = surprise(level_of(tone) - self.level, self.level_error.max(LEAST_LEVEL_ERROR));
        let chirp = chirp_of(now, tone);
        let turn = if chirp * self.chirp == 0.0 { 0.0 } else { (chirp - self.chirp) * now.duration * now.duration };
        (error <= reach).then(|| {
            surprise(error, self.usual_error(frame)) + level + surprise(turn, 1.0) + YOUTH / f64::from(self.rows)
        })
    }

    /// Where lines crowd, a row that is far from the prediction is more likely disturbed than moved, and counts less.
    fn follow(&mut self, now: Moment, tone: &Tone, crowded: bool) {
        let (Moment { frame, duration, .. }, error) = (now, self.error_of(now, tone));
        let (steps, expected) = (self.steps(frame), self.predict(frame));
        let (miss, level_miss) = (tone.frequency - expected, level_of(tone) - self.level);
        let trust = |error: f64, usual: f64| if crowded { 1.0 / (1.0 + (error / usual).powi(2)) } else { 1.0 };
        let doubted = trust(miss * duration, self.usual_error(frame)) * if crowded { 0.5 } else { 1.0 };
        let weight = NEWEST.max(1.0 / f64::from(self.rows));
        self.frequency = expected + doubted * miss;
        self.trend += if crowded { NEWEST * weight } else { weight } * doubted * miss / steps;
        self.level += trust(level_miss, self.level_error.max(LEAST_LEVEL_ERROR)) * level_miss;
        // The second row only sets the trend, and says nothing of the predictions.
        if self.rows > 1 {
            let mean = |old: f64, new: f64| ((1.0 - weight) * old * old + weight * new * new).sqrt();
            self.error = mean(self.error, error / steps.sqrt());
            self.level_error = mean(self.level_error, level_miss);
        }
        (self.frame, self.rows) = (frame, self.rows.saturating_add(1));
        (self.chirp, self.time) = (chirp_of(now, tone), if now.time.is_finite() { now.time } else { 0.0 });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::pencil::tests::config;

    fn tone(frequency: f64, amplitude: f64) -> Tone {
        Tone::new(frequency, amplitude, 0.0)
    }

    #[test]
    fn a_track_outlives_its_gap_and_no_more() {
        let mut tracker = Tracker::with_gap(2);
        let numbers = [0, 1, 4, 8].map(|frame| tracker.link(0, frame, 1.0, &[tone(0.0, 1.0), tone(50.0, 1.0)]));
        assert_eq!(numbers, [[None, Some(1)], [None, Some(1)], [None, Some(1)], [None, Some(2)]]);
        assert_eq!(tracker.link(1, 9, 1.0, &[tone(50.0, 1.0), tone(f64::NAN, f64::NAN)]), [Some(3), None]);
        tracker.end_tracks();
        assert_eq!(tracker.link(1, 10, 1.0, &[tone(50.0, 1.0)]), [Some(4)]);
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn lines_of_one_level_cross_even_where_they_merge(pace in 0.3..3.0, meeting in 20.0..21.0, rate in 1e-3..1e6) {
            let mut tracker = Tracker::default();
            for frame in 0..40_u32 {
                let apart: f64 = pace * (f64::from(frame) - meeting);
                let lines = [tone((100.0 + apart) * rate, 1.0), tone((100.0 - apart) * rate, 1.0)];
                if apart.abs() < 0.3 {
                    tracker.link(0, frame.into(), 1.0 / rate, &[tone(100.0 * rate, 1.5)]);
                } else {
                    prop_assert_eq!(tracker.link(0, frame.into(), 1.0 / rate, &lines), [Some(1), Some(2)]);
                }
            }
        }

        #[test]
        fn a_wandering_line_keeps_its_number(steps in prop::collection::vec(-1.0..1.0, 300), size in 0.01..1.5) {
            let (mut tracker, mut frequency) = (Tracker::default(), 3000.0);
            for (frame, step) in (0..).zip(steps) {
                frequency += size * step;
                prop_assert_eq!(tracker.link(0, frame, 1.0, &[tone(frequency, 1.0)]), [Some(1)]);
            }
        }
    }
}
