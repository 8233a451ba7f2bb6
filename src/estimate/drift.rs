//! Lines that are no sum of steady tones.
//!
//! Such a line gets an envelope: sidebands at fixed frequencies around a carrier, with only their phasors fitted.
//! They follow any slow change of amplitude and phase, so the line leaks no more than a steady one.

use num_complex::Complex64;

use super::band::{self, CONTRAST};
use super::envelope::{Envelope, Summary};
use super::floor::floor;
use super::grid::{Grid, wrap};
use super::mode::{Kind, Mode, freedom};
use super::model::Model;
use super::prune::UNSTEADY_PENALTY;

/// Three sinusoids to a bin: the least that follows a chirp.
const LEAST_REACH: f64 = 1.0;
/// A band wider than this is noise, however far it stands out, unless its modulus is steady.
const MOST_NOISY_REACH: f64 = 24.0;
/// An envelope is widened beyond this only while a thousandth of a line of steady modulus is still outside.
const MOST_WIDENED: f64 = 8.0;
/// Bins between an envelope and any other line, which keep the two apart.
const CLEARANCE: f64 = 2.0;
/// Sidebands overlap so much that their normal matrix is singular; this share of its diagonal is always added.
const LEAST_RIDGE: f64 = 1e-10;

#[derive(Debug, Default)]
pub(super) struct Drifts {
    pub envelope: Envelope,
}

/// What an envelope must show beyond a better fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Proof {
    None,
    /// Only the phase wanders. Then it is one line, whatever tones were seen in it.
    SteadyModulus,
}

impl Drifts {
    /// Gives `line` an envelope, or a wider one, if that explains the misfit around it.
    pub fn absorb(&mut self, model: &mut Model, line: &Mode) -> bool {
        model.observe_hann();
        let mut wanted = Mode { reach: if line.reach > 0.0 { 1.5 * line.reach + 1.0 } else { band::LEAST }, ..*line };
        if line.reach == 0.0 && line.kind == Kind::Tone {
            wanted = band::around(model, line, true).unwrap_or(wanted);
        }
        let most = if line.reach > 0.0 { MOST_WIDENED } else { MOST_NOISY_REACH };
        let around = model.around(line);
        let misfit = around.near.excess(around.wide);
        let is_minor = line.reach > 0.0 && misfit < 1e-3 * line.spread.gain;
        // A faint tone that is not far above the misfit which it left is one more piece of it.
        let is_piece = |other: &Mode| {
            other.kind == Kind::Tone
                && other.is_steady()
                && other.spread.gain < (0.01 * line.spread.gain).min(20.0 * misfit)
        };

        // How far an envelope can reach between all other lines, and between those that it may not swallow.
        let room = |carrier: &Mode, all: bool| {
            let gap = |other: &Mode| model.grid.apart(other.frequency, carrier.frequency) - other.reach - CLEARANCE;
            let blocks =
                |other: &Mode| all || other.spread.gain > line.spread.gain || is_firm(model, other) && !is_piece(other);
            let others =
                model.lines().filter(|other| !other.belongs_to(line) && gap(other) < wanted.reach && blocks(other));
            others.map(gap).fold(wanted.reach, f64::min)
        };
        let (free, modest) = (room(&wanted, true), room(line, true).min(most));
        let (among_firm, beside_firm) = (room(&wanted, false), room(line, false).min(most));
        if free >= wanted.reach && wanted.reach <= most {
            return self.fit(model, wanted, Proof::None);
        }
        let has_room = |reach: f64| reach >= (line.reach + 0.5).max(LEAST_REACH);
        let covering = band::cover(model, line, wanted, 1.0);
        let overlaps = covering.reach > wanted.reach || free < wanted.reach - CLEARANCE || wanted.reach > most;
        if has_room(modest)
            && modest >= 0.6 * wanted.reach
            && self.fit(model, Mode { reach: modest, ..*line }, Proof::None)
        {
            return true;
        }
        let rest = if among_firm >= wanted.reach && wanted.reach <= most {
            wanted
        } else {
            Mode { reach: beside_firm, ..*line }
        };
        line.kind == Kind::Tone && overlaps && !is_minor && self.fit(model, covering, Proof::SteadyModulus)
            || has_room(rest.reach) && self.fit(model, rest, Proof::None)
    }

