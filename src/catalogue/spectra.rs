//! The spectra of an archive's periods, and the way from them to a catalogue.

use std::convert::Infallible;
use std::io;
use std::ops::{ControlFlow, Range};

use super::average::{Average, add};
use super::bins::{Bins, SECTION};
use super::chance;
use super::error::{CatalogueError, MAX_STORED_BYTES};
use super::floor::Floor;
use super::follow::Follower;
use super::line::{Line, Period, Spectrum};
use super::link::Linker;
use super::measure::Measurement;
use super::merge;
use super::presence;
use super::result::{Catalogue, append_history};
use super::runs;
use super::store::{Mean, Spill, Store};
use super::summary::History;
use crate::analyzer::series::families;
use crate::types::error::ConfigError;

const ALL: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
/// The search, the merging of tracks, and their measurement.
const STAGES: f64 = 3.0;
/// Lines of one family need not be present at the same times, so their mean frequencies may disagree by a part of how far
/// they wander. This share of a line's width counts as a standard deviation.
const OF_THE_WIDTH: f64 = 0.1;

/// Why the work ends early.
enum Stop<B> {
    Failed(io::Error),
    Asked(B),
}

impl<B> From<io::Error> for Stop<B> {
    fn from(error: io::Error) -> Self {
        Self::Failed(error)
    }
}

/// Takes the mean spectrum of one period after another, and then finds their lines. See the [module](super) for an
/// example.
#[derive(Debug)]
pub struct Spectra {
    store: Store,
    periods: Vec<Period>,
    band: (f64, f64),
    top: Option<usize>,
    series: bool,
    /// The sum of the densities of all frames, spoiled or not, and their count.
    sum: Vec<f64>,
    frames: u64,
    /// The same of the spoiled frames alone.
    spoiled: Vec<f64>,
    spoiled_frames: u64,
    /// The sum of the periods' counts of averages, in each section.
    averages: Vec<f64>,
}

impl Spectra {
    /// For spectra with these bins.
    #[must_use]
    pub fn new(bins: Bins) -> Self {
        let (sum, averages) = (vec![0.0; bins.count()], vec![1.0; bins.count().div_ceil(SECTION)]);
        Self {
            store: Store::new(bins),
            periods: Vec::new(),
            band: ALL,
            top: None,
            series: false,
            sum,
            frames: 0,
            spoiled: vec![0.0; bins.count()],
            spoiled_frames: 0,
            averages,
        }
    }

    /// The bins of each spectrum.
    #[must_use]
    pub fn bins(&self) -> &Bins {
        self.store.bins()
    }

    /// Reports only the lines and the spectrum in this band.
    #[must_use]
    pub fn band(self, low: f64, high: f64) -> Self {
        Self { band: (low, high), ..self }
    }

    /// Reports only so many lines, those of the highest prominence.
    #[must_use]
    pub fn top(self, count: usize) -> Self {
        Self { top: Some(count), ..self }
    }

    /// Whether the [families](Line::family) among the lines are found. It changes no line.
    #[must_use]
    pub fn series(self, series: bool) -> Self {
        Self { series, ..self }
    }

    /// Adds the period of these times, which follows the last. Its `density` is the mean of the periodograms of so many
    /// `frames`, which take a Hann taper and overlap by half, as in `scipy.signal.welch`.
    ///
    /// # Errors
    /// [`CatalogueError::Config`] for times out of order, no frame, or densities that are not one finite number from 0 on
    /// for each bin. The other errors if there is no room for the spectrum.
    pub fn push(&mut self, times: Range<f64>, density: &[f64], frames: u64) -> Result<(), CatalogueError> {
        let (count, last) =
            (self.store.bins().count(), self.periods.last().map_or(f64::NEG_INFINITY, |last| last.start));
        let (option, reason) = if density.len() != count {
            ("density", format!("it has {} values for {count} bins", density.len()))
        } else if let Some(index) = density.iter().position(|value| !(0.0..f64::INFINITY).contains(value)) {
            ("density", format!("{} at index {index} is negative or not finite", density[index]))
        } else if frames == 0 {
            ("frames", "a period has at least one".to_owned())
        } else if !(last < times.start && times.start < times.end && times.end.is_finite()) {
            ("times", format!("{times:?} is no span of time that begins after the last period's start"))
        } else {
            let averages = vec![chance::averages(frames as f64); count.div_ceil(SECTION)];
            return self.add(times, Average { frames, density: density.to_vec(), averages, ..Average::default() });
        };
        Err(ConfigError::new(option, reason).into())
    }

    /// Refuses so many periods, each with these bins, if they are too large to keep.
    pub(crate) fn check_size(periods: u64, bins: impl IntoIterator<Item = Bins>) -> Result<(), CatalogueError> {
        let bytes = periods.saturating_mul(bins.into_iter().map(|bins| Store::period_bytes(&bins)).sum());
        if bytes > MAX_STORED_BYTES { Err(CatalogueError::TooLarge { bytes }) } else { Ok(()) }
    }

    /// A period that has no power, for want of a sound frame, is no period of the catalogue.
    pub(crate) fn add(&mut self, times: Range<f64>, average: Average) -> Result<(), CatalogueError> {
        let Average { frames, density, averages, spoiled_frames, spoiled } = average;
        Self::check_size(self.periods.len() as u64 + 1, [*self.store.bins()])?;
        self.frames += frames + spoiled_frames;
        self.sum.iter_mut().zip(&density).for_each(|(sum, density)| *sum += frames as f64 * density);
        add(&mut self.sum, &spoiled);
        add(&mut self.spoiled, &spoiled);
        self.spoiled_frames += spoiled_frames;
        add(&mut self.averages, &averages);
        if self.store.push(Mean { density, averages })? {
            self.periods.push(Period { start: times.start, end: times.end, frames });
        }
        Ok(())
    }

