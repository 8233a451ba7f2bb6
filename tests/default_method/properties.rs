//! Random tones in, the same tones out, at any scale and rate.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tonefit::{Complex64, Sample, Tone};

use crate::{assert_close, builder, exact, fit};

#[derive(Debug, Clone)]
struct Case {
    /// Place within its slot of the band, amplitude, phase, and decay over the frame.
    tones: Vec<(f64, f64, f64, f64)>,
    count: usize,
    scale: f64,
    rate: f64,
}

fn case() -> impl Strategy<Value = Case> {
    let tones = prop::collection::vec((0.2..0.8, 0.01..1.0, -PI..PI, -2.0..4.0), 1..=6);
    (tones, 64..600_usize, -150.0..150.0, -9.0..12.0).prop_map(|(tones, count, scale, rate)| Case {
        tones,
        count,
        scale: 10f64.powf(scale),
        rate: 10f64.powf(rate),
    })
}

impl Case {
    /// The tones share the band from `lowest` to half the rate.
    fn comes_back<T: Sample>(&self, lowest: f64, damped: bool) {
        let (width, bin) = ((0.5 - lowest) / self.tones.len() as f64, self.rate / self.count as f64);
        let tone = |(slot, &(place, amplitude, phase, decay)): (u8, _)| {
            Tone::new(self.rate * (lowest + width * (f64::from(slot) + place)), amplitude * self.scale, phase)
                .with_decay(if damped { decay * bin } else { 0.0 })
        };
        let truth: Vec<Tone> = (0..).zip(&self.tones).map(tone).collect();
        let fit = fit(builder(self.rate).damped(damped), &exact::<T>(&truth, self.rate, self.count));
        // Rounding error is 1e-16 of the strongest tone, which may be 10⁴ times the weakest.
        assert_close(fit.tones(), &truth, [1e-9 * bin, 1e-9 * self.scale, 1e-8, 1e-8 * bin]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        max_shrink_iters: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn real_tones_come_back(case in case()) {
        case.comes_back::<f64>(0.0, false);
    }

    #[test]
    fn complex_tones_come_back(case in case()) {
        case.comes_back::<Complex64>(-0.5, false);
    }

    #[test]
    fn real_modes_come_back_with_their_decays(case in case()) {
        case.comes_back::<f64>(0.0, true);
    }

    #[test]
    fn complex_modes_come_back_with_their_decays(case in case()) {
        case.comes_back::<Complex64>(-0.5, true);
    }
}
