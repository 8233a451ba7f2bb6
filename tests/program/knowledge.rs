//! What the user knows, channels that share their modes, derived columns, and `distortion`.

use std::f64::consts::{PI, TAU};

use crate::{Bench, assert_near};

/// One second at 1 kHz, in `x.csv`.
fn recorded(titles: &str, cells: impl Fn(f64) -> Vec<f64>) -> Bench {
    let (bench, times) = (Bench::new(), (0..1000).map(|k| f64::from(k) / 1000.0).collect::<Vec<_>>());
    bench.table("x.csv", &format!("time (s),{titles}"), &times, cells);
    bench
}

fn cosine(frequency: f64, time: f64) -> f64 {
    (TAU * frequency * time).cos()
}

#[test]
fn known_frequencies_and_harmonics_have_rows_whether_or_not_they_are_there() {
    let bench = recorded("x", |t| vec![cosine(50.2, t) + 0.1 * cosine(150.6, t)]);
    let rows = bench.csv("analyze x.csv --frequencies 50.2,0.1k,150.6 --max-tones 0");
    assert_near(&rows.numbers("amplitude"), &[1.0, 0.0, 0.1], 1e-9);
    let rows = bench.csv("analyze x.csv --harmonics 3 --fundamental 50");
    assert_eq!(rows.column("harmonic"), ["1", "2", "3"]);
    assert_near(&rows.numbers("frequency"), &[50.2, 100.4, 150.6], 1e-9);
}

#[test]
fn the_middle_of_a_sweep_has_the_frequency_of_that_instant() {
    let bench = recorded("x", |t| vec![(TAU * 50.0 * t + PI * 4.0 * t * t).cos()]);
    let rows = bench.csv("analyze x.csv --chirp --origin middle --frame 500");
    assert_near(&rows.numbers("time"), &[0.2495, 0.7495], 1e-12);
    assert_near(&[rows.numbers("frequency"), rows.numbers("chirp")].concat(), &[50.998, 52.998, 4.0, 4.0], 1e-7);
}

#[test]
fn shared_modes_are_numbered_and_a_channel_with_no_sample_fails_alone() {
    let modes = |t: f64, a: f64| a * (-3.0 * t).exp() * cosine(60.0, t) + (-5.0 * t).exp() * cosine(170.0, t);
    let bench = recorded("a,b,c", |t| vec![modes(t, 1.0), if t < 0.5 { f64::NAN } else { 0.0 }, 2.0 + modes(t, 0.5)]);
    let job = "analyze x.csv --length 500 --shared --damped --columns tone,channel,status,q,linewidth,period";
    let rows = bench.csv(job);
    assert_eq!(rows.column("tone"), ["1", "2", "", "", "1", "2"]);
    assert_eq!(rows.column("status"), ["ok", "ok", "failed", "ok", "ok", "ok"]);
    assert_near(&rows.numbers("q")[4..], &[20.0 * PI, 34.0 * PI], 1e-6);
    assert_near(&[rows.numbers("linewidth")[0], rows.numbers("period")[0]], &[3.0 / PI, 1.0 / 60.0], 1e-8);
    let framed = |threads| bench.csv(&format!("{job} --frame 100 --threads {threads}")).stdout;
    assert_eq!(framed(1), framed(3));
}

#[test]
fn a_plus_adds_columns_to_the_usual_ones_and_every_method_knows_the_offset() {
    let bench = recorded("x,silent", |t| vec![2.0 + cosine(50.2, t), 0.0]);
    for method in ["auto", "peaks", "esprit", "ipdft"] {
        let job = format!("analyze x.csv --length 200 --method {method} --top 1 --columns +kind,status,prominence_db");
        let rows = bench.csv(&job);
        assert!(rows.stdout.starts_with(&format!("{},kind,prominence_db\n", tonefit::survey::Row::COLUMNS.join(","))));
        assert_eq!(rows.column("kind"), ["offset", "tone", ""], "{method}");
    }
    let table = bench.run("analyze x.csv --columns +kind,period_sd").stdout;
    let titles: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert!(titles.ends_with(&["status", "kind", "period_sd", "(s)"]) && table.contains(" ± "), "{table}");
}

#[test]
fn the_cap_is_noted_once_in_a_run_and_a_known_count_wins_over_it() {
    let bench = recorded("x", |t| vec![cosine(50.2, t) + 0.5 * cosine(130.0, t) + 0.3 * cosine(310.0, t)]);
    bench.write("y.csv", bench.read("x.csv"));
    let rows = bench.csv("analyze x.csv y.csv --frame 100 --max-tones 2");
    assert!(rows.column("status").contains(&"capped"));
    assert_eq!(rows.says("note: lines were left out").stderr.matches("--max-tones").count(), 1);
    assert_eq!(bench.csv("analyze x.csv --max-tones 3").stderr, "");
    let rows = bench.csv("analyze x.csv --tones 3 --max-tones 1");
    assert_eq!(rows.says("--tones wins over --max-tones").column("status"), ["ok"; 3]);
}

