//! Seeded trials of an analyzer against the bound.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::{Noise, Signal, cramer_rao_bound};
use crate::analyzer::{Analyzer, Workspace};
use crate::types::error::{ConfigError, Error};
use crate::types::sample::Sample;
use crate::types::tone::{Tone, wrap_phase};

/// Trials are summed in this many lots, whatever the number of threads, so that rounding does not depend on it.
const LOTS: usize = 256;
/// An estimate this many of the bound's deviations away is still the tone, even if that is more than a bin.
const REACH_IN_DEVIATIONS: f64 = 5.0;

/// One signal in fresh noise, again and again. The analyzer is handed the noisy samples and nothing else.
///
/// A tone counts as *found* when an estimate lies within one FFT bin of it (or five of the bound's deviations, if that
/// is more) and less than halfway to the next tone. Errors are those of the tones found, so read them together with
/// how often that was. The offset is part of the signal but is not scored.
///
/// ```
/// use tonefit::simulate::{Noise, Signal, Trials};
/// use tonefit::{Analyzer, Tone};
///
/// let signal = Signal::<f64>::new(&[Tone::new(0.123, 1.0, 0.0)], 1.0)?;
/// let trials = Trials::new(&signal, 128, &Noise::new(0.1, 1)?, false)?;
/// let score = trials.run(&Analyzer::builder(1.0).build()?, 100)?;
/// println!("{} times the bound's squared error", score.over_bound.frequency);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Trials<T> {
    clean: Vec<T>,
    noise: Noise,
    sample_rate: f64,
    /// Each scored tone with its bound, and how far from it an estimate may lie.
    targets: Vec<(Tone, f64)>,
}

/// One figure for each parameter of a tone. NaN where there is nothing to average, or no bound.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// For the frequency.
    pub frequency: f64,
    /// For the amplitude.
    pub amplitude: f64,
    /// For the phase, in radians.
    pub phase: f64,
    /// For the decay.
    pub decay: f64,
}

/// How an analyzer did in [`Trials`]. All but `time` is the same for any number of threads.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Trials run.
    pub trials: usize,
    /// Trials in which every tone was found.
    pub all_found: usize,
    /// Trials in which every tone was found and no other was reported.
    pub exact: usize,
    /// Trials in which the analyzer returned an error.
    pub failed: usize,
    /// The first of those errors.
    pub first_error: Option<Error>,
    /// The mean of squared error over the bound's variance, across all tones found: 1 is at the bound.
    pub over_bound: Parameters,
    /// Each tone by itself, in the signal's order.
    pub tones: Vec<ToneScore>,
    /// The median time of one analysis, on one thread.
    pub time: Duration,
}

/// How one tone was measured in [`Trials`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ToneScore {
    /// The true tone, with the [bound](cramer_rao_bound) as its standard deviations.
    pub truth: Tone,
    /// Trials in which it was found.
    pub found: usize,
    /// The mean of estimate less truth, over those trials.
    pub mean_error: Parameters,
    /// The mean of its square.
    pub mean_squared_error: Parameters,
}

impl<T: Sample> Trials<T> {
    /// Trials on the first `count` samples of `signal`, with noise from `noise`'s seed. `damped` says whether the
    /// bound takes the decays as unknown, as [`AnalyzerBuilder::damped`](crate::AnalyzerBuilder::damped) does.
    ///
    /// # Errors
    /// As [`cramer_rao_bound`].
    pub fn new(signal: &Signal<T>, count: usize, noise: &Noise, damped: bool) -> Result<Self, Error> {
        let mut tones = cramer_rao_bound(signal, count, noise, damped)?;
        tones.retain(|tone| !tone.is_offset());
        let bin = signal.sample_rate() / count as f64;
        let target = |tone: &Tone| {
            let gaps = tones.iter().map(|other| distance(tone, other, damped)).filter(|&gap| gap > 0.0);
            let deviation = tone.frequency_sd.hypot(tone.decay_sd / std::f64::consts::TAU);
            (*tone, gaps.fold(bin.max(REACH_IN_DEVIATIONS * deviation), |reach, gap| reach.min(gap / 2.0)))
        };
        let targets = tones.iter().map(target).collect();
        Ok(Self { clean: signal.samples(0..count), noise: noise.clone(), sample_rate: signal.sample_rate(), targets })
    }

    /// The noisy samples of the trial with this number, from 0. Every analyzer gets the same.
    #[must_use]
    pub fn samples(&self, trial: usize) -> Vec<T> {
        let mut samples = self.clean.clone();
        self.noise.of_trial(trial).add_to(&mut samples);
        samples
    }

