//! Input that holds no tone or makes no sense gets a typed error or a status: never a panic or a row that is not finite.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tonefit::{Analyzer, Complex64, Error, Fit, Frame, Method, Sample, Workspace};

use crate::builder;

const LONGEST: usize = 40;

/// A name, and the value of sample k of n.
type Shape = (&'static str, fn(usize, usize) -> f64);

fn tone(k: usize) -> f64 {
    (0.9 * k as f64 + 0.3).cos()
}

const SIGNALS: [Shape; 18] = [
    ("zero", |_, _| 0.0),
    ("constant", |_, _| -3.3),
    ("all missing", |_, _| f64::NAN),
    ("one present", |k, n| if k == n / 2 { 1.0 } else { f64::NAN }),
    ("the ends present", |k, n| if k < 3 || k + 3 >= n { tone(k) } else { f64::NAN }),
    ("every other missing", |k, _| if k % 2 == 0 { tone(k) } else { f64::NAN }),
    ("first spike", |k, _| f64::from(k == 0)),
    ("middle spike", |k, n| f64::from(k == n / 2)),
    ("last spike", |k, n| f64::from(k + 1 == n)),
    ("step", |k, n| f64::from(2 * k >= n)),
    ("ramp", |k, _| k as f64),
    ("alternating", |k, _| if k % 2 == 0 { 1.0 } else { -1.0 }),
    ("subnormal", |k, _| 1e-320 * tone(k)),
    ("huge", |k, _| f64::MAX * tone(k)),
    ("huge ramp", |k, n| f64::MAX / n as f64 * k as f64),
    ("explosive", |k, _| 1e-150 * 1e7_f64.powi(k as i32) * tone(k)),
    ("infinite", |k, n| if k == n / 2 { f64::INFINITY } else { tone(k) }),
    ("tone", |k, _| tone(k)),
];

const DERIVATIVES: [Shape; 7] = [
    ("zero", |_, _| 0.0),
    ("all missing", |_, _| f64::NAN),
    ("one present", |k, _| if k == 1 { 1.0 } else { f64::NAN }),
    ("unrelated", |k, _| tone(k * k)),
    ("of the wrong sign", |k, _| tone(k)),
    ("vast", |k, _| -1e35 * tone(k)),
    ("infinite", |_, _| f64::NEG_INFINITY),
];

trait Value: Sample {
    fn of(value: f64) -> Self;
}

impl Value for f64 {
    fn of(value: f64) -> Self {
        value
    }
}

impl Value for Complex64 {
    fn of(value: f64) -> Self {
        Self::new(0.8 * value, -0.6 * value)
    }
}

fn values<T: Value>((_, shape): Shape, count: usize) -> Vec<T> {
    (0..count).map(|k| T::of(shape(k, count))).collect()
}

fn is_sound(fit: &Fit) -> bool {
    let row_is_sound = |tone: &tonefit::Tone| {
        [tone.frequency, tone.amplitude, tone.phase, tone.decay].iter().all(|value| value.is_finite())
            && !tone.snr_db.is_infinite()
            && tone.amplitude >= 0.0
            && tone.phase.abs() <= std::f64::consts::PI
            && crate::sds(tone).iter().all(|&sd| sd.is_nan() || (sd.is_finite() && sd >= 0.0))
    };
    fit.residual_rms().is_finite() && fit.tones().iter().all(row_is_sound)
}

/// Runs one method under each kind of model, and collects what goes wrong.
struct Sweep {
    analyzers: Vec<(String, Analyzer)>,
    workspace: Workspace,
    faults: Vec<String>,
}

impl Sweep {
    fn new(method: Method) -> Self {
        let mut analyzers = Vec::new();
        for damped in [false, true] {
            let options = builder(1.0).method(method).damped(damped);
            analyzers.push((format!("damped {damped}"), options.clone().build().unwrap()));
            analyzers.push((format!("damped {damped}, 2 tones"), options.tones(2).build().unwrap()));
        }
        Self { analyzers, workspace: Workspace::new(), faults: Vec::new() }
    }

    fn check(&mut self, frame: Frame<'_>, name: &str) {
        for (options, analyzer) in &self.analyzers {
            match catch_unwind(AssertUnwindSafe(|| analyzer.analyze_in(&mut self.workspace, frame))) {
                Ok(Ok(fit)) if !is_sound(&fit) => self.faults.push(format!("{name}, {options}: {:?}", fit.tones())),
                Ok(_) => {}
                Err(_) => self.faults.push(format!("{name}, {options}: a panic")),
            }
        }
    }

    fn signals<T: Value>(&mut self, kind: &str) {
        for count in 0..=LONGEST {
            for shape in SIGNALS {
                self.check(Frame::new(&values::<T>(shape, count)), &format!("{count} {kind} samples, {}", shape.0));
            }
        }
    }

    fn derivatives<T: Value>(&mut self, kind: &str) {
        for count in 0..=LONGEST {
            // The tone meets every derivative at every length. The other signals take turns.
            for (turn, derivative) in DERIVATIVES.into_iter().enumerate() {
                for shape in [SIGNALS[SIGNALS.len() - 1], SIGNALS[(count + turn) % SIGNALS.len()]] {
                    let (x, measured) = (values::<T>(shape, count), values::<T>(derivative, count));
                    let name =
                        |order| format!("{count} {kind} samples, {}, {order} derivative {}", shape.0, derivative.0);
                    self.check(Frame::new(&x).with_first_derivative(&measured), &name("first"));
                    self.check(Frame::new(&x).with_second_derivative(&measured), &name("second"));
                }
            }
        }
    }

    #[track_caller]
    fn assert_no_fault(&self) {
        assert!(self.faults.is_empty(), "{} faults:\n{}", self.faults.len(), self.faults.join("\n"));
    }
}

#[test]
fn every_method_survives_degenerate_signals_of_every_short_length() {
    for &method in Method::ALL {
        let mut sweep = Sweep::new(method);
        sweep.signals::<f64>(&format!("{method} real"));
        sweep.signals::<Complex64>(&format!("{method} complex"));
        sweep.assert_no_fault();
    }
}

#[test]
fn every_method_survives_degenerate_derivatives_of_every_short_length() {
    for &method in Method::ALL {
        let mut sweep = Sweep::new(method);
        sweep.derivatives::<f64>(&format!("{method} real"));
        sweep.derivatives::<Complex64>(&format!("{method} complex"));
        sweep.assert_no_fault();
    }
}

#[test]
fn the_default_method_survives_degenerate_signals_in_a_longer_frame() {
    let mut sweep = Sweep::new(Method::Auto);
    for shape in SIGNALS {
        sweep.check(Frame::new(&values::<f64>(shape, 300)), shape.0);
    }
    sweep.assert_no_fault();
}

#[test]
fn errors_name_their_cause() {
    let x = values::<f64>(("tone", |k, _| tone(k)), 32);
    let (mut infinite, complex) = (x.clone(), vec![Complex64::ONE; 32]);
    infinite[7] = f64::INFINITY;
    for &method in Method::ALL {
        let error = |frame: Frame<'_>| builder(1.0).method(method).build().unwrap().analyze(frame).unwrap_err();
        for samples in [&[][..], &[1.0], &[f64::NAN; 32]] {
            assert!(matches!(error(Frame::new(samples)), Error::TooFewSamples { .. }), "{method}: {samples:?}");
        }
        assert!(matches!(error(Frame::new(&infinite)), Error::NotFinite { index: 7, .. }));
        assert!(matches!(error(Frame::new(&x).with_first_derivative(&infinite)), Error::NotFinite { index: 7, .. }));
        let mismatch = error(Frame::new(&x).with_second_derivative(&x[1..]));
        assert!(matches!(mismatch, Error::LengthMismatch { found: 31, expected: 32, .. }));
        assert_eq!(error(Frame::new(&x).with_first_derivative(&complex)), Error::MixedKinds);
    }
}

#[test]
fn a_frame_over_the_limit_is_refused_before_it_is_read() {
    let one = ndarray::arr1(&[1.0]);
    for &method in Method::ALL {
        let frame = one.broadcast(method.max_frame_len() + 1).unwrap();
        let error = builder(1.0).method(method).build().unwrap().analyze(frame).unwrap_err();
        assert!(matches!(error, Error::TooManySamples { limit, .. } if limit == method.max_frame_len()));
    }
}
