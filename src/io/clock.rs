//! The rate and the gaps of a binary recording that stores each sample's time.

use super::gaps::Gap;
use super::source::Result;

/// Steps from which the usual step is first estimated.
const FIRST_STEPS: usize = 4096;
/// The share of a step by which a time may be off, beyond the rounding of its type.
const JITTER: f64 = 0.1;
/// The share of a step by which times may stray from the mean rate before the user is told.
const DRIFT: f64 = 0.5;
/// Past this many missing samples for each one present, a jump is a fault of the clock.
const MAX_MISSING_RATIO: f64 = 100.0;
const MAX_GAPS: usize = 1 << 20;

/// Times that rise by whole multiples of one step.
#[derive(Debug, PartialEq)]
pub(super) struct Clock {
    /// The mean step.
    pub(super) step: f64,
    pub(super) gaps: Vec<Gap>,
    /// What to tell the user if the step changes slowly.
    pub(super) warning: Option<String>,
}

/// Fits a clock to the times that `pass` visits, or says why they are uneven.
///
/// `resolution` gives the rounding of a time of some size. There are three passes, so that no
/// times are kept.
pub(super) fn fit(
    mut pass: impl FnMut(&mut dyn FnMut(f64)) -> Result<()>,
    resolution: impl Fn(f64) -> f64,
) -> Result<std::result::Result<Clock, String>> {
    let (mut early, mut count) = (Vec::new(), 0_u64);
    pass(&mut |time| {
        early.extend((early.len() <= FIRST_STEPS).then_some(time));
        count += 1;
    })?;
    let Some(usual) = usual_step(&early) else {
        return Ok(Err("the times do not rise".into()));
    };

    let (first, mut last) = (early[0], early[0]);
    let (mut gaps, mut fault, mut stored, mut missing) = (Vec::new(), None, 0, 0.0);
    pass(&mut |time| {
        if stored > 0 && fault.is_none() {
            // Once there are enough, the steps so far tell the step best, which long gaps need.
            let step =
                if stored > FIRST_STEPS as u64 { (last - first) / ((stored - 1) as f64 + missing) } else { usual };
            let steps = ((time - last) / step).round();
            let is_whole = (time - last - steps * step).abs() <= JITTER * step + resolution(time);
            missing += steps - 1.0;
            if !(is_whole && steps >= 1.0 && missing <= MAX_MISSING_RATIO * count as f64 && gaps.len() < MAX_GAPS) {
                let (number, found) = (stored + 1, time - last);
                fault = Some(format!(
                    "the times are uneven: the step to sample {number} is {found:.6e}, and the usual one {step:.6e}"
                ));
            } else if steps > 1.0 {
                gaps.push(Gap { after: stored, length: steps as u64 - 1 });
            }
        }
        (last, stored) = (time, stored + 1);
    })?;
    if let Some(fault) = fault {
        return Ok(Err(fault));
    }

    let step = (last - first) / ((count - 1) as f64 + missing);
    let (mut ahead, mut stored, mut index, mut drift) = (gaps.iter().peekable(), 0, 0, 0.0_f64);
    pass(&mut |time| {
        index += ahead.next_if(|gap| gap.after == stored).map_or(0, |gap| gap.length);
        drift = drift.max(((time - first - index as f64 * step).abs() - resolution(time)) / step);
        (stored, index) = (stored + 1, index + 1);
    })?;
    let warning = (drift > DRIFT)
        .then(|| format!("the rate drifts: times stray by up to {drift:.1} samples from the mean rate, which is used"));
    Ok(Ok(Clock { step, gaps, warning }))
}

/// The mean of the steps that are near the median.
fn usual_step(times: &[f64]) -> Option<f64> {
    let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let median = *steps.get(steps.len().checked_sub(1)? / 2)?;
    steps.retain(|step| (step - median).abs() <= 0.5 * median);
    Some(steps.iter().sum::<f64>() / steps.len() as f64).filter(|&step| step > 0.0 && step.is_finite())
}

/// The rate of this step, without the rounding error that would make 1000 into 999.9999999999999.
pub(super) fn rate_of(step: f64) -> f64 {
    format!("{:.12e}", step.recip()).parse().unwrap_or(step.recip())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(times: impl Iterator<Item = f64> + Clone) -> std::result::Result<Clock, String> {
        let pass = |visit: &mut dyn FnMut(f64)| {
            times.clone().for_each(visit);
            Ok(())
        };
        fit(pass, |_| 1.0).unwrap()
    }

    #[test]
    fn rounded_times_give_the_mean_step_and_their_gaps() {
        let kept = (0..20_000).filter(|k| !(5..8).contains(k) && !(9000..15_000).contains(k));
        let found = clock(kept.map(|k| (f64::from(k) * 65.104).round())).unwrap();
        assert!((found.step - 65.104).abs() <= 1.0 / 20_000.0);
        assert_eq!(found.gaps, [Gap { after: 5, length: 3 }, Gap { after: 8997, length: 6000 }]);
        assert_eq!(found.warning, None);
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
        let found = clock((0..1000).map(|k| f64::from(k) * (1000.0 + 0.01 * f64::from(k)))).unwrap();
        assert!(found.warning.unwrap().contains("drifts"));
    }
}
