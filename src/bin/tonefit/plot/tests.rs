use tonefit::io::Samples;
use tonefit::simulate::{Noise, Signal};
use tonefit::{Analyzer, Complex64, Fit, Tone};

use super::figure::{Mark, Patch};
use super::measurement::TimeUnit;
use super::*;

const RATE: f64 = 1000.0;

fn frame<'a>(channel: &'a str, time: f64, fit: Option<&'a Fit>, samples: Option<&'a Samples>) -> Measurement<'a> {
    Measurement {
        file: "run.csv",
        channel,
        unit: "V",
        time_unit: TimeUnit::SECOND,
        rate: RATE,
        time,
        hop: 1.0,
        date: None,
        tracks: &[],
        fit,
        samples,
        times: None,
        distortion: None,
    }
}

fn noisy<T: tonefit::Sample>(count: usize) -> (Vec<T>, Fit) {
    let tones = [Tone::new(50.0, 2.0, 0.3), Tone::new(150.0, 0.1, 1.0)];
    let mut samples = Signal::new(&tones, RATE).unwrap().samples(0..count);
    Noise::new(0.01, 1).unwrap().add_to(&mut samples);
    let fit = Analyzer::builder(RATE).tones(2).build().unwrap().analyze(&samples).unwrap();
    (samples, fit)
}

fn one_frame(channel: &str, fit: Option<&Fit>, samples: &Samples) -> Picture {
    let mut picture = Picture::default();
    picture.add(&frame(channel, 0.0, fit, Some(samples)));
    picture
}

fn svg(picture: Picture) -> String {
    String::from_utf8(picture.render(Format::Svg).unwrap()).unwrap()
}

/// The patches of each panel, and the size of the SVG, for frames with these frequencies and amplitudes.
fn tracked<T: IntoIterator<Item = (f64, f64)>>(frames: impl Iterator<Item = T>) -> (Vec<Vec<Patch>>, usize) {
    let mut history = History::new(&frame("1", 0.0, None, None));
    for (time, tones) in (0..).zip(frames) {
        history.add_tones(&frame("1", time.into(), None, None), tones.into_iter().map(|(f, a)| (f, a, None)));
    }
    let mut figure = Figure::new("", "");
    history.draw(&mut figure, true);
    let size = figure.render(Format::Svg).unwrap().len();
    (figure.rows.into_iter().flat_map(|row| row.1).map(|panel| panel.patches.unwrap().0).collect(), size)
}

#[test]
fn one_frame_shows_its_tones_as_stems_on_the_spectrums_peaks() {
    let (samples, fit) = noisy(400);
    let figure = one_frame("U", Some(&fit), &Samples::Real(samples)).into_figure();
    let [spectrum, stems] = &figure.rows[2].1[0].series[..] else { panic!("{:?}", figure.rows[2]) };
    assert_eq!((stems.mark, stems.points.len()), (Mark::Stems, 2));
    for (frequency, amplitude) in &stems.points {
        let near = spectrum.points.iter().filter(|point| (point.0 - frequency).abs() < 1.0);
        let peak = near.map(|point| point.1).fold(0.0, f64::max);
        assert!((peak - amplitude).abs() < 0.005, "{peak} at {frequency}");
    }
}

#[test]
fn axes_carry_units_and_names_stay_text() {
    let (samples, fit) = noisy::<Complex64>(100);
    let text = svg(one_frame("<script>&\u{1}", Some(&fit), &Samples::Complex(samples)));
    for expected in ["Time (ms)", "Frequency (Hz)", "Amplitude (V)", "imaginary", "&lt;script&gt;&amp;\u{fffd}"] {
        assert!(text.contains(expected), "{expected}");
    }
    assert!(!text.contains("<script>") && !text.contains('\u{1}'));
}

#[test]
fn a_png_decodes_and_is_not_blank() {
    let (samples, fit) = noisy(100);
    let file = one_frame("U", Some(&fit), &Samples::Real(samples)).render(Format::Png).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    assert_eq!(reader.next_frame(&mut pixels).unwrap().width, 1350);
    // The top rows hold only the title, so ink there shows that the embedded font works.
    assert!(pixels[..3 * 1350 * 45].iter().any(|&level| level < 100));
}

