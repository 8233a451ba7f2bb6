//! Every method in seeded trials, over a range of SNR.

use tonefit::simulate::{Signal, Trials};
use tonefit::{Analyzer, Complex64, Method, Sample, Tone};

use super::args::{Args, Format, Levels, Repeats};
use super::outcome::{Experiment, Outcome};
use super::timing::progress_bar;
use super::{chart, scores};
use crate::console::{self, counted};
use crate::failure::Failure;
use crate::output::digits::plain;
use crate::synth::described::aliased;

pub fn run(args: &Args) -> Result<(), Failure> {
    if args.described.is_complex() { run_on::<Complex64>(args) } else { run_on::<f64>(args) }
}

fn run_on<T: Sample>(args: &Args) -> Result<(), Failure> {
    let (signal, count) = sampled::<T>(args)?;
    let tones = signal.tones().iter().filter(|tone| !tone.is_offset()).count();
    let damped = args.fitting.damped || signal.tones().iter().any(|tone| tone.decay != 0.0);
    let analyzer = |method| -> Result<(Analyzer, bool), Failure> {
        let builder = args.fitting.analyzer(method).sample_rate(signal.sample_rate()).damped(damped);
        let tell =
            args.fitting.tones.is_none() && !matches!(method, Method::Auto | Method::Peaks) && !args.trials.blind;
        Ok((if tell { builder.tones(tones) } else { builder }.build()?, tell || args.fitting.tones.is_some()))
    };
    let analyzers = args.methods().into_iter().map(analyzer).collect::<Result<Vec<_>, _>>()?;
    let outputs = args.outputs()?;

    let Repeats { snr: Levels(levels), trials: repeats, threads, .. } = &args.trials;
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
    let rate = args.reading.files.rate.unwrap_or(rate);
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
