//! The ways to hand samples over and to take results back, which must all agree.

use ndarray::{Array1, Array2, s};
use tonefit::simulate::Signal;
use tonefit::{Analyzer, AnalyzerBuilder, Complex32, Complex64, Error, Fit, Frame, Method, Stream, Tone, Workspace};

use crate::{Draw, assert_close, builder, exact, fit, noisy};

const TRUTH: [Tone; 3] = [Tone::new(0.0, 0.4, 0.0), Tone::new(0.11, 1.0, 0.5), Tone::new(0.31, 0.2, -2.0)];

fn recording(count: usize) -> Vec<f64> {
    noisy(exact(&TRUTH, 1.0, count), 0.01, count as u64)
}

/// Every bit of a result. `==` would not do, as an unknown value is NaN.
fn bits(result: &impl std::fmt::Debug) -> String {
    format!("{result:?}")
}

#[test]
fn the_types_cross_threads() {
    fn is_send_and_sync<T: Send + Sync>() {}
    is_send_and_sync::<(Analyzer, AnalyzerBuilder, Workspace, Frame<'_>, Fit, Tone, Error, Stream<f32>)>();
    is_send_and_sync::<(Signal<f64>, tonefit::simulate::Noise, tonefit::simulate::Trials<f64>)>();
}

#[test]
fn results_do_not_depend_on_a_workspaces_past() {
    let mut draw = Draw::new(1);
    let crowd: Vec<Tone> = (1..20).map(|k| draw.tone(0.024 * f64::from(k), 1.0)).collect();
    let chirp = (0..256).map(|k| ((0.7 + 5e-5 * f64::from(k)) * f64::from(k)).cos()).collect();
    let mut gapped = recording(128);
    gapped[40..55].fill(f64::NAN);
    let real = [
        noisy(exact(&crowd, 1.0, 256), 0.01, 1),
        recording(128),
        noisy(chirp, 1e-3, 2),
        gapped,
        recording(17),
        vec![0.0; 64],
        noisy(vec![0.0; 128], 1.0, 3),
    ];
    let complex = noisy(exact::<Complex64>(&TRUTH, 1.0, 128), 0.01, 4);
    let derivative = noisy(Signal::<f64>::new(&TRUTH, 1.0).unwrap().second_derivative(0..128), 0.01, 5);
    let mut frames: Vec<Frame<'_>> = real.iter().map(Frame::from).collect();
    frames.extend([Frame::new(&complex), Frame::new(&real[1]).with_second_derivative(&derivative)]);

    let mut workspace = Workspace::new();
    for &method in Method::ALL {
        let options = builder(1.0).method(method);
        for options in [options.clone(), options.clone().damped(true), options.tones(3)] {
            let analyzer = options.build().unwrap();
            let fresh: Vec<String> = frames.iter().map(|&frame| bits(&analyzer.analyze(frame))).collect();
            for index in (0..frames.len()).chain((0..frames.len()).rev()) {
                let reused = bits(&analyzer.analyze_in(&mut workspace, frames[index]));
                assert_eq!(reused, fresh[index], "frame {index} with {analyzer:?}");
            }
        }
    }
}

#[test]
fn a_batch_is_its_frames_in_order_on_any_number_of_threads() {
    let mut frames = Array2::from_shape_vec((40, 100), recording(4000)).unwrap();
    frames.row_mut(7).fill(f64::NAN);
    let analyzer = builder(1.0).build().unwrap();
    let alone: Vec<_> = frames.outer_iter().map(|frame| analyzer.analyze(frame)).collect();
    assert!(alone.iter().enumerate().all(|(row, fit)| fit.is_err() == (row == 7)));
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(bits(&pool.install(|| analyzer.analyze_frames(&frames))), bits(&alone));
    }
}

#[test]
fn a_view_of_any_stride_is_its_samples() {
    let (samples, analyzer) = (Array1::from(recording(600)), builder(1.0).build().unwrap());
    for view in [samples.slice(s![1..;3]), samples.slice(s![..;-1]), samples.slice(s![..500;-2])] {
        assert_eq!(bits(&analyzer.analyze(view)), bits(&analyzer.analyze(&view.to_vec())));
    }
    let table = samples.into_shape_with_order((200, 3)).unwrap();
    assert_eq!(bits(&analyzer.analyze_frames(table.t())[2]), bits(&analyzer.analyze(&table.column(2).to_vec())));
}

