//! Analysis into a fit that the caller keeps.

use std::f64::consts::TAU;

use tonefit::{Fit, Method, Workspace};

use crate::{builder, sampled};

fn tones(count: u32, seed: u64) -> Vec<f64> {
    sampled(|t| (1..=count).map(|n| (TAU * 0.031 * f64::from(n) * t).cos()).sum(), 1.0, 512, 0.01, seed)
}

#[test]
fn the_result_is_the_same_whatever_the_fit_held() {
    let (mut workspace, mut fit) = (Workspace::new(), Fit::default());
    for method in [Method::Peaks, Method::Auto, Method::Ipdft, Method::Peaks] {
        let analyzer = builder(1.0).method(method).build().unwrap();
        for samples in [tones(9, 1), tones(0, 2), tones(2, 3)] {
            analyzer.analyze_into(&mut workspace, &samples, &mut fit).unwrap();
            assert_eq!(format!("{fit:?}"), format!("{:?}", analyzer.analyze(&samples).unwrap()));
        }
    }
    assert!(builder(1.0).build().unwrap().analyze_into(&mut workspace, &[1.0], &mut fit).is_err());
    assert_eq!(fit, Fit::default());
}

#[test]
fn a_stream_lends_the_frames_that_it_would_give() {
    let mut samples = [tones(3, 1), tones(1, 2), tones(5, 3)].concat();
    samples[700] = f64::INFINITY;
    let analyzer = builder(1.0).method(Method::Peaks).build().unwrap();
    for (hop, piece) in [(50, 7), (128, 1000), (300, 129)] {
        let given: Vec<_> = analyzer.stream(128, hop).unwrap().push(&samples).map(|own| format!("{own:?}")).collect();
        let (mut stream, mut lent) = (analyzer.stream(128, hop).unwrap(), Vec::new());
        samples.chunks(piece).for_each(|piece| stream.push_each(piece, |own| lent.push(format!("{own:?}"))));
        assert!(given.len() >= 5 && lent == given);
    }
}
