//! The paper's Theorem 1: ten tones, some above half the rate, from 39 samples and their second derivative.

use tonefit::pencil;
use tonefit::simulate::paper;

fn main() -> Result<(), tonefit::Error> {
    let signal = paper::table_1::<f64>(299.0)?;
    let (x, second_derivative) = (signal.samples(0..39), signal.second_derivative(0..39));
    for tone in pencil::decompose_real(&x, &second_derivative, 299.0)? {
        println!("{:.9} Hz, amplitude {:.9}", tone.frequency, tone.amplitude);
    }
    Ok(())
}