#[test]
fn single_precision_gives_the_tones_and_none_from_its_rounding() {
    let truth = [Tone::new(0.112_345_6, 1.0, 0.5), Tone::new(0.314_159_2, 0.2, -2.0)];
    // Rounding errors are 3e-8.
    let limits = [1e-9, 1e-7, 1e-6, 0.0];
    assert_close(fit(builder(1.0), &exact::<f32>(&truth, 1.0, 500)).tones(), &truth, limits);
    assert_close(fit(builder(1.0), &exact::<Complex32>(&truth, 1.0, 500)).tones(), &truth, limits);
}

#[test]
fn a_stream_yields_the_same_frames_from_pieces_of_any_size() {
    let (samples, analyzer) = (recording(700), builder(50.0).build().unwrap());
    for (hop, piece) in [(100, 1), (30, 64), (250, 7), (100, 700)] {
        let mut stream = analyzer.stream(100, hop).unwrap();
        let frames: Vec<_> = samples.chunks(piece).flat_map(|piece| stream.push(piece).collect::<Vec<_>>()).collect();
        assert_eq!(frames.len(), 600 / hop + 1);
        for (index, frame) in frames.iter().enumerate() {
            assert_eq!((frame.index, frame.time), (index as u64, (index * hop) as f64 / 50.0));
            assert_eq!(bits(&frame.fit), bits(&analyzer.analyze(&samples[index * hop..][..100])));
        }
    }
}

#[test]
fn frames_of_a_stream_wait_until_they_are_taken() {
    let analyzer = builder(1.0).build().unwrap();
    let mut stream = analyzer.stream(100, 100).unwrap();
    assert_eq!(stream.push(&recording(350)).next().unwrap().index, 0);
    assert_eq!(stream.push(&[]).map(|frame| frame.index).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(analyzer.stream::<f64>(0, 1).unwrap_err().option(), "frame");
    assert_eq!(analyzer.stream::<f64>(1, 0).unwrap_err().option(), "hop");
}

#[test]
fn the_model_fills_gaps_and_holds_hidden_tones() {
    let clean = exact::<f64>(&TRUTH, 1.0, 3000);
    let mut samples = clean.clone();
    samples[1000..1100].fill(f64::NAN);
    let fit = fit(builder(1.0).top(1), &samples);
    assert!(fit.model::<f64>().unwrap().iter().zip(&clean).all(|(model, clean)| (model - clean).abs() < 1e-10));
    let residual = fit.residual(&samples).unwrap();
    assert!(residual.iter().zip(&samples).all(|(left, sample)| left.is_nan() == sample.is_nan()));

    assert_eq!(fit.model::<Complex64>(), Err(Error::MixedKinds));
    assert!(matches!(fit.residual(&samples[1..]), Err(Error::LengthMismatch { .. })));
}

#[test]
fn the_residual_has_the_reported_rms_under_every_method() {
    let (real, complex) = (recording(200), noisy(exact::<Complex64>(&TRUTH, 1.0, 200), 0.01, 1));
    for &method in Method::ALL {
        for damped in [false, true] {
            let options = builder(1.0).method(method).damped(damped);
            let (of_real, of_complex) = (fit(options.clone(), &real), fit(options, &complex));
            let real: f64 = of_real.residual(&real).unwrap().iter().map(|left| left * left).sum();
            let complex: f64 = of_complex.residual(&complex).unwrap().iter().map(Complex64::norm_sqr).sum();
            for (fit, squares) in [(of_real, real), (of_complex, complex)] {
                let ratio = (squares / 200.0).sqrt() / fit.residual_rms();
                assert!((ratio - 1.0).abs() < 1e-6, "{method}, damped {damped}: {ratio}");
            }
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_fit_survives_json() {
    for &method in Method::ALL {
        let fit = fit(builder(1.0).method(method), &recording(100));
        let back: Fit = serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap();
        assert_eq!(bits(&back), bits(&fit));
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_fit_stored_by_the_first_release_is_still_read() {
    let stored = r#"{
        "tones": [{
            "frequency": 25.0, "amplitude": 2.0, "phase": 0.0, "decay": 0.0, "frequency_sd": 0.5, "amplitude_sd": 0.1,
            "phase_sd": 0.2, "decay_sd": null, "snr_db": 23.0, "status": "unresolved"
        }],
        "terms": [{"frequency": 0.25, "decay": 0.0, "phasor": [2.0, 0.0]}],
        "residual_rms": 0.1, "count": 8, "complex": false
    }"#;
    let fit: Fit = serde_json::from_str(stored).unwrap();
    assert_eq!((fit.status(), fit.residual_rms()), (tonefit::Status::Unresolved, 0.1));
    assert!(fit.tones()[0].decay_sd.is_nan());
    assert!(fit.residual(&exact::<f64>(fit.tones(), 100.0, 8)).unwrap().iter().all(|left| left.abs() < 1e-14));
}
