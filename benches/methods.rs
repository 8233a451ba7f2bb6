//! Every method on noisy tones of unknown count: beside one FFT, and over frame length, count of tones and threads.
//!
//! `cargo bench --bench methods`, or one group of it: `cargo bench --bench methods -- "ten tones"`
#![allow(missing_docs)]

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use realfft::RealFftPlanner;
use tonefit::simulate::{Noise, Signal, paper};
use tonefit::{Analyzer, Complex64, Frame, Method, Sample, Tone, Workspace};

/// Some 37 dB under a tone of amplitude 1.
const NOISE_RMS: f64 = 0.01;

/// The pencil and ESPRIT cost the cube of the length, and would take seconds a frame beyond this one.
const LONGEST_DENSE: usize = 1024;

/// `count` frames of one signal, each with noise of its own, so that no branch predictor learns a frame by heart.
fn noisy<T: Sample>(signal: &Signal<T>, len: usize, count: usize) -> Vec<Vec<T>> {
    let mut noise = Noise::new(NOISE_RMS, 1).unwrap();
    let mut frames = vec![signal.samples(0..len); count];
    frames.iter_mut().for_each(|frame| noise.add_to(frame));
    frames
}

/// Tones spread unevenly over the band, with amplitudes from 0.2 to 1, at a rate of 1.
fn spread<T: Sample>(count: usize) -> Signal<T> {
    let scatter = |k: usize, step: f64| (k as f64 * step).fract();
    let tone = |k| {
        let frequency = 0.02 + 0.46 * (k as f64 - 0.7 + 0.4 * scatter(k, 0.618_034)) / count as f64;
        Tone::new(frequency, 0.2 + 0.8 * scatter(k, 0.754_878), TAU * (scatter(k, 0.569_840) - 0.5))
    };
    Signal::new(&(1..=count).map(tone).collect::<Vec<_>>(), 1.0).unwrap()
}

fn analyzer(method: Method) -> Analyzer {
    Analyzer::builder(1.0).method(method).build().unwrap()
}

fn time<'a, T: Sample>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    parameter: usize,
    analyzer: &Analyzer,
    frames: impl Iterator<Item = &'a [T]> + Clone,
) {
    let (mut workspace, mut frames) = (Workspace::new(), frames.cycle());
    group.bench_function(BenchmarkId::new(name, parameter), |bencher| {
        bencher.iter(|| analyzer.analyze_in(&mut workspace, black_box(frames.next().unwrap())).unwrap());
    });
}

fn fft(group: &mut BenchmarkGroup<'_, WallTime>, frame: &[f64]) {
    let plan = RealFftPlanner::new().plan_fft_forward(frame.len());
    let (mut input, mut output, mut scratch) = (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
    group.bench_function(BenchmarkId::new("fft", frame.len()), |bencher| {
        bencher.iter(|| {
            input.copy_from_slice(black_box(frame));
            plan.process_with_scratch(&mut input, &mut output, &mut scratch).unwrap();
        });
    });
}

fn all_methods<T: Sample>(group: &mut BenchmarkGroup<'_, WallTime>, parameter: usize, signal: &Signal<T>, len: usize) {
    let frames = noisy(signal, len, (16_384 / len).max(1));
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(len as u64));
    for &method in Method::ALL {
        if len > LONGEST_DENSE && matches!(method, Method::Pencil | Method::Esprit) {
            continue;
        }
        time(group, method.as_str(), parameter, &analyzer(method), frames.iter().map(Vec::as_slice));
    }
}

/// The paper's ten tones at a rate of 1000, where the closest two are half a bin apart.
fn ten_tones(criterion: &mut Criterion) {
    const LEN: usize = 1024;
    let signal = paper::table_1::<f64>(1000.0).unwrap();
    let mut group = criterion.benchmark_group("ten tones");
    all_methods(&mut group, LEN, &signal, LEN);
    fft(&mut group, &signal.samples(0..LEN));
}

fn sweeps<T: Sample>(criterion: &mut Criterion, kind: &str) {
    let mut group = criterion.benchmark_group(format!("frame length, 4 {kind} tones"));
    for len in [1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 16, 1 << 20] {
        all_methods(&mut group, len, &spread::<T>(4), len);
    }
    group.finish();
    let mut group = criterion.benchmark_group(format!("count of tones, 1024 {kind} samples"));
    for count in [1, 4, 16, 64] {
        all_methods(&mut group, count, &spread::<T>(count), 1024);
    }
}

