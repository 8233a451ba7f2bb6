//! Many frames of one channel: frequency against time or date, coloured by amplitude or as a curve for each track.

use super::figure::{Axis, Figure, GREY, Mark, PALETTE, Panel, Patch, Series};
use super::measurement::{Measurement, TimeUnit};
use super::patches::{Patches, extent, hull};
use crate::console::counted;

/// Patches in a picture, which bounds the size of an SVG to about a megabyte.
const MOST_PATCHES: usize = 12_000;
/// The strongest line gets a panel of its own if it keeps within this share of the range of all tones.
const NARROW: f64 = 0.2;
/// A curve is drawn through a pause of up to so many columns.
const BRIDGED: f64 = 3.5;
/// The strongest curves get their numbers, if they last this share of the time of the longest.
const NUMBERED: usize = 8;
const LONG: f64 = 0.05;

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
        let patches = tones.map(|(frequency, value, curve)| Patch { x, y: (frequency, frequency), value, curve });
        let patches = patches.inspect(|&patch| self.all.add(patch));
        if let Some(strongest) = patches.max_by(|a, b| a.value.total_cmp(&b.value)) {
            self.strongest.add(strongest);
        }
    }

    /// Adds a row, or two if it is `alone`.
    pub fn draw(mut self, figure: &mut Figure, alone: bool) {
        let is_tracked = self.all.iter().any(|patch| patch.curve.is_some());
        let mut summary = format!("Channel {}: {}", self.channel, counted(self.frames, "frame"));
        let more = [(self.failed, "failed"), (self.undated, "more left out for want of a date like the first")];
        summary.extend(more.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!(", {count} {what}")));
        let axis = match self.calendar {
            Some(is_utc) => Axis::dates(if is_utc { "UTC" } else { "" }),
            None if self.file.1 == 0.0 => self.time_unit.time_axis("Time"),
            None => self.time_unit.time_axis("Time, with the files end to end"),
        };
        let mut leaders = Vec::new();
        let mut panel = |title: &str, mut all: Patches| {
            let patches = all.at_most(if alone { MOST_PATCHES } else { MOST_PATCHES / 4 });
            let title = if patches.is_empty() { "No tone was found" } else { title };
            let time = axis.clone().between(self.span.0, self.span.1);
            let mut panel = Panel::new(title, time, self.time_unit.frequency_axis(), Vec::new());
            if is_tracked {
                add_curves(&mut panel, patches, BRIDGED * all.width(), &mut leaders);
            } else {
                panel.patches = Some((patches, Axis::new("Amplitude", &self.unit).logarithmic()));
            }
            panel
        };

        let all = extent(self.all.iter());
        self.strongest.keep(main_line(&self.strongest));
        let line = extent(self.strongest.iter());
        let narrow = line.0 <= line.1 && line.1 - line.0 < NARROW * (all.1 - all.0);
        if is_tracked {
            // Lines that take turns at being the strongest would be drawn in pieces.
            self.strongest = self.all.clone();
            self.strongest.keep(line);
        }
        let whole = panel(if is_tracked { "All tracks" } else { "All tones" }, self.all);
        let enlarged = narrow.then(|| panel("The strongest line, enlarged", self.strongest));
        if alone {
            figure.subtitle = summary;
            figure.push_row(if narrow { 290.0 } else { 400.0 }, vec![whole]);
            figure.rows.extend(enlarged.map(|panel| (250.0, vec![panel])));
        } else {
            let how = if is_tracked { "with a curve for each track" } else { "coloured by amplitude" };
            figure.subtitle = format!("Frequency against time, {how}");
            figure.push_row(230.0, std::iter::once(Panel { title: summary, ..whole }).chain(enlarged).collect());
        }
    }
}

/// Joins the patches of each track, with the strongest on top. A curve breaks at a gap longer than `pause`.
///
/// Colours go by rank. The `leaders` of an earlier panel keep theirs.
fn add_curves(panel: &mut Panel, mut patches: Vec<Patch>, pause: f64, leaders: &mut Vec<u64>) {
    patches.sort_by(|a, b| a.curve.cmp(&b.curve).then(a.x.0.total_cmp(&b.x.0)));
    let mut tracks: Vec<&[Patch]> = patches.chunk_by(|a, b| a.curve == b.curve).collect();
    let strength = |track: &[Patch]| track.iter().map(|patch| patch.value * (patch.x.1 - patch.x.0)).sum::<f64>();
    tracks.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    let duration = |track: &[Patch]| track.iter().map(|patch| patch.x.1 - patch.x.0).sum::<f64>();
    let longest = tracks.iter().copied().map(duration).fold(0.0, f64::max);
    let ends = |patch: &Patch| [patch.y.0, patch.y.1].map(|y| (0.5 * (patch.x.0 + patch.x.1), y));
    for (rank, track) in tracks.into_iter().enumerate() {
        let number = track[0].curve.unwrap_or_default();
        // No curve lies just above its own highest point.
        let top = track.iter().flat_map(ends).max_by(|a, b| a.1.total_cmp(&b.1));
        let is_numbered = rank < NUMBERED && duration(track) > LONG * longest;
        panel.notes.extend(top.filter(|_| is_numbered).map(|top| (top, format!("track {number}"))));
        let runs = track.chunk_by(|a, b| b.x.0 - a.x.1 <= pause);
        let points = runs.flat_map(|run| run.iter().flat_map(ends).chain([(f64::NAN, f64::NAN)]));
        leaders.extend((rank < NUMBERED).then_some(number));
        let rank = leaders.iter().position(|&leader| leader == number).unwrap_or(rank);
        let colour = if track.len() == 1 { GREY } else { PALETTE[rank % PALETTE.len()] };
        panel.series.push(Series::new("", Mark::Line, colour, points));
    }
    panel.series.reverse();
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
