//! What is kept of many frames of one channel: their tracks and their spectrogram, against time or date.

use tonefit::{Tone, Tracker};

use super::chart::Chart;
use super::columns::hull;
use super::figure::{Axis, Figure, Mark, PALETTE, Panel, Series};
use super::measurement::Measurement;
use super::patches::{MOST_PATCHES, Patch, Patches};
use super::spectrogram::{Greys, Spectrogram};
use super::wording::{MULTIPLES, TimeUnit, rounded};
use super::{stems, tracks};
use crate::console::counted;

/// The most decibels from the lightest grey to the darkest.
const DEPTH: f64 = 100.0;
/// Where patches are too many, a track's course counts for more than its weak neighbours.
const ASPECT: f64 = 8.0;
/// The channels of the picture's own tracker.
const TONES: usize = 0;
const FAMILIES: usize = 1;
/// A curve is drawn through a pause of up to so many columns.
const BRIDGED: f64 = 3.5;

/// One channel through all frames and files. Offsets are left out.
#[derive(Debug)]
pub struct History {
    channel: String,
    unit: String,
    time_unit: TimeUnit,
    /// The length of the first frame.
    duration: f64,
    /// Whether the dates are in UTC, if the axis is the calendar.
    calendar: Option<bool>,
    /// Without dates, inputs are laid end to end: the present one, and where its time begins on the axis.
    file: (String, f64),
    span: (f64, f64),
    frames: u64,
    failed: u64,
    /// Frames that have no place on the calendar.
    undated: u64,
    is_tracked: bool,
    /// It links the families, and the tones if the rows have no tracks.
    tracker: Tracker,
    tones: Patches,
    families: Patches,
    spectrogram: Option<Spectrogram>,
    /// With envelopes, the signal's own spectrogram, and the edges of their bands as the tracks 0 and 1.
    carrier: Option<Spectrogram>,
    edges: Patches,
}

impl History {
    pub fn new(first: &Measurement) -> Self {
        let start = first.cell(first.seconds().unwrap_or(first.time)).0;
        Self {
            channel: first.channel.to_owned(),
            unit: first.unit.to_owned(),
            time_unit: first.time_unit,
            duration: first.duration,
            calendar: first.date.map(|date| date.is_utc()),
            file: (first.file.to_owned(), 0.0),
            span: (start, start),
            frames: 0,
            failed: 0,
            undated: 0,
            is_tracked: false,
            tracker: Tracker::default(),
            tones: Patches::new(start, first.hop),
            families: Patches::new(start, first.hop),
            spectrogram: None,
            carrier: None,
            edges: Patches::new(start, first.hop),
        }
    }

    /// Whether the frame is of this channel, and in its units.
    pub fn takes(&self, frame: &Measurement) -> bool {
        self.channel == frame.channel && self.unit == frame.unit && self.time_unit == frame.time_unit
    }

    pub fn add(&mut self, frame: &Measurement) {
        self.add_tones(frame, frame.fit.map_or(&[], |fit| fit.tones()));
        self.failed += u64::from(frame.fit.is_none());
    }

    pub(super) fn add_tones(&mut self, frame: &Measurement, tones: &[Tone]) {
        if frame.file != self.file.0 {
            self.file = (frame.file.to_owned(), self.span.1 - frame.cell(frame.time).0);
        }
        let start = match self.calendar {
            None => Some(self.file.1 + frame.time),
            calendar => frame.seconds().filter(|_| frame.date.map(|date| date.is_utc()) == calendar),
        };
        let Some(start) = start else { return self.undated += 1 };
        let time = frame.cell(start);
        (self.span, self.frames) = (hull(self.span, time), self.frames + 1);
        if let Some(slice) = frame.slice {
            Spectrogram::add(&mut self.spectrogram, time, slice);
        }

        if let Some(carrier) = frame.carrier {
            carrier.slice.into_iter().for_each(|slice| Spectrogram::add(&mut self.carrier, time, slice));
            self.edges.add(Patch::new(time, carrier.band.0, 1.0, 0));
            self.edges.add(Patch::new(time, carrier.band.1, 1.0, 1));
        }

        let mut link =
            |channel, tones: &[Tone]| self.tracker.link_at(channel, self.frames, start, frame.duration, tones);
        let families: Vec<Tone> =
            stems::families(tones).iter().map(|(family, sum)| Tone::new(family.fundamental, *sum, 0.0)).collect();
        let families: Vec<_> = families.iter().zip(link(FAMILIES, &families)).collect();
        self.is_tracked |= frame.tracks.iter().any(Option::is_some);
        let tracks = if self.is_tracked { frame.tracks.to_vec() } else { link(TONES, tones) };
        for (family, track) in families.iter().filter_map(|&(family, track)| Some((family, track?))) {
            self.families.add(Patch::new(time, family.frequency, family.amplitude, track));
        }
        for (tone, track) in tones.iter().zip(tracks).filter_map(|(tone, track)| Some((tone, track?))) {
            let middle = tone.frequency + tone.chirp * (frame.duration / 2.0 - frame.origin);
            let family = tone.family.and_then(|own| families.iter().find(|one| one.0.frequency == own.fundamental)?.1);
            let is_sideband = tone.family.is_some_and(|own| own.sideband != 0);
            self.tones.add(Patch { family, is_sideband, ..Patch::new(time, middle, tone.amplitude, track) });
        }
    }