    /// Looks for a line that wanders over so many bins that none of them stands out from the next. Without `room`
    /// for a new line, only for one that takes the place of others.
    pub fn find_wide(&mut self, model: &mut Model, room: bool) -> bool {
        const STRETCH: usize = 4;
        const TRIES: usize = 6;
        model.observe_hann();
        let len = model.floor.spectrum.len() as f64;
        let mut stretches: Vec<(f64, f64)> = (model.hann.chunks(STRETCH).enumerate())
            .map(|(index, power)| (power.iter().sum(), ((index * STRETCH) as f64 + 1.5) / len))
            .filter(|&(power, _)| power > model.grid.rounding)
            .collect();
        for _ in 0..TRIES {
            let Some(&(_, frequency)) = stretches.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let start = Mode::new(Kind::Tone, wrap(frequency), 0.0);
            let found = band::around(model, &start, false);
            // A narrower band is a tone, which the search has already judged.
            if let Some(band) = found.filter(|band| band.reach > 1.5 * band::LEAST) {
                let band = band::cover(model, &start, band, 1.0);
                let inside =
                    || model.lines().filter(|mode| model.grid.apart(mode.frequency, band.frequency) < band.reach + 1.0);
                let (is_empty, known) = (inside().next().is_none(), inside().map(|mode| mode.spread.gain).sum::<f64>());
                let is_alone = band.reach <= MOST_NOISY_REACH && !inside().any(|mode| is_firm(model, mode));
                let is_minor =
                    2.0 * bins_of(model, &band).map(|bin| bin.energy(&model.grid)).sum::<f64>() < 1e-3 * known;
                let proof = if is_alone { Proof::None } else { Proof::SteadyModulus };
                if (room || !is_empty) && !is_minor && self.fit(model, band, proof) {
                    return true;
                }
                model.observe_hann();
            }
            let done = found.unwrap_or(Mode { reach: 32.0, ..start });
            stretches.retain(|&(_, at)| model.grid.apart(at, done.frequency) > 2.0 * done.reach && at != frequency);
        }
        false
    }

    /// Puts the envelope of `carrier` in place of all lines within its reach, if it explains significantly more.
    fn fit(&mut self, model: &mut Model, mut carrier: Mode, proof: Proof) -> bool {
        let grid = &model.grid;
        if carrier.kind == Kind::Tone {
            let has_offset = model.modes.iter().any(|mode| mode.kind == Kind::Offset);
            let to_axis = match grid.complex {
                false => grid.nearest_axis(carrier.frequency).1,
                true if has_offset && proof == Proof::None => grid.apart(carrier.frequency, 0.0),
                true => f64::INFINITY,
            };
            carrier.reach = carrier.reach.min(to_axis - CLEARANCE);
        }
        carrier.reach = carrier.reach.min(band::WIDEST).min(grid.present as f64 / 8.0);
        let is_inside = move |grid: &Grid, mode: &Mode| {
            let frequency = if mode.kind == Kind::Sideband { mode.carrier } else { mode.frequency };
            grid.apart(frequency, carrier.frequency) < carrier.reach + 1.0
        };
        if carrier.reach < LEAST_REACH
            || proof == Proof::SteadyModulus && !self.may_be_steady(model, &carrier, is_inside)
        {
            return false;
        }
        let (before, free_before) = (model.squares, model.freedom());
        let lifted = model.lift(is_inside);
        let mut trial = model.list();
        add_envelope(&model.grid, &carrier, &mut trial);
        let free = freedom(&model.grid, model.modes.iter().chain(&trial));
        let mut holds = free > 0.3 * model.grid.values();
        if holds {
            let summary = self.fit_sidebands(model, &mut trial);
            let around = model.around(&carrier);
            let noise = if carrier.kind == Kind::Tone { around.wide } else { around.beside };
            let taken = noise.variance() * (free_before - free).max(0.0);
            let scatter = (2.0 * UNSTEADY_PENALTY * taken * noise.variance()).sqrt();
            // A true tone beside the strongest puts half of its energy into the modulus.
            let firm = lifted.iter().filter(|mode| mode.is_steady()).map(|mode| mode.spread.gain);
            let beating = firm.clone().sum::<f64>() - firm.fold(0.0, f64::max) + (before - model.squares);
            holds = before - model.squares
                > (taken + scatter + noise.threshold(UNSTEADY_PENALTY)).max(model.grid.rounding)
                && (carrier.kind != Kind::Tone
                    || summary.energy > 0.5 * CONTRAST * noise.variance() * carrier.cost(&model.grid))
                && (proof == Proof::None || summary.modulation < 0.1 * summary.deviation.min(beating) + taken);
            (trial[0].split_floor, trial[0].spread.gain) = (around.wide.variance(), summary.energy);
        }
        if holds {
            model.keep(trial);
            model.recycle(lifted);
        } else {
            model.put_back(lifted);
            model.recycle(trial);
        }
        holds
    }

