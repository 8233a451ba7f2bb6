//! After one frame of silence, the first stage allocates nothing, whatever comes.

use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tonefit::simulate::Noise;
use tonefit::{AnalyzerBuilder, Complex64, Fit, Kind, Method, Sample, Status, Workspace};

use crate::{builder, sampled};

/// A frame of a random kind: from none to hundreds of lines that are steady, harmonic, decaying, sweeping or in a cluster.
fn frame(count: u32, seed: u64) -> Vec<Complex64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = || f64::from(random.next_u32()) / f64::from(u32::MAX);
    let (span, lines, centre) = (f64::from(count), 300f64.powf(draw()) as u32 - 1, draw() - 0.5);
    let line = |number: u32| {
        let frequency = match seed % 4 {
            0 => (f64::from(number) + 1.0) * (0.5 + 0.1 * centre) / f64::from(lines + 1),
            1 => centre + 0.03 * draw(),
            _ => draw() - 0.5,
        };
        let [sweep, decay] = [0.3, 0.2].map(|share| if draw() < share { 300f64.powf(draw()) / span } else { 0.0 });
        (Complex64::from_polar(0.1 + draw(), TAU * draw()), frequency, sweep / span, decay)
    };
    let lines: Vec<_> = (0..lines).map(line).collect();
    let signal = |t: f64| {
        let each = lines.iter().map(|&(phasor, frequency, sweep, decay)| {
            phasor * Complex64::new(-decay * t, TAU * t * (frequency + sweep * t)).exp()
        });
        each.sum::<Complex64>() + centre * t / span
    };
    let mut samples = sampled(signal, 1.0, count, 1e-9, seed);
    Noise::new(1e-5f64.powf(draw()), seed).unwrap().with_correlation(0.99 * draw()).unwrap().add_to(&mut samples);
    samples
}

#[track_caller]
fn assert_none<T: Sample>(options: AnalyzerBuilder, frames: &[Vec<Complex64>], part: impl Fn(Complex64) -> T) {
    let (analyzer, mut workspace, mut fit) =
        (options.method(Method::Peaks).build().unwrap(), Workspace::new(), Fit::default());
    analyzer.analyze_into(&mut workspace, &vec![part(Complex64::ZERO); frames[0].len()], &mut fit).unwrap();
    let mut moving = 0;
    for (seed, frame) in frames.iter().enumerate() {
        let samples: Vec<T> = frame.iter().copied().map(&part).collect();
        let counts = allocation_counter::measure(|| analyzer.analyze_into(&mut workspace, &samples, &mut fit).unwrap());
        assert_eq!(counts.count_total, 0, "frame {seed} of {} samples", samples.len());
        moving +=
            fit.tones().iter().filter(|tone| tone.kind == Some(Kind::Line) || tone.status == Status::Capped).count();
    }
    assert!(moving > 0, "the frames are too easy");
}

#[test]
fn on_frames_that_it_has_not_seen() {
    for count in [100, 1021, 4096] {
        let frames: Vec<_> = (0..60).map(|seed| frame(count, seed)).collect();
        let plain = builder(1.0);
        let each = [plain.clone().damped(true), plain.clone().band(0.1, 0.3).top(5), plain.clone().max_tones(3)];
        for options in each.into_iter().chain([plain.clone().tones(20), plain.clone().max_tones(500), plain]) {
            assert_none(options.clone(), &frames, |sample| sample.re);
            assert_none(options, &frames, |sample| sample);
        }
    }
}

#[test]
fn in_a_stream_of_pieces_of_any_size() {
    let samples: Vec<f32> = (0..20).flat_map(|seed| frame(512, seed)).map(|sample| sample.re as f32).collect();
    let mut stream = builder(1.0).method(Method::Peaks).build().unwrap().stream::<f32>(512, 128).unwrap();
    stream.push_each(&[0.0; 512], |_| {});
    let (mut frames, mut rest) = (0, &samples[..]);
    let counts = allocation_counter::measure(|| {
        for size in [1, 100, 512, 3000, 37, 6590] {
            stream.push_each(rest.split_off(..size).unwrap(), |frame| frames += usize::from(frame.fit.is_ok()));
        }
    });
    assert_eq!((counts.count_total, frames), (0, 80));
}
