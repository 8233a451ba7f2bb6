//! Section 4.2 of the paper: an FMCW radar measures a range from its beat frequency, in noise.
//!
//! ```text
//! cargo run --release --example radar [FOLDER]
//! ```
//!
//! Prints the errors, and draws the paper's Figures 1 to 4 into `FOLDER` if one is given. `docs/radar.md` reads them.

// The program's drawing code, of which this example needs only a part.
#[allow(dead_code, unused_imports)]
#[path = "../src/bin/tonefit/plot/figure/mod.rs"]
mod figure;

use std::f64::consts::TAU;
use std::path::PathBuf;

use figure::{Axis, Figure, Format, INK, Mark, PALETTE, Panel, Series};
use rayon::prelude::*;
use tonefit::simulate::paper::{RADAR_RANGE, radar_beat, radar_range, table_1};
use tonefit::simulate::{Noise, Signal, Trials, cramer_rao_bound};
use tonefit::{Analyzer, AnalyzerBuilder, Complex64, Tone, Workspace, pencil};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The paper gives neither; these make a chirp of its 512 µs.
const RATE: f64 = 1e6;
const SAMPLES: usize = 512;
const SNRS_DB: [f64; 9] = [-10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0];
const TRIALS: usize = 1000;
/// The mean of 1000 ranges at −10 dB scatters by 2.6 mm, too much to test the paper's claim of 4 mm.
const TRIALS_FOR_THE_CLAIM: usize = 10_000;

#[derive(Clone, Copy)]
enum Estimator {
    /// The default method, told nothing.
    SamplesAlone,
    /// The pencil, given j·2π·f times the noisy samples as their derivative, with f the true frequency.
    DerivativeFromTruth,
    /// The default method, told that there is one target, as the paper's method is.
    CountKnown,
}

impl Estimator {
    const DRAWN: [Self; 2] = [Self::SamplesAlone, Self::DerivativeFromTruth];

    fn label(self) -> &'static str {
        ["samples alone", "derivative from the truth", "count known"][self as usize]
    }

    fn title(self) -> &'static str {
        [
            "From the noisy samples alone",
            "With a derivative built from the truth",
            "From the noisy samples, told that there is one tone",
        ][self as usize]
    }
}

fn from_samples_alone(
    options: AnalyzerBuilder,
    workspace: &mut Workspace,
    samples: &[Complex64],
) -> Result<Option<Tone>> {
    let fit = options.top(1).build()?.analyze_in(workspace, samples)?;
    Ok(fit.tones().iter().copied().find(|tone| !tone.is_offset()))
}

fn with_derivative_from(truth: &Tone, samples: &[Complex64]) -> Result<Option<Tone>> {
    // D = j·2π·f·X, so a pencil of any size has the eigenvalue 2π·f, whatever the noise. The theorem's 2m − 1 samples
    // are one.
    let derivative = Complex64::I * TAU * truth.frequency * samples[0];
    let tones = pencil::decompose_complex(&samples[..1], &[derivative], RATE)?;

    // Amplitude and phase by least squares on all the samples, at that frequency.
    Ok(tones.first().map(|&Tone { frequency, .. }| {
        let mixed = samples.iter().zip(0..).map(|(z, k)| z * Complex64::cis(-TAU * frequency * f64::from(k) / RATE));
        let phasor = mixed.sum::<Complex64>() / samples.len() as f64;
        Tone::new(frequency, phasor.norm(), phasor.arg())
    }))
}

/// The trials at one SNR. Arrays hold frequency, amplitude and phase.
struct Outcome {
    snr_db: f64,
    trials: usize,
    /// Trials that gave a tone. All of them count, however wrong.
    measured: usize,
    /// Those that are more than an FFT bin off.
    wrong: usize,
    mean_range_error: f64,
    mean_squared_error: [f64; 3],
    bound: [f64; 3],
}