    /// Runs `trials` trials in parallel, on the caller's rayon pool.
    ///
    /// # Errors
    /// [`ConfigError`] if the analyzer's sample rate is not the signal's.
    pub fn run(&self, analyzer: &Analyzer, trials: usize) -> Result<Score, ConfigError> {
        self.run_with_progress(analyzer, trials, || ())
    }

    /// As [`run`](Self::run), and calls `progress` after each trial.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_with_progress(
        &self,
        analyzer: &Analyzer,
        trials: usize,
        progress: impl Fn() + Sync,
    ) -> Result<Score, ConfigError> {
        if analyzer.sample_rate() != self.sample_rate {
            let reason = format!("the analyzer's is {}, the signal's {}", analyzer.sample_rate(), self.sample_rate);
            return Err(ConfigError::new("rate", reason));
        }
        let (next, per_lot) = (AtomicUsize::new(0), trials.div_ceil(LOTS));
        // One task for each thread, so that each plans its FFTs once.
        let work = |_| {
            let (mut workspace, mut lots) = (Workspace::new(), Vec::new());
            while let first = next.fetch_add(per_lot, Ordering::Relaxed)
                && first < trials
            {
                let mut tally = Tally::new(self.targets.len());
                for trial in first..trials.min(first + per_lot) {
                    let samples = self.samples(trial);
                    let start = Instant::now();
                    let fit = analyzer.analyze_in(&mut workspace, &samples);
                    tally.times.push(start.elapsed());
                    tally.record(&self.targets, fit.as_ref().map(crate::Fit::tones));
                    progress();
                }
                lots.push((first, tally));
            }
            lots
        };
        let mut lots: Vec<_> = (0..rayon::current_num_threads()).into_par_iter().flat_map_iter(work).collect();
        lots.sort_by_key(|&(first, _)| first);
        let total = lots.into_iter().fold(Tally::new(self.targets.len()), |total, (_, lot)| total.merged(lot));
        Ok(total.score(&self.targets))
    }
}

/// How far apart two tones are, as a frequency. Decays that are fitted count too: they alone may tell tones apart.
fn distance(a: &Tone, b: &Tone, damped: bool) -> f64 {
    (a.frequency - b.frequency).hypot(if damped { (a.decay - b.decay) / std::f64::consts::TAU } else { 0.0 })
}

fn deviations(tone: &Tone) -> [f64; 4] {
    [tone.frequency_sd, tone.amplitude_sd, tone.phase_sd, tone.decay_sd]
}

/// Sums over some trials.
#[derive(Debug, Default)]
struct Tally {
    times: Vec<Duration>,
    all_found: usize,
    exact: usize,
    failed: usize,
    first_error: Option<Error>,
    tones: Vec<Sums>,
}

/// One tone's errors, in the order of [`Parameters`].
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    found: usize,
    errors: [f64; 4],
    squares: [f64; 4],
    /// Squares in units of the bound, which stay in range at any scale.
    ratios: [f64; 4],
}

impl Sums {
    fn add(&mut self, other: &Self) {
        self.found += other.found;
        let sum = |a: [f64; 4], b: [f64; 4]| std::array::from_fn(|kind| a[kind] + b[kind]);
        self.errors = sum(self.errors, other.errors);
        self.squares = sum(self.squares, other.squares);
        self.ratios = sum(self.ratios, other.ratios);
    }
}

impl Parameters {
    fn from_fn(figure: impl Fn(usize) -> f64) -> Self {
        Self { frequency: figure(0), amplitude: figure(1), phase: figure(2), decay: figure(3) }
    }
}

impl Tally {
    fn new(tones: usize) -> Self {
        Self { tones: vec![Sums::default(); tones], ..Self::default() }
    }

