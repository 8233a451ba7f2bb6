use proptest::prelude::*;

use super::*;
use crate::pencil::tests::config;
use crate::types::tone::Status;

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

fn moving(frequency: f64, amplitude: f64) -> Tone {
    Tone { status: Status::Unresolved, ..tone(frequency, amplitude) }
}

#[cfg(feature = "serde")]
#[test]
fn a_tracker_that_release_0_2_stored_goes_on() {
    let track =
        r#"{"number":7,"rows":9,"frame":4,"frequency":50.0,"trend":3.0,"level":0.0,"error":0.1,"level_error":0.1}"#;
    let stored = format!(r#"{{"gap":3,"last_number":8,"channels":{{"0":[{track}]}}}}"#);
    let mut tracker: Tracker = serde_json::from_str(&stored).unwrap();
    let lines = [tone(50.0, 1.0), Tone { chirp: 3.0, ..tone(56.0, 1.0) }];
    assert_eq!(tracker.link_at(0, 6, f64::NAN, 1.0, &lines), [Some(9), Some(7)]);
    serde_json::from_str::<Tracker>(&serde_json::to_string(&tracker).unwrap()).unwrap();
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

    #[test]
    fn sweeps_of_any_pace_cross_by_their_chirps(pace in 3.0..200.0, hop in 0.1..3.0, meeting in 9.0..10.0) {
        let mut tracker = Tracker::default();
        for frame in 0..20_u32 {
            let sweep = |chirp: f64| Tone { chirp, ..tone(1e4 + chirp * hop * (f64::from(frame) - meeting), 1.0) };
            let found = tracker.link_at(0, frame.into(), hop * f64::from(frame), 1.0, &[sweep(pace), sweep(-pace)]);
            prop_assert_eq!(found, [Some(1), Some(2)]);
        }
    }

    #[test]
    fn a_sweep_holds_by_how_far_it_strays_within_a_frame(pace in 1.0..200.0) {
        let mut tracker = Tracker::default();
        for frame in 0..10_u32 {
            let sweep = Tone { frequency_sd: pace / 12f64.sqrt(), ..moving(100.0 + pace * f64::from(frame), 1.0) };
            prop_assert_eq!(tracker.link(0, frame.into(), 1.0, &[sweep]), [Some(1)]);
        }
    }

    /// The thirtieth partial moves by up to 0.9 of the distance to its neighbour, and each is missing now and then.
    #[test]
    fn partials_keep_their_numbers_under_a_vibrato(pitch in 7.0..30.0, depth in 0.0..0.03, turn in 0.3..1.0) {
        let mut tracker = Tracker::default();
        for frame in 0..60_u64 {
            let fundamental: f64 = pitch * (1.0 + depth * f64::sin(turn * frame as f64));
            let there: Vec<u64> = (1..=30).filter(|k| frame == 0 || (frame + 3 * k) % 17 > 1).collect();
            let partials: Vec<Tone> = there.iter().map(|&k| moving(fundamental * k as f64, 1.0 / k as f64)).collect();
            prop_assert_eq!(tracker.link(0, frame, 1.0, &partials), there.into_iter().map(Some).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_line_that_goes_its_own_way_does_not_follow_the_others(pace in -1.5..1.5, depth in 0.0..0.03) {
        let mut tracker = Tracker::default();
        for frame in 0..40_u32 {
            let fundamental: f64 = 20.0 * (1.0 + depth * f64::from(frame).sin());
            let own = moving(400.0 + pace * f64::from(frame), 0.5);
            let lines: Vec<Tone> = (1..=8).map(|k| moving(fundamental * f64::from(k), 1.0)).chain([own]).collect();
            prop_assert_eq!(tracker.link(0, frame.into(), 1.0, &lines), (1..=9).map(Some).collect::<Vec<_>>());
        }
    }
}
