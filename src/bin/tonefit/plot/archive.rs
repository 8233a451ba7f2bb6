//! The picture of `tonefit lines`: the long-term spectrogram, the mean spectrum, and the strongest lines' amplitudes.

use tonefit::EnvelopeBand;
use tonefit::catalogue::{self, Catalogue, CatalogueError};
use tonefit::survey::Lines;

use super::chart::Chart;
use super::columns::extent;
use super::figure::{Axis, Figure, GREY, INK, Mark, OTHERS, PALETTE, Panel, Series};
use super::measurement::seconds_of;
use super::patches::{MOST_PATCHES, Patch, Patches};
use super::spectrogram::{Greys, Slice, Spectrogram};
use super::stems;
use super::tracks::Line;
use super::wording::{MOST_CHANNELS, MULTIPLES, TimeUnit, channels_left_out, rounded, title};
use crate::console::counted;

/// The rows of all spectrograms together, and the lines that are drawn. They keep a page under 20 MB.
const MOST_ROWS: usize = 6144;
const MOST_LINES: usize = 4096;
/// Where patches are too many, that each line is marked counts for more than its course.
const ASPECT: f64 = 0.25;
/// The lines whose names are offered a place.
const MOST_NAMED: usize = 100;
/// The greys span no more decibels, so that a faint line shows beside a strong one.
const DEPTH: f64 = 20.0;
/// The mean spectrum gets a logarithmic axis if half of the lines lie below this share of its highest frequency.
const LOW: f64 = 0.15;
/// The floor is drawn through the bins at which it has changed by this factor.
const FLOOR_STEP: f64 = 1.01;

pub fn figure(lines: &Lines) -> Result<Figure, CatalogueError> {
    let (recording, catalogues) = (lines.recording(), lines.catalogues());
    let (time_unit, shown) = (TimeUnit::of(recording), catalogues.len().min(MOST_CHANNELS));
    let [frame, period] = [lines.frame(), lines.period()].map(|span| time_unit.span(span));
    let mut resolution = format!("frames of {frame}, averaged over periods of {period}");
    if let Some(EnvelopeBand::Between(low, high)) = lines.envelope() {
        let half = recording.sample_rate().unwrap_or(1.0) / 2.0;
        let band = (low.max(-half), high.min(half));
        resolution += &format!(", of the envelope in {}", time_unit.frequencies(band, (band.1 - band.0) / 100.0));
    }
    let mut figure = Figure::new(title(recording.name()), &format!("From {resolution}"));
    for (channel, catalogue) in recording.channels().iter().zip(catalogues).take(shown) {
        let mut ranked: Vec<_> = catalogue.lines().iter().enumerate().collect();
        ranked.sort_by(|a, b| b.1.prominence_db.total_cmp(&a.1.prominence_db));
        let mut summary = format!("Channel {}: {}", channel.name(), counted(ranked.len() as u64, "line"));
        if ranked.len() > MOST_LINES / shown {
            ranked.truncate(MOST_LINES / shown);
            summary += &format!(", of which the {} most prominent are drawn", ranked.len());
        }
        let (spans, time) = periods(lines, catalogue, time_unit);
        let (unit, bin) = (channel.unit().unwrap_or_default(), lines.frame().recip());
        let mut families = Vec::new();
        for family in ranked.iter().filter_map(|(_, line)| line.family) {
            families.extend(Some(family.fundamental).filter(|new| !families.contains(new)));
        }
        let own = Channel { lines, catalogue, ranked, families, spans, time_unit, unit, bin };
        let (spectrogram, (tones, named, pause)) =
            (own.spectrogram(MOST_ROWS / shown)?, own.curves(MOST_PATCHES / shown)?);
        let chart = Chart {
            time,
            time_unit,
            unit,
            bin,
            rows: own.spans.len() as f64,
            pause,
            spectrogram: spectrogram
                .as_ref()
                .map(|all| (all, Greys { depth: DEPTH, reference: "over the mean floor".into() })),
            tones: &tones,
            lines: &named,
            are_families: !own.families.is_empty(),
            tip: &|patch| own.tip(patch.track as usize),
        };
        let band = spectrogram.as_ref().map_or_else(|| chart.band(), Spectrogram::band);
        let (spectrum, amplitudes) = (own.spectrum(band), chart.amplitudes());
        if shown == 1 {
            figure.subtitle = format!("{summary}; {resolution}");
            figure.push_row(400.0, vec![chart.frequencies("Long-term spectrogram", band)]);
            let others = chart.enlarged(band).into_iter().chain(amplitudes).chain(spectrum);
            figure.rows.extend(others.map(|panel| (if panel.image.is_some() { 300.0 } else { 250.0 }, vec![panel])));
        } else {
            figure.push_row(280.0, vec![chart.frequencies(&summary, band)]);
            figure.rows.extend(spectrum.map(|spectrum| (250.0, amplitudes.into_iter().chain([spectrum]).collect())));
        }
    }
    if shown < catalogues.len() {
        figure.subtitle = channels_left_out();
    }
    Ok(figure)
}

