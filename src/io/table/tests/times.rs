//! Rates, gaps and timestamps.

use super::*;
use crate::io::DateOrder;

#[track_caller]
fn assert_rate(text: String, rate: f64) {
    let table = read(text);
    assert_eq!((table.rate, table.warnings), (Some(rate), Vec::new()));
}

#[test]
fn round_rates_are_exact_however_the_times_are_rounded() {
    for rate in [299.0, 1024.0, 44_100.0, 48_000.0, 1.0 / 3600.0] {
        let times = || (0..3000).map(move |k| f64::from(k - 100) / rate);
        assert_rate(timed("time", times()), rate);
        assert_rate(timed("time", times().map(|time| format!("{time:.6}"))), rate);
        assert_rate(timed("time", times().map(|time| format!("{time:.5e}"))), rate);
        assert_rate(timed("a", times().map(|time| format!("{:.9e}", time as f32))), rate);
    }
    assert_rate(timed("time", (0..3000).scan(0.0, |time, _| Some(std::mem::replace(time, *time + 0.1)))), 10.0);
    let mixed = |time: f64| if time > 0.0 && time < 1e-4 { format!("{time:.6E}") } else { format!("{time:.6}") };
    assert_rate(timed("time", (0..3000).map(|k| mixed(f64::from(k) / 51_200.0))), 51_200.0);
}

#[test]
fn a_rate_that_is_not_round_is_not_rounded() {
    assert_rate(timed("time", (0..50).map(|k| format!("{:.3}", f64::from(k) * 0.003))), 1000.0 / 3.0);
    let rate = read(timed("time", (0..3000).map(|k| format!("{:.6}", f64::from(k) / 1000.0123)))).rate.unwrap();
    // A microsecond of rounding in three seconds.
    assert!((rate / 1000.0123 - 1.0).abs() < 1e-6 / 3.0, "{rate}");
}

#[test]
fn longer_steps_are_missing_samples() {
    let kept = || (0..5000).filter(|k| !(1..3).contains(k) && !(2000..4000).contains(k));
    for (rate, decimals) in [(1000.0, 3), (1000.0, 6), (48_000.0, 6), (400.0, 3)] {
        let table = read(timed("a", kept().map(|k| format!("{:.decimals$}", f64::from(k) / rate))));
        assert_eq!(table.warns(3, "2002").rate, Some(rate));
        assert_eq!(table.missing(), (1..3).chain(2000..4000).collect::<Vec<_>>());
    }
    assert_eq!(read(timed("time", (0..400).filter(|&k| k != 200))).missing(), [200]);
    assert_eq!(read(timed("time", (0..400).filter(|k| k % 7 < 5))).missing().len(), 114);
}

#[test]
fn coarse_times_are_not_taken_for_gaps() {
    for (rate, decimals) in [(800.0, 3), (192_000.0, 5), (10.0, 0)] {
        let table = read(timed("time", (0..9000).map(|k| format!("{:.decimals$}", (f64::from(k) + 0.1) / rate))));
        assert_eq!((table.warns(2, "--rate").rate, table.real(0).len()), (Some(rate), 9000));
    }
}

#[test]
fn uneven_times_are_refused_at_their_line() {
    assert_refused(timed("time", [0.0, 0.1, 0.2, 0.3, 0.4, 0.537, 0.6, 0.7, 0.8, 0.9]), 7, "uneven");
    assert_refused(timed("time", (0..3).chain(2..20)), 5, "repeats");
    assert_refused(timed("time", [5, 4, 3, 4]), 3, "earlier");
    assert_refused(timed("time", ["0", "1", "", "3"]), 4, "not a time");
    assert_refused(timed("time", (0..100).map(|k| if k < 50 { 3 * k } else { 4 * k - 50 })), 56, "uneven");
}

#[test]
fn a_wild_time_asks_for_no_endless_gap() {
    for wild in ["1e9", "1e300", "9223372036854775807"] {
        assert_refused(timed("time", ["0", "1", "2", "3", "4", wild]), 7, "uneven");
    }
}

