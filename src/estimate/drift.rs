//! Lines that are no sum of steady tones.
//!
//! Such a line gets an envelope: sidebands at fixed frequencies around a carrier, with only their phasors fitted.
//! They follow any slow change of amplitude and phase, so the line leaks no more than a steady one.

use num_complex::Complex64;

use super::band::{self, CONTRAST};
use super::detect::typical_level;
use super::envelope::{Envelope, Summary};
use super::floor::floor;
use super::grid::{Grid, wrap};
use super::mode::{Kind, Mode, Spread, freedom};
use super::model::Model;
use super::prune::UNSTEADY_PENALTY;

/// Three sinusoids to a bin: the least that follows a chirp.
const LEAST_REACH: f64 = 1.0;
/// A band wider than this is noise, however far it stands out, unless its modulus is steady.
const MOST_NOISY_REACH: f64 = 24.0;
/// An envelope is widened beyond this only while a thousandth of a line of steady modulus is still outside.
const MOST_WIDENED: f64 = 8.0;
/// The greatest linewidth of a carrier, in bins.
const BROADEST: f64 = 1.0;
/// Bins between an envelope and any other line, which keep the two apart.
const CLEARANCE: f64 = 2.0;
/// Sidebands overlap so much that their normal matrix is singular; this share of its diagonal is always added.
const LEAST_RIDGE: f64 = 1e-10;