    /// Fits an envelope twice. Left free, it can grow large where it cancels a neighbour, or in a gap; so the second
    /// fit expects no sideband to hold more than all that strays from the carrier in the first.
    fn fit_sidebands(&mut self, model: &mut Model, envelope: &mut [Mode]) -> Summary {
        let (carrier, before, mut share) = (envelope[0], model.squares, 0.0);
        let mut pass = |share: f64| {
            for sideband in &mut envelope[1..] {
                sideband.ridge =
                    share.max(LEAST_RIDGE) * Mode { phasor: Complex64::ONE, ..*sideband }.energy(&model.grid);
            }
            model.try_out(envelope, 1);
            model.observe_with(envelope);
            let summary = self.envelope.summarize(&model.grid, &carrier, envelope.iter());
            (summary, model.around(&carrier).beside.variance(), before - model.squares)
        };
        let (free, noise, gain) = pass(share);
        share = (noise
            / free.deviation.min(if carrier.reach > MOST_WIDENED { f64::INFINITY } else { 100.0 * gain.abs() }))
        .min(1.0);
        // A wide envelope has too little freedom to stray, and is slow to fit.
        if carrier.reach > MOST_NOISY_REACH && free.energy < 2.0 * (before + carrier.spread.gain) {
            free
        } else {
            pass(share).0
        }
    }

    /// A quick look at the modulus in a band, from the residual's bins and the modes that are in it.
    fn may_be_steady(&mut self, model: &mut Model, band: &Mode, is_inside: impl Fn(&Grid, &Mode) -> bool) -> bool {
        if model.grid.has_gaps() {
            return true;
        }
        model.observe();
        let mut parts = model.list();
        parts.extend(
            bins_of(model, band).chain(model.modes.iter().filter(|mode| is_inside(&model.grid, mode)).copied()),
        );
        let summary = self.envelope.summarize(&model.grid, band, parts.iter());
        model.recycle(parts);
        summary.modulation < 0.2 * summary.deviation
    }
}

/// The residual's bins in `band` and just beside it, as modes.
fn bins_of<'a>(model: &'a Model, band: &Mode) -> impl Iterator<Item = Mode> + use<'a> {
    let spectrum = &model.floor.spectrum;
    let (len, half) = (spectrum.len() as f64, band.reach as isize + 2);
    let (centre, scale) = (floor(band.frequency * len + 0.5), 2.0 / (len * model.grid.planes()));
    (centre - half..=centre + half)
        .map(move |bin| Mode { phasor: spectrum.bin(bin) * scale, ..Mode::new(Kind::Sideband, bin as f64 / len, 0.0) })
}

/// Whether an envelope must not swallow this line without proof that they are one.
fn is_firm(model: &Model, line: &Mode) -> bool {
    line.reach > 0.0 || line.kind != Kind::Tone || model.outlasts_misfit(line, &model.around(line))
}

/// Appends the carrier and its sidebands. Half a bin apart, a few follow a smooth envelope closely up to the frame's
/// ends; many do so at three quarters.
fn add_envelope(grid: &Grid, carrier: &Mode, modes: &mut Vec<Mode>) {
    let per_side = (carrier.reach / 0.5).min(carrier.reach / 0.75 + 3.0).ceil();
    let spacing = carrier.reach / per_side / grid.len();
    modes.push(Mode {
        reach: carrier.reach,
        spread: carrier.spread,
        ..Mode::new(carrier.kind, carrier.frequency, carrier.decay)
    });
    for step in (1..=per_side as i32).flat_map(|step| [step, -step]) {
        let frequency = carrier.frequency + f64::from(step) * spacing;
        if grid.complex || (0.0..0.5).contains(&frequency) {
            modes
                .push(Mode { carrier: carrier.frequency, ..Mode::new(Kind::Sideband, wrap(frequency), carrier.decay) });
        }
    }
}
