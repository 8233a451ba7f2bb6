//! The spectra of an archive's periods, and the way from them to a catalogue.

use std::convert::Infallible;
use std::io;
use std::ops::{ControlFlow, Range};

use super::average::{Average, add};
use super::bins::{Bins, SECTION};
use super::chance;
use super::error::{CatalogueError, MAX_STORED_BYTES};
use super::floor::Floor;
use super::line::{Line, Period, Spectrum};
use super::link::Linker;
use super::measure::{Measurement, Meter, surroundings};
use super::result::{Catalogue, append_history};
use super::runs;
use super::store::{Mean, Spill, Store};
use super::summary::History;
use super::track::{Place, Track};
use crate::types::error::ConfigError;

const ALL: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Takes the mean spectrum of one period after another, and then finds their lines. See the [module](super) for an
/// example.
#[derive(Debug)]
pub struct Spectra {
    store: Store,
    periods: Vec<Period>,
    band: (f64, f64),
    top: Option<usize>,
    /// The sum of the densities of all frames, spoiled or not, and their count.
    sum: Vec<f64>,
    frames: u64,
    /// The sum of the periods' counts of averages, in each section.
    averages: Vec<f64>,
}

impl Spectra {
    /// For spectra with these bins.
    #[must_use]
    pub fn new(bins: Bins) -> Self {
        let (sum, averages) = (vec![0.0; bins.count()], vec![1.0; bins.count().div_ceil(SECTION)]);
        Self { store: Store::new(bins), periods: Vec::new(), band: ALL, top: None, sum, frames: 0, averages }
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
        add(&mut self.averages, &averages);
        if self.store.push(Mean { density, averages })? {
            self.periods.push(Period { start: times.start, end: times.end, frames });
        }
        Ok(())
    }

    /// Finds the lines, and measures each in every period.
    ///
    /// # Errors
    /// [`CatalogueError::Storage`] if a temporary file fails.
    pub fn catalogue(self) -> Result<Catalogue, CatalogueError> {
        let ControlFlow::Continue(catalogue) = self.catalogue_while(|_| ControlFlow::<Infallible>::Continue(()))?;
        Ok(catalogue)
    }

    /// `proceed` is told what share of the work is done, and may end it.
    pub(crate) fn catalogue_while<B>(
        self,
        mut proceed: impl FnMut(f64) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B, Catalogue>, CatalogueError> {
        let (mut linker, bins) = (Linker::default(), *self.store.bins());
        let share = |done: usize, all: usize| 0.5 * done as f64 / all as f64;
        let searched =
            runs::search(&self.store, |run| linker.add(run), |done| proceed(share(done, self.periods.len())));
        if let ControlFlow::Break(reason) = searched? {
            return Ok(ControlFlow::Break(reason));
        }
        let tracks = linker.finish();

        let (mut meter, mut histories, mut found) = (Meter::default(), Spill::new(), Vec::new());
        for index in 0..tracks.len() {
            let measurements = self.measure(&tracks, index, &mut meter)?;
            let history =
                History { measurements: &measurements, periods: &self.periods, bins: &bins, unit: self.store.unit() };
            let is_wanted = |(line, _): &(Line, _)| (self.band.0..=self.band.1).contains(&line.frequency);
            if let Some((line, readings)) = history.summarize().filter(is_wanted) {
                append_history(&mut histories, &readings)?;
                found.push((line, found.len() as u64));
            }
            if let ControlFlow::Break(reason) = proceed(0.5 + share(index + 1, tracks.len())) {
                return Ok(ControlFlow::Break(reason));
            }
        }
        found.sort_by(|(one, _), (other, _)| other.prominence_db.total_cmp(&one.prominence_db));
        found.truncate(self.top.unwrap_or(usize::MAX));
        found.sort_by(|(one, _), (other, _)| one.frequency.total_cmp(&other.frequency));

        let ((lines, numbers), band) = (found.into_iter().unzip(), bins.inside(self.band));
        let spectrum = self.spectrum(band.clone());
        let Self { periods, store, .. } = self;
        Ok(ControlFlow::Continue(Catalogue { lines, numbers, histories, periods, spectrum, store, band }))
    }

    /// One of the tracks in every period.
    fn measure(&self, tracks: &[Track], index: usize, meter: &mut Meter) -> io::Result<Vec<Measurement>> {
        let (count, around) = (self.periods.len(), surroundings(tracks[index].windows));
        let mut others: Vec<Vec<Place>> = vec![Vec::new(); count];
        for (_, other) in
            tracks.iter().enumerate().filter(|(at, other)| *at != index && other.windows.gap(around) < 0.0)
        {
            let seen = others.iter_mut().zip(other.path(count)).filter(|(_, place)| place.strength > 0.0);
            seen.for_each(|(others, place)| others.push(place));
        }
        let each = tracks[index].path(count).into_iter().zip(others).enumerate();
        each.map(|(period, (own, others))| meter.measure(&self.store, period, own, &others)).collect()
    }

    fn spectrum(&self, band: Range<usize>) -> Spectrum {
        let bins = self.store.bins();
        let density: Vec<f64> = self.sum.iter().map(|sum| sum / self.frames as f64).collect();
        let mut mean = Mean { density: density.clone(), averages: self.averages.clone() };
        let noise_density = match mean.normalize(bins) {
            Some(scale) => {
                let mut floor = Floor::default();
                floor.fit(&mean, []);
                floor.density[band.clone()].iter().map(|floor| scale * floor).collect()
            }
            None => density[band.clone()].to_vec(),
        };
        Spectrum { bins: bins.part(band.clone()), density: density[band].to_vec(), noise_density }
    }
}
