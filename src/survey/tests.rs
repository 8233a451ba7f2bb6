//! Surveys from end to end, on arrays and streams.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::io::{self, Cursor, Read};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::io::{ReadOptions, Samples};
use crate::{Analyzer, Method, Status};

const RATE: f64 = 1000.0;

/// All that a run hands out. Rows are compared as text, in which NaN equals itself.
#[derive(Debug, Default)]
struct Outcome {
    rows: Vec<Row>,
    names: Vec<String>,
    notes: Vec<String>,
    ends: Vec<Result<Summary, String>>,
}

fn outcome<'a>(survey: SurveyBuilder, inputs: impl IntoIterator<Item = Input<'a>, IntoIter: Send>) -> Outcome {
    let mut outcome = Outcome::default();
    let consume = |event: Event<Vec<Row>>| {
        match event {
            Event::Begin(recording) => outcome.names.extend(recording.channels().iter().map(|c| c.name().to_owned())),
            Event::Rows(rows) => outcome.rows.extend(rows),
            Event::Note(note) => outcome.notes.push(note.to_string()),
            Event::End(end) => outcome.ends.push(end.map_err(|error| format!("{error:#}"))),
            _ => {}
        }
        ControlFlow::<()>::Continue(())
    };
    assert!(survey.build().unwrap().run(inputs, |batch| batch.rows().to_vec(), consume).is_continue());
    outcome
}

fn survey() -> SurveyBuilder {
    Survey::builder().reading(ReadOptions::new().sample_rate(RATE).format("f64".parse().unwrap()))
}

fn framed(frame: u64) -> SurveyBuilder {
    survey().analyzer(Analyzer::builder(1.0).method(Method::Ipdft).tones(1)).frame(Span::Samples(frame))
}

fn tone(frequency: f64, phase: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| (TAU * frequency * k as f64 / RATE + phase).cos()).collect()
}

fn bytes(samples: &[f64]) -> Cursor<Vec<u8>> {
    Cursor::new(samples.iter().flat_map(|sample| sample.to_le_bytes()).collect())
}

fn array(samples: &[f64]) -> Input<'_> {
    Input::samples("x").channel("", samples)
}

fn strongest(rows: &[Row]) -> Row {
    *rows.iter().max_by(|one, other| one.tone.amplitude.total_cmp(&other.tone.amplitude)).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_frame_holds_the_samples_that_its_time_says(
        (count, start, length) in (1..900_usize, 0..200_u64, 1..1000_u64),
        (frame, hop) in (1..80_u64, 1..120_u64),
        (streamed, threads) in (any::<bool>(), 1..4_usize),
    ) {
        let ramp: Vec<f64> = (0..count).map(|k| k as f64).collect();
        let length = length.max(frame);
        let spans = framed(frame).hop(Span::Samples(hop)).start(Span::Samples(start)).length(Span::Samples(length));
        let input = if streamed { Input::stream("x", bytes(&ramp)) } else { array(&ramp) };
        let frames_of = |batch: &Batch<'_>| -> Vec<_> {
            batch.rows().iter().map(|row| (row.frame, row.time, batch.samples(row).unwrap())).collect()
        };
        let (mut found, mut failed) = (Vec::new(), false);
        let _ = spans.threads(threads).build().unwrap().run([input], frames_of, |event| {
            match event {
                Event::Rows(frames) => found.extend(frames),
                Event::End(end) => failed = end.is_err(),
                _ => {}
            }
            ControlFlow::<()>::Continue(())
        });
        found.dedup();
        let end = (start + length).min(count as u64);
        let firsts = (start..).step_by(hop as usize).take_while(|first| first + frame <= end);
        let samples = |first: u64| Samples::Real(ramp[first as usize..][..frame as usize].to_vec());
        let expected: Vec<_> = (0..).zip(firsts).map(|(index, first)| (index, first as f64 / RATE, samples(first))).collect();
        prop_assert_eq!(failed, expected.is_empty());
        prop_assert_eq!(found, expected);
    }
}

#[test]
fn everything_is_the_same_for_any_number_of_threads() {
    let signals: Vec<Vec<f64>> =
        (0..40).map(|k| tone(50.0 + f64::from(k), 0.3, 30 + (k as usize % 7).pow(5))).collect();
    let with = |threads| {
        let inputs = signals.iter().map(|signal| array(signal).channel("copy", signal));
        outcome(framed(32).threads(threads), inputs)
    };
    let alone = with(1);
    let frames: u64 = alone.ends.iter().flatten().map(|summary| summary.frames).sum();
    assert_eq!(frames, signals.iter().map(|signal| signal.len() as u64 / 32).sum::<u64>());
    assert!(alone.ends.len() == 40 && alone.ends[0].is_err() && alone.rows.len() as u64 >= 2 * frames);
    for threads in [2, 7] {
        assert!(format!("{:?}", with(threads)) == format!("{alone:?}"), "{threads} threads");
    }
}

