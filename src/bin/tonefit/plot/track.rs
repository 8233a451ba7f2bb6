//! Many frames of one channel: frequency against time, coloured by amplitude, in bounded memory.

use super::figure::{Axis, Figure, Panel, Patch};
use super::{Measurement, TimeUnit, retitled};
use crate::console::counted;

/// Frames share columns when there are more of them than this.
const MOST_COLUMNS: usize = 768;
/// A column's tones are merged when they lie in the same one of this many equal parts of its range.
const ROWS: usize = 256;
/// Patches in a picture, which bounds the size of an SVG to about a megabyte.
const MOST_PATCHES: usize = 12_000;
/// The strongest line gets a panel of its own if it keeps within this share of the range of all tones.
const NARROW: f64 = 0.2;

/// Tones that are drawn as one: the range of their frequencies, and the greatest of their amplitudes.
#[derive(Clone, Copy, Debug)]
struct Group {
    low: f64,
    high: f64,
    amplitude: f64,
}

/// Tones by frame. No range of frequencies is fixed in advance, so a line keeps its detail however narrow it is.
#[derive(Debug, Default)]
struct Columns {
    /// Each column holds 2 to the power of this many frames.
    halvings: u32,
    columns: Vec<Vec<Group>>,
}

impl Columns {
    fn add(&mut self, frame: usize, group: Group) {
        while frame >> self.halvings >= MOST_COLUMNS {
            self.halve();
        }
        let index = frame >> self.halvings;
        self.columns.resize_with(self.columns.len().max(index + 1), Vec::new);
        self.columns[index].push(group);
        if self.columns[index].len() >= 2 * ROWS {
            merge(&mut self.columns[index], None, ROWS);
        }
    }

    fn halve(&mut self) {
        self.columns = self.columns.chunks(2).map(<[_]>::concat).collect();
        self.columns.iter_mut().for_each(|column| merge(column, None, ROWS));
        self.halvings += 1;
    }

    fn groups(&self) -> impl Iterator<Item = &Group> {
        self.columns.iter().flatten()
    }

    /// At most `most` patches, the strongest last so that they lie on top. `place` gives a frame's start on the axis.
    fn patches(mut self, most: usize, frames: usize, place: impl Fn(usize) -> f64) -> Vec<Patch> {
        let (mut rows, range) = (ROWS, extent(self.groups()));
        loop {
            self.columns.iter_mut().for_each(|column| merge(column, Some(range), rows));
            if self.groups().count() <= most {
                break;
            }
            // A panel is about twice as wide as it is tall.
            if self.columns.len() > 2 * rows { self.halve() } else { rows /= 2 }
        }
        let mut patches = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            let x = (place(index << self.halvings), place(frames.min((index + 1) << self.halvings)));
            patches.extend(column.iter().map(|group| Patch { x, y: (group.low, group.high), value: group.amplitude }));
        }
        patches.sort_by(|a, b| a.value.total_cmp(&b.value));
        patches
    }
}

fn extent<'a>(groups: impl Iterator<Item = &'a Group>) -> (f64, f64) {
    groups.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), group| (low.min(group.low), high.max(group.high)))
}

/// Leaves at most one group for each of `rows` equal parts of `range`, or else of the column's own.
fn merge(column: &mut Vec<Group>, range: Option<(f64, f64)>, rows: usize) {
    let (low, high) = range.unwrap_or_else(|| extent(column.iter()));
    let row = |group: &Group| (((group.low - low) / (high - low) * rows as f64) as usize).min(rows - 1);
    column.sort_by(|a, b| a.low.total_cmp(&b.low));
    column.dedup_by(|next, kept| {
        let together = row(next) == row(kept);
        if together {
            (kept.high, kept.amplitude) = (kept.high.max(next.high), kept.amplitude.max(next.amplitude));
        }
        together
    });
}

/// The tones of one channel through all frames and files. Offsets are left out.
#[derive(Debug)]
pub struct Track {
    channel: String,
    unit: String,
    time_unit: TimeUnit,
    times: (f64, f64),
    frames: usize,
    failed: usize,
    all: Columns,
    strongest: Columns,
}