#[test]
fn a_given_rate_overrides_uneven_times() {
    let table = read_with(timed("time", [0, 11, 19, 45, 46, 80, 83, 99]), ReadOptions::new().sample_rate(5.0));
    assert_eq!((table.rate, table.real(0), table.names.len(), table.warnings.len()), (Some(5.0), &SIGNAL[..], 1, 1));
}

#[test]
fn an_untitled_column_that_is_not_even_is_a_channel() {
    assert_eq!(read(timed("a", [0, 5, 1, 3])).names, ["a", "u"]);
    assert_eq!(read(timed("a", (0..40).chain(0..5))).warns(42, "--time-column").names, ["a", "u"]);
}

#[test]
fn timestamps_give_the_rate_in_any_form() {
    for (row, rate) in [
        ("2024-03-30T23:59:59.00{k}Z,{v}\n", 1000.0),
        ("2024-03-30,23:59:5{k},{v}\n", 1.0),
        ("30.03.2024 23:5{k};{v}\n", 1.0 / 60.0),
        ("3/30/2024 {n}:00:00 PM {v}\n", 1.0 / 3600.0),
        ("{n} Mar 2024,{v}\n", 1.0 / 86_400.0),
        ("2024033012{k}0,{v}\n", 1.0 / 600.0),
        ("59:59.{k},{v}\n", 10.0),
        ("'0:00.00{k}',{v}\n", 1000.0),
        ("{k} days 00:00:00,{v}\n", 1.0 / 86_400.0),
    ] {
        let table = read(table("", row).replace("126", "130").replace("127", "131"));
        assert_eq!(
            (table.rate, table.seconds, table.names.len(), table.real(0)),
            (Some(rate), true, 1, &SIGNAL[..]),
            "{row}"
        );
    }
    read(table("timestamp u\n", "2024-03-30 12:00:0{k} {v}\n")).is(&["u"], 1.0);
    read(table("Date\tTime\tu\n", "2024-03-30\t12:00:0{k},5\t{v}\n")).is(&["u"], 1.0);
}

#[test]
fn a_date_may_be_spread_over_columns() {
    read(table("year,month,day,hour,u\n", "2024,2,29,{k},{v}\n")).is(&["u"], 1.0 / 3600.0);
    read(table("#YY MM DD hh mm u\n#yr mo dy hr mn m/s\n", "24 02 29 23 {k} {v}\n")).is(&["u"], 1.0 / 60.0);
    assert_eq!(read(table("Year,Month,u\n", "2024,{n},{v}\n")).warns(2, "per month").rate, Some(1.0));
}

#[test]
fn the_times_of_a_complex_array_are_times() {
    assert_eq!(read(table("", " ({t}+0j), ({v}+1j)\n")).rate, Some(1000.0));
}

#[test]
fn a_header_gives_the_rate_that_coarse_times_cannot() {
    let text = timed("time", (0..40).map(|k| format!("12:00:0{}", (80 + k) / 100)));
    assert_refused(&text, 2, "--rate");
    assert_rate(format!("Sampling interval,10ms\n{text}"), 100.0);
}

