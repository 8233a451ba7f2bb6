//! The options that count and choose tones.

use tonefit::{MAX_TONES, Status, Tone};

use crate::{assert_close, assert_within_error_bars, builder, exact, fit, lines, noisy};

/// An offset, and then tones by falling amplitude.
const TRUTH: [Tone; 6] = [
    Tone::new(0.0, 0.2, 0.0),
    Tone::new(310.0, 5.0, 1.0),
    Tone::new(50.2, 3.0, -2.0),
    Tone::new(420.7, 1.5, 0.1),
    Tone::new(120.4, 0.7, 2.5),
    Tone::new(222.2, 0.3, -0.6),
];

fn recording() -> Vec<f64> {
    noisy(exact(&TRUTH, 1000.0, 600), 0.01, 1)
}

#[test]
fn rows_come_by_rising_frequency_with_their_power_over_the_residuals() {
    let fit = fit(builder(1000.0), &recording());
    assert_within_error_bars(fit.tones(), &TRUTH);
    assert!(fit.tones().is_sorted_by_key(|tone| tone.frequency));
    assert!((fit.residual_rms() / 0.01 - 1.0).abs() < 0.15);
    for tone in lines(&fit) {
        let ratio = 0.5 * (tone.amplitude / fit.residual_rms()).powi(2);
        assert!((tone.snr_db - 10.0 * ratio.log10()).abs() < 1e-9);
    }
}

#[test]
fn a_known_count_is_fitted_whether_significant_or_not() {
    for count in [1, 3, 5, 8] {
        assert_eq!(lines(&fit(builder(1000.0).tones(count), &recording())).len(), count);
    }
    assert_eq!(lines(&fit(builder(1.0).tones(2), &noisy(vec![0.0; 200], 1.0, 2))).len(), 2);
}

#[test]
fn a_known_count_is_not_filled_with_rounding_error() {
    let truth = [Tone::new(0.321, 1e-5, -1.5)];
    assert_close(
        fit(builder(1.0).tones(3), &exact::<f64>(&truth, 1.0, 1024)).tones(),
        &truth,
        [1e-12, 1e-14, 1e-9, 0.0],
    );
}

#[test]
fn a_cap_keeps_the_strongest_and_says_that_more_remain() {
    let mut draw = crate::Draw::new(1);
    for (seed, cap) in (0..30).zip([1, 2, 3].into_iter().cycle()) {
        let truth: Vec<Tone> = TRUTH[1..].iter().map(|tone| draw.tone(tone.frequency, tone.amplitude)).collect();
        let capped = lines(&fit(builder(1000.0).max_tones(cap), &noisy(exact::<f64>(&truth, 1000.0, 600), 0.01, seed)));
        // The tones left out leak at most their amplitude over π times their distance in bins.
        assert_close(&capped, &truth[..cap], [0.05, 0.05, 0.05, 0.0]);
        assert!(capped.iter().all(|tone| tone.status == Status::Capped), "{capped:#?}");
    }
}

#[test]
fn a_cap_that_is_just_reached_is_not_reported() {
    let fit = fit(builder(1000.0).max_tones(5), &recording());
    assert_eq!((fit.tones().len(), fit.status()), (6, Status::Ok));
}

#[test]
fn top_keeps_the_strongest_and_the_offset() {
    let (all, top) = (fit(builder(1000.0), &recording()), fit(builder(1000.0).top(2), &recording()));
    assert_within_error_bars(top.tones(), &TRUTH[..3]);
    assert!((top.residual_rms() / all.residual_rms() - 1.0).abs() < 0.01);
}

#[test]
fn top_counts_within_the_band() {
    assert_within_error_bars(fit(builder(1000.0).band(100.0, 300.0).top(1), &recording()).tones(), &TRUTH[4..5]);
    assert_eq!(fit(builder(1000.0).band(60.0, 100.0), &recording()).status(), Status::Empty);
}

#[test]
fn a_band_hides_other_tones_without_their_leakage() {
    let truth = [Tone::new(61.3, 1e-3, 0.5), Tone::new(50.02, 300.0, 0.0), Tone::new(150.06, 20.0, 0.0)];
    let fit = fit(builder(1000.0).band(55.0, 100.0), &exact::<f64>(&truth, 1000.0, 500));
    assert_close(fit.tones(), &truth[..1], [1e-6, 1e-9, 1e-5, 0.0]);
}

#[test]
fn impossible_options_are_refused_by_name() {
    let mut cases = Vec::from([0.0, -1.0, f64::NAN, f64::INFINITY].map(|rate| (builder(rate), "rate")));
    for count in [0, MAX_TONES + 1] {
        let options = || builder(1.0);
        cases.extend([
            (options().tones(count), "tones"),
            (options().max_tones(count), "max-tones"),
            (options().top(count), "top"),
        ]);
    }
    cases.extend([(builder(1.0).band(2.0, 1.0), "band"), (builder(1.0).band(f64::NAN, 1.0), "band")]);
    for (options, name) in cases {
        assert_eq!(options.build().unwrap_err().option(), name);
    }
}