/// Where each period lies on the axis, which is the calendar if all have dates of one kind.
fn periods(lines: &Lines, catalogue: &Catalogue, time_unit: TimeUnit) -> (Vec<(f64, f64)>, Axis) {
    let periods = catalogue.periods().iter();
    let zone = periods.clone().next().and_then(|first| lines.start_date(first.start)).map(|date| date.is_utc());
    let dated = periods.clone().map(|period| {
        let [start, end] = [lines.start_date(period.start), lines.end_date(period.end)];
        let (start, end) =
            start.zip(end).filter(|(start, end)| Some(start.is_utc()) == zone && start.is_utc() == end.is_utc())?;
        Some((seconds_of(start), seconds_of(end))).filter(|(start, end)| start < end)
    });
    let (spans, axis): (Vec<_>, _) = match (dated.collect(), zone) {
        (Some(spans), Some(is_utc)) => (spans, Axis::dates(if is_utc { "UTC" } else { "" })),
        _ => (periods.map(|period| (period.start, period.end)).collect(), time_unit.time_axis("Time")),
    };
    let (first, last) = extent(spans.iter().copied());
    (spans, axis.between(first, last))
}

struct Channel<'a> {
    lines: &'a Lines,
    catalogue: &'a Catalogue,
    /// The lines that are drawn, the most prominent first, each with its index.
    ranked: Vec<(usize, &'a catalogue::Line)>,
    /// The fundamentals of their families, in the order of their most prominent lines.
    families: Vec<f64>,
    /// Those of the periods, on the axis of time.
    spans: Vec<(f64, f64)>,
    time_unit: TimeUnit,
    unit: &'a str,
    bin: f64,
}

