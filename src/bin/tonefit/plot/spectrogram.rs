//! Spectra against time, averaged into a bounded number of cells, and drawn in greys.

use super::columns::{Columns, Content};
use super::figure::{Image, Raster};

/// The greys of the lowest and the highest level. White is left for pauses, and black would hide the curves.
const LIGHTEST: f64 = 246.0;
const DARKEST: f64 = 78.0;
/// Steps between them. The eye sees no more, and fewer compress better.
const SHADES: f64 = 42.0;
/// These shares of a panel's pixels are lighter than the lowest level, and than the highest.
const QUANTILES: [f64; 2] = [0.2, 0.998];
/// About the number of a panel's rows of pixels.
const SHOWN_ROWS: usize = 400;
/// The levels span at least this many decibels, so that noise alone stays light.
const LEAST_SPAN: f64 = 12.0;
/// Fewer rows than this show nothing but the frame's resolution.
const FEWEST_ROWS: usize = 16;

/// Magnitudes in rows of equal height.
#[derive(Clone, Debug)]
pub struct Slice {
    /// The lower edge of the first row.
    low: f64,
    step: f64,
    levels: Vec<f32>,
}

impl Slice {
    /// Of bins that are centred at `first + k · step`. A row is the highest of its bins, so that no line is lost.
    pub fn new(first: f64, step: f64, bins: &[f64], most_rows: usize) -> Self {
        let pooled = bins.len().div_ceil(most_rows).max(1);
        let levels = bins.chunks(pooled).map(|bins| bins.iter().copied().fold(f64::NAN, f64::max) as f32);
        Self { low: first - step / 2.0, step: step * pooled as f64, levels: levels.collect() }
    }

    /// The highest level from one frequency to another; NaN outside the slice.
    fn highest(&self, (low, high): (f64, f64)) -> f32 {
        let [first, end] = [low, high].map(|edge| ((edge - self.low) / self.step).round());
        let rows = self.levels.iter().take(end.max(first + 1.0) as usize).skip(first as usize);
        rows.copied().fold(f32::NAN, f32::max)
    }
}

/// The root mean square of some slices. Their squares could leave the range of `f32`.
#[derive(Clone, Debug, Default)]
struct Mean {
    levels: Vec<f32>,
    slices: f64,
}

impl Content for Mean {
    fn absorb(&mut self, other: Self) {
        if self.slices == 0.0 {
            return *self = other;
        }
        self.slices += other.slices;
        let share = other.slices / self.slices;
        for (own, other) in self.levels.iter_mut().zip(other.levels) {
            let mean = ((1.0 - share) * f64::from(*own).powi(2) + share * f64::from(other).powi(2)).sqrt() as f32;
            *own = if mean.is_nan() { own.max(other) } else { mean };
        }
    }
}

/// What the greys of an image stand for.
pub struct Greys {
    /// The most decibels from the lightest to the darkest.
    pub depth: f64,
    /// What the legend says after "dB".
    pub reference: String,
}

/// It has the rows of its first slice.
#[derive(Clone, Debug)]
pub struct Spectrogram {
    low: f64,
    step: f64,
    rows: usize,
    columns: Columns<Mean>,
}

impl Spectrogram {
    /// Takes the slice that stands for this span of time.
    pub fn add(this: &mut Option<Self>, time: (f64, f64), slice: &Slice) {
        let Slice { low, step, levels } = slice;
        let first =
            || Self { low: *low, step: *step, rows: levels.len(), columns: Columns::new(time.0, time.1 - time.0) };
        let this = this.get_or_insert_with(first);
        let levels = if (this.low, this.step, this.rows) == (*low, *step, levels.len()) {
            levels.clone()
        } else {
            (0..this.rows).map(|row| slice.highest((this.edge(row), this.edge(row + 1)))).collect()
        };
        // A frame that is longer than the first fills several columns.
        [time.0, time.1].into_iter().for_each(|end| _ = this.columns.at(end));
        let parts = ((time.1 - time.0) / this.columns.width).round().max(1.0);
        for part in 0..parts as usize {
            let middle = time.0 + (time.1 - time.0) * (part as f64 + 0.5) / parts;
            this.columns.at(middle).absorb(Mean { levels: levels.clone(), slices: 1.0 });
        }
    }

    fn edge(&self, row: usize) -> f64 {
        self.low + self.step * row as f64
    }

    /// The frequencies from the lowest edge to the highest.
    pub fn band(&self) -> (f64, f64) {
        (self.low, self.edge(self.rows))
    }

    /// The part within a band.
    pub fn image(&self, band: (f64, f64), Greys { depth, reference }: &Greys) -> Option<Image> {
        let [first, end] = [band.0, band.1].map(|edge| (edge - self.low) / self.step);
        let rows = (first.floor() as usize).min(self.rows)..(end.ceil() as usize).min(self.rows);
        let filled: Vec<_> = self.columns.held.iter().filter(|(_, mean)| mean.slices > 0.0).collect();
        let (left, right) = (*filled.first()?.0, *filled.last().filter(|_| rows.len() >= FEWEST_ROWS)?.0 + 1);

        let decibels = |level: f32| 20.0 * f64::from(level).log10();
        let pixels =
            filled.iter().flat_map(|(_, mean)| mean.levels[rows.clone()].chunks(rows.len().div_ceil(SHOWN_ROWS)));
        let pixels = pixels.map(|levels| levels.iter().copied().fold(0.0, f32::max));
        let mut pixels: Vec<f32> = pixels.filter(|level| level.is_normal()).collect();
        let last = pixels.len().checked_sub(1)? as f64;
        let [low, high] =
            QUANTILES.map(|share| *pixels.select_nth_unstable_by((share * last) as usize, f32::total_cmp).1);
        // Adding zero turns −0 into 0.
        let low = decibels(low).round() + 0.0;
        let high = decibels(high).round().clamp(low + LEAST_SPAN, low + depth) + 0.0;

        let columns = (right - left) as usize;
        let mut greys = vec![u8::MAX; columns * rows.len()];
        for (index, mean) in filled {
            let cells = greys[(index - left) as usize..].iter_mut().step_by(columns);
            for (cell, &level) in cells.zip(mean.levels[rows.clone()].iter().rev()).filter(|(_, level)| !level.is_nan())
            {
                let shade = ((decibels(level) - low) / (high - low)).clamp(0.0, 1.0);
                *cell = (LIGHTEST - (SHADES * shade).round() / SHADES * (LIGHTEST - DARKEST)) as u8;
            }
        }
        let time = |index: i64| self.columns.origin + self.columns.width * index as f64;
        Some(Image {
            x: (time(left), time(right)),
            y: (self.edge(rows.start), self.edge(rows.end)),
            raster: Raster { columns, greys },
            label: (format!("{low} to {high} dB ").replace('-', "−") + reference).trim_end().to_owned(),
        })
    }
}