#[test]
fn ranges_of_frames_add_up_to_the_whole_input() {
    let signal = tone(123.0, 0.0, 1000);
    let options = framed(64).hop(Span::Samples(48)).start(Span::Seconds(0.01));
    let recording = options.clone().build().unwrap().describe(array(&signal)).unwrap();
    assert_eq!((recording.frames(), recording.is_seekable()), (Some(20), true));

    let whole = outcome(options.clone(), [array(&signal)]);
    let parts = outcome(options, [0..1, 1..13, 13..20].map(|range| array(&signal).frames(range)));
    assert_eq!(format!("{:?}", parts.rows), format!("{:?}", whole.rows));
    assert_eq!(whole.notes, ["x: the last 14 samples fill no frame and are left out"]);
    assert_eq!(parts.notes, whole.notes);
}

#[test]
fn frames_before_a_fault_are_kept_and_later_inputs_go_on() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the cable came out"))
        }
    }
    let signal = tone(100.0, 0.0, 40_000);
    let with = |threads| {
        outcome(
            framed(100).threads(threads),
            [Input::stream("cut", bytes(&signal).chain(Broken)), array(&signal[..100])],
        )
    };
    let alone = with(1);
    assert!(alone.ends[0].as_ref().unwrap_err().starts_with("cut: the cable came out") && alone.ends[1].is_ok());
    assert!(alone.rows.iter().any(|row| row.frame == 200));
    assert!(format!("{:?}", with(3)) == format!("{alone:?}"));
}

#[test]
fn a_frame_that_fails_has_a_row_and_the_first_few_a_note() {
    let mut signal = tone(100.0, 0.0, 1000);
    signal[100..].fill(-9999.0);
    let found = outcome(framed(100).reading(ReadOptions::new().sample_rate(RATE).missing(-9999.0)), [array(&signal)]);
    let failed: Vec<_> = found.rows.iter().filter(|row| row.tone.status == Status::Failed).collect();
    assert!(failed.iter().map(|row| row.frame).eq(1..10) && failed[0].numbers().skip(1).all(f64::is_nan));
    assert_eq!(found.ends, [Ok(Summary { frames: 10, fits: 1, failed_fits: 9 })]);
    assert!(found.notes.len() == 6 && found.notes[0].contains("frame 1 ") && found.notes[5].contains("9 fits failed"));
}

#[test]
fn a_break_ends_an_endless_run() {
    let signal = tone(100.0, 0.0, 64);
    for threads in [1, 3] {
        let taken = AtomicUsize::new(0);
        let inputs = std::iter::repeat_with(|| array(&signal)).inspect(|_| _ = taken.fetch_add(1, Relaxed));
        let stop =
            |event| if matches!(event, Event::Rows(())) { ControlFlow::Break(7) } else { ControlFlow::Continue(()) };
        assert_eq!(framed(64).threads(threads).build().unwrap().run(inputs, |_| (), stop), ControlFlow::Break(7));
        assert!(taken.into_inner() < 2000, "the backlog is bounded");
    }
}

#[test]
#[should_panic(expected = "in prepare")]
fn a_panic_on_a_worker_reaches_the_caller() {
    let signal = tone(100.0, 0.0, 6400);
    let survey = framed(64).threads(3).build().unwrap();
    _ = survey.run([array(&signal)], |_| panic!("in prepare"), |_: Event<()>| ControlFlow::<()>::Continue(()));
}

#[test]
fn two_strided_columns_make_a_complex_signal_with_a_sign() {
    let columns = [tone(125.0, 0.0, 256), tone(125.0, FRAC_PI_2, 256)];
    let table = Array2::from_shape_fn((256, 2), |(k, column)| columns[column][k] as f32);
    let input = Input::samples("x").channel("I", table.column(0)).channel("Q", table.column(1));
    let found = outcome(framed(256).iq("i", "q"), [input]);
    assert_eq!(found.names, ["I,Q"]);
    assert!((strongest(&found.rows).tone.frequency + 125.0).abs() < 1e-5);
}

#[test]
fn a_derivative_channel_lifts_a_frequency_above_the_rate() {
    let x = tone(1234.0, 0.5, 15);
    let acceleration: Vec<f64> = x.iter().map(|x| -(TAU * 1234.0).powi(2) * x).collect();
    let input = Input::samples("x").channel("a", &acceleration).channel("x", &x);
    let found =
        outcome(survey().analyzer(Analyzer::builder(1.0).method(Method::Pencil)).second_derivative("A"), [input]);
    assert_eq!(found.names, ["x"]);
    assert!((strongest(&found.rows).tone.frequency - 1234.0).abs() < 1e-8);
}