    /// Finds the lines, and measures each in every period, on as many threads as the caller's rayon pool has.
    ///
    /// # Errors
    /// [`CatalogueError::Storage`] if a temporary file fails.
    pub fn catalogue(self) -> Result<Catalogue, CatalogueError> {
        let ControlFlow::Continue(catalogue) =
            self.catalogue_while(rayon::current_num_threads(), |_| ControlFlow::<Infallible>::Continue(()))?;
        Ok(catalogue)
    }

    /// `proceed` is told what share of the work is done, and may end it.
    pub(crate) fn catalogue_while<B>(
        self,
        threads: usize,
        mut proceed: impl FnMut(f64) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B, Catalogue>, CatalogueError> {
        let mut step = |stage: f64, done: usize, all: usize| match proceed((stage + done as f64 / all as f64) / STAGES)
        {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(reason) => Err(Stop::Asked(reason)),
        };
        match self.find(threads, &mut step) {
            Ok(catalogue) => Ok(ControlFlow::Continue(catalogue)),
            Err(Stop::Asked(reason)) => Ok(ControlFlow::Break(reason)),
            Err(Stop::Failed(error)) => Err(error.into()),
        }
    }

    /// `step` is told the stage, and how much of it is done.
    fn find<E: From<io::Error>>(
        self,
        threads: usize,
        step: &mut dyn FnMut(f64, usize, usize) -> Result<(), E>,
    ) -> Result<Catalogue, E> {
        let (mut linker, bins, periods) = (Linker::default(), *self.store.bins(), self.periods.len());
        let mut floors = vec![0.0; bins.count()];
        let after_period = |done: usize, floor: &[f64]| {
            let weight = self.store.unit() * self.periods[done - 1].frames as f64;
            floors.iter_mut().zip(floor).for_each(|(sum, floor)| *sum += weight * floor);
            step(0.0, done, periods)
        };
        runs::search(&self.store, |run| linker.add(run), after_period)?;
        let tracks = linker.finish();

        let (follower, mut spells) =
            (Follower::new(&self.store, tracks.len(), threads), vec![Vec::new(); tracks.len()]);
        let spells_of = |measurements: &[Measurement]| merge::spells(&presence::find(measurements));
        follower.follow(&tracks, &merge::candidates(&tracks), spells_of, |index, own| {
            spells[index] = own;
            step(1.0, index, tracks.len())
        })?;
        let tracks = merge::merge(tracks, spells, periods);

        let (mut histories, mut found, unit) = (Spill::new(), Vec::new(), self.store.unit());
        let summarize = |measurements: &[Measurement]| {
            let history = History { measurements, periods: &self.periods, bins: &bins, unit };
            history.summarize().filter(|(line, _)| (self.band.0..=self.band.1).contains(&line.frequency))
        };
        follower.follow(&tracks, &Vec::from_iter(0..tracks.len()), summarize, |index, summary| {
            if let Some((line, readings)) = summary {
                append_history(&mut histories, &readings)?;
                found.push((line, found.len() as u64));
            }
            step(2.0, index, tracks.len())
        })?;
        found.sort_by(|(one, _), (other, _)| other.prominence_db.total_cmp(&one.prominence_db));
        found.truncate(self.top.unwrap_or(usize::MAX));
        found.sort_by(|(one, _), (other, _)| one.frequency.total_cmp(&other.frequency));

        let ((mut lines, numbers), band): ((Vec<Line>, _), _) = (found.into_iter().unzip(), bins.inside(self.band));
        if self.series {
            let places: Vec<_> =
                lines.iter().map(|line| (line.frequency, line.frequency_sd.hypot(OF_THE_WIDTH * line.width))).collect();
            lines.iter_mut().zip(families(&places)).for_each(|(line, family)| line.family = family);
        }
        let spectrum = self.spectrum(band.clone(), &floors);
        let Self { periods, store, .. } = self;
        Ok(Catalogue { lines, numbers, histories, periods, spectrum, store, band })
    }

    /// `floors` is the sum of the floors of all sound frames. The mean spectrum's own floor takes a line that has drifted
    /// far for noise, and the periods' floors take a line that is too faint for them, so the lower of the two counts.
    fn spectrum(&self, band: Range<usize>, floors: &[f64]) -> Spectrum {
        let own = self.floor_of(&self.sum, self.averages.clone());
        let spoiled = self.floor_of(&self.spoiled, vec![self.spoiled_frames.max(1) as f64; self.averages.len()]);
        let noise = |bin: usize| own[bin].min(floors[bin] + spoiled[bin]) / self.frames as f64;
        Spectrum {
            bins: self.store.bins().part(band.clone()),
            density: self.sum[band.clone()].iter().map(|sum| sum / self.frames as f64).collect(),
            noise_density: band.map(noise).collect(),
        }
    }

    fn floor_of(&self, density: &[f64], averages: Vec<f64>) -> Vec<f64> {
        let (mut mean, mut floor) = (Mean { density: density.to_vec(), averages }, Floor::default());
        let Some(scale) = mean.normalize(self.store.bins()) else { return vec![0.0; density.len()] };
        floor.fit(&mean, []);
        floor.density.iter().map(|floor| scale * floor).collect()
    }
}
