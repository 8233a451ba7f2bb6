//! Frames with a measured derivative and no noise.

use tonefit::simulate::{Signal, paper};
use tonefit::{Complex64, Fit, Frame, Sample, Status, Tone};

use crate::{Draw, assert_close, builder};

fn with_derivative<T: Sample>(signal: &Signal<T>, count: usize, order: u8) -> Fit {
    let (x, first, second) =
        (signal.samples(0..count), signal.first_derivative(0..count), signal.second_derivative(0..count));
    let frame = Frame::new(&x);
    let frame = if order == 1 { frame.with_first_derivative(&first) } else { frame.with_second_derivative(&second) };
    builder(signal.sample_rate()).build().unwrap().analyze(frame).unwrap()
}

/// A thousandth of the paper's largest errors in hertz, amplitude and degrees.
fn thousandth(hertz: f64, amplitude: f64, degrees: f64) -> [f64; 4] {
    [hertz, amplitude, degrees.to_radians(), 0.0].map(|error| error / 1000.0)
}

#[test]
fn table_2_is_beaten_1000_times_from_39_real_samples() {
    let signal = paper::table_1::<f64>(299.0).unwrap();
    assert_close(with_derivative(&signal, 39, 2).tones(), signal.tones(), thousandth(1.99e-9, 7.79e-10, 4.39e-8));
}

#[test]
fn table_2_is_beaten_1000_times_from_19_complex_samples() {
    let signal = paper::table_1::<Complex64>(299.0).unwrap();
    assert_close(with_derivative(&signal, 19, 1).tones(), signal.tones(), thousandth(6.41e-7, 2.51e-7, 6.72e-6));
}

/// Asserts that 1 to 8 tones up to ten times the rate come back from the fewest samples. `span` is the part of the
/// rate that their aliases share.
#[track_caller]
fn fewest_samples_suffice<T: Sample>(span: f64, samples_per_tone: usize, order: u8) {
    let mut draw = Draw::new(u64::from(order));
    for count in 1..=8 {
        let tone = |slot| {
            let alias = span * (slot as f64 + draw.between(0.3, 0.7)) / count as f64;
            let (frequency, amplitude) = (1000.0 * (alias + draw.between(-10.0, 10.0).floor()), draw.between(0.2, 2.0));
            draw.tone(if span < 1.0 { frequency.abs() } else { frequency }, amplitude)
        };
        let signal = Signal::<T>::new(&(0..count).map(tone).collect::<Vec<_>>(), 1000.0).unwrap();
        assert_close(with_derivative(&signal, samples_per_tone * count - 1, order).tones(), signal.tones(), [1e-7; 4]);
    }
}

#[test]
fn real_tones_above_the_rate_need_4m_minus_1_samples() {
    fewest_samples_suffice::<f64>(0.5, 4, 2);
    fewest_samples_suffice::<f64>(0.5, 4, 1);
}

#[test]
fn complex_tones_above_the_rate_need_2m_minus_1_samples() {
    fewest_samples_suffice::<Complex64>(1.0, 2, 1);
}

#[test]
fn more_samples_than_needed_add_no_tones() {
    let truth = [Tone::new(1234.5, 1.0, 0.3), Tone::new(5678.9, 0.4, -1.0), Tone::new(61.0, 2.0, 2.0)];
    assert_close(with_derivative(&Signal::<f64>::new(&truth, 1000.0).unwrap(), 700, 2).tones(), &truth, [1e-9; 4]);
}

#[test]
fn tones_that_share_an_alias_are_ambiguous() {
    let truth = [Tone::new(100.0, 1.0, 0.3), Tone::new(199.0, 0.7, 1.1), Tone::new(40.0, 0.5, 2.0)];
    for count in [41, 300] {
        let fit = with_derivative(&Signal::<f64>::new(&truth, 299.0).unwrap(), count, 2);
        assert!(fit.tones().iter().any(|tone| tone.status == Status::Ambiguous), "{:#?}", fit.tones());
        // What is not flagged is true.
        for tone in fit.tones().iter().filter(|tone| tone.status == Status::Ok) {
            assert_close(&[*tone], &[*crate::nearest(&truth, tone)], [1e-6; 4]);
        }
    }
}