#[test]
fn a_sine_in_degrees_is_ninety_ahead_and_wrapped() {
    let signal = tone(125.0, 150_f64.to_radians(), 256);
    let found = outcome(framed(256).phase(Phase::Sine).degrees(true), [array(&signal)]);
    assert!((strongest(&found.rows).tone.phase + 120.0).abs() < 1e-6);
}

#[test]
fn an_input_that_does_not_suit_is_told_why() {
    let signal = tone(100.0, 0.0, 5000);
    let pencil = || survey().analyzer(Analyzer::builder(1.0).method(Method::Pencil));
    let cases = [
        (survey().channel("amps"), "no channel \"amps\"; the only channel is \"1\""),
        (survey().start(Span::Seconds(5.0)), "only 5000 samples"),
        (framed(5001), "has 5000 samples, less than one frame"),
        (survey().frame(Span::Seconds(1e-4)), "less than one sample"),
        (survey().reading(ReadOptions::new().format("f64".parse().unwrap())).frame(Span::Seconds(1.0)), "give --rate"),
        (pencil(), "is 4095; give a --frame"),
        (pencil().frame(Span::Seconds(4.5)), "4500 samples are too many"),
    ];
    for (options, words) in cases {
        let found = outcome(options, [array(&signal), Input::stream("x", bytes(&signal))]);
        let told = |end: &Result<_, String>| {
            end.as_ref().is_err_and(|error| error.starts_with("x: ") && error.contains(words))
        };
        assert!(found.rows.is_empty() && found.ends.iter().all(told), "{:?}", found.ends);
    }
    let uneven = outcome(survey(), [array(&signal).channel("short", &signal[..9])]);
    assert_eq!(uneven.ends, [Err("x: \"short\" has 9 samples, but \"1\" has 5000".to_owned())]);
}

#[test]
fn options_that_suit_no_input_are_named() {
    let cases = [
        (framed(0), "frame"),
        (framed((1 << 24) + 1), "frame"),
        (framed(10).length(Span::Samples(9)), "frame"),
        (survey().hop(Span::Samples(1)), "hop"),
        (survey().start(Span::Seconds(f64::NAN)), "start"),
        (survey().threads(0), "threads"),
        (survey().iq("a", "A"), "iq"),
        (survey().channel("a").channel("b").first_derivative("c"), "first-derivative"),
        (framed(10).second_derivative("c"), "second-derivative"),
        (survey().reading(ReadOptions::new().sample_rate(0.0)), "rate"),
    ];
    for (options, name) in cases {
        assert_eq!(options.build().unwrap_err().option(), name);
    }
}

#[test]
fn levels_are_right_at_any_scale_and_leave_out_missing_samples() {
    for scale in [1e-200, 1.0, 1e200] {
        // The peak comes in a later block than the first.
        let mut samples = vec![3.0 * scale; 40_000];
        samples.extend([f64::NAN].into_iter().chain(std::iter::repeat_n(-4.0 * scale, 40_000)));
        let levels = survey().build().unwrap().inspect(array(&samples)).unwrap().channels[0].1;
        assert_eq!((levels.min, levels.max, levels.missing), (-4.0 * scale, 3.0 * scale, 1));
        assert!((levels.rms / scale - 12.5_f64.sqrt()).abs() < 1e-11);
    }
}

#[test]
fn messages_name_the_librarys_options_or_in_the_alternate_form_the_flags() {
    let error = survey().hop(Span::Samples(1)).build().unwrap_err();
    assert!(error.to_string().ends_with("give `frame` too") && format!("{error:#}").ends_with("give --frame too"));
    let unrated = Survey::builder().frame(Span::Seconds(1.0)).build().unwrap();
    let error = unrated.describe(Input::samples("a --b").channel("", &[0.0; 9])).unwrap_err();
    assert!(error.to_string().starts_with("a --b: `frame` 1s") && error.to_string().contains("give `sample_rate`"));
}

#[test]
fn a_late_channel_is_reported_at_the_recordings_own_times() {
    let late: Vec<f64> =
        (0..200).map(|k| f64::from(k) / RATE + 4e-4).map(|t| (-9.0 * t).exp() * (700.0 * t + 1.0).cos()).collect();
    let found = outcome(survey().analyzer(Analyzer::builder(1.0).damped(true)), [array(&late).skew(4e-4)]);
    let tone = strongest(&found.rows).tone;
    assert!((tone.phase - 1.0).abs() < 1e-9 && (tone.amplitude - 1.0).abs() < 1e-9, "{tone:?}");
}

