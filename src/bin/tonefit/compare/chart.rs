//! The picture of trials: errors against SNR, and accuracy against time.

use tonefit::Method;

use super::outcome::{Experiment, Outcome};
use super::scores::percent;
use crate::plot::figure::{Axis, Figure, GREY, INK, Mark, PALETTE, Panel, Series};

/// The first method is drawn again at the end, so that the others do not hide it.
fn by_method(outcomes: &[Outcome], mark: Mark, point: impl Fn(&Outcome) -> (f64, f64)) -> Vec<Series> {
    let series = Method::ALL.iter().zip(PALETTE.iter().chain([&GREY]).cycle()).map(|(&method, &colour)| {
        let own = outcomes.iter().filter(|outcome| outcome.method == method && !outcome.seconds().is_nan());
        Series::new(method.as_str(), mark, colour, own.map(&point))
    });
    let mut series: Vec<_> = series.filter(|series| !series.points.is_empty()).collect();
    series.extend(series.first().map(|first| Series { label: String::new(), ..first.clone() }));
    series
}

/// The frequency's, or the decay's if no tone oscillates.
fn over_bound(outcome: &Outcome) -> f64 {
    if outcome.strongest().is_some() { outcome.score.over_bound.frequency } else { outcome.score.over_bound.decay }
}

fn over_bound_axis(outcomes: &[Outcome]) -> Axis {
    let quantity = if outcomes[0].strongest().is_some() { "Frequency" } else { "Decay" };
    Axis::new(&format!("{quantity} MSE over the bound"), "").logarithmic()
}

fn bound(points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::new("bound", Mark::DashedLine, INK, points)
}

pub fn figure(experiment: &Experiment) -> Figure {
    let outcomes = &experiment.outcomes[..];
    let levels: Vec<&[Outcome]> = outcomes.chunk_by(|a, b| a.snr_db == b.snr_db).collect();
    let told: Vec<_> = levels[0].iter().filter(|outcome| outcome.told).map(|outcome| outcome.method.as_str()).collect();
    let told = if told.is_empty() { "none".to_owned() } else { told.join(", ") };
    let mut figure = Figure::new(
        &experiment.title,
        &format!("Errors against the Cramér–Rao bound. Told the number of tones: {told}"),
    );
    if let [only] = levels[..] {
        figure.push_row(380.0, vec![accuracy_against_time(only)]);
        return figure;
    }

    let panel = |title, y, value: &dyn Fn(&Outcome) -> f64, limit: Option<&dyn Fn(&Outcome) -> f64>| {
        let mut series = by_method(outcomes, Mark::LineWithDots, |outcome| (outcome.snr_db, value(outcome)));
        series.extend(limit.map(|limit| bound(levels.iter().map(|level| (level[0].snr_db, limit(&level[0]))))));
        Panel::new(title, Axis::new("SNR", "dB"), y, series)
    };
    let error =
        |outcome: &Outcome| outcome.strongest().map_or(f64::NAN, |tone| tone.mean_squared_error.frequency.sqrt());
    let least = |outcome: &Outcome| outcome.strongest().map_or(f64::NAN, |tone| tone.truth.frequency_sd);
    let hertz = Axis::new("RMS frequency error", "Hz").logarithmic();
    let strongest = outcomes[0].strongest().map(|_| panel("The strongest tone", hertz, &error, Some(&least)));
    let all = panel("All tones that were found", over_bound_axis(outcomes), &over_bound, Some(&|_| 1.0));
    figure.push_row(320.0, strongest.into_iter().chain([all]).collect());

    let share = Axis::new("Trials", "%").between(-5.0, 105.0);
    let found = panel("Every tone was found", share, &|outcome| outcome.percent(outcome.score.all_found), None);
    figure.push_row(300.0, vec![found, accuracy_against_time(levels[levels.len() / 2])]);
    figure
}

fn accuracy_against_time(outcomes: &[Outcome]) -> Panel {
    let point = |outcome: &Outcome| (1e3 * outcome.seconds(), over_bound(outcome));
    let extent = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::MAX, 0.0f64), |(low, high), x| (low.min(x), high.max(x)))
    };
    let (fastest, slowest) = extent(&mut outcomes.iter().map(|outcome| point(outcome).0));
    let (best, worst) = extent(&mut outcomes.iter().map(over_bound).chain([1.0, 5.0]));
    // Room for the notes, which stand above their points.
    let (wider, taller) = (2.0 * (slowest / fastest).powf(0.15), (worst / best).powf(0.2));
    let (left, right) = (fastest / wider, slowest * wider);

    let mut series = by_method(outcomes, Mark::Discs, point);

    series.push(bound([(left, 1.0), (right, 1.0)]));
    let note = |outcome: &Outcome| {
        (point(outcome), format!("{}\nall found in {}%", outcome.method, percent(outcome, outcome.score.all_found)))
    };
    let time = Axis::new("Time for one frame", "ms").logarithmic().between(left, right);
    let accuracy = over_bound_axis(outcomes).between(best / taller.sqrt(), worst * taller * taller.sqrt());
    let title = format!("Accuracy against time, at {} dB", outcomes[0].snr_db);
    Panel { notes: outcomes.iter().map(note).collect(), ..Panel::new(&title, time, accuracy, series) }
}
