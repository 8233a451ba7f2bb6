//! The paper's Table 2, with the errors of the pencil and of the default method beside the paper's.
//!
//! `cargo run --release --example table2`

use std::f64::consts::{PI, TAU};

use tonefit::simulate::{Signal, paper};
use tonefit::{Analyzer, Complex64, Error, Frame, Method, Tone};

const RATE: f64 = 299.0;

/// Errors in frequency (Hz), amplitude and phase (degrees), for each tone of Table 1.
type Errors = [[f64; 3]; 10];

const PAPER_REAL: Errors = [
    [-5.76e-12, 2.07e-12, 1.22e-10],
    [3.41e-13, 2.19e-13, -7.68e-12],
    [9.54e-11, 7.79e-10, -2.23e-9],
    [1.99e-9, -7.77e-10, -4.39e-8],
    [1.14e-13, 4.26e-14, -4.49e-12],
    [1.25e-12, 4.68e-13, -4.56e-11],
    [-2.56e-13, 9.70e-13, -3.36e-12],
    [-8.81e-13, -8.34e-14, 2.02e-11],
    [3.41e-13, -9.43e-14, -8.92e-12],
    [3.41e-13, -4.11e-15, -7.67e-12],
];

const PAPER_COMPLEX: Errors = [
    [-1.99e-13, -2.00e-14, 1.80e-12],
    [0.0, 0.0, -3.98e-13],
    [-5.18e-9, -4.23e-8, 6.92e-8],
    [6.41e-7, -2.51e-7, -6.72e-6],
    [3.50e-11, -6.50e-13, -4.22e-10],
    [2.20e-11, -3.09e-12, -2.09e-10],
    [9.95e-13, -1.90e-13, -6.20e-12],
    [0.0, -2.00e-15, 0.0],
    [0.0, -1.30e-14, 1.99e-12],
    [0.0, -6.99e-15, -4.23e-12],
];

fn main() -> Result<(), Error> {
    let real: Signal<f64> = paper::table_1(RATE)?;
    let (x, second) = (real.samples(0..39), real.second_derivative(0..39));
    println!("Real signal: 39 samples and their second derivative, at {RATE} Hz\n");
    print_table(Frame::new(&x).with_second_derivative(&second), real.tones(), &PAPER_REAL)?;

    let complex: Signal<Complex64> = paper::table_1(RATE)?;
    let (y, first) = (complex.samples(0..19), complex.first_derivative(0..19));
    println!("\nComplex signal: 19 samples and their first derivative, at {RATE} Hz\n");
    print_table(Frame::new(&y).with_first_derivative(&first), complex.tones(), &PAPER_COMPLEX)
}

fn print_table(frame: Frame<'_>, truth: &[Tone], paper: &Errors) -> Result<(), Error> {
    let sources = [*paper, errors(Method::Pencil, frame, truth)?, errors(Method::Auto, frame, truth)?];
    let print_row = |label: &str, value: &dyn Fn(&Errors, usize) -> f64| {
        let group = |quantity| sources.map(|errors| format!("{:>11.2e}", value(&errors, quantity))).concat();
        println!("{label:>7}  {}  {}  {}", group(0), group(1), group(2));
    };
    println!("{:7}  {:>33}  {:>33}  {:>33}", "", "error in frequency (Hz)", "error in amplitude", "error in phase (°)");
    let names = format!("{:>11}{:>11}{:>11}", "paper", "pencil", "auto");
    println!("{:>7}  {names}  {names}  {names}", "f (Hz)");
    for (row, tone) in truth.iter().enumerate() {
        print_row(&tone.frequency.to_string(), &|errors, quantity| errors[row][quantity]);
    }
    print_row("largest", &|errors, quantity| errors.iter().map(|row| row[quantity].abs()).fold(0.0, f64::max));
    Ok(())
}

fn errors(method: Method, frame: Frame<'_>, truth: &[Tone]) -> Result<Errors, Error> {
    let fit = Analyzer::builder(RATE).method(method).build()?.analyze(frame)?;
    assert_eq!(fit.tones().len(), truth.len(), "{method} found another count of tones");
    Ok(std::array::from_fn(|row| {
        let (found, tone) = (fit.tones()[row], truth[row]);
        let turn = found.phase - tone.phase;
        let phase = if turn.abs() > PI { turn - TAU.copysign(turn) } else { turn };
        [found.frequency - tone.frequency, found.amplitude - tone.amplitude, phase.to_degrees()]
    }))
}
