use tonefit::io::Samples;
use tonefit::simulate::{Noise, Signal};
use tonefit::{Analyzer, Complex64, Fit, Tone};

use super::figure::{Mark, Panel};
use super::wording::TimeUnit;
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
        duration: 1.0,
        origin: 0.0,
        band: None,
        slice: None,
        carrier: None,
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

/// The figure of frames with these frequencies and amplitudes.
fn history<T: IntoIterator<Item = (f64, f64)>>(frames: impl Iterator<Item = T>) -> Figure {
    let mut history = History::new(&frame("1", 0.0, None, None));
    for (time, tones) in (0..).zip(frames) {
        let tones: Vec<Tone> =
            tones.into_iter().map(|(frequency, amplitude)| Tone::new(frequency, amplitude, 0.0)).collect();
        history.add_tones(&frame("1", time.into(), None, None), &tones);
    }
    drawn(history)
}

fn drawn(history: History) -> Figure {
    let mut figure = Figure::new("", "");
    history.draw(&mut figure, true);
    figure
}

fn points(panel: &Panel) -> impl Iterator<Item = (f64, f64)> {
    panel.series.iter().flat_map(|series| series.points.iter().copied()).filter(|point| !point.0.is_nan())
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
        assert_eq!(figure.rows[0].1[0].tags.len() == 2, frames > 1);
        assert!(figure.subtitle.contains("--channel"));
    }
}

#[test]
fn a_line_that_wanders_by_50_millihertz_is_enlarged_beside_its_harmonics() {
    let mains = |frame: i32| 50.0 + 0.025 * (f64::from(frame) / 9000.0).sin();
    let figure = history((0..100_000).map(|frame| [(mains(frame), 1.0), (3.0 * mains(frame), 0.01)]));
    let [whole, enlarged, amplitudes] = [0, 1, 2].map(|row| &figure.rows[row].1[0]);
    let (low, high) = columns::extent(points(enlarged).map(|point| (point.1, point.1)));
    assert!((low - 49.975).abs() < 1e-6 && (high - 50.025).abs() < 1e-6, "{low} to {high}");
    assert!(points(enlarged).all(|(time, frequency)| (frequency - mains(time as i32)).abs() < 1e-3));
    assert_eq!(whole.tags.iter().map(|tag| &*tag.text).collect::<Vec<_>>(), ["50.0 Hz", "150.0 Hz"]);
    for (series, (label, amplitude)) in amplitudes.series.iter().zip([("50.0 Hz", 1.0), ("150.0 Hz", 0.01)]) {
        assert!(series.label == label && (series.points[0].1 - amplitude).abs() < 1e-12, "{}", series.label);
    }
}

#[test]
fn tones_all_over_the_band_make_a_picture_of_bounded_size_that_keeps_the_strongest() {
    let scattered = |n: i32| ((f64::from(n) * 0.618_033_988_75).fract() * 5e5, if n == 77_777 { 5e3 } else { 1.0 });
    let figure = history((0..20_000).map(|frame| (10 * frame..10 * frame + 10).map(scattered)));
    let [svg, page] = [Format::Svg, Format::Html].map(|format| figure.render(format).unwrap().len());
    assert!(svg < 2_000_000 && page < 10_000_000, "{svg} and {page}");
    let strongest = figure.rows[0].1[0].series.last().unwrap();
    assert!(strongest.points.contains(&(7777.5, scattered(77_777).0)), "{strongest:?}");
}

