//! White noise shows a tone as often as the caller allows.

use std::f64::consts::TAU;

use tonefit::{AnalyzerBuilder, Complex64, Method, Sample, Tone, Workspace};

use crate::{builder, sampled};

/// The frames of noise, of so many, that show a tone.
fn alarms<T: Sample + Default>(options: AnalyzerBuilder, count: u32, frames: u64) -> f64 {
    let (analyzer, mut workspace) = (options.build().unwrap(), Workspace::new());
    let shows = |&seed: &u64| {
        let fit = analyzer.analyze_in(&mut workspace, &sampled(|_| T::default(), 1.0, count, 1.0, seed)).unwrap();
        !fit.tones().is_empty()
    };
    (0..frames).filter(shows).count() as f64
}

/// Asserts that so many frames of real and of complex noise show no more alarms than the chance allows, up to three
/// times their scatter. Returns the lower of the two rates, over the chance.
#[track_caller]
fn assert_kept(method: Method, chance: f64, count: u32, frames: u64) -> f64 {
    let (options, allowed) = (builder(1.0).method(method).false_alarm(chance), chance * frames as f64);
    let found = [alarms::<f64>(options.clone(), count, frames), alarms::<Complex64>(options, count, frames)];
    let most = allowed + 3.0 * allowed.sqrt();
    assert!(found.iter().all(|&own| own <= most), "{method} on {count} samples: {found:?} where {allowed} are allowed");
    found[0].min(found[1]) / allowed
}

#[test]
fn noise_keeps_a_chance_of_one_in_ten() {
    for method in [Method::Auto, Method::Peaks] {
        let shares = [32, 256, 2048].map(|count| assert_kept(method, 0.1, count, 1000));
        // The default would give a hundredth.
        assert!(shares.iter().sum::<f64>() > 0.3, "{method} uses only {shares:?} of the chance");
    }
}

#[test]
fn noise_keeps_a_chance_of_one_in_a_thousand() {
    for method in [Method::Auto, Method::Peaks] {
        assert_kept(method, 0.001, 256, 10_000);
    }
}

#[test]
fn a_higher_chance_finds_fainter_tones() {
    for (method, amplitude) in [(Method::Auto, 0.3), (Method::Peaks, 0.37)] {
        let found = [1e-6, 0.001, 0.1].map(|chance| {
            let analyzer = builder(1.0).method(method).false_alarm(chance).build().unwrap();
            let fits = (0..200).map(|seed| analyzer.analyze(&sampled(|t| amplitude * t.cos(), 1.0, 512, 1.0, seed)));
            let is_the_tone = |tone: &Tone| (TAU * tone.frequency - 1.0).abs() < TAU / 512.0;
            fits.filter(|fit| fit.as_ref().unwrap().tones().iter().any(is_the_tone)).count()
        });
        assert!(found[0] < found[1] && found[1] < found[2], "{method} finds {found:?}");
        println!("{method} finds {found:?}");
    }
}

#[test]
fn a_chance_that_cannot_be_kept_is_refused() {
    let wrong = [0.0, -0.1, 0.5, f64::NAN].map(|chance| builder(1.0).false_alarm(chance));
    let idle = [builder(1.0).tones(2), builder(1.0).method(Method::Esprit)].map(|options| options.false_alarm(0.001));
    for options in wrong.into_iter().chain(idle) {
        assert_eq!(options.build().unwrap_err().option(), "false-alarm");
    }
}
