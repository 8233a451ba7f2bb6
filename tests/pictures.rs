//! The pictures of `--plot`. Its pages are tried in a real browser that has no network:
//!
//!     cargo test --test pictures -- --ignored
//!
//! The browser is `chromium`, or the one that `CHROMIUM` names.
#![cfg(all(feature = "cli", unix))]

use std::f64::consts::TAU;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tonefit::simulate::Noise;

/// Markup, a template of plotly.js and a formula of MathJax.
const NAME: &str = "</script><b>bold</b><!--&amp;%{x}$a$";
const RATE: f64 = 1000.0;

/// Writes a minute of two tones, dated by the file's name, and has the program draw them.
fn draw(folder: &Path, words: &str, name: &str) -> String {
    let tones = |time: f64| 2.0 * (TAU * 123.0 * time).cos() + 0.5 * (TAU * 321.0 * time).cos();
    let mut samples: Vec<f64> = (0..60_000).map(|k| tones(f64::from(k) / RATE)).collect();
    Noise::new(0.3, 1).unwrap().add_to(&mut samples);
    let rows: String =
        samples.iter().zip(0..).map(|(sample, k)| format!("{},{sample:.4}\n", f64::from(k) / RATE)).collect();
    let input = "<i>_20240601T030000Z.csv";
    fs::write(folder.join(input), format!("time (s),\"{NAME}\"\n{rows}")).unwrap();
    let mut program = Command::new(env!("CARGO_BIN_EXE_tonefit"));
    program.args(words.split(' ')).args([input, "--plot", name]).current_dir(folder);
    let output = program.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    fs::read_to_string(folder.join(name)).unwrap()
}

/// What `pictures.js` sees when it points at 123 Hz in this panel, and then drags a box around that point.
fn visit(words: &str, panel: usize) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let page = draw(folder.path(), words, "page.html");
    let visitor = format!("<script>const PANEL = {panel};\n{}</script>", include_str!("pictures.js"));
    let path = folder.path().join("visited.html");
    fs::write(&path, page + &visitor).unwrap();

    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or_else(|| "chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]);
    browser.args(["--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1200,1600", "--virtual-time-budget=20000"]);
    // Chromium does not start as root with its sandbox.
    browser.args((path.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    // Dates must not depend on the reader's zone.
    let output = browser.arg("--dump-dom").arg(&path).env("TZ", "Asia/Tokyo").output().expect("Chromium is needed");
    let document = String::from_utf8_lossy(&output.stdout);
    let report = document.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>"));
    let (report, _) = report.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let seen: Value = serde_json::from_str(report).unwrap();

    assert_eq!(seen["faults"], serde_json::json!([]), "{seen}");
    assert_eq!(seen["heading"], "<i>_20240601T030000Z.csv");
    assert!(has(&seen, "texts", NAME), "{seen}");
    assert!(seen["zoom"][panel].as_f64().unwrap() > 3.0, "{seen}");
    seen
}

fn has(seen: &Value, key: &str, words: &str) -> bool {
    seen[key].as_str().unwrap().contains(words)
}

#[test]
fn an_archive_has_a_spectrogram_and_its_lines_are_named_by_frequency() {
    let folder = tempfile::tempdir().unwrap();
    let picture = draw(folder.path(), "lines --frame 1s --period 4s", "lines.svg");
    for words in ["<image ", "dB over the mean floor", "Time of day, from 2024-06-01 (UTC)", "Mean spectrum"] {
        assert!(picture.contains(words), "{words}");
    }
    // In the margin, in the legend of the amplitudes, and over the spectrum.
    assert!(["123 Hz", "321 Hz"].iter().all(|name| picture.matches(name).count() >= 3));
    assert!(!picture.contains("<b>") && !picture.contains("<i>"));
}

#[test]
fn an_envelope_is_shown_with_its_band() {
    let folder = tempfile::tempdir().unwrap();
    for (words, expected) in [("--length 4000", "band: 100–350 Hz"), ("--frame 4000", "own spectrogram")] {
        let picture = draw(folder.path(), &format!("analyze --envelope 100:350 {words}"), "envelope.svg");
        // The tones beat at their difference.
        assert!(picture.contains(expected) && picture.contains("\n198"), "{words}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_track_shows_its_numbers_and_all_panels_zoom_together_in_time() {
    let seen = visit("analyze --frame 4s --tracks --dates", 0);
    assert!(
        ["Track 1", "Jun 1, 2024, 03:00:30", "amplitude "].iter().all(|words| has(&seen, "label", words)),
        "{seen}"
    );
    assert!(has(&seen, "texts", "123.00 Hz") && has(&seen, "texts", "321.00 Hz"), "{seen}");
    assert!(seen["zoom"].as_array().unwrap().iter().all(|zoom| *zoom == seen["zoom"][0]), "{seen}");
    // The zoom brings out a finer spectrogram.
    assert!(seen["rows"][1][0].as_u64() > seen["rows"][0][0].as_u64() && seen["rows"][0][0].is_u64(), "{seen}");
}

#[test]
#[ignore = "needs Chromium"]
fn a_tone_of_one_frame_shows_its_numbers() {
    let seen = visit("analyze --length 2000", 3);
    assert!(["status: ok", "frequency_sd: ", "Frequency: 12"].iter().all(|words| has(&seen, "label", words)), "{seen}");
}

#[test]
#[ignore = "needs Chromium"]
fn a_line_of_an_archive_shows_its_row() {
    let seen = visit("lines --frame 1s --period 4s", 0);
    let row = ["Line 1: 12", "amplitude: ", "presence: 100%", "first: 2024-06-01T03:00:00Z"];
    assert!(row.iter().all(|words| has(&seen, "label", words)) && has(&seen, "texts", "Mean spectrum"), "{seen}");
}