#[test]
fn the_spectrogram_shows_a_tone_at_its_time_and_frequency_and_leaves_a_pause_white() {
    for frames in [100, 30_000] {
        let slices = [120.0, 380.0].map(|frequency| {
            let mut samples = Signal::new(&[Tone::new(frequency, 2.0, 0.0)], RATE).unwrap().samples(0..64);
            Noise::new(0.01, 1).unwrap().add_to(&mut samples);
            slice(&Samples::Real(samples), RATE, None)
        });
        let mut history = History::new(&frame("1", 0.0, None, None));
        for index in (0..frames).filter(|index| 5 * index / frames != 2) {
            let slice = slices[2 * index / frames].as_ref();
            history.add_tones(&Measurement { slice, ..frame("1", index as f64, None, None) }, &[]);
        }
        let image = drawn(history).rows[0].1[0].image.clone().unwrap();
        let (columns, rows) = (image.raster.columns, image.raster.rows());
        assert!(columns <= 1024 && image.x.0 == 0.0 && image.label.ends_with("to 6 dB re 1 V"), "{}", image.label);
        let grey = |share: f64, frequency: f64| {
            let row = ((image.y.1 - frequency) / (image.y.1 - image.y.0) * rows as f64) as usize;
            image.raster.greys[row * columns + (share * frames as f64 / image.x.1 * columns as f64) as usize]
        };
        assert!(grey(0.2, 120.0) < 90 && grey(0.2, 380.0) > 200 && grey(0.8, 120.0) > 200 && grey(0.8, 380.0) < 90);
        assert_eq!(grey(0.5, 120.0), 255);
    }
}

#[test]
fn tracks_are_curves_against_the_calendar_that_break_at_a_pause_and_stay_few() {
    let start: tonefit::io::Date = "2024-02-27T00:00:00Z".parse().unwrap();
    let minute = |index: u64| {
        let date = start.later(60.0 * index as f64);
        Measurement { hop: 60.0, duration: 60.0, date, ..frame("1", 0.0, None, None) }
    };
    let mut history = History::new(&minute(0));
    for index in (0..60_000).filter(|index| !(20_000..30_000).contains(index)) {
        let hum = Tone::new(50.0 + 0.01 * (index as f64).sin(), 1.0, 0.0);
        let blip = Tone::new(55.0 + (index % 97) as f64, 0.01, 0.0);
        // The hum comes back as another track, and is still one line.
        let tracks = [Some(u64::from(index > 20_000)), Some(2 + index)];
        history.add_tones(&Measurement { tracks: &tracks, ..minute(index) }, &[hum, blip]);
    }
    let figure = drawn(history);
    let hum = figure.rows[0].1[0].series.last().unwrap();
    assert_eq!(hum.points.iter().filter(|point| point.0.is_nan()).count(), 2);
    let text = String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap();
    assert!(text.len() < 2_000_000 && ["Date (UTC)", "2024-03-", "50.00 Hz"].iter().all(|word| text.contains(word)));
}

#[test]
fn each_family_has_a_colour_and_its_fundamental_in_the_legend() {
    let frequencies = [31.0, 62.0, 93.0, 124.0, 109.7, 219.4, 329.1, 438.8, 277.3];
    let mut samples: Vec<f64> =
        Signal::new(&frequencies.map(|one| Tone::new(one, 1.0, one)), RATE).unwrap().samples(0..4000);
    Noise::new(0.01, 1).unwrap().add_to(&mut samples);
    let fit = Analyzer::builder(RATE).series(true).build().unwrap().analyze(&samples).unwrap();
    let figure = one_frame("U", Some(&fit), &Samples::Real(samples)).into_figure();
    let stems = &figure.rows.last().unwrap().1[0].series[1..];
    let mut legend: Vec<_> = stems.iter().map(|series| (&*series.label, series.points.len())).collect();
    legend.sort_unstable();
    assert_eq!(legend, [("family of 109.7 Hz", 4), ("family of 31.00 Hz", 4), ("in no family", 1)]);
    assert!(stems[0].colour != stems[1].colour);

    let mut history = History::new(&frame("1", 0.0, None, None));
    (0..20).for_each(|time| history.add(&frame("1", time.into(), Some(&fit), None)));
    let amplitudes = drawn(history).rows.pop().unwrap().1.remove(0);
    assert!(amplitudes.series.len() == 2 && amplitudes.series.iter().all(|family| family.label.starts_with("n × ")));
    assert!(points(&amplitudes).all(|(_, sum)| (sum - 2.0).abs() < 0.01));
}
