//! Times that are not on a grid, or only seem not to be.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

fn heeding() -> ReadOptions {
    ReadOptions::new().uneven_times(true)
}

/// Rising times at random steps, in 1024ths, which are exact in binary.
fn random_times(random: &mut ChaCha8Rng) -> Vec<f64> {
    let count = random.random_range(200..3000);
    (0..count)
        .scan(0, |time, _| Some(std::mem::replace(time, *time + random.random_range(300..1700))))
        .map(|time| f64::from(time) / 1024.0)
        .collect()
}

#[test]
fn uneven_times_are_handed_out_only_to_a_caller_that_heeds_them() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..5 {
        let times = random_times(&mut random);
        let text = timed("time (min)", times.iter().map(|time| time + 70.0));
        let table = read_with(&text, heeding());
        assert_eq!(table.times, Some(times.iter().map(|time| 60.0 * time).collect()));
        let mut steps: Vec<f64> = times.windows(2).map(|pair| 60.0 * (pair[1] - pair[0])).collect();
        steps.sort_by(f64::total_cmp);
        assert!((table.rate.unwrap() * steps[steps.len() / 2] - 1.0).abs() < 1e-14);
        assert!(table.seconds && table.warnings.is_empty() && table.real(0)[..8] == SIGNAL);
        assert!(try_read(&text, &ReadOptions::new()).unwrap_err().message().contains("uneven"));
        assert_eq!(read_with(&text, heeding().sample_rate(5.0)).times, None);
    }
}

#[test]
fn rows_out_of_order_are_sorted() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let times = random_times(&mut random);
    let mut rows: Vec<String> = times.iter().enumerate().map(|(k, time)| format!("{},{k}\n", time - 99.0)).collect();
    rows.shuffle(&mut random);
    let (declared, titled) = (
        read_with(rows.concat(), heeding().time_column(true)),
        read_with(format!("t,u\n{}", rows.concat()), heeding()),
    );
    assert!(declared.warnings.is_empty() && titled.warnings[0].contains("sorted"));
    for table in [declared, titled] {
        assert!(
            table.times.as_ref() == Some(&times)
                && table.real(0).iter().zip(0..).all(|(&value, k)| value == f64::from(k))
        );
    }
    let newest_first = read(timed("date", (1..=8).rev().map(|day| format!("2024-03-0{day}"))));
    assert_eq!(
        (newest_first.warns(3, "sorted").real(0)[0], &newest_first.start[..]),
        (SIGNAL[7], "2024-03-01T00:00:00")
    );
}

#[test]
fn times_that_start_again_or_are_none_are_refused() {
    for (times, words) in
        [(["0", "1", "2", "1", "2"], "twice"), (["3"; 5], "all equal"), (["0", "1.3", "inf", "2", "7"], "not a time")]
    {
        assert!(try_read(timed("time", times), &heeding()).unwrap_err().message().contains(words), "{words}");
    }
}

#[test]
fn multiples_of_the_smallest_step_are_a_grid() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for share in [3, 5, 10, 30] {
        let kept: Vec<u32> = (0..300 * share).filter(|&k| k < 2 || random.random_ratio(1, share)).collect();
        let table = read_with(timed("time", kept.iter().map(|&k| f64::from(k) / 1000.0)), heeding());
        assert_eq!((table.rate, &table.times), (Some(1000.0), &None), "{share}");
        assert!(table.real(0).iter().zip(0..).filter(|(value, _)| !value.is_nan()).map(|(_, k)| k).eq(kept));
    }
}

#[test]
fn a_wandering_clock_is_followed() {
    for depth in [0.1, 3.0] {
        let times: Vec<f64> =
            (0..3000).map(|k| (f64::from(k) + depth * (f64::from(k) / 400.0).sin()) / 100.0).collect();
        assert_eq!(read_with(timed("time", &times), heeding()).times.as_ref(), Some(&times));
        assert_eq!(read(timed("time", &times)).warnings.len(), usize::from(depth > 1.0));
    }
}

#[test]
fn a_coarse_clock_stamps_even_samples() {
    let ticking = timed("time", (0..6000).map(|k| format!("{:.3}", (f64::from(k) * 0.64).floor() / 64.0)));
    let bursts = timed("time (ms)", (0..6000).map(|k| k / 10 * 100 + k % 10));
    for (text, line, doubt) in [(ticking, 2, 1e-3), (format!("Sample rate,100\n{bursts}"), 3, 0.0)] {
        let table = read_with(text, heeding());
        assert_eq!((table.warns(line, "coarse").rate, &table.times, table.real(0).len()), (Some(100.0), &None, 6000));
        assert!(table.doubt <= doubt);
    }
}

#[test]
fn a_loggers_event_rows_are_no_samples() {
    let rows = table("", "2024-03-30 0{n}:00:00,{v},\n2024-03-30 0{n}:1{k}:00,,Logged\n");
    let table = read(format!("Date Time,u,Coupler\n2024-03-30 00:55:07,,Attached\n{rows}"));
    assert_eq!(table.is(&["u"], 1.0 / 3600.0).start, "2024-03-30T01:00:00");
}

#[test]
fn labviews_times_outrank_its_nominal_step() {
    let header = "X_Dimension\tTime\t\nDelta_X\t1.000000\t\n***End_of_Header***\t\t\nX_Value\tProbe\tComment\n";
    let table = read_with(format!("{header}0.000\t1.5\n0.307\t2.5\n1.011\t0.5\n1.500\t1.5\n"), heeding());
    assert!(table.names == ["Probe"] && table.seconds && table.times == Some(vec![0.0, 0.307, 1.011, 1.5]));
}

#[test]
fn signals_with_uneven_times_of_their_own_are_not_put_together() {
    let text = |last: &str| format!("t,u,t,i\n0.00,1,0.00,2\n0.31,3,0.31,1\n1.07,2,1.07,5\n1.50,1,{last},2\n");
    assert_eq!(read_with(text("1.50"), heeding()).names, ["u", "i"]);
    assert!(try_read(text("1.93"), &heeding()).unwrap_err().message().contains("apart"));
}

#[test]
fn uneven_dates_settle_their_order_if_they_can() {
    let dates = |last| {
        timed(
            "date",
            ["01/02/2024 10:07", "01/02/2024 15:31", "01/02/2024 23:02", "01/05/2024 02:00", "01/05/2024 05:19", last],
        )
    };
    let table = read_with(dates("01/13/2024 07:11"), heeding());
    assert!(table.start == "2024-01-02T10:07:00" && table.warnings.is_empty());
    assert_eq!(read_with(dates("01/09/2024 07:11"), heeding()).warns(2, "--date-order").start, "2024-01-02T10:07:00");
}

#[test]
fn the_doubt_of_a_rate_from_rounded_times_covers_its_error() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for _ in 0..200 {
        let (rate, count) = (random.random_range(255.0..330.0), random.random_range(100..1000));
        let table = read(timed("time", (0..count).map(|k| format!("{:.3}", f64::from(k) / rate))));
        // The last time alone gives the rate to within a millisecond in the whole span.
        let bound = 1e-3 * rate / f64::from(count);
        assert!((table.rate.unwrap() / rate - 1.0).abs() <= 3.0 * table.doubt && table.doubt < bound, "{rate}");
    }
    assert!(read(table("time,u\n", "{t},{v}\n")).doubt < 1e-15);
}