#[test]
fn frames_without_a_fit_are_drawn_too() {
    for samples in [vec![], vec![1.0], vec![0.0; 50], vec![f64::NAN; 50], vec![f64::MAX, f64::MIN, f64::INFINITY]] {
        assert!(svg(one_frame("U", None, &Samples::Real(samples))).contains("the fit failed"));
    }
    assert!(svg(Picture::default()).contains("Nothing was analysed"));
}

#[test]
fn thinning_keeps_spikes_and_gaps() {
    let value = |k| match k {
        123_457 => 9.0,
        500_000..600_000 => f64::NAN,
        _ => (k % 2) as f64,
    };
    let points = waveform::thinned(0..1_000_000, value);
    assert!(points.len() <= 1800 && points.is_sorted_by_key(|point| point.0));
    assert!(points.contains(&(123_457, 9.0)));
    assert!(points.iter().all(|&(k, shown)| shown.is_nan() == value(k).is_nan()));
    assert!(points.iter().any(|point| point.1.is_nan()));
}

#[test]
fn channels_get_a_row_each_up_to_a_limit() {
    let (samples, fit) = noisy(64);
    let samples = Samples::Real(samples);
    for frames in [1, 3] {
        let mut picture = Picture::default();
        for (time, channel) in (0..frames).flat_map(|time| (0..10).map(move |channel| (time, channel))) {
            picture.add(&frame(&channel.to_string(), time.into(), Some(&fit), Some(&samples)));
        }
        let figure = picture.into_figure();
        assert_eq!(figure.rows.len(), MOST_CHANNELS);
        assert_eq!(figure.rows[0].1[0].patches.is_some(), frames > 1);
        assert!(figure.subtitle.contains("--channel"));
    }
}

#[test]
fn a_line_that_wanders_by_50_millihertz_is_enlarged_beside_its_harmonics() {
    let mains = |frame: i32| 50.0 + 0.025 * (f64::from(frame) / 9000.0).sin();
    let (panels, _) = tracked((0..100_000).map(|frame| [(mains(frame), 1.0), (3.0 * mains(frame), 0.01)]));
    let (low, high) = panels[1].iter().fold((f64::MAX, 0.0f64), |(low, high), p| (low.min(p.y.0), high.max(p.y.1)));
    assert!((low - 49.975).abs() < 1e-6 && (high - 50.025).abs() < 1e-6, "{low} to {high}");
    assert!(panels[1].iter().all(|patch| patch.y.1 - patch.y.0 < 1e-3));
    assert!(panels[0].iter().any(|patch| patch.y.0 > 149.0));
}

#[test]
fn tones_all_over_the_band_make_a_picture_of_bounded_size_that_keeps_the_strongest() {
    let scattered = |n: i32| ((f64::from(n) * 0.618_033_988_75).fract() * 500.0, if n == 77_777 { 5.0 } else { 1.0 });
    let (panels, size) = tracked((0..20_000).map(|frame| (10 * frame..10 * frame + 10).map(scattered)));
    assert!(size < 1_500_000, "{size}");
    let top = panels[0].last().unwrap();
    assert!(top.value == 5.0 && (top.x.0..top.x.1).contains(&7777.0), "{top:?}");
    assert!((top.y.0..=top.y.1).contains(&scattered(77_777).0), "{top:?}");
}

#[test]
fn tracks_are_curves_against_the_calendar_that_break_at_a_pause_and_stay_few() {
    let start: tonefit::io::Date = "2024-02-27T00:00:00Z".parse().unwrap();
    let minute =
        |index: u64| Measurement { hop: 60.0, date: start.later(60.0 * index as f64), ..frame("1", 0.0, None, None) };
    let mut history = History::new(&minute(0));
    for index in (0..60_000).filter(|index| !(20_000..30_000).contains(index)) {
        let blip = (55.0 + (index % 97) as f64, 0.01, Some(2 + index));
        history.add_tones(&minute(index), [(50.0 + 0.01 * (index as f64).sin(), 1.0, Some(1)), blip].into_iter());
    }
    let mut figure = Figure::new("", "");
    history.draw(&mut figure, true);
    let hum = figure.rows[0].1[0].series.last().unwrap();
    assert_eq!(hum.points.iter().filter(|point| point.0.is_nan()).count(), 2);
    let text = String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap();
    assert!(text.len() < 1_500_000 && ["Date (UTC)", "2024-03-", "track 1"].iter().all(|word| text.contains(word)));
}