    fn record(&mut self, targets: &[(Tone, f64)], estimates: Result<&[Tone], &Error>) {
        let estimates = match estimates {
            Ok(tones) => tones.iter().filter(|tone| !tone.is_offset()),
            Err(error) => {
                self.failed += 1;
                self.first_error.get_or_insert_with(|| error.clone());
                return;
            }
        };
        let mut found = 0;
        for ((truth, reach), sums) in targets.iter().zip(&mut self.tones) {
            let away = |tone: &Tone| distance(tone, truth, truth.decay_sd > 0.0);
            let nearest = estimates.clone().min_by(|a, b| away(a).total_cmp(&away(b)));
            let Some(tone) = nearest.filter(|tone| away(tone) < *reach) else { continue };
            let errors = [
                tone.frequency - truth.frequency,
                tone.amplitude - truth.amplitude,
                wrap_phase(tone.phase - truth.phase),
                tone.decay - truth.decay,
            ];
            let ratios = std::array::from_fn(|kind| (errors[kind] / deviations(truth)[kind]).powi(2));
            sums.add(&Sums { found: 1, errors, squares: errors.map(|error| error * error), ratios });
            found += 1;
        }
        self.all_found += usize::from(found == targets.len());
        self.exact += usize::from(found == targets.len() && found == estimates.count());
    }

    fn merged(mut self, later: Self) -> Self {
        self.times.extend(later.times);
        self.all_found += later.all_found;
        self.exact += later.exact;
        self.failed += later.failed;
        self.first_error = self.first_error.or(later.first_error);
        self.tones.iter_mut().zip(&later.tones).for_each(|(sums, more)| sums.add(more));
        self
    }

    fn score(mut self, targets: &[(Tone, f64)]) -> Score {
        let each = || targets.iter().map(|(truth, _)| truth).zip(&self.tones);
        let over_bound = Parameters::from_fn(|kind| {
            let bounded = each().filter(|(truth, _)| deviations(truth)[kind] > 0.0);
            let (total, found) =
                bounded.fold((0.0, 0), |(total, found), (_, sums)| (total + sums.ratios[kind], found + sums.found));
            total / found as f64
        });
        let tones = each().map(|(&truth, sums)| ToneScore {
            truth,
            found: sums.found,
            mean_error: Parameters::from_fn(|kind| sums.errors[kind] / sums.found as f64),
            mean_squared_error: Parameters::from_fn(|kind| sums.squares[kind] / sums.found as f64),
        });
        let tones = tones.collect();
        self.times.sort_unstable();
        let time = self.times.get(self.times.len() / 2).copied().unwrap_or_default();
        let Self { all_found, exact, failed, first_error, .. } = self;
        Score { trials: self.times.len(), all_found, exact, failed, first_error, over_bound, tones, time }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two tones half a bin apart, on an offset.
    fn trials() -> Trials<f64> {
        let tones = [Tone::new(20.0, 1.0, 3.1), Tone::new(20.5, 0.5, 0.0), Tone::new(0.0, 2.0, 0.0)];
        Trials::new(&Signal::new(&tones, 64.0).unwrap(), 64, &Noise::new(1e-3, 5).unwrap(), false).unwrap()
    }

    #[test]
    fn estimates_are_scored_against_the_nearest_tone() {
        let targets = trials().targets;
        let [first, second] = [0, 1].map(|index| targets[index].0);
        let off = |tone: Tone| Tone { frequency: tone.frequency + 2.0 * tone.frequency_sd, ..tone };
        let mut tally = Tally::new(2);
        tally.record(&targets, Ok(&[Tone::new(0.0, 2.0, 0.0), off(first), off(second)]));
        tally.record(&targets, Ok(&[off(first), off(second), Tone::new(9.0, 1.0, 0.0)]));
        tally.record(&targets, Ok(&[Tone { phase: -3.1, ..off(first) }]));
        tally.record(&targets, Err(&Error::MixedKinds));

        let score = tally.score(&targets);
        assert_eq!((score.all_found, score.exact, score.failed), (2, 1, 1));
        assert_eq!((score.tones[0].found, score.tones[1].found), (3, 2));
        assert!((score.over_bound.frequency - 4.0).abs() < 1e-6 && score.over_bound.decay.is_nan());
        assert!((score.tones[0].mean_error.phase - (std::f64::consts::TAU - 6.2) / 3.0).abs() < 1e-12);
    }

    #[test]
    fn the_score_is_the_same_on_any_number_of_threads() {
        let (trials, analyzer) = (trials(), Analyzer::builder(64.0).build().unwrap());
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let score = pool.install(|| trials.run(&analyzer, 301)).unwrap();
            assert_eq!(score.trials, 301);
            format!("{:?}", Score { time: Duration::ZERO, ..score })
        });
        assert_eq!(one, three);
        assert_ne!(trials.samples(0), trials.samples(1));
    }

    #[test]
    fn an_analyzer_at_another_rate_is_refused() {
        assert_eq!(trials().run(&Analyzer::builder(1.0).build().unwrap(), 1).unwrap_err().option(), "rate");
    }
}