impl Outcome {
    fn of(estimator: Estimator, snr_db: f64, count: usize, seed: u64) -> Result<Self> {
        let signal = radar_beat(RATE)?;
        let noise = Noise::new(signal.noise_rms_at(snr_db, SAMPLES), seed)?;
        let truth = cramer_rao_bound(&signal, SAMPLES, &noise, false)?[0];
        let trials = Trials::new(&signal, SAMPLES, &noise, false)?;
        let estimate = |workspace: &mut Workspace, trial| match estimator {
            Estimator::SamplesAlone => from_samples_alone(Analyzer::builder(RATE), workspace, &trials.samples(trial)),
            Estimator::CountKnown => {
                from_samples_alone(Analyzer::builder(RATE).tones(1), workspace, &trials.samples(trial))
            }
            Estimator::DerivativeFromTruth => with_derivative_from(&truth, &trials.samples(trial)),
        };
        let tones: Vec<_> = (0..count).into_par_iter().map_init(Workspace::new, estimate).collect::<Result<_>>()?;

        let errors = |tone: Tone| {
            let turn = Complex64::cis(tone.phase - truth.phase).arg();
            [tone.frequency - truth.frequency, tone.amplitude - truth.amplitude, turn]
        };
        let errors: Vec<_> = tones.into_iter().flatten().map(errors).collect();
        let mean = |kind: usize, power| errors.iter().map(|e| e[kind].powi(power)).sum::<f64>() / errors.len() as f64;
        Ok(Self {
            snr_db,
            trials: count,
            measured: errors.len(),
            wrong: errors.iter().filter(|error| error[0].abs() > RATE / SAMPLES as f64).count(),
            mean_range_error: radar_range(mean(0, 1)),
            mean_squared_error: [0, 1, 2].map(|kind| mean(kind, 2)),
            bound: [truth.frequency_sd, truth.amplitude_sd, truth.phase_sd].map(|deviation| deviation * deviation),
        })
    }

    fn range_rms(&self) -> f64 {
        radar_range(self.mean_squared_error[0].sqrt())
    }

    fn range_bound(&self) -> f64 {
        radar_range(self.bound[0].sqrt())
    }

    fn print(&self) {
        let [frequency, amplitude, phase] = [0, 1, 2].map(|kind| self.mean_squared_error[kind] / self.bound[kind]);
        print!("{:6} {:7} {:9} {:6}", self.snr_db, self.trials, self.measured, self.wrong);
        print!(" {:8.3} {:8.3} {:8.3}", 1e3 * self.mean_range_error, 1e3 * self.range_rms(), 1e3 * self.range_bound());
        println!(" {frequency:11.2} {amplitude:10.2} {phase:6.2}");
    }
}

/// Table 1's real signal and the ten tones that the pencil finds in 39 samples of it.
fn figure_1() -> Result<Figure> {
    const PAPERS_RATE: f64 = 299.0;
    const FINER: usize = 16;
    let signal = table_1::<f64>(PAPERS_RATE)?;
    let (samples, second) = (signal.samples(0..39), signal.second_derivative(0..39));
    let tones = pencil::decompose_real(&samples, &second, PAPERS_RATE)?;

    let timed = |values: Vec<f64>, rate: f64| values.into_iter().zip(0..).map(move |(x, k)| (f64::from(k) / rate, x));
    let curve = |tones: &[Tone]| -> Result<_> {
        let rate = PAPERS_RATE * FINER as f64;
        Ok(timed(Signal::new(tones, rate)?.samples(0..38 * FINER + 1), rate))
    };
    let panel = |title: &str, series| Panel::new(title, Axis::new("Time", "s"), Axis::new("", ""), series);
    let mut figure = Figure::new(
        "Figure 1. Ten tones from 39 samples and their second derivative",
        "The pencil on Table 1, sampled at 299 Hz: four of the tones lie above half that rate",
    );
    let whole = Series::new("sum of the tones found", Mark::Line, PALETTE[0], curve(&tones)?);
    let dots = Series::new("samples", Mark::Dots, INK, timed(samples, PAPERS_RATE));
    figure.push_row(240.0, vec![panel("The signal", vec![whole, dots])]);
    let mut parts = Vec::new();
    for (found, truth) in tones.iter().zip(signal.tones()) {
        let error = format!("{:.0e}", (found.frequency - truth.frequency).abs()).replace("0e0", "0");
        let title = format!("{:.1} Hz (error {error} Hz), amplitude {:.1}", found.frequency, found.amplitude);
        parts.push(panel(&title, vec![Series::new("", Mark::ThinLine, PALETTE[0], curve(&[*found])?)]));
    }
    parts.chunks(2).for_each(|pair| figure.push_row(132.0, pair.to_vec()));
    Ok(figure)
}

/// One estimator's outcomes, by SNR.
struct Curves<'a>(Estimator, &'a [Outcome]);