#[test]
fn compare_takes_peaks_only_when_it_is_named() {
    let bench = recorded("x", |t| vec![cosine(50.2, t)]);
    let job = "compare x.csv --length 200 --top 1 --band 40:60";
    assert_eq!(bench.csv(job).column("method"), ["auto", "pencil", "esprit", "ipdft"]);
    assert_eq!(bench.csv(&format!("{job} --method peaks --method auto")).column("method"), ["auto", "peaks"]);
}

#[test]
fn what_does_not_combine_is_wrong_usage() {
    let bench = recorded("x,a", |t| vec![cosine(50.0, t), 0.0]);
    let cases = [
        ("analyze --max-tones 0", "--max-tones"),
        ("analyze --frequencies 50,50", "twice"),
        ("analyze --fundamental 50", "needs --harmonics"),
        ("analyze --shared --method esprit", "--shared: only the default method"),
        ("analyze --chirp --second-derivative a", "--chirp: it does not combine"),
        ("analyze --method peaks --shared", "--shared: only the default method has it, not peaks"),
        ("analyze --method peaks --sigma a", "--sigma: only the default method has it, not peaks"),
        ("analyze --method peaks --harmonics 3", "--harmonics: only the default method has it, not peaks"),
        ("analyze --method peaks --first-derivative a", "only the methods auto and pencil"),
        ("analyze --columns +q", "q needs --damped"),
        ("analyze --columns +kind,kind", "twice"),
        ("analyze --columns q", "q needs --damped"),
        ("analyze --columns tone", "tone needs --shared"),
        ("distortion --tracks", "--tracks"),
        ("distortion --full-scale 0", "--full-scale"),
    ];
    for (words, reason) in cases {
        assert_eq!(bench.run(&format!("{words} x.csv")).says(reason).code, 2);
    }
}

#[test]
fn distortion_is_of_the_strongest_tone_even_beside_a_spur_at_half_of_it() {
    let bench = recorded("x", |t| vec![5.0 + cosine(212.0, t) + 0.01 * cosine(636.0, t) + 0.1 * cosine(106.0, t)]);
    let rows = bench.csv("distortion x.csv --harmonics 6 --full-scale 4 --plot x.svg --residual r.npy");
    assert!(
        rows.stdout
            .starts_with("file,channel,frame,time,frequency,amplitude,status,thd_db,sinad_db,snr_db,sfdr_db,enob\n")
    );
    let sinad = -10.0 * 0.0101_f64.log10();
    let found =
        ["frequency", "thd_db", "sinad_db", "snr_db", "sfdr_db", "enob"].map(|name| rows.numbers(name)).concat();
    // The noise is reckoned for 14 unknowns in 1000 samples, which is 0.06 dB.
    assert_near(&found, &[212.0, -40.0, sinad, 20.0, 20.0, (sinad + 6.02 - 1.76) / 6.02], 0.07);
    assert!(
        ["fundamental", "largest spur", "H3", "THD -40.0 dB"].iter().all(|words| bench.read("x.svg").contains(words))
    );
    assert_near(&bench.csv("analyze r.npy --rate 1k").numbers("frequency"), &[0.0, 106.0, 364.0], 1e-6);
}

#[test]
fn harmonics_that_share_an_alias_count_once_and_silence_is_empty() {
    for period in 7..=21 {
        let frequency = 1000.0 / f64::from(period);
        let bench = recorded("x,silent", |t| vec![cosine(frequency, t) + 0.01 * cosine(3.0 * frequency, t), 0.5]);
        for known in [String::new(), format!("--fundamental {frequency}")] {
            let rows = bench.csv(&format!("distortion x.csv --channel x {known}"));
            assert_near(&[rows.numbers("thd_db"), rows.numbers("sfdr_db")].concat(), &[-40.0, 40.0], 1e-3);
        }
        assert_eq!(bench.csv("distortion x.csv").column("status"), ["ok", "empty"]);
    }
}

#[test]
fn a_rerun_tells_the_new_options_and_the_commands_apart() {
    let bench = recorded("x", |t| vec![cosine(50.2, t)]);
    for words in ["analyze", "analyze --harmonics 3", "distortion --harmonics 3", "analyze --time-unit ms"] {
        let job = format!("{words} x.csv --output-dir out");
        assert!(!bench.csv(&job).stderr.contains("finished earlier"), "{words}");
        bench.csv(&job).says("1 file finished earlier");
    }
}
