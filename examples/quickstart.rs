//! Finds two tones half an FFT bin apart, in 12-bit readings, with error bars.
//!
//! It needs only the lean library: `default-features = false, features = ["openblas-system"]`.

use std::f64::consts::TAU;

use tonefit::Analyzer;

fn main() -> Result<(), tonefit::Error> {
    // Half a second of 50 Hz, with a weaker tone at 51 Hz and an offset. Put your own samples here.
    let sample_rate = 1000.0;
    let volts = |t: f64| 0.1 + 1.5 * (TAU * 50.0 * t).cos() + 0.3 * (TAU * 51.0 * t + 1.0).cos();
    let step = 4.0 / 4096.0;
    let samples: Vec<f64> = (0..500).map(|k| (volts(f64::from(k) / sample_rate) / step).round() * step).collect();

    // Neither the count of tones nor the level of the noise is given.
    let analyzer = Analyzer::builder(sample_rate).build()?;
    let fit = analyzer.analyze(&samples)?;

    for tone in fit.tones() {
        let amplitude = format!("{:.5} ± {:.5} V", tone.amplitude, tone.amplitude_sd);
        if tone.is_offset() {
            println!("offset of {amplitude}");
        } else {
            let frequency = format!("{:.5} ± {:.5} Hz", tone.frequency, tone.frequency_sd);
            println!("{frequency}, {amplitude}, phase {:+.4} rad ({})", tone.phase, tone.status);
        }
    }
    println!("residual of {:.5} V rms", fit.residual_rms());
    Ok(())
}
