//! One track: what it expects of its next row, and what it learns from it.

use std::f64::consts::SQRT_2;

use super::lines::Line;
use crate::types::tone::{Status, Tone};

/// How far from its prediction a track always looks, in bins, and how far for a line that moves within a frame, which
/// is `Unresolved`.
const LEAST_REACH: f64 = 2.0;
pub(super) const MOVING_REACH: f64 = 6.0;
/// A track reaches this many times its usual error, if that is further.
const REACH: f64 = 5.0;
/// How far a track of one row, which has no trend, looks for a line that moves: in bins, and in that line's sweeps.
const FIRST_REACH: f64 = 12.0;
const SWEEPS: f64 = 2.0;
/// Beyond the least reach, no row is taken from further than this share of the distance to its neighbour. A track
/// whose partial has faded would otherwise go on with the next.
const ROOM: f64 = 0.35;
/// The error that is expected of a track with no trend yet, and the least that is ever expected, in bins.
const FIRST_ERROR: f64 = 0.8;
const LEAST_ERROR: f64 = 0.1;
/// The same for the natural logarithm of the amplitude.
const FIRST_LEVEL_ERROR: f64 = 0.5;
const LEAST_LEVEL_ERROR: f64 = 0.1;
/// The change of chirp that is expected from row to row, in bins over a frame's length.
const CHIRP_ERROR: f64 = 1.0;
/// A line within this many bins of where the shared glide takes it moves with the others.
pub(super) const AGREEMENT: f64 = 0.7;
/// Of the predictions by trend and by glide, the one that has lately been worse by a bin counts as this many further off.
const HANDICAP: f64 = 5.0;
/// The weight of the newest frame in a long track's trend and errors.
const NEWEST: f64 = 0.25;
/// The cost of a track of one row, which may be a false alarm or a piece of another line.
const YOUTH: f64 = 4.0;

/// The frame that is being linked.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub frame: u64,
    pub time: f64,
    pub duration: f64,
    /// The factor by which the lines have changed their frequencies since the last frame, if they move together.
    pub glide: Option<f64>,
}

impl Moment {
    /// A tone's chirp and its time, or zeros if either is unknown.
    fn chirp_of(self, tone: &Tone) -> (f64, f64) {
        if tone.chirp.is_finite() && self.time.is_finite() { (tone.chirp, self.time) } else { (0.0, 0.0) }
    }
}

/// The fields that have a default are not in what release 0.2 stored.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Track {
    pub number: u64,
    pub rows: u32,
    /// Of the last row.
    pub frame: u64,
    pub frequency: f64,
    /// Change of frequency from one frame to the next.
    trend: f64,
    /// Natural logarithm of the amplitude.
    pub level: f64,
    /// Root mean squares of the predictions' errors: in bins, and of the level.
    error: f64,
    level_error: f64,
    /// The last row's chirp, or 0, and the time of its frame.
    #[cfg_attr(feature = "serde", serde(default))]
    chirp: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    time: f64,
    /// By how many bins its trend has lately predicted it better than the shared glide has.
    #[cfg_attr(feature = "serde", serde(default))]
    independence: f64,
    /// How far from its trend the shared glide has carried it since its last row.
    #[cfg_attr(feature = "serde", serde(default))]
    carried: f64,
}

fn level_of(tone: &Tone) -> f64 {
    tone.amplitude.max(f64::MIN_POSITIVE).ln()
}

/// The negative logarithm of Student's density with two degrees of freedom, but for a constant.
fn surprise(error: f64, usual: f64) -> f64 {
    usual.ln() + 1.5 * (0.5 * (error / usual).powi(2)).ln_1p()
}

impl Track {
    pub fn new(number: u64, now: Moment, tone: &Tone) -> Self {
        let (chirp, time) = now.chirp_of(tone);
        Self {
            number,
            rows: 1,
            frame: now.frame,
            frequency: tone.frequency,
            trend: 0.0,
            level: level_of(tone),
            error: FIRST_ERROR,
            level_error: FIRST_LEVEL_ERROR,
            chirp,
            time,
            independence: 0.0,
            carried: 0.0,
        }
    }

    fn steps(&self, frame: u64) -> f64 {
        (frame - self.frame) as f64
    }

    pub fn by_trend(&self, frame: u64) -> f64 {
        self.frequency + self.trend * self.steps(frame)
    }

    fn by_glide(&self, now: Moment) -> Option<f64> {
        let last = self.by_trend(now.frame - 1) + self.carried;
        now.glide.map(|glide| last * glide).or((self.carried != 0.0).then_some(last))
    }

    /// Given the mean chirp since the last row, which must have had one.
    fn by_chirp(&self, now: Moment, chirp: f64) -> Option<f64> {
        (self.chirp != 0.0).then_some(self.frequency + chirp * (now.time - self.time))
    }

