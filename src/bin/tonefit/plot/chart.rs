//! The panels against time: curves over a spectrogram, and the amplitudes of the leading lines.

use std::collections::HashMap;

use super::columns::{extent, hull};
use super::figure::{Axis, MUTED, Mark, OTHERS, PALETTE, Panel, Series, Tag, paler};
use super::patches::Patch;
use super::spectrogram::{Greys, Spectrogram};
use super::tracks::Line;
use super::wording::TimeUnit;

/// What takes less than this share of a panel's range of frequencies is enlarged in the next.
const NARROW: f64 = 0.4;
/// A panel has this share of its range to spare at each end. One of several lines has this many bins at least.
const SPARE: f64 = 0.08;
const SPARE_BINS: f64 = 10.0;
/// A line of so few rows is not enlarged alone, and its amplitudes are dots.
const FEW_ROWS: f64 = 12.0;

/// One channel, ready to be drawn.
pub struct Chart<'a> {
    pub time: Axis,
    pub time_unit: TimeUnit,
    pub unit: &'a str,
    /// The reciprocal of a frame's length.
    pub bin: f64,
    /// How many rows a line has if it is always there.
    pub rows: f64,
    /// A curve breaks at a gap longer than this.
    pub pause: f64,
    pub spectrogram: Option<(&'a Spectrogram, Greys)>,
    /// The curves, by track and then by time.
    pub tones: &'a [Patch],
    /// The lines to name, by rank. The first few lead: each has a colour, and its amplitude is drawn.
    pub lines: &'a [Line],
    /// Whether those are families, each as one tone at its fundamental with the power of all its rows.
    pub are_families: bool,
    /// What a page says of a point.
    pub tip: &'a dyn Fn(&Patch) -> String,
}

impl Chart<'_> {
    /// The frequencies of all curves.
    pub fn band(&self) -> (f64, f64) {
        self.around(extent(self.tones.iter().map(|patch| patch.frequency)), SPARE_BINS)
    }

    /// With room to spare, but not beyond the spectrum, or below 0 for a real signal.
    fn around(&self, (low, high): (f64, f64), bins: f64) -> (f64, f64) {
        let spectrum = self.spectrogram.as_ref().map(|(spectrogram, _)| spectrogram.band());
        if low > high {
            return spectrum.unwrap_or((0.0, 1.0));
        }
        let spare = (SPARE * (high - low)).max(bins * self.bin);
        let ends = hull(spectrum.unwrap_or((if low < 0.0 { f64::MIN } else { 0.0 }, f64::MAX)), (low, high));
        ((low - spare).max(ends.0), (high + spare).min(ends.1))
    }

    /// Up to two panels that follow one of this band: of the leading lines, and of the first if it is mostly there.
    pub fn enlarged(&self, mut band: (f64, f64)) -> Vec<Panel> {
        let Some(first) = self.lines.first() else { return Vec::new() };
        let leaders = extent(self.lines.iter().take(PALETTE.len()).map(Line::usual_extent));
        // The fundamentals alone would leave out what shows a family.
        let leaders = if self.are_families { self.band() } else { self.around(leaders, SPARE_BINS) };
        let is_lasting = !self.are_families && 2.0 * first.rows > self.rows && self.rows > FEW_ROWS;
        let alone = is_lasting.then(|| self.around(first.usual_extent(), 0.0));
        let parts = [("The strongest lines, enlarged", Some(leaders)), ("The strongest line, enlarged", alone)];
        let panel = |(title, part): (&str, Option<(f64, f64)>)| {
            band = part.filter(|part| part.1 - part.0 < NARROW * (band.1 - band.0))?;
            Some(self.frequencies(title, band))
        };
        parts.into_iter().filter_map(panel).collect()
    }

    pub fn frequencies(&self, title: &str, band: (f64, f64)) -> Panel {
        let leaders = self.lines.iter().take(PALETTE.len()).enumerate();
        let ranks: HashMap<u64, usize> =
            leaders.flat_map(|(rank, line)| line.patches.iter().map(move |patch| (patch.track, rank))).collect();
        let rank = |patch: &Patch| {
            let key = if self.are_families { patch.family } else { Some(patch.track) };
            key.and_then(|key| ranks.get(&key).copied())
        };
        let curves = |(own, is_sideband): (Option<usize>, bool)| {
            let (mark, colour) = match own {
                None => (Mark::ThinLine, OTHERS),
                Some(rank) if is_sideband => (Mark::ThinLine, paler(PALETTE[rank])),
                Some(rank) => (Mark::Line, PALETTE[rank]),
            };
            let is_inside = |patch: &Patch| band.0 <= patch.frequency.1 && patch.frequency.0 <= band.1;
            let is_drawn = |patch: &Patch| (rank(patch), patch.is_sideband) == (own, is_sideband) && is_inside(patch);
            let patches: Vec<Patch> = self.tones.iter().copied().filter(is_drawn).collect();
            self.curves(Series::new("", mark, colour, []), &patches, |patch| patch.frequency)
        };
        let series = [None].into_iter().chain((0..PALETTE.len()).rev().map(Some));
        let series = series.flat_map(|rank| [(rank, true), (rank, false)]).map(curves);
        let series = series.filter(|series| !series.points.is_empty()).collect();
        let colours = PALETTE.into_iter().chain(std::iter::repeat(MUTED));
        let tag = |(line, colour): (&Line, _)| Tag { y: line.frequency, text: line.name.clone(), colour };
        Panel {
            image: self.spectrogram.as_ref().and_then(|(spectrogram, greys)| spectrogram.image(band, greys)),
            tags: self.lines.iter().zip(colours).map(tag).collect(),
            ..Panel::new(title, self.time.clone(), self.time_unit.frequency_axis().between(band.0, band.1), series)
        }
    }

    /// `None` if there is no line.
    pub fn amplitudes(&self) -> Option<Panel> {
        let curves = |(line, colour): (&Line, _)| {
            let series =
                Series::new(&line.name, if self.rows > FEW_ROWS { Mark::Line } else { Mark::LineWithDots }, colour, []);
            self.curves(series, &line.patches, |patch| (patch.amplitude, patch.amplitude))
        };
        let title = if self.are_families { "The families, each with all its rows" } else { "The strongest lines" };
        let (amplitude, series) = (Axis::new("Amplitude", self.unit), self.lines.iter().zip(PALETTE).map(curves));
        (!self.lines.is_empty())
            .then(|| Panel::new(title, self.time.clone(), amplitude.logarithmic(), series.collect()))
    }

    /// Adds to a series a curve for each track, through the `ends` of its patches.
    fn curves(&self, mut series: Series, patches: &[Patch], ends: impl Fn(&Patch) -> (f64, f64)) -> Series {
        for run in patches.chunk_by(|a, b| a.track == b.track && b.time.0 - a.time.1 <= self.pause) {
            for (index, patch) in run.iter().enumerate() {
                let ((low, high), (middle, _)) = (ends(patch), patch.middle());
                // The ends of a range stand a quarter in from the patch's, in the order in which the curve goes on.
                let quarter = (patch.time.1 - patch.time.0) / 4.0;
                let falls = run.get(index + 1).is_some_and(|next| ends(next).1 < high);
                let (first, last) = if falls { (high, low) } else { (low, high) };
                let both = [(middle - quarter, first), (middle + quarter, last)];
                let one = [(middle, low)];
                series.points.extend(if low < high { &both[..] } else { &one });
                series.tips.resize(series.points.len(), (self.tip)(patch));
            }
            series.points.push((f64::NAN, f64::NAN));
            series.tips.push(String::new());
        }
        series
    }
}
