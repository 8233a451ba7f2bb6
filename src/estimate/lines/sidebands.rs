//! A line whose phase wanders may show several peaks. Together they have a steadier modulus than independent lines would.

use num_complex::Complex64;

use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::baseband::Baseband;
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{LOBE, SIDEBAND};

#[derive(Default)]
pub(crate) struct Sidebands {
    steady: Baseband,
    main: Baseband,
    all: Baseband,
}

impl Sidebands {
    /// Makes room for a band of so many bins.
    pub fn reserve(&mut self, bins: usize) {
        let most = (4 * bins).next_power_of_two();
        [&mut self.steady, &mut self.main, &mut self.all].into_iter().for_each(|baseband| baseband.reserve(most));
    }

    /// Gives each line that moves the bins of its weaker neighbours, if those are its sidebands. True if any were.
    pub fn join(&mut self, record: &Record, spectrum: &Spectrum, model: &mut Model) -> bool {
        let mut has_joined = false;
        for index in 1..model.lines.len() {
            let main = model.lines[index].clone();
            if !main.has_remainder || main.is_replaced {
                continue;
            }
            let is_beside = |line: &Line, band: Band| {
                // A steady tone is no sideband of a line that moves.
                let is_weaker = !line.is_tooth && line.has_remainder && !line.is_replaced && line.height < main.height;
                is_weaker
                    && !main.band.holds(record, line.peak)
                    && line.band.low <= band.high + LOBE
                    && line.band.high >= band.low - LOBE
            };
            let widen = |band: Band| {
                let neighbours = model.lines[1..].iter().filter(|line| is_beside(line, band));
                neighbours.fold(band, |band, line| band.joined(record, line.band))
            };
            let band = widen(main.band);
            if band.width() > main.band.width() && self.share_in_modulus(record, spectrum, main.band, band) < SIDEBAND {
                model.lines[1..].iter_mut().for_each(|line| line.is_replaced |= is_beside(line, main.band));
                (model.lines[index].band, model.lines[index].core, has_joined) = (band, band, true);
            }
        }
        has_joined
    }

    /// The share of the power beside the `main` band by which the modulus of `all` is less steady than that of `main`.
    fn share_in_modulus(&mut self, record: &Record, spectrum: &Spectrum, main: Band, all: Band) -> f64 {
        let (mut shown, mut beside) = (0.0, f64::MIN_POSITIVE);
        // What the taper makes of a tone.
        self.steady.load(Baseband::plan(all), 0, [-0.5, 1.0, -0.5].into_iter().map(Complex64::from));
        for (channel, weight) in spectrum.weights.iter().enumerate() {
            for (baseband, band) in [(&mut self.main, main), (&mut self.all, all)] {
                let bins = band.bins(record);
                baseband.load(Baseband::plan(all), bins.start, bins.map(|bin| spectrum.hann(record, channel, bin)));
            }
            let [all, main] = [&self.all, &self.main].map(|own| Baseband::beat(&own.wave, &self.steady.wave)[0]);
            let others = Baseband::beat(&self.all.wave, &self.main.wave)[1];
            // Beside a line that is unsteady by itself, chance would decide.
            shown += weight * (all - main.min(0.5 * others));
            beside += weight * others;
        }
        shown / beside
    }
}