    /// By its trend or by the glide, whichever has lately been better.
    pub fn predict(&self, now: Moment) -> f64 {
        self.by_glide(now).filter(|_| self.independence <= 0.0).unwrap_or(self.by_trend(now.frame))
    }

    /// The usual error in bins, which grows over a gap as a random walk's does.
    fn usual_error(&self, frame: u64) -> f64 {
        self.error.max(LEAST_ERROR) * self.steps(frame).sqrt()
    }

    /// In bins, for a line that is steady within the frame, or that moves and has swept so far.
    fn reach(&self, now: Moment, sweep: Option<f64>) -> f64 {
        let least = match sweep {
            None => LEAST_REACH,
            Some(sweep) if self.rows == 1 => FIRST_REACH.max(SWEEPS * sweep * now.duration),
            Some(_) => MOVING_REACH,
        };
        least.max(REACH * self.usual_error(now.frame))
    }

    /// The frequencies that may be within reach, if no line has swept further than `widest`.
    pub fn window(&self, now: Moment, widest: f64) -> (f64, f64) {
        let (trend, reach) = (self.by_trend(now.frame), self.reach(now, Some(widest)) / now.duration);
        let others = [self.by_glide(now), self.by_chirp(now, self.chirp)].into_iter().flatten();
        let (low, high) = others.fold((trend, trend), |(low, high), other| (low.min(other), high.max(other)));
        (low - reach, high + reach)
    }

    /// In bins, from the best of the predictions.
    fn error_of(&self, now: Moment, tone: &Tone) -> f64 {
        let miss = |predicted: f64| (tone.frequency - predicted).abs() * now.duration;
        let by_trend = miss(self.by_trend(now.frame));
        let [glide_handicap, trend_handicap] =
            [self.independence, -self.independence].map(|lead| HANDICAP * lead.max(0.0));
        let best =
            self.by_glide(now).map_or(by_trend, |glide| (miss(glide) + glide_handicap).min(by_trend + trend_handicap));
        // The chirp may have changed at any time between the rows: early, or late.
        let change = self.change_of_chirp(now, tone);
        let [early, late] = [0.75, 0.25].map(|share| self.by_chirp(now, self.chirp + share * change).map(miss));
        early.zip(late).map_or(best, |(early, late)| best.min(early.hypot(late) / SQRT_2))
    }

    /// 0 unless both rows have one.
    fn change_of_chirp(&self, now: Moment, tone: &Tone) -> f64 {
        let (chirp, _) = now.chirp_of(tone);
        if chirp == 0.0 || self.chirp == 0.0 { 0.0 } else { chirp - self.chirp }
    }

    /// `None` if the line is out of reach.
    pub fn cost(&self, now: Moment, &Line { tone, room, sweep, .. }: &Line) -> Option<f64> {
        let reach = self.reach(now, (tone.status == Status::Unresolved).then_some(sweep));
        let error = Some(self.error_of(now, tone))
            .filter(|&error| error <= reach.min(LEAST_REACH.max(ROOM * room * now.duration)))?;
        let level = surprise(level_of(tone) - self.level, self.level_error.max(LEAST_LEVEL_ERROR));
        let turn = surprise(self.change_of_chirp(now, tone) * now.duration * now.duration, CHIRP_ERROR);
        Some(surprise(error, self.usual_error(now.frame)) + level + turn + YOUTH / f64::from(self.rows))
    }

    /// Goes through a frame in which it has no row.
    pub fn coast(&mut self, now: Moment) {
        let carried = self.by_glide(now).map(|glide| glide - self.by_trend(now.frame));
        self.carried = carried.filter(|carried| carried.is_finite()).unwrap_or(0.0);
    }

    /// Where lines crowd, a row that is far from the prediction is more likely disturbed than moved, and counts less.
    pub fn follow(&mut self, now: Moment, tone: &Tone, crowded: bool) {
        let (Moment { frame, duration, .. }, error) = (now, self.error_of(now, tone));
        let (steps, expected) = (self.steps(frame), self.by_trend(frame));
        let (miss, level_miss) = (tone.frequency - expected, level_of(tone) - self.level);
        if let Some(off_glide) = self.by_glide(now).map(|glide| (tone.frequency - glide).abs() * duration) {
            // With no trend to compare, the second row tells only whether the line moves with the others.
            let lead = off_glide - miss.abs() * duration;
            self.independence = if self.rows == 1 {
                off_glide - AGREEMENT
            } else {
                self.independence + NEWEST * (lead - self.independence)
            };
        }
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
        ((self.chirp, self.time), self.carried) = (now.chirp_of(tone), 0.0);
    }
}
