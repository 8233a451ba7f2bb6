//! White noise shows a tone as often as the caller allows.

use tonefit::{AnalyzerBuilder, Complex64, Method, Sample, Workspace};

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

#[test]
#[ignore]
fn table() {
    for method in [Method::Auto, Method::Peaks] {
        for count in [32, 128, 256, 1024, 8192] {
            for chance in [0.2, 0.1, 0.01, 0.001, 1e-4] {
                let frames = ((100.0 / chance) as u64).min(if count > 2000 { 3000 } else { 20000 });
                let options = builder(1.0).method(method).false_alarm(chance);
                let each = [alarms::<f64>(options.clone(), count, frames), alarms::<Complex64>(options, count, frames)];
                println!("{method} {count} {chance} {frames}: {:.2?}", each.map(|n| n / frames as f64 / chance));
            }
        }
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