/// Files of `f64` that hold one ramp, each named by its first sample at a rate of 1.
fn ramp_files(folder: &std::path::Path, pieces: &[(u64, u64)]) -> Vec<std::path::PathBuf> {
    let write = |&(first, count): &(u64, u64)| {
        let path = folder.join(format!("t{}.f64", 1_700_000_000 + first));
        std::fs::write(&path, bytes(&(first..first + count).map(|k| k as f64).collect::<Vec<_>>()).into_inner())
            .unwrap();
        path
    };
    pieces.iter().map(write).collect()
}

fn joined(frame: u64, hop: u64) -> SurveyBuilder {
    let reading = ReadOptions::new().sample_rate(1.0).name_date("t%s".parse().unwrap());
    framed(frame).hop(Span::Samples(hop)).reading(reading).join(true)
}

/// Each frame's number, time and samples.
fn cut(survey: &Survey, inputs: Vec<Input<'_>>) -> Vec<(u64, f64, Samples)> {
    let frames_of = |batch: &Batch<'_>| -> Vec<_> {
        batch.by_fit().map(|rows| (rows[0].frame, rows[0].time, batch.samples(&rows[0]).unwrap())).collect()
    };
    let mut found = Vec::new();
    _ = survey.run(inputs, frames_of, |event| {
        if let Event::Rows(frames) = event {
            found.extend(frames);
        }
        ControlFlow::<()>::Continue(())
    });
    found
}

fn ramp_frames(stretches: &[(u64, u64)], frame: u64, hop: u64) -> Vec<(u64, f64, Samples)> {
    let firsts = stretches
        .iter()
        .flat_map(|&(start, end)| (start..).step_by(hop as usize).take_while(move |first| first + frame <= end));
    let samples = |first: u64| Samples::Real((first..first + frame).map(|k| k as f64).collect());
    (0..).zip(firsts).map(|(index, first)| (index, first as f64, samples(first))).collect()
}

proptest! {
    #![proptest_config(crate::pencil::tests::config())]

    #[test]
    fn joined_files_and_their_shares_give_the_frames_of_each_stretch(
        files in prop::collection::vec((1..90_u64, prop_oneof![Just(0), 2..50_u64]), 1..9),
        (frame, hop, count, threads) in (1..60_u64, 1..80_u64, 1..7_u64, 1..4_usize),
    ) {
        let (mut pieces, mut stretches) = (Vec::new(), vec![(0, 0)]);
        for (length, pause) in files {
            let last = stretches.last_mut().unwrap();
            pieces.push((last.1, length));
            last.1 += length;
            let next = last.1 + pause;
            stretches.extend((pause > 0).then_some((next, next)));
        }
        let folder = tempfile::tempdir().unwrap();
        let paths = ramp_files(folder.path(), &pieces);
        let (survey, expected) = (joined(frame, hop).threads(threads).build().unwrap(), ramp_frames(&stretches, frame, hop));
        prop_assert_eq!(&cut(&survey, paths.iter().rev().map(Input::path).collect()), &expected);
        let shares = survey.shares(&paths, count, &mut Vec::new()).unwrap_or_default().into_iter();
        let sent = shares.map(|share| serde_json::from_str(&serde_json::to_string(&share).unwrap()).unwrap());
        prop_assert_eq!(sent.flat_map(|share| cut(&survey, vec![Input::share(share)])).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_file_that_fails_while_it_is_read_costs_only_its_rest(kept in 0..100_u64, frame in 1..60_u64, hop in 1..80_u64) {
        let folder = tempfile::tempdir().unwrap();
        let paths = ramp_files(folder.path(), &[(0, 100), (100, 100), (200, 100)]);
        let survey = joined(frame, hop).build().unwrap();
        let share = survey.shares(&paths, 1, &mut Vec::new()).unwrap().remove(0);
        let (end, planned) = (share.grid.span().end, ramp_frames(&[(0, 300)], frame, hop));
        ramp_files(folder.path(), &[(100, kept)]);
        // A loss that falls between two frames is never met.
        let is_met = planned.iter().any(|(_, first, _)| *first < 200.0 && *first as u64 + frame > 100 + kept);
        let expected = if is_met { ramp_frames(&[(0, 100 + kept), (200, end)], frame, hop) } else { planned };
        let content = |frames: Vec<(u64, f64, Samples)>| frames.into_iter().map(|(_, time, samples)| (time, samples)).collect::<Vec<_>>();
        prop_assert_eq!(content(cut(&survey, vec![Input::share(share)])), content(expected));
    }
}