impl Track {
    pub fn new(first: &Measurement) -> Self {
        Self {
            channel: first.channel.to_owned(),
            unit: first.unit.to_owned(),
            time_unit: first.time_unit,
            times: (first.time, first.time),
            frames: 0,
            failed: 0,
            all: Columns::default(),
            strongest: Columns::default(),
        }
    }

    /// Whether the frame is of this channel, and in its units.
    pub fn takes(&self, frame: &Measurement) -> bool {
        self.channel == frame.channel && self.unit == frame.unit && self.time_unit == frame.time_unit
    }

    pub fn add(&mut self, frame: &Measurement) {
        let tones = frame.fit.into_iter().flat_map(|fit| fit.tones()).filter(|tone| !tone.is_offset());
        self.add_tones(tones.map(|tone| (tone.frequency, tone.amplitude)));
        self.failed += usize::from(frame.fit.is_none());
        self.times.1 = frame.time;
    }

    /// Takes the frequencies and amplitudes of the next frame.
    pub(super) fn add_tones(&mut self, tones: impl Iterator<Item = (f64, f64)>) {
        let groups = tones.map(|(frequency, amplitude)| Group { low: frequency, high: frequency, amplitude });
        let added = groups.inspect(|&group| self.all.add(self.frames, group));
        if let Some(strongest) = added.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude)) {
            self.strongest.add(self.frames, strongest);
        }
        self.frames += 1;
    }

    /// Adds a row. Times restart in each file, so with `many_files` the axis counts frames.
    pub fn draw(mut self, figure: &mut Figure, many_files: bool, alone: bool) {
        let failed = if self.failed > 0 { format!(", {} failed", self.failed) } else { String::new() };
        let summary = format!("Channel {}: {}{failed}", self.channel, counted(self.frames as u64, "frame"));
        let (axis, start, hop) = if many_files || self.frames == 1 {
            (Axis::new("Frames, in the order of the rows", ""), 0.0, 1.0)
        } else {
            (self.time_unit.time_axis("Time"), self.times.0, (self.times.1 - self.times.0) / (self.frames - 1) as f64)
        };
        let place = |frame: usize| start + hop * frame as f64;
        let panel = |title: &str, columns: Columns| {
            let patches = columns.patches(if alone { MOST_PATCHES } else { MOST_PATCHES / 4 }, self.frames, place);
            let time = axis.clone().between(start, place(self.frames));
            let title = if patches.is_empty() { "No tone was found" } else { title };
            let patches = Some((patches, Axis::new("Amplitude", &self.unit).logarithmic()));
            Panel { patches, ..Panel::new(title, time, self.time_unit.frequency_axis(), Vec::new()) }
        };

        let (all, line) = (extent(self.all.groups()), main_line(&self.strongest));
        for column in &mut self.strongest.columns {
            column.retain(|group| line.0 <= group.low && group.high <= line.1);
        }
        let line = extent(self.strongest.groups());
        let narrow = line.0 <= line.1 && line.1 - line.0 < NARROW * (all.1 - all.0);
        let whole = panel("All tones", self.all);
        let enlarged = narrow.then(|| panel("The strongest line, enlarged", self.strongest));
        if alone {
            figure.subtitle = summary;
            figure.push_row(if narrow { 290.0 } else { 400.0 }, vec![whole]);
            figure.rows.extend(enlarged.map(|panel| (250.0, vec![panel])));
        } else {
            figure.subtitle = "Frequency against time, coloured by amplitude".to_owned();
            figure.push_row(230.0, std::iter::once(retitled(whole, summary)).chain(enlarged).collect());
        }
    }
}

/// The range in which the strongest tone stays, but for frames in which some other tone takes its place.
fn main_line(strongest: &Columns) -> (f64, f64) {
    /// How far beyond its usual range, in widths of that range, a line may swing and still be the same.
    const SWING: f64 = 10.0;
    let mut places: Vec<f64> = strongest.groups().flat_map(|group| [group.low, group.high]).collect();
    places.sort_by(f64::total_cmp);
    let quantile = |quarters: usize| places.get(quarters * places.len() / 4).copied().unwrap_or(0.0);
    let (low, high) = (quantile(1), quantile(3));
    (low - SWING * (high - low), high + SWING * (high - low))
}
