//! The paper's frames through the pencil and the default method, beside the bare LAPACK call on the same matrices.
//!
//! `cargo bench --bench pencil`
#![allow(missing_docs)]

mod lapack;

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, criterion_group, criterion_main};
use lapack::Bare;
use tonefit::simulate::paper;
use tonefit::{Analyzer, Complex64, Frame, Method, Workspace};

const RATE: f64 = 299.0;

fn ours(group: &mut BenchmarkGroup<'_, WallTime>, frame: Frame<'_>) {
    for method in [Method::Pencil, Method::Auto] {
        let (analyzer, mut workspace) = (Analyzer::builder(RATE).method(method).build().unwrap(), Workspace::new());
        assert_eq!(analyzer.analyze(frame).unwrap().tones().len(), 10);
        group.bench_function(method.as_str(), |b| b.iter(|| analyzer.analyze_in(&mut workspace, black_box(frame))));
    }
}

fn real(criterion: &mut Criterion) {
    const N: usize = 20;
    let signal = paper::table_1::<f64>(RATE).unwrap();
    let (x, second) = (signal.samples(0..2 * N - 1), signal.second_derivative(0..2 * N - 1));
    let mut group = criterion.benchmark_group("table 1, real");
    ours(&mut group, Frame::new(&x).with_second_derivative(&second));

    let mut bare = Bare::new(&second, &x);
    group.bench_function("dggev", |bencher| bencher.iter(|| bare.dggev()));
}

fn complex(criterion: &mut Criterion) {
    const N: usize = 10;
    let signal = paper::table_1::<Complex64>(RATE).unwrap();
    let (y, first) = (signal.samples(0..2 * N - 1), signal.first_derivative(0..2 * N - 1));
    let mut group = criterion.benchmark_group("table 1, complex");
    ours(&mut group, Frame::new(&y).with_first_derivative(&first));

    let mut bare = Bare::new(&first, &y);
    group.bench_function("zggev", |bencher| bencher.iter(|| bare.zggev()));
}

fn config() -> Criterion {
    tonefit::use_single_threaded_blas();
    Criterion::default().warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2))
}

criterion_group!(name = benches; config = config(); targets = real, complex);
criterion_main!(benches);
