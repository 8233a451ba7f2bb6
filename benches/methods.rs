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

fn all_methods<T: Sample>(group: &mut BenchmarkGroup<'_, WallTime>, parameter: usize, signal: &Signal<T>, len: usize) {
    let frames = noisy(signal, len, (16_384 / len).max(1));
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(len as u64));
    for &method in Method::ALL {
        if len > LONGEST_DENSE && matches!(method, Method::Pencil | Method::Esprit) {
            continue;
        }
        let (analyzer, mut workspace, mut frames) = (analyzer(method), Workspace::new(), frames.iter().cycle());
        group.bench_function(BenchmarkId::new(method.as_str(), parameter), |bencher| {
            bencher.iter(|| analyzer.analyze_in(&mut workspace, black_box(frames.next().unwrap())).unwrap());
        });
    }
}

/// The paper's ten tones at a rate of 1000, where the closest two are half a bin apart.
fn ten_tones(criterion: &mut Criterion) {
    const LEN: usize = 1024;
    let signal = paper::table_1::<f64>(1000.0).unwrap();
    let mut group = criterion.benchmark_group("ten tones");
    all_methods(&mut group, LEN, &signal, LEN);

    let (frame, plan) = (signal.samples(0..LEN), RealFftPlanner::new().plan_fft_forward(LEN));
    let (mut input, mut output, mut scratch) = (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
    group.bench_function(BenchmarkId::new("fft", LEN), |bencher| {
        bencher.iter(|| {
            input.copy_from_slice(black_box(&frame));
            plan.process_with_scratch(&mut input, &mut output, &mut scratch).unwrap();
        });
    });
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

criterion_group!(name = benches; config = config(); targets = ten_tones, real_and_complex, threads);
criterion_main!(benches);
