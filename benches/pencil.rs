//! The paper's frames through the pencil and the default method, beside the bare LAPACK call on the same matrices.
//!
//! `cargo bench --bench pencil`
#![allow(missing_docs)]

use std::ffi::{c_char, c_int};
use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, criterion_group, criterion_main};
use lapack_sys::{dggev_, zggev_};
use tonefit::simulate::paper;
use tonefit::{Analyzer, Complex64, Frame, Method, Workspace};

const RATE: f64 = 299.0;

/// Far more than either routine asks for at these sizes.
const WORK: usize = 1 << 14;

const NO: c_char = b'N' as c_char;
const VECTORS: c_char = b'V' as c_char;

fn hankel<T: Copy>(samples: &[T]) -> Vec<T> {
    samples.windows(samples.len().div_ceil(2)).flatten().copied().collect()
}

fn ours(group: &mut BenchmarkGroup<'_, WallTime>, frame: Frame<'_>) {
    for method in [Method::Pencil, Method::Auto] {
        let (analyzer, mut workspace) = (Analyzer::builder(RATE).method(method).build().unwrap(), Workspace::new());
        assert_eq!(analyzer.analyze(frame).unwrap().tones().len(), 10);
        group.bench_function(method.as_str(), |b| b.iter(|| analyzer.analyze_in(&mut workspace, black_box(frame))));
    }
}

#[allow(unsafe_code, reason = "the reference is LAPACK with no wrapper around it")]
fn real(criterion: &mut Criterion) {
    const N: usize = 20;
    let signal = paper::table_1::<f64>(RATE).unwrap();
    let (x, second) = (signal.samples(0..2 * N - 1), signal.second_derivative(0..2 * N - 1));
    let mut group = criterion.benchmark_group("table 1, real");
    ours(&mut group, Frame::new(&x).with_second_derivative(&second));

    let (left, right) = (hankel(&second), hankel(&x));
    let (mut a, mut b, mut vectors, mut work) = (left.clone(), right.clone(), right.clone(), vec![0.0; WORK]);
    let (mut re, mut im, mut beta, n, mut info) = ([0.0; N], [0.0; N], [0.0; N], N as c_int, 0);
    group.bench_function("dggev", |bencher| {
        bencher.iter(|| {
            a.copy_from_slice(&left);
            b.copy_from_slice(&right);
            // SAFETY: the matrices hold N × N numbers, the eigenvalues N and `work` WORK. There are no left vectors.
            #[rustfmt::skip]
            unsafe {
                dggev_(&NO, &VECTORS, &n, a.as_mut_ptr(), &n, b.as_mut_ptr(), &n, re.as_mut_ptr(), im.as_mut_ptr(),
                    beta.as_mut_ptr(), &mut 0.0, &1, vectors.as_mut_ptr(), &n, work.as_mut_ptr(), &(WORK as c_int),
                    &mut info);
            };
            assert_eq!(info, 0);
        });
    });
}

#[allow(unsafe_code, reason = "the reference is LAPACK with no wrapper around it")]
fn complex(criterion: &mut Criterion) {
    const N: usize = 10;
    let signal = paper::table_1::<Complex64>(RATE).unwrap();
    let (y, first) = (signal.samples(0..2 * N - 1), signal.first_derivative(0..2 * N - 1));
    let mut group = criterion.benchmark_group("table 1, complex");
    ours(&mut group, Frame::new(&y).with_first_derivative(&first));

    let (left, right, zero) = (hankel(&first), hankel(&y), Complex64::ZERO);
    let (mut a, mut b, mut vectors, mut work) = (left.clone(), right.clone(), right.clone(), vec![zero; WORK]);
    let (mut alpha, mut beta, mut unused, mut reals) = ([zero; N], [zero; N], [zero], [0.0; 8 * N]);
    let (n, mut info) = (N as c_int, 0);
    group.bench_function("zggev", |bencher| {
        bencher.iter(|| {
            a.copy_from_slice(&left);
            b.copy_from_slice(&right);
            // SAFETY: as for `dggev`, and `reals` holds 8N numbers. `Complex64` has the layout of LAPACK's numbers.
            #[rustfmt::skip]
            unsafe {
                zggev_(&NO, &VECTORS, &n, a.as_mut_ptr().cast(), &n, b.as_mut_ptr().cast(), &n,
                    alpha.as_mut_ptr().cast(), beta.as_mut_ptr().cast(), unused.as_mut_ptr().cast(), &1,
                    vectors.as_mut_ptr().cast(), &n, work.as_mut_ptr().cast(), &(WORK as c_int), reals.as_mut_ptr(),
                    &mut info);
            };
            assert_eq!(info, 0);
        });
    });
}

fn config() -> Criterion {
    tonefit::use_single_threaded_blas();
    Criterion::default().warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2))
}

criterion_group!(name = benches; config = config(); targets = real, complex);
criterion_main!(benches);
