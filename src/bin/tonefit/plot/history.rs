//! Many frames of one channel: frequency against time or date, coloured by amplitude or as a curve for each track.

use super::curves::Curves;
use super::figure::{Axis, Figure, Panel, Patch};
use super::measurement::{Measurement, TimeUnit, retitled};
use super::patches::{Patches, extent, hull};
use crate::console::counted;

/// Patches in a picture, which bounds the size of an SVG to about a megabyte.
const MOST_PATCHES: usize = 12_000;
/// The strongest line gets a panel of its own if it keeps within this share of the range of all tones.
const NARROW: f64 = 0.2;
/// A curve is drawn through a pause of up to so many columns.
const BRIDGED: f64 = 4.5;

/// The tones of one channel through all frames and files. Offsets are left out.
#[derive(Debug)]
pub struct History {
    channel: String,
    unit: String,
    time_unit: TimeUnit,
    /// Whether the dates are in UTC, if the axis is the calendar.
    calendar: Option<bool>,
    /// Without dates, inputs are laid end to end: the present one, and where its time begins on the axis.
    file: (String, f64),
    span: (f64, f64),
    frames: u64,
    failed: u64,
    /// Frames that have no place on the calendar.
    undated: u64,
    all: Patches,
    strongest: Patches,
    curves: Curves,
}

impl History {
    pub fn new(first: &Measurement) -> Self {
        let start = seconds_of(first).unwrap_or(first.time);
        Self {
            channel: first.channel.to_owned(),
            unit: first.unit.to_owned(),
            time_unit: first.time_unit,
            calendar: first.date.map(|date| date.is_utc()),
            file: (first.file.to_owned(), 0.0),
            span: (start, start),
            frames: 0,
            failed: 0,
            undated: 0,
            all: Patches::new(start, first.hop),
            strongest: Patches::new(start, first.hop),
            curves: Curves::default(),
        }
    }

    /// Whether the frame is of this channel, and in its units.
    pub fn takes(&self, frame: &Measurement) -> bool {
        self.channel == frame.channel && self.unit == frame.unit && self.time_unit == frame.time_unit
    }

    pub fn add(&mut self, frame: &Measurement) {
        let tones = frame.fit.into_iter().flat_map(|fit| fit.tones()).enumerate().filter(|(_, tone)| !tone.is_offset());
        let track = |index: usize| frame.tracks.get(index).copied().flatten();
        self.add_tones(frame, tones.map(|(index, tone)| (tone.frequency, tone.amplitude, track(index))));
        self.failed += u64::from(frame.fit.is_none());
    }

    /// Takes the frequencies, amplitudes and tracks of the next frame.
    pub(super) fn add_tones(&mut self, frame: &Measurement, tones: impl Iterator<Item = (f64, f64, Option<u64>)>) {
        if frame.file != self.file.0 {
            self.file = (frame.file.to_owned(), self.span.1 - frame.time);
        }
        let start = match self.calendar {
            None => Some(self.file.1 + frame.time),
            calendar => seconds_of(frame).filter(|_| frame.date.map(|date| date.is_utc()) == calendar),
        };
        let Some(start) = start else { return self.undated += 1 };
        let x = (start, start + frame.hop);
        (self.span, self.frames) = (hull(self.span, x), self.frames + 1);
        let patches = tones.map(|(frequency, amplitude, track)| {
            let patch = Patch { x, y: (frequency, frequency), value: amplitude };
            self.all.add(patch);
            if let Some(track) = track {
                self.curves.add(track, (start + 0.5 * frame.hop, frequency), amplitude, self.all.width());
            }
            patch
        });
        if let Some(strongest) = patches.max_by(|a, b| a.value.total_cmp(&b.value)) {
            self.strongest.add(strongest);
        }
    }

    /// Adds a row, or two if it is `alone`.
    pub fn draw(mut self, figure: &mut Figure, alone: bool) {
        let width = self.all.width();
        self.curves.thin(width);
        let mut summary = format!("Channel {}: {}", self.channel, counted(self.frames, "frame"));
        let more = [(self.failed, "failed"), (self.undated, "more left out for want of a date like the first")];
        summary.extend(more.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!(", {count} {what}")));
        summary += if self.curves.is_partial { "; the weakest tracks are left out" } else { "" };
        let axis = match self.calendar {
            Some(is_utc) => Axis::dates(if is_utc { "UTC" } else { "" }),
            None if self.file.1 == 0.0 => self.time_unit.time_axis("Time"),
            None => self.time_unit.time_axis("Time, with the files end to end"),
        };
        let panel = |title: &str, patches: Patches| {
            let range = extent(patches.iter());
            let title = if range.0 > range.1 { "No tone was found" } else { title };
            let time = axis.clone().between(self.span.0, self.span.1);
            let mut panel = Panel::new(title, time, self.time_unit.frequency_axis(), Vec::new());
            if self.curves.is_empty() {
                let patches = patches.at_most(if alone { MOST_PATCHES } else { MOST_PATCHES / 4 });
                panel.patches = Some((patches, Axis::new("Amplitude", &self.unit).logarithmic()));
            }
            self.curves.draw(&mut panel, range, BRIDGED * width);
            panel
        };

        let all = extent(self.all.iter());
        self.strongest.keep(main_line(&self.strongest));
        let line = extent(self.strongest.iter());
        let narrow = line.0 <= line.1 && line.1 - line.0 < NARROW * (all.1 - all.0);
        let whole = panel(if self.curves.is_empty() { "All tones" } else { "All tracks" }, self.all);
        let enlarged = narrow.then(|| panel("The strongest line, enlarged", self.strongest));
        if alone {
            figure.subtitle = summary;
            figure.push_row(if narrow { 290.0 } else { 400.0 }, vec![whole]);
            figure.rows.extend(enlarged.map(|panel| (250.0, vec![panel])));
        } else {
            let how = if self.curves.is_empty() { "coloured by amplitude" } else { "with a curve for each track" };
            figure.subtitle = format!("Frequency against time, {how}");
            figure.push_row(230.0, std::iter::once(retitled(whole, summary)).chain(enlarged).collect());
        }
    }
}

/// A frame's date, in seconds from 1970.
fn seconds_of(frame: &Measurement) -> Option<f64> {
    frame.date.map(|date| date.unix_nanoseconds() as f64 / 1e9)
}

/// The range in which the strongest tone stays, but for frames in which some other tone takes its place.
fn main_line(strongest: &Patches) -> (f64, f64) {
    /// How far beyond its usual range, in widths of that range, a line may swing and still be the same.
    const SWING: f64 = 10.0;
    let mut places: Vec<f64> = strongest.iter().flat_map(|patch| [patch.y.0, patch.y.1]).collect();
    places.sort_by(f64::total_cmp);
    let quantile = |quarters: usize| places.get(quarters * places.len() / 4).copied().unwrap_or(0.0);
    let (low, high) = (quantile(1), quantile(3));
    (low - SWING * (high - low), high + SWING * (high - low))
}