fn real_and_complex(criterion: &mut Criterion) {
    sweeps::<f64>(criterion, "real");
    sweeps::<Complex64>(criterion, "complex");
}

/// Samples of `wave` at the times 0, 1, 2 and so on, in a little noise.
fn recorded(len: usize, rms: f64, wave: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut samples: Vec<f64> = (0..len).map(|k| wave(k as f64)).collect();
    Noise::new(rms, 1).unwrap().add_to(&mut samples);
    samples
}

/// Signals of the kinds that recordings hold, each beside the methods that take them and one FFT.
fn real_kinds(criterion: &mut Criterion) {
    let series =
        |turns: f64, count: u8| (1..=count).map(f64::from).map(|n| (TAU * n * turns).cos() / (n * n)).sum::<f64>();
    let hum = recorded(64 * 400, 3e-4, |k| series(0.125 * k + 0.8 * (k / 3000.0).sin(), 3));
    let voice = recorded(16 * 2048, 1e-4, |k| series(0.0075 * k + 0.25 * (TAU * k / 8000.0).sin(), 20));
    let modes: Vec<Tone> = spread::<f64>(50)
        .tones()
        .iter()
        .map(|tone| Tone::new(tone.frequency.powi(2), tone.amplitude, tone.phase).with_decay(1e-3 * tone.frequency))
        .collect();
    let bell = noisy(&Signal::<f64>::new(&modes, 1.0).unwrap(), 1 << 16, 1).concat();
    let mut gaps = noisy(&paper::table_1::<f64>(1000.0).unwrap(), 1024, 16);
    gaps.iter_mut().zip((100..).step_by(50)).for_each(|(frame, first)| frame[first..first + 20].fill(f64::NAN));
    for (name, samples, len) in
        [("drifting line", hum, 400), ("voice", voice, 2048), ("bell", bell, 1 << 16), ("gaps", gaps.concat(), 1024)]
    {
        let mut group = criterion.benchmark_group(format!("real kinds, {name}"));
        let is_taken = |method: &&Method| **method == Method::Auto || **method != Method::Pencil && len <= 2048;
        for &method in Method::ALL.iter().filter(is_taken) {
            let analyzer = Analyzer::builder(1.0).method(method).damped(name == "bell").build().unwrap();
            time(&mut group, method.as_str(), len, &analyzer, samples.chunks(len));
        }
        fft(&mut group, &samples[..len]);
    }
}

/// Ten tones whose frequencies are given, against the search for them.
fn known_frequencies(criterion: &mut Criterion) {
    let signal = paper::table_1::<f64>(1000.0).unwrap();
    let (frames, mut group) = (noisy(&signal, 1024, 16), criterion.benchmark_group("known frequencies"));
    let given = Analyzer::builder(1000.0).frequencies(signal.tones().iter().map(|tone| tone.frequency)).max_tones(0);
    for (name, options) in [("given", given), ("searched", Analyzer::builder(1000.0))] {
        time(&mut group, name, 1024, &options.build().unwrap(), frames.iter().map(Vec::as_slice));
    }
}

fn threads(criterion: &mut Criterion) {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut group = criterion.benchmark_group("threads, 10 real tones in 256 samples");
    group.sampling_mode(SamplingMode::Flat);
    for &method in Method::ALL {
        let per_core = if matches!(method, Method::Pencil | Method::Esprit) { 16 } else { 256 };
        let samples = noisy(&spread::<f64>(10), 256, per_core * cores);
        let (frames, analyzer): (Vec<_>, _) = (samples.iter().map(Frame::from).collect(), analyzer(method));
        group.throughput(Throughput::Elements(frames.len() as u64));
        for count in (0..).map(|power| 1 << power).take_while(|&count| count < cores).chain([cores]) {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap();
            group.bench_function(BenchmarkId::new(method.as_str(), count), |bencher| {
                bencher.iter(|| pool.install(|| analyzer.analyze_batch(black_box(&frames))));
            });
        }
    }
}

fn config() -> Criterion {
    tonefit::use_single_threaded_blas();
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
}

criterion_group!(name = benches; config = config(); targets = ten_tones, real_kinds, known_frequencies, real_and_complex, threads);
criterion_main!(benches);
