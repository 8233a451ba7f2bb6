//! The change of pitch that lines share, as the partials of a voice or the orders of a machine do.
//!
//! A high partial can move from one frame to the next by more than half the distance to its neighbour. Only the low
//! ones then tell which row continues it.

use super::lines::Lines;
use super::track::{AGREEMENT, MOVING_REACH, Track};

/// So many of the strongest tracks propose a glide, and vote on it.
const VOTERS: usize = 24;
/// A glide needs so many votes, which two lines cannot give, and this share of all. A vote is 1 for an exact prediction.
const FEWEST_VOTES: f64 = 2.5;
const LEAST_SHARE: f64 = 0.2;

/// The factor that takes the most tracks of the last frame to lines of this one, if enough agree on one.
pub(super) fn shared(tracks: &[Track], frame: u64, duration: f64, lines: &Lines) -> Option<f64> {
    let mut voters: Vec<&Track> = tracks.iter().filter(|track| track.frame + 1 == frame).collect();
    voters.sort_by(|a, b| b.level.total_cmp(&a.level));
    voters.truncate(VOTERS);
    let tolerance = AGREEMENT / duration;
    let vote = |predicted: f64| {
        lines.nearest(predicted, tolerance).map_or(0.0, |found| 1.0 - ((found - predicted) / tolerance).powi(2))
    };
    let votes = |glide: f64| voters.iter().map(|track| vote(track.frequency * glide)).sum::<f64>();
    let proposal =
        |track: &&Track| Some(lines.nearest(track.by_trend(frame), MOVING_REACH / duration)? / track.frequency);
    let proposals = voters.iter().filter_map(proposal).filter(|glide| glide.is_finite());
    let (glide, most) = proposals.map(|glide| (glide, votes(glide))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    (most >= FEWEST_VOTES.max(LEAST_SHARE * voters.len() as f64)).then_some(glide)
}
