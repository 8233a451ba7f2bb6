//! The rate and the gaps of a binary recording that stores each sample's time, by the same rule
//! as in a table.

use super::error::Warnings;
use super::gaps::Gap;
use super::source::Result;
use super::table::grid::{Even, Fault, Grid, Stepper, Tick, round_rate};

/// Times from which the usual step is first estimated.
const FIRST_TIMES: usize = 1024;
/// Past this many missing samples for each one present, a leap is a fault of the clock.
const MAX_MISSING_RATIO: u64 = 100;
/// The list of gaps is held in memory.
const MAX_GAPS: usize = 1 << 20;

/// Times that rise by whole multiples of one step.
#[derive(Debug)]
pub(super) struct Clock {
    even: Even,
    gaps: Vec<Gap>,
}

impl Clock {
    /// Fits a clock to the `count` times that `pass` visits, or says why they are uneven.
    ///
    /// `rounding` gives the precision of a time of some size. Gaps take a second pass.
    pub(super) fn fit(
        count: u64,
        mut pass: impl FnMut(&mut dyn FnMut(f64)) -> Result<()>,
        rounding: impl Fn(f64) -> f64,
    ) -> Result<std::result::Result<Self, String>> {
        let (mut early, mut grid) = (Vec::new(), None::<Grid>);
        let (mut first, mut number) = (None, 0);
        let add =
            |grid: &mut Grid, tick: Tick, number| grid.add(Some(tick).filter(|tick| tick.time.is_finite()), number);
        pass(&mut |time| {
            let tick = Tick { time: time - *first.get_or_insert(time), rounding: rounding(time) };
            number += 1;
            if let Some(grid) = &mut grid {
                return add(grid, tick, number);
            }
            early.push(tick);
            if early.len() == FIRST_TIMES || number == count {
                let grid = grid.insert(Grid::new(Stepper::new(&early)));
                (1..).zip(&early).for_each(|(number, &tick)| add(grid, tick, number));
            }
        })?;
        let mut stepper = Stepper::new(&early);
        let (Some(grid), Some(first)) = (grid.filter(|_| stepper.usual().is_finite()), first) else {
            return Ok(Err("the times do not rise".into()));
        };
        let even = match grid.finish(count.saturating_mul(MAX_MISSING_RATIO)) {
            Ok(even) => even,
            Err((number, fault)) => {
                return Ok(Err(format!("the times are uneven at sample {number}: {}", explain(fault))));
            }
        };
        let (mut gaps, mut stored) = (Vec::new(), 0);
        if even.missing > 0 {
            pass(&mut |time| {
                let steps = if stored == 0 { 1 } else { stepper.advance(time - first) as u64 };
                gaps.extend((steps > 1 && gaps.len() <= MAX_GAPS).then(|| Gap { after: stored, length: steps - 1 }));
                stored += 1;
            })?;
        }
        Ok(if gaps.len() > MAX_GAPS {
            Err(format!("the times have more than {MAX_GAPS} gaps"))
        } else {
            Ok(Self { even, gaps })
        })
    }

    /// Samples per unit of time, where a stored time of 1 is `tick` units.
    pub(super) fn rate(&self, tick: f64) -> f64 {
        round_rate(self.even.step * tick, self.even.doubt)
    }

    /// The gaps, having told the user of them and of any doubt.
    pub(super) fn into_gaps(self, warnings: &mut Warnings) -> Vec<Gap> {
        let Even { missing, first_gap, is_coarse, drift, .. } = self.even;
        if missing > 0 {
            warnings.push(format!(
                "the times leave gaps, first before sample {first_gap}; missing samples in all: {missing}"
            ));
        }
        if let Some(number) = drift {
            warnings.push(format!(
                "the times drift from sample {number} on; their mean rate is used, unless --rate is given"
            ));
        }
        if is_coarse {
            warnings.push("the times are too coarse to show gaps; no sample is taken as missing");
        }
        self.gaps
    }
}

fn explain(fault: Fault) -> String {
    match fault {
        Fault::Unreadable => "it has none".into(),
        Fault::Step { step, usual } => format!("a step of {step:.5e} among steps of {usual:.5e}"),
        Fault::Drift => "they stray from any one rate".into(),
        Fault::Gap { samples } => format!("a leap of {samples:.3e} steps"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(times: impl Iterator<Item = f64> + Clone) -> std::result::Result<Clock, String> {
        let pass = |visit: &mut dyn FnMut(f64)| {
            times.clone().for_each(visit);
            Ok(())
        };
        Clock::fit(times.clone().count() as u64, pass, |_| 1.0).unwrap()
    }

    #[test]
    fn rounded_times_give_the_mean_step_and_their_gaps() {
        let kept = (0..20_000).filter(|k| !(5..8).contains(k) && !(9000..15_000).contains(k));
        let found = clock(kept.map(|k| (f64::from(k) * 1e6 / 15_360.0).round())).unwrap();
        assert!((found.even.step - 1e6 / 15_360.0).abs() <= 1.0 / 20_000.0);
        assert_eq!(found.gaps, [Gap { after: 5, length: 3 }, Gap { after: 8997, length: 6000 }]);
        assert_eq!(found.rate(1e-6), 15_360.0);
    }

    #[test]
    fn uneven_times_are_refused() {
        for times in [&[0.0, 100.0, 200.0, 350.0, 450.0][..], &[0.0, 100.0, 100.0, 200.0], &[0.0, 100.0, 200.0, 1e18]] {
            assert!(clock(times.iter().copied()).unwrap_err().contains("uneven"));
        }
        for times in [&[][..], &[1.0], &[0.0; 5], &[3.0, 2.0, 1.0], &[f64::NAN; 3]] {
            assert!(clock(times.iter().copied()).is_err());
        }
    }

    #[test]
    fn a_drifting_rate_is_told() {
        let found = clock((0..1000).map(|k| f64::from(k) * (1000.0 + 0.002 * f64::from(k)))).unwrap();
        let mut warnings = Warnings::new("test");
        assert!(found.into_gaps(&mut warnings).is_empty() && warnings.take()[0].to_string().contains("drift"));
    }
}
