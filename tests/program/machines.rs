//! `--envelope` and `--series`.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::{Bench, assert_near};

/// Four seconds at 1 kHz of a complex carrier at 250 Hz, whose envelope has three harmonics of 7.3 Hz and a stray tone.
fn modulated() -> Bench {
    let (bench, times) = (Bench::new(), (0..4000).map(|k| f64::from(k) / 1000.0).collect::<Vec<_>>());
    let mut noise = vec![0.0; times.len()];
    tonefit::simulate::Noise::new(0.002, 1).unwrap().add_to(&mut noise);
    bench.table("x.csv", "time (s),i,q", &times, |t| {
        let size = 2.0 + [7.3, 14.6, 17.9, 21.9].iter().map(|f| 0.3 * (TAU * f * t + 1.0).cos()).sum::<f64>();
        vec![size * (TAU * 250.0 * t).cos() + noise[(t * 1000.0).round() as usize], size * (TAU * 250.0 * t).sin()]
    });
    bench
}

#[test]
fn the_rows_of_an_envelope_have_its_band_and_their_families() {
    let bench = modulated();
    for signal in ["--channel i", "--iq i,q"] {
        let mut rows = bench.csv(&format!("analyze x.csv {signal} --envelope 200:300 --series --top 4 --phase sine"));
        rows.stdout = rows.stdout.replace("\"i,q\"", "iq");
        assert!(rows.stdout.contains("status,envelope_low,envelope_high,fundamental,harmonic,sideband\n"));
        assert_near(&rows.numbers("amplitude"), &[2.0, 0.3, 0.3, 0.3, 0.3], 1e-3);
        assert_near(&rows.numbers("phase")[1..], &[1.0 + FRAC_PI_2; 4], 0.005);
        assert_eq!(rows.column("harmonic"), ["", "1", "2", "", "3"]);
        assert_near(&[rows.numbers("fundamental")[4], rows.numbers("sideband")[4]], &[7.3, 0.0], 1e-3);
        assert_eq!((rows.numbers("envelope_low"), rows.numbers("envelope_high")), (vec![200.0; 5], vec![300.0; 5]));
        assert_eq!(rows.stderr, "");
    }
}

#[test]
fn tracks_shared_channels_and_units_of_time_work_on_envelopes() {
    let bench = modulated();
    let job = "analyze x.csv --time-unit ms --envelope 0.2:0.3 --band 0.005:0.01 --top 1 --frame 2s --shared --tracks";
    let rows = bench.csv(job);
    assert_near(&rows.numbers("frequency"), &[0.0073; 4], 1e-6);
    assert_eq!(rows.column("track"), ["1", "2", "1", "2"]);
    assert_eq!(bench.csv(&format!("{job} --threads 1")).stdout, rows.stdout);
}

#[test]
fn what_has_no_envelope_or_no_family_is_refused_by_name() {
    let bench = modulated();
    let cases = [
        ("--envelope 300:200", 2, "--envelope: 300 to 200 is no band"),
        ("--envelope wide", 2, "neither auto nor a band"),
        ("--envelope auto --sigma q", 2, "--envelope: it combines with neither"),
        ("--envelope auto --residual r.npy", 2, "--envelope: its rows are no part of the signal"),
        ("--envelope 400:600", 1, "--envelope: 400 to 600 is not within 0 to 500"),
        ("--envelope -300:-200", 1, "which a real signal holds"),
        ("--envelope 249:251", 1, "--envelope: a band 2 wide needs a frame of"),
        ("--envelope auto --length 300", 1, "--envelope: auto needs 1024 samples"),
        ("--series --harmonics 3", 2, "--series: it finds the families itself"),
        ("--series --method ipdft", 2, "--series: it needs error bars"),
        ("--columns +sideband", 2, "sideband needs --series"),
    ];
    for (words, code, reason) in cases {
        assert_eq!(bench.run(&format!("analyze x.csv {words}")).says(reason).code, code, "{words}");
    }
    let times: Vec<f64> = (0..2000).map(|k| f64::from(k) + 0.45 * f64::from(k * k).sin()).collect();
    bench.table("uneven.csv", "time (s),x", &times, |t| vec![t.cos()]);
    assert_eq!(bench.run("analyze uneven.csv --envelope auto").says("--envelope: it needs even times").code, 1);
}

#[test]
fn a_rerun_tells_envelopes_and_series_apart() {
    let bench = modulated();
    for words in ["", "--series", "--envelope 200:300", "--envelope auto"] {
        let job = format!("analyze x.csv --channel i {words} --output-dir out");
        assert!(!bench.csv(&job).stderr.contains("finished earlier"), "{words}");
        bench.csv(&job).says("1 file finished earlier");
    }
}
