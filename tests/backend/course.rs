//! A row's course is the amplitude and frequency that the line was made with.

use std::f64::consts::TAU;

use tonefit::{Complex64, Course, EnvelopeBand, Error, Method, Origin, Status};

use crate::{builder, row_at, sampled};

const RATE: f64 = 1000.0;

fn amplitude(t: f64) -> f64 {
    1.0 + 0.3 * (2.0 * t).sin()
}

fn frequency(t: f64) -> f64 {
    200.0 + 3.0 * (2.5 * t).sin()
}

/// A line with that amplitude and frequency.
fn line(t: f64) -> Complex64 {
    amplitude(t) * Complex64::cis(TAU * (200.0 * t - 1.2 * (2.5 * t).cos()))
}

/// Asserts that a course is that of the line, where its own time is `lag` less and its frequency has this `sign`. Within
/// 15% of the frame's ends it may be unknown, or three times as far off.
#[track_caller]
fn assert_follows(course: &Course, lag: f64, sign: f64) {
    for t in (0..1000).map(|k| f64::from(k) / RATE) {
        let errors = [course.amplitude(t - lag) - amplitude(t), sign * course.frequency(t - lag) - frequency(t)];
        let is_within = |factor: f64| errors[0].abs() < 0.05 * factor && errors[1].abs() < 0.3 * factor;
        let is_excused = !(0.15..0.85).contains(&t) && (is_within(3.0) || errors.iter().all(|error| error.is_nan()));
        assert!(is_within(1.0) || is_excused, "off by {errors:?} at {t}");
    }
}

#[test]
fn a_line_that_swells_and_glides_is_followed_among_others() {
    let samples = sampled(|t| line(t).re + 2.0 + (TAU * 60.0 * t).cos() + (TAU * 330.0 * t).sin(), RATE, 1000, 0.01, 1);
    for (origin, lag) in [(Origin::Start, 0.0), (Origin::Middle, 0.4995)] {
        let fit = builder(RATE).origin(origin).build().unwrap().analyze(&samples).unwrap();
        let row = row_at(&fit, 200.0);
        assert_eq!(fit.tones()[row].status, Status::Unresolved);
        assert_follows(&fit.course(row).unwrap(), lag, 1.0);
    }
}

#[test]
fn a_complex_line_keeps_its_sign() {
    let samples = sampled(|t| line(t).conj(), RATE, 1000, 0.01, 2);
    let fit = builder(RATE).build().unwrap().analyze(&samples).unwrap();
    assert_follows(&fit.course(row_at(&fit, -200.0)).unwrap(), 0.0, -1.0);
}

#[test]
fn the_first_stage_follows_it_but_for_the_ends() {
    let samples = sampled(|t| line(t).re, RATE, 1000, 0.01, 3);
    let fit = builder(RATE).method(Method::Peaks).build().unwrap().analyze(&samples).unwrap();
    let course = fit.course(row_at(&fit, 200.0)).unwrap();
    assert_follows(&course, 0.0, 1.0);
    assert!(course.amplitude(0.1).is_nan() && course.frequency(0.9).is_nan());
}

#[test]
fn the_courses_of_all_rows_add_up_to_the_model() {
    let wander = |t: f64| (TAU * 400.0 * t + 4.0 * (TAU * 3.3 * t).sin() * (TAU * 1.3 * t).cos()).cos();
    let signal = |t: f64| line(t).re + wander(t) + 2.0 * t * t + (TAU * 60.0 * t).cos() * (-t).exp();
    let samples = sampled(signal, RATE, 1000, 0.01, 4);
    let each = [builder(RATE), builder(RATE).damped(true).chirp(true), builder(RATE).method(Method::Peaks).top(2)];
    for options in each.into_iter().chain([builder(RATE).method(Method::Ipdft)]) {
        let fit = options.build().unwrap().analyze(&samples).unwrap();
        let courses: Vec<Course> = (0..fit.tones().len()).map(|row| fit.course(row).unwrap()).collect();
        for (k, model) in fit.reported_model::<f64>().unwrap().into_iter().enumerate().take(870).skip(130) {
            let t = k as f64 / RATE;
            let sum: f64 = courses.iter().map(|course| course.amplitude(t) * course.phase(t).cos()).sum();
            assert!((sum - model).abs() < 1e-9, "{sum} is not {model} at sample {k}");
        }
    }
}

#[test]
fn the_course_of_an_envelope_has_the_time_of_the_frame() {
    let samples = sampled(|t| (2.0 + line(t).re) * (TAU * 3000.0 * t).cos(), 10_000.0, 10_000, 0.01, 5);
    let options = builder(10_000.0).envelope(EnvelopeBand::Between(2500.0, 3500.0)).origin(Origin::Middle);
    let fit = options.build().unwrap().analyze(&samples).unwrap();
    let course = fit.course(row_at(&fit, 200.0)).unwrap();
    assert_follows(&course, 0.49995, 1.0);
    assert!((Complex64::cis(course.phase(0.3 - 0.49995)) / line(0.3)).arg().abs() < 0.01);
}

#[test]
fn there_is_none_beyond_the_frame_or_the_rows() {
    let fit = builder(RATE).build().unwrap().analyze(&sampled(|t| line(t).re, RATE, 1000, 0.01, 1)).unwrap();
    let course = fit.course(0).unwrap();
    assert!([course.amplitude(-0.001), course.frequency(1.0), course.phase(f64::NAN)].iter().all(|x| x.is_nan()));
    assert!(matches!(fit.course(fit.tones().len()), Err(Error::Config(_))));
}