impl Curves<'_> {
    /// `squares` gives a mean squared error and its bound.
    fn against_bound(&self, y: Axis, squares: impl Fn(&Outcome) -> [f64; 2]) -> Panel {
        let Self(estimator, outcomes) = *self;
        let points = |which: usize| outcomes.iter().map(|o| (o.snr_db, squares(o)[which])).collect::<Vec<_>>();
        let series = vec![
            Series::new(estimator.label(), Mark::LineWithDots, PALETTE[estimator as usize], points(0)),
            Series::new("bound", Mark::DashedLine, INK, points(1)),
        ];
        Panel::new("", Axis::new("SNR", "dB"), y.logarithmic(), series)
    }
}

fn figures_2_to_4(both: [Curves; 2]) -> [Figure; 3] {
    let subtitle = format!("A target at {RADAR_RANGE} m; {TRIALS} chirps of {SAMPLES} samples at each SNR");
    let mut figures = [
        "Figure 2. Error of the mean range",
        "Figure 3. Mean squared errors against the Cramér–Rao bound",
        "Figure 4. Mean squared error of the range",
    ]
    .map(|title| Figure::new(title, &subtitle));

    let mean = |title, y, scale: f64| {
        let sweep = |curves: &Curves| {
            let points = curves.1.iter().map(|outcome| (outcome.snr_db, scale * outcome.mean_range_error.abs()));
            Series::new(curves.0.label(), Mark::LineWithDots, PALETTE[curves.0 as usize], points)
        };
        let scatter = both[0].1.iter().map(|o| (o.snr_db, scale * o.range_bound() / (o.trials as f64).sqrt()));
        let scatter = Series::new("scatter of the mean, at the bound", Mark::DashedLine, INK, scatter);
        Panel::new(title, Axis::new("SNR", "dB"), y, both.iter().map(sweep).chain([scatter]).collect())
    };
    let absolute = mean("Absolute", Axis::new("Error", "mm"), 1e3);
    figures[0].push_row(320.0, vec![absolute, mean("Relative", Axis::new("Error", "%"), 100.0 / RADAR_RANGE)]);

    for curves in &both {
        let kinds = [("Frequency", "Hz²"), ("Amplitude", ""), ("Phase", "rad²")].into_iter().enumerate();
        let panel = |(kind, (name, unit)): (usize, (&str, &str))| {
            curves
                .against_bound(Axis::new(&format!("{name} MSE"), unit), |o| [o.mean_squared_error[kind], o.bound[kind]])
        };
        figures[1].push_row(270.0, kinds.map(panel).collect());
    }
    let squared = |curves: &Curves| {
        curves.against_bound(Axis::new("Range MSE", "m²"), |o| [o.range_rms().powi(2), o.range_bound().powi(2)])
    };
    figures[2].push_row(290.0, both.iter().map(squared).collect());
    figures
}

fn main() -> Result<()> {
    tonefit::use_single_threaded_blas();
    let print_the_claim = |estimator: Estimator| {
        println!("\n{}\n{:36}Range error (mm){:10}Squared error over the bound", estimator.title(), "", "");
        println!("SNR dB  trials  measured  wrong     mean      RMS    bound   frequency  amplitude  phase");
        Outcome::of(estimator, SNRS_DB[0], TRIALS_FOR_THE_CLAIM, 0).map(|outcome| outcome.print())
    };
    print_the_claim(Estimator::CountKnown)?;
    let mut sweeps = Vec::new();
    for estimator in Estimator::DRAWN {
        print_the_claim(estimator)?;
        let sweep = SNRS_DB.iter().zip(1..).map(|(&snr_db, seed)| Outcome::of(estimator, snr_db, TRIALS, seed));
        let sweep = sweep.collect::<Result<Vec<_>>>()?;
        sweep.iter().for_each(Outcome::print);
        sweeps.push(sweep);
    }

    let Some(folder) = std::env::args_os().nth(1).map(PathBuf::from) else { return Ok(()) };
    std::fs::create_dir_all(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let later = figures_2_to_4(Estimator::DRAWN.map(|estimator| Curves(estimator, &sweeps[estimator as usize])));
    for (figure, number) in std::iter::once(figure_1()?).chain(later).zip(1..) {
        let path = folder.join(format!("radar-figure-{number}.svg"));
        std::fs::write(&path, figure.render(Format::Svg)?).map_err(|error| format!("{}: {error}", path.display()))?;
        println!("Drew {}", path.display());
    }
    Ok(())
}