impl Channel<'_> {
    /// Of each period's spectrum over the whole archive's floor, whose slope would otherwise take all the greys.
    fn spectrogram(&self, rows: usize) -> Result<Option<Spectrogram>, CatalogueError> {
        let (spectrum, mut spectrogram) = (self.catalogue.spectrum(), None);
        for (period, &span) in self.spans.iter().enumerate().filter(|_| !spectrum.density.is_empty()) {
            let mut levels = self.catalogue.density(period)?;
            levels.iter_mut().zip(&spectrum.noise_density).for_each(|(level, floor)| *level = (*level / floor).sqrt());
            Spectrogram::add(&mut spectrogram, span, &Slice::new(spectrum.bins.frequency(0), self.bin, &levels, rows));
        }
        Ok(spectrogram)
    }

    /// The patches of the lines while they are present, the lines to name, and the longest gap that is no absence.
    /// A line's track is its index, and the families' follow.
    fn curves(&self, most: usize) -> Result<(Vec<Patch>, Vec<Line>, f64), CatalogueError> {
        let (start, end) = self.spans.first().copied().unwrap_or_default();
        let track_of = |family: usize| (self.catalogue.lines().len() + family) as u64;
        // The leaders keep their detail however many the others are.
        let [mut leaders, mut others, mut families] = [(); 3].map(|()| Patches::new(start, end - start));
        let mut sums = vec![vec![0f64; self.spans.len()]; self.families.len().min(MOST_NAMED)];
        for (rank, &(index, line)) in self.ranked.iter().enumerate() {
            let (family, is_sideband) = (self.family(line), line.family.is_some_and(|family| family.sideband != 0));
            for (period, reading) in self.catalogue.history(index)?.iter().enumerate().filter(|(_, one)| one.present) {
                let patch = Patch::new(self.spans[period], reading.frequency, reading.amplitude, index as u64);
                let store = if rank < PALETTE.len() { &mut leaders } else { &mut others };
                store.add(Patch { family: family.map(track_of), is_sideband, ..patch });
                if let Some(sums) = family.and_then(|family| sums.get_mut(family)) {
                    sums[period] = sums[period].hypot(reading.amplitude);
                }
            }
        }
        for (family, sums) in sums.iter().enumerate() {
            let present = self.spans.iter().zip(sums).filter(|(_, sum)| **sum > 0.0);
            present
                .for_each(|(&span, &sum)| families.add(Patch::new(span, self.families[family], sum, track_of(family))));
        }
        let (patches, families) =
            ([leaders.at_most(most, ASPECT), others.at_most(most, ASPECT)].concat(), families.at_most(most, ASPECT));
        let line = |among: &[Patch], track: u64, frequency, name| Line {
            frequency,
            name,
            ..Line::new(among.iter().copied().filter(|patch| patch.track == track).collect())
        };
        let named = if self.families.is_empty() {
            let first = self.ranked.iter().take(MOST_NAMED);
            first.map(|&(index, own)| line(&patches, index as u64, own.frequency, self.name(own))).collect()
        } else {
            (0..sums.len())
                .map(|own| line(&families, track_of(own), self.families[own], self.family_name(own)))
                .collect()
        };
        Ok((patches, named, (leaders.width - (end - start) / 2.0).max(0.0)))
    }

    /// The place of a line's family.
    fn family(&self, line: &catalogue::Line) -> Option<usize> {
        line.family.and_then(|family| self.families.iter().position(|&other| other == family.fundamental))
    }

    fn family_name(&self, family: usize) -> String {
        format!("{MULTIPLES}{}", self.time_unit.frequency(self.families[family], self.bin / 4.0))
    }

    fn name(&self, line: &catalogue::Line) -> String {
        self.time_unit.frequency(line.frequency, line.width.max(self.bin))
    }

    /// The row of the line of this track, or the name of its family.
    fn tip(&self, index: usize) -> String {
        let lines = self.catalogue.lines();
        let Some(line) = lines.get(index) else { return self.family_name(index - lines.len()) };
        let (hertz, unit) = (self.time_unit.frequency_unit(), self.unit);
        let when = |time: f64, date: Option<tonefit::io::Date>| {
            date.map_or_else(|| self.time_unit.span(time), |date| date.to_string())
        };
        let mut rows = vec![
            format!(
                "Line {}: {}",
                index + 1,
                self.time_unit.frequency(line.frequency, line.frequency_sd.min(self.bin))
            ),
            format!("width: {} {hertz}", rounded(line.width, 2)),
            format!("amplitude: {} ± {} {unit}", rounded(line.amplitude, 4), rounded(line.amplitude_sd, 2)),
            format!("prominence: {:.1} dB", line.prominence_db),
            format!("presence: {}%", rounded(100.0 * line.presence, 3)),
            format!("first: {}", when(line.first_time, self.lines.start_date(line.first_time))),
            format!("last: {}", when(line.last_time, self.lines.end_date(line.last_time))),
        ];
        let change = || {
            format!(
                "change: {:+.1} dB at {}",
                line.change_db,
                when(line.change_time, self.lines.start_date(line.change_time))
            )
        };
        rows.extend(line.change_db.is_finite().then(change));
        rows.extend(line.family.map(stems::family_tip));
        rows.join("\n")
    }

    /// The mean spectrum over its floor, with a dot on each line. `None` if it holds no power.
    fn spectrum(&self, band: (f64, f64)) -> Option<Panel> {
        let catalogue::Spectrum { bins, density, noise_density, .. } = self.catalogue.spectrum();
        let curve =
            |values: &[f64]| -> Vec<_> { (0..).map(|bin| bins.frequency(bin)).zip(values.iter().copied()).collect() };
        let mut floor = curve(noise_density);
        let last = floor.pop()?;
        floor.dedup_by(|next, kept| (next.1 / kept.1).ln().abs() < FLOOR_STEP.ln());
        floor.push(last);
        let positive =
            |values: &[f64]| extent(values.iter().filter(|value| value.is_normal()).map(|&value| (value, value)));
        let (lowest, highest) =
            Some((positive(noise_density).0, positive(density).1)).filter(|ends| ends.0.is_finite() && ends.1 > 0.0)?;

        let peak = |line: &catalogue::Line| {
            let bin = ((line.frequency - bins.frequency(0)) / self.bin).round() as usize;
            (line.frequency, density[bin.min(density.len() - 1)])
        };
        let dots = |own: Option<usize>| {
            let colour_of = |rank, line| if self.families.is_empty() { Some(rank) } else { self.family(line) };
            let lines = self.ranked.iter().enumerate();
            let lines =
                lines.filter(|&(rank, &(_, line))| colour_of(rank, line).filter(|&place| place < PALETTE.len()) == own);
            let (points, tips): (Vec<_>, _) = lines.map(|(_, &(index, line))| (peak(line), self.tip(index))).unzip();
            Series { tips, ..Series::new("", Mark::Dots, own.map_or(OTHERS, |place| PALETTE[place]), points) }
        };
        let mut series = vec![
            Series::new("density", Mark::Peaks, GREY, curve(density)),
            Series::new("floor", Mark::ThinLine, INK, floor),
        ];
        series.extend([None].into_iter().chain((0..PALETTE.len()).rev().map(Some)).map(dots));

        let low = self.ranked.iter().filter(|(_, line)| line.frequency < LOW * band.1).count();
        let mut frequency = self.time_unit.frequency_axis().between(band.0, band.1);
        if band.0 >= -self.bin && 2 * low > self.ranked.len() && low > PALETTE.len() {
            let first = self.ranked.iter().map(|(_, line)| line.frequency).fold(band.1, f64::min);
            let start = (first / 2.0).max(band.0).max(self.bin);
            frequency = frequency.logarithmic().between(start, band.1);
            for curve in &mut series[..2] {
                let before = curve.points.partition_point(|point| point.0 <= start).saturating_sub(1);
                curve.points.drain(..before);
                curve.points[0].0 = curve.points[0].0.max(start);
            }
        }
        let unit = format!(
            "{}/{}",
            if self.unit.is_empty() { "1".into() } else { format!("{}²", self.unit) },
            self.time_unit.per_frequency()
        );
        // The notes need room above the highest peak.
        let level = Axis::new("Density", &unit)
            .logarithmic()
            .between(lowest / 2.0, 2.0 * highest * (highest / lowest).powf(0.12));
        let notes = self.ranked.iter().take(MOST_NAMED).map(|(_, line)| (peak(line), self.name(line))).collect();
        Some(Panel { notes, ..Panel::new("Mean spectrum", frequency, level, series) })
    }
}
