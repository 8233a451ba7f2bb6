//! The outcomes of trials as a table or CSV.

use std::io::{self, Write};

use super::outcome::{Experiment, Outcome};
use super::timing::duration;
use crate::output::digits::{plain, significant};
use crate::output::table::{Align, Table};
use crate::output::text::csv_number;

const KEY: &str = "\
count      told: the method was given the number of tones; blind: it had to find it
all found  trials in which every tone was found; exact: and no other was reported
MSE        mean squared error of the tones found, over the Cramér–Rao bound: 1 is the best possible
time       median for one frame, on one thread";

const COLUMNS: &str = "snr_db,method,count,trials,all_found,exact,failed,frequency_mse_over_bound,\
amplitude_mse_over_bound,phase_mse_over_bound,decay_mse_over_bound,strongest_frequency_rmse,\
strongest_frequency_bound,seconds";

fn count(outcome: &Outcome) -> String {
    if outcome.told { "told" } else { "blind" }.to_owned()
}

fn ratios(Outcome { score, .. }: &Outcome) -> [f64; 4] {
    [score.over_bound.frequency, score.over_bound.amplitude, score.over_bound.phase, score.over_bound.decay]
}

/// A percentage that reads 100 or 0 only if it is that.
pub fn percent(outcome: &Outcome, trials: usize) -> String {
    match outcome.percent(trials) {
        share @ (0.0 | 100.0) => format!("{share}"),
        share => format!("{:.1}", share.clamp(0.1, 99.9)),
    }
}

pub fn write_table(out: &mut dyn Write, experiment: &Experiment) -> io::Result<()> {
    let kinds = &["frequency MSE", "amplitude MSE", "phase MSE", "decay MSE"][..3 + usize::from(experiment.damped)];
    let first = [("SNR (dB)", Align::Number), ("method", Align::Left), ("count", Align::Left)];
    let numbers =
        ["all found (%)", "exact (%)"].iter().chain(kinds).chain(&["time"]).map(|&title| (title, Align::Number));
    let mut table = Table::new(first.into_iter().chain(numbers));
    for outcome in &experiment.outcomes {
        let mut cells = vec![plain(outcome.snr_db), outcome.method.to_string(), count(outcome)];
        if outcome.seconds().is_nan() {
            cells.push("failed".to_owned());
        } else {
            cells.extend([outcome.score.all_found, outcome.score.exact].map(|trials| percent(outcome, trials)));
            cells.extend(ratios(outcome)[..kinds.len()].iter().map(|&ratio| significant(ratio, 3)));
            cells.push(duration(outcome.seconds()));
        }
        table.push(cells);
    }
    writeln!(out, "{}\n", experiment.title)?;
    table.write(out)?;
    writeln!(out, "\n{KEY}")
}

pub fn write_csv(out: &mut dyn Write, experiment: &Experiment) -> io::Result<()> {
    writeln!(out, "{COLUMNS}")?;
    for outcome in &experiment.outcomes {
        let (score, strongest) = (&outcome.score, outcome.strongest());
        let errors =
            strongest.map_or([f64::NAN; 2], |tone| [tone.mean_squared_error.frequency.sqrt(), tone.truth.frequency_sd]);
        let mut cells = vec![csv_number(outcome.snr_db), outcome.method.to_string(), count(outcome)];
        cells.extend([score.trials, score.all_found, score.exact, score.failed].map(|trials| trials.to_string()));
        cells.extend(ratios(outcome).into_iter().chain(errors).chain([outcome.seconds()]).map(csv_number));
        writeln!(out, "{}", cells.join(","))?;
    }
    Ok(())
}
