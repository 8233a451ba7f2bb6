//! Every method in seeded trials, over a range of SNR.

use tonefit::simulate::{Score, Signal, ToneScore, Trials};
use tonefit::{Analyzer, Complex64, Method, Sample, Tone};

use super::{Args, Format, chart, progress_bar, scores};
use crate::console::{self, counted};
use crate::failure::Failure;
use crate::output::digits::plain;
use crate::synth::described::{aliased, decibels};

const MOST_LEVELS: usize = 1000;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Trials")]
pub struct Options {
    /// The tones' total power over the noise's, in decibels: a value, a list such as 0,20,60, or FROM:TO[:STEP]
    #[arg(long, value_name = "DB", default_value = "0:60:10", value_parser = levels, allow_hyphen_values = true)]
    snr: Levels,
    /// Trials at each SNR; every method gets the same samples
    #[arg(long, value_name = "N", default_value_t = 100, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    trials: u32,
    /// Tell no method the number of tones
    #[arg(long, conflicts_with = "tones")]
    blind: bool,
    /// Threads that run trials; only the times depend on their number [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    #[arg(allow_negative_numbers = true)]
    threads: Option<u16>,
}

#[derive(Debug, Clone, PartialEq)]
struct Levels(Vec<f64>);

fn levels(text: &str) -> Result<Levels, String> {
    let mut levels = Vec::new();
    for part in text.split(',') {
        let (from, to, step) = match part.split(':').map(decibels).collect::<Result<Vec<_>, _>>()?[..] {
            [only] => (only, only, 1.0),
            [from, to] if from <= to => (from, to, 10.0),
            [from, to, step] if from <= to && step > 0.0 => (from, to, step),
            _ => return Err("a range is FROM:TO or FROM:TO:STEP, rising, such as -10:30:5".to_owned()),
        };
        // Rounded, so that steps of 0.1 reach their end and print as typed.
        let steps = (0..=MOST_LEVELS).map(|index| ((from + step * index as f64) * 1e9).round() / 1e9);
        levels.extend(steps.take_while(|&level| level <= to + 1e-9));
    }
    if levels.len() > MOST_LEVELS {
        return Err(format!("these are more than {MOST_LEVELS} levels; take a larger step"));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    Ok(Levels(levels))
}

/// One method at one SNR.
pub struct Outcome {
    pub snr_db: f64,
    pub method: Method,
    /// Whether the method was told the number of tones.
    pub told: bool,
    pub score: Score,
}

impl Outcome {
    pub fn percent(&self, trials: usize) -> f64 {
        100.0 * trials as f64 / self.score.trials as f64
    }

    /// The strongest tone that oscillates: the one error that compares across methods that miss weaker tones.
    pub fn strongest(&self) -> Option<&ToneScore> {
        let oscillating = self.score.tones.iter().rev().filter(|tone| tone.truth.frequency != 0.0);
        oscillating.max_by(|a, b| a.truth.amplitude.total_cmp(&b.truth.amplitude))
    }

    /// NaN if no analysis succeeded, since a refusal takes no time.
    pub fn seconds(&self) -> f64 {
        if self.score.failed < self.score.trials { self.score.time.as_secs_f64() } else { f64::NAN }
    }
}

/// All the trials of a run.
pub struct Experiment {
    pub title: String,
    pub damped: bool,
    /// By SNR, then by method.
    pub outcomes: Vec<Outcome>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    if args.described.is_complex() { run_on::<Complex64>(args) } else { run_on::<f64>(args) }
}

fn run_on<T: Sample>(args: &Args) -> Result<(), Failure> {
    let (signal, count) = sampled::<T>(args)?;
    let tones = signal.tones().iter().filter(|tone| !tone.is_offset()).count();
    let damped = args.fitting.damped || signal.tones().iter().any(|tone| tone.decay != 0.0);
    let analyzer = |method| -> Result<(Analyzer, bool), Failure> {
        let builder = args.fitting.analyzer(method).sample_rate(signal.sample_rate()).damped(damped);
        let tell = args.fitting.tones.is_none() && method != Method::Auto && !args.trials.blind;
        Ok((if tell { builder.tones(tones) } else { builder }.build()?, tell || args.fitting.tones.is_some()))
    };
    let analyzers = args.methods().into_iter().map(analyzer).collect::<Result<Vec<_>, _>>()?;
    let outputs = args.outputs()?;

    let Options { snr: Levels(levels), trials: repeats, threads, .. } = &args.trials;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build();
    let pool = pool.map_err(|error| Failure::Failed(format!("cannot start threads: {error}")))?;
    let bar = progress_bar(Some((levels.len() * analyzers.len()) as u64 * u64::from(*repeats)));
    let mut outcomes = Vec::new();
    for &snr_db in levels {
        let noise = args.described.noise_at(&signal, snr_db, count)?;
        let trials = Trials::new(&signal, count, &noise, damped)
            .map_err(|error| Failure::Usage(format!("these tones do not suit this --rate and --length: {error}")))?;
        for (analyzer, told) in &analyzers {
            bar.set_message(format!("{} at {snr_db} dB", analyzer.method()));
            let score = pool.install(|| trials.run_with_progress(analyzer, *repeats as usize, || bar.inc(1)))?;
            outcomes.push(Outcome { snr_db, method: analyzer.method(), told: *told, score });
        }
    }
    bar.finish_and_clear();
    warn_of_failures(&outcomes)?;

    let kind = if args.described.is_complex() { "complex tone" } else { "real tone" };
    let noise = args.described.correlation.filter(|&rho| rho != 0.0).map_or("white", |_| "coloured");
    let title = format!(
        "{} in {} at {} Hz, in {noise} noise; {}, seed {}",
        counted(tones as u64, kind),
        counted(count as u64, "sample"),
        plain(signal.sample_rate()),
        counted(u64::from(*repeats), "trial"),
        args.described.seed,
    );
    let experiment = Experiment { title, damped, outcomes };
    let written = outputs.results.write_with(|out| match outputs.format {
        Format::Table => scores::write_table(out, &experiment),
        Format::Csv => scores::write_csv(out, &experiment),
    });
    if let Some((target, format)) = outputs.picture {
        target.write_with(|out| out.write_all(&chart::figure(&experiment).render(format)?))?;
    }
    written
}

/// The signal and the length of a trial, if a method could find its tones.
fn sampled<T: Sample>(args: &Args) -> Result<(Signal<T>, usize), Failure> {
    let (rate, count) = args.described.sampling();
    let rate = args.reading.rate.unwrap_or(rate);
    let (count, most) = (args.framing.length.map_or(count, |span| span.samples(rate)), Method::Auto.max_frame_len());
    if !(1..=most as u64).contains(&count) {
        return Err(Failure::Usage(format!("invalid --length: a trial has from 1 to {most} samples, not {count}")));
    }
    let signal = args.described.signal::<T>(rate, &args.phases)?;
    if let Some(frequency) = aliased(&signal) {
        let reason = format!("{frequency} Hz is over half the rate of {rate} Hz, where samples alone cannot place it");
        return Err(Failure::Usage(format!("{reason}; raise --rate")));
    }
    if signal.tones().iter().all(Tone::is_offset) {
        return Err(Failure::Usage("invalid --tone: an offset alone leaves no tone to find".to_owned()));
    }
    Ok((signal, count as usize))
}

/// Says once for each method why it failed. It is a failure of the run only if nothing else is left.
fn warn_of_failures(outcomes: &[Outcome]) -> Result<(), Failure> {
    for &method in Method::ALL {
        let scores = || outcomes.iter().filter(|outcome| outcome.method == method).map(|outcome| &outcome.score);
        if let Some(error) = scores().find_map(|score| score.first_error.as_ref()) {
            let failed = counted(scores().map(|score| score.failed as u64).sum(), "trial");
            console::warning(format_args!("{method} failed in {failed}: {error}"));
        }
    }
    if outcomes.iter().all(|outcome| outcome.seconds().is_nan()) {
        return Err(Failure::Failed("no method could analyse this signal".to_owned()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_values_lists_and_ranges() {
        assert_eq!(levels("-10:10"), Ok(Levels(vec![-10.0, 0.0, 10.0])));
        assert_eq!(levels("60dB,0:0.3:0.1,0"), Ok(Levels(vec![0.0, 0.1, 0.2, 0.3, 60.0])));
        assert!(["", "10:0", "0:10:0", "0:10:1e-9", "nan", "1:2:3:4"].into_iter().all(|text| levels(text).is_err()));
    }
}