#[derive(Debug, Default)]
pub(super) struct Drifts {
    pub envelope: Envelope,
    /// The power and frequency of each stretch of bins that may belong to a wide line.
    stretches: Vec<(f64, f64)>,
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
        // Sidebands that die early are all alike.
        if model.grid.linewidth(line.decay) > BROADEST {
            return false;
        }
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
                && other.spread.gain < (0.05 * line.spread.gain).min(20.0 * misfit)
        };

        let blocks = |other: &Mode| other.spread.gain > line.spread.gain || is_firm(model, other) && !is_piece(other);
        let (modest, bold) = (clip(model, line, &wanted, most, |_| true), clip(model, line, &wanted, most, blocks));
        let is_wider = |band: &Mode| band.reach >= (line.reach + 0.5).max(LEAST_REACH);
        let fits_well = is_wider(&modest) && modest.reach >= 0.6 * wanted.reach;
        if fits_well && self.fit(model, modest, Proof::None) {
            return true;
        }
        // The pieces of a drift lie to both sides. Tones that are all on one side are something else.
        let surrounds = bold.reach - model.grid.apart(bold.frequency, line.frequency) >= LEAST_REACH;
        let is_hemmed = modest.reach < wanted.reach - CLEARANCE || !fits_well;
        line.kind == Kind::Tone
            && is_hemmed
            && !is_minor
            && self.fit(model, band::cover(model, line, wanted, 1.0), Proof::SteadyModulus)
            || is_wider(&bold)
                && surrounds
                && (!fits_well || bold.reach > modest.reach)
                && self.fit(model, bold, Proof::None)
    }

    /// Looks for a line that wanders over so many bins that none of them stands out from the next. Without `room`
    /// for a new line, only for one that takes the place of others.
    pub fn find_wide(&mut self, model: &mut Model, room: bool) -> bool {
        const STRETCH: usize = 4;
        const TRIES: usize = 6;
        model.observe_hann();
        let len = model.floor.spectrum.len() as f64;
        let least =
            (0.25 * CONTRAST * STRETCH as f64 * typical_level(model.hann.iter().copied())).max(model.grid.rounding);
        let stretches = (model.hann.chunks(STRETCH).enumerate())
            .map(|(index, power)| (power.iter().sum(), ((index * STRETCH) as f64 + 1.5) / len));
        self.stretches.clear();
        self.stretches.extend(stretches.filter(|&(power, _)| power > least));
        for _ in 0..TRIES {
            let Some(&(_, frequency)) = self.stretches.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let start = Mode::new(Kind::Tone, wrap(frequency), 0.0);
            let found = band::around(model, &start, false);
            // A narrower band is a tone, which the search has already judged.
            if found.is_some_and(|band| band.reach > 1.5 * band::LEAST && self.fit_wide(model, &start, band, room)) {
                return true;
            }
            model.observe_hann();
            let done = found.unwrap_or(Mode { reach: 32.0, ..start });
            self.stretches
                .retain(|&(_, at)| model.grid.apart(at, done.frequency) > 2.0 * done.reach && at != frequency);
        }
        false
    }

    /// Tries an envelope over the `band` that was found from `start`, or else over its part beside steady tones.
    fn fit_wide(&mut self, model: &mut Model, start: &Mode, band: Mode, room: bool) -> bool {
        let band = band::cover(model, start, band, 1.0);
        let inside =
            || model.lines().filter(|mode| model.grid.apart(mode.frequency, band.frequency) < band.reach + 1.0);
        let known: f64 = inside().map(|mode| mode.spread.gain).sum();
        if 2.0 * bins_of(model, &band).map(|bin| bin.energy(&model.grid)).sum::<f64>() < 1e-3 * known {
            return false;
        }
        let is_empty = inside().next().is_none();
        let is_alone = band.reach <= MOST_NOISY_REACH && !inside().any(|mode| is_firm(model, mode));
        let proof = if is_alone { Proof::None } else { Proof::SteadyModulus };
        // Beside steady tones there may be a second line, too broad for any tone to hold.
        let beside = (room && !is_alone && !is_empty && inside().all(Mode::is_steady))
            .then(|| clip(model, start, &band, MOST_NOISY_REACH, |other| is_firm(model, other)));
        (room || !is_empty) && self.fit(model, band, proof)
            || beside.is_some_and(|band| self.fit(model, band, Proof::None))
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
        model.observe_hann();
        let (unexplained, quiet) = (
            bins_of(model, &carrier).map(|bin| bin.energy(&model.grid)).sum::<f64>(),
            band::noise_beside(model, &carrier),
        );
        let lifted = model.lift(is_inside);
        let mut trial = model.list();
        add_envelope(&model.grid, &carrier, &mut trial);
        let free = freedom(&model.grid, model.modes.iter().chain(&trial));
        let mut holds = free > 0.3 * model.grid.values();
        if holds {
            // All but a steady tone at the carrier's own frequency is for the sidebands.
            let strays = |mode: &Mode| match mode.kind {
                Kind::Sideband => 0.0,
                _ if mode.frequency != carrier.frequency => mode.spread.gain,
                _ => {
                    if mode.reach > 0.0 {
                        mode.spread.firmness
                    } else {
                        0.0
                    }
                }
            };
            let summary =
                self.fit_sidebands(model, &mut trial, unexplained + lifted.iter().map(strays).sum::<f64>(), quiet);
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
            trial[0].split_floor = around.wide.variance();
            let own = lifted.iter().map(strays).sum::<f64>().max(summary.deviation);
            trial[0].spread = Spread { gain: summary.energy, firmness: own, ..Spread::default() };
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

    /// Left free, an envelope can grow large where it cancels a neighbour, or in a gap. So no sideband is expected to
    /// hold more than the `misfit`, in `noise` that a first fit measures again if a neighbour may add to it.
    fn fit_sidebands(&mut self, model: &mut Model, envelope: &mut [Mode], misfit: f64, noise: f64) -> Summary {
        let carrier = envelope[0];
        let mut pass = |model: &mut Model, noise: f64| {
            let share = (noise / misfit).clamp(0.0, 1.0).max(LEAST_RIDGE);
            let ridge = share * Mode { phasor: Complex64::ONE, ..envelope[1] }.energy(&model.grid);
            envelope[1..].iter_mut().for_each(|sideband| sideband.ridge = ridge);
            model.try_out(envelope, 1);
            model.observe_with(envelope);
        };
        pass(model, noise);
        let is_near =
            |other: &Mode| model.grid.apart(other.frequency, carrier.frequency) < carrier.reach + other.reach + 8.0;
        if model.grid.has_gaps() || model.lines().any(is_near) {
            pass(model, model.around(&carrier).beside.variance());
        }
        self.envelope.summarize(&model.grid, &carrier, envelope.iter())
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

/// What is left of the `wanted` band of `line`, up to a reach of `most`, between the other lines that block it.
fn clip(model: &Model, line: &Mode, wanted: &Mode, most: f64, blocks: impl Fn(&Mode) -> bool) -> Mode {
    let from_line = |other: &Mode| wrap(other.frequency - line.frequency) * model.grid.len();
    let mut edges = [(from_line(wanted) - wanted.reach).max(-most), (from_line(wanted) + wanted.reach).min(most)];
    for other in model.lines().filter(|other| !other.belongs_to(line)) {
        let (distance, margin) = (from_line(other), other.reach + CLEARANCE);
        if distance + margin > edges[0] && distance - margin < edges[1] && blocks(other) {
            edges = if distance < 0.0 { [distance + margin, edges[1]] } else { [edges[0], distance - margin] };
        }
    }
    let (inner, shift) = ((-edges[0]).min(edges[1]), 0.5 * (edges[0] + edges[1]));
    if line.kind != Kind::Tone || shift.abs() < 0.5 || inner < line.reach.max(0.2) - 0.1 {
        return Mode { reach: inner, ..*line };
    }
    Mode { frequency: wrap(line.frequency + shift / model.grid.len()), reach: edges[1] - shift, ..*line }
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
    modes.push(Mode { reach: carrier.reach, ..Mode::new(carrier.kind, carrier.frequency, carrier.decay) });
    for step in (1..=per_side as i32).flat_map(|step| [step, -step]) {
        let frequency = carrier.frequency + f64::from(step) * spacing;
        if grid.complex || (0.0..0.5).contains(&frequency) {
            modes
                .push(Mode { carrier: carrier.frequency, ..Mode::new(Kind::Sideband, wrap(frequency), carrier.decay) });
        }
    }
}