    /// Adds a row for each panel if it is `alone`, and otherwise one row.
    pub fn draw(mut self, figure: &mut Figure, alone: bool) {
        let mut summary = format!("Channel {}: {}", self.channel, counted(self.frames, "frame"));
        let more = [(self.failed, "failed"), (self.undated, "more left out for want of a date like the first")];
        summary.extend(more.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!(", {count} {what}")));
        let time = match self.calendar {
            Some(is_utc) => Axis::dates(if is_utc { "UTC" } else { "" }),
            None if self.file.1 == 0.0 => self.time_unit.time_axis("Time"),
            None => self.time_unit.time_axis("Time, with the files end to end"),
        };
        let most = if alone { MOST_PATCHES } else { MOST_PATCHES / 4 };
        let (tones, families) = (self.tones.at_most(most, ASPECT), self.families.at_most(most, ASPECT));
        let (bin, are_families) = (self.duration.recip(), !families.is_empty());
        let mut lines = tracks::lines(if are_families { &families } else { &tones }, bin, self.time_unit);
        lines.iter_mut().filter(|_| are_families).for_each(|family| family.name.insert_str(0, MULTIPLES));
        let tip = |patch: &Patch| {
            let track =
                if self.is_tracked && !are_families { format!("Track {}: ", patch.track) } else { String::new() };
            let frequency = self.time_unit.frequency(patch.middle().1, bin / 100.0);
            format!("{track}{frequency}, amplitude {} {}", rounded(patch.amplitude, 4), self.unit)
        };
        let reference = if self.unit.is_empty() { String::new() } else { format!("re 1 {}", self.unit) };
        let greys = || Greys { depth: DEPTH, reference: reference.clone() };
        let chart = Chart {
            time: time.between(self.span.0, self.span.1),
            time_unit: self.time_unit,
            unit: &self.unit,
            bin,
            rows: self.frames as f64,
            pause: BRIDGED * self.tones.width,
            spectrogram: self.spectrogram.as_ref().map(|spectrogram| (spectrogram, greys())),
            tones: &tones,
            lines: &lines,
            are_families,
            tip: &tip,
        };
        let edges = self.edges.at_most(most, ASPECT);
        let carrier = self.carrier.as_ref().map(|carrier| {
            let bare = Chart {
                time: chart.time.clone(),
                spectrogram: Some((carrier, greys())),
                tones: &edges,
                lines: &[],
                ..chart
            };
            let mut panel = bare.frequencies("The signal's own spectrogram, with the envelope's band", carrier.band());
            let edges = panel.series.pop().map(|edges| Series::new("", Mark::Line, PALETTE[1], edges.points));
            Panel { series: edges.into_iter().collect(), ..panel }
        });
        let title = match (tones.is_empty(), self.is_tracked) {
            (true, _) => "No tone was found",
            (_, true) => "Tracks",
            _ => "Tones",
        };
        let band = chart.band();
        if alone {
            figure.subtitle = summary;
            let enlarged = chart.enlarged(band);
            figure.rows.extend(carrier.map(|panel| (230.0, vec![panel])));
            figure.push_row(if enlarged.is_empty() { 420.0 } else { 320.0 }, vec![chart.frequencies(title, band)]);
            let others = enlarged.into_iter().chain(chart.amplitudes());
            figure.rows.extend(others.map(|panel| (if panel.image.is_some() { 320.0 } else { 230.0 }, vec![panel])));
        } else {
            figure.subtitle = "Frequency and amplitude against time".to_owned();
            figure.rows.extend(carrier.map(|panel| (200.0, vec![panel])));
            figure.push_row(270.0, [chart.frequencies(&summary, band)].into_iter().chain(chart.amplitudes()).collect());
        }
    }
}
