//! The Rust side of `overhead.py`: `library FILE FRAME THREADS batch|loop`.
//!
//! For each line on standard input, it analyses the file's raw `f64` samples and prints the seconds and the tones.

use std::error::Error;
use std::io::stdin;
use std::time::Instant;

use ndarray::ArrayView2;
use tonefit::{Analyzer, Workspace};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, frame, threads, mode] = &arguments[..] else { return Err("run overhead.py instead".into()) };
    let bytes = std::fs::read(path)?;
    let samples: Vec<f64> = bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk)).collect();
    let frame: usize = frame.parse()?;
    let frames = ArrayView2::from_shape((samples.len() / frame, frame), &samples)?;

    tonefit::use_single_threaded_blas();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build()?;
    let (analyzer, mut workspace) = (Analyzer::builder(1.0).build()?, Workspace::new());
    for _ in stdin().lines() {
        let began = Instant::now();
        let fits = match mode.as_str() {
            "loop" => frames.outer_iter().map(|frame| analyzer.analyze_in(&mut workspace, frame)).collect(),
            _ => pool.install(|| analyzer.analyze_frames(frames)),
        };
        let seconds = began.elapsed().as_secs_f64();
        println!("{seconds} {}", fits.iter().flatten().map(|fit| fit.tones().len()).sum::<usize>());
    }
    Ok(())
}
