//! Every kind of number, in every kind of container, through the public interface.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, AsArray};
use tonefit::derivative::Derivative;
use tonefit::{Analyzer, Complex32, Fit, Frame, Sample, pencil};

fn analyzer() -> Analyzer {
    Analyzer::builder(1.0).build().unwrap()
}

/// As text, in which NaN equals itself.
#[track_caller]
fn assert_same(one: &Fit, other: &Fit) {
    assert_eq!(format!("{one:?}"), format!("{other:?}"));
}

fn counts() -> Vec<i16> {
    (0..200).map(|k| (3000.0 * (0.7 * f64::from(k)).cos()).round() as i16).collect()
}

#[test]
fn integers_are_taken_at_their_value_and_give_floats() {
    let (counts, analyzer) = (counts(), analyzer());
    let floats: Vec<f64> = counts.iter().map(|&count| count.into()).collect();
    let fit = analyzer.analyze(&counts).unwrap();
    assert_same(&fit, &analyzer.analyze(&floats).unwrap());
    assert_eq!(fit.residual(&counts).unwrap(), fit.residual(&floats).unwrap());
    let slope = Derivative::FiniteDifference(2);
    assert_eq!(slope.first(&counts, 0.1).unwrap()[1..199], slope.first(&floats, 0.1).unwrap()[1..199]);
    let streamed = analyzer.stream::<i16>(200, 200).unwrap().push(&counts).next().unwrap();
    assert_same(&streamed.fit.unwrap(), &fit);
}

#[test]
fn references_to_arrays_are_samples() {
    let (row, rows) = (Array1::from(counts()), Array2::from_shape_vec((2, 100), counts()).unwrap());
    let (one, two): (&ArrayRef1<i16>, &ArrayRef2<i16>) = (&row, &rows);
    let fit = analyzer().analyze(one).unwrap();
    assert_same(&fit, &analyzer().analyze(Frame::new(one)).unwrap());
    assert_eq!(fit.residual(one).unwrap(), fit.residual(&row).unwrap());
    let second = analyzer().analyze_frames(two).remove(1).unwrap();
    assert_same(&second, &analyzer().analyze(&counts()[100..]).unwrap());
}

#[test]
fn a_caller_may_be_generic_or_name_the_type() {
    fn residual<'a, T: Sample>(fit: &Fit, samples: impl AsArray<'a, T>) -> Vec<T> {
        fit.residual(samples).unwrap()
    }
    let boxed: Box<[f32]> = counts().into_iter().map(f32::from).collect();
    let fit = analyzer().analyze(Frame::new::<f32>(&boxed)).unwrap();
    assert!(residual(&fit, &boxed).iter().all(|left| left.abs() < 1.0));
}

#[test]
fn the_theorems_take_single_precision() {
    let x = [0.0, 1.0, 2.0].map(|t: f32| (0.7 * t + 1.0).cos());
    let real =
        pencil::Options::new().decompose(Frame::new(&x).with_second_derivative(&x.map(|x| -0.49 * x)), 1.0).unwrap();
    assert!((real[0].frequency * TAU - 0.7).abs() < 1e-6);
    let y = Complex32::from_polar(2.0, 0.5);
    let complex = pencil::Options::new()
        .decompose(Frame::new(&[y]).with_first_derivative(&[y * Complex32::I * 40.0]), 1.0)
        .unwrap();
    assert!((complex[0].frequency * TAU - 40.0).abs() < 1e-4);
}