#[test]
fn clocks_may_pass_midnight_and_change_zone() {
    assert_rate(timed("time", ["23:59:58", "23:59:59", "00:00:00", "00:00:01"]), 1.0);
    assert_rate(timed("time", ["11:59:59 PM", "12:00:00 AM", "12:00:01 AM"]), 1.0);
    assert_rate(timed("time", ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T02:00Z"]), 1.0 / 3600.0);
    assert_rate(timed("date", [20_240_228, 20_240_229, 20_240_301]), 1.0 / 86_400.0);
}

#[test]
fn times_since_1970_keep_their_digits() {
    assert_rate(timed("timestamp", (0..500).map(|k| format!("1711843199.{:09}", 1000 * k))), 1e6);
    assert_rate(timed("timestamp", (0..500).map(|k| 1_711_843_199.8 + f64::from(k) / 250.0)), 250.0);
    let table = read(timed("timestamp", (0..500).map(|k| 1_711_843_199_000_000_001_i64 + 125 * k)));
    assert_eq!((table.warns(2, "nanoseconds").rate, table.seconds), (Some(8e6), true));
}

#[test]
fn the_dates_themselves_settle_their_order_or_the_option_does() {
    assert_rate(timed("date", ["11/01/2024", "12/01/2024", "13/01/2024"]), 1.0 / 86_400.0);
    assert_rate(timed("date", ["01/02/2024 10:00", "01/02/2024 10:01", "01/02/2024 10:02"]), 1.0 / 60.0);
    let text = timed("date", ["01/01/2024", "02/01/2024", "03/01/2024", "04/01/2024"]);
    assert_refused(&text, 2, "--date-order");
    assert_eq!(read_with(&text, ReadOptions::new().date_order(DateOrder::DayFirst)).rate, Some(1.0 / 86_400.0));
    let monthly = read_with(&text, ReadOptions::new().date_order(DateOrder::MonthFirst));
    assert_eq!((monthly.warns(2, "per month").rate, monthly.seconds), (Some(1.0), false));
    let hourly = read(timed("date", ["01/02/2024 22:00", "01/02/2024 23:00", "02/02/2024 00:00", "02/02/2024 01:00"]));
    assert_eq!(hourly.warns(2, "--date-order").real(0).len(), 4);
}

#[test]
fn times_outrank_a_header_that_contradicts_them() {
    assert_eq!(read(table("Sample rate,5000\ntime (s),u\n", "{t},{v}\n")).warns(1, "--rate").rate, Some(1000.0));
    assert!(
        read(table("Sample rate,2000\ntime,u\n", "{k}.5,{v}\n").replace("2000", "1000")).is(&["u"], 1000.0).seconds
    );
}

#[test]
fn a_dated_column_gives_the_start_with_no_zone_but_its_own() {
    for (title, row, start) in [
        ("time", "2024-03-30T23:59:59.8{k}+01:00", "2024-03-30T22:59:59.8Z"),
        ("time", "30.03.2024 23:5{k}", "2024-03-30T23:50:00"),
        ("time", "2024-03-30 12:0{k} EST", "2024-03-30T17:00:00Z"),
        ("time", "2024-03-30 12:0{k} CST", "2024-03-30T12:00:00"),
        ("time", "2024-03-30 12:0{k} PST", "2024-03-30T12:00:00"),
        ("time", "2024-03-30 12:0{k} +0200 CEST", "2024-03-30T10:00:00Z"),
        ("time", "2024/3/30 下午 1:0{k}:00", "2024-03-30T13:00:00"),
        ("time (hours since 2024-03-30 06:00)", "{n}", "2024-03-30T07:00:00"),
        ("Time (UTC)", "2024-03-30 12:0{k}", "2024-03-30T12:00:00Z"),
        ("\"Date Time, GMT-04:00\"", "03/30/24 01:0{k} PM", "2024-03-30T17:00:00Z"),
        ("timestamp", "1711843199.00000000{k}", "2024-03-30T23:59:59Z"),
        ("unix_ms", "171184319900{n}", "2024-03-30T23:59:59.001Z"),
        ("GPS time", "141184319{k}", ""),
        ("time", "12:0{k}", ""),
        ("time", "01/02/2024 12:0{k}", ""),
    ] {
        assert_eq!(read(table(&format!("{title},u\n"), &format!("{row},{{v}}\n"))).start, start, "{row}");
    }
}

#[test]
fn a_count_of_days_is_known_or_told() {
    let days = |title, first: f64| read(timed(title, (0..500).map(|k| format!("{:.8}", first + f64::from(k) / 24.0))));
    for first in [45_380.5, 739_341.0] {
        assert_eq!(days("DateTime", first).warns(2, "read as days").rate, Some(1.0 / 3600.0));
        assert_eq!(days("time", first).warns(2, "per day").rate, Some(24.0));
    }
    assert!(days("MJD", 60_000.0).seconds && days("BJD_TDB", 2_460_000.0).rate == Some(1.0 / 3600.0));
}
