//! Lines that are no sum of steady tones.
//!
//! Such a line gets an envelope: sidebands at fixed frequencies around a carrier, with only their phasors fitted.
//! They follow any slow change of amplitude and phase, so the line leaks no more than a steady one.

use num_complex::Complex64;

use super::envelope::Envelope;
use super::floor::floor;
use super::grid::{Grid, wrap};
use super::mode::{Kind, Mode, freedom};
use super::model::Model;
use super::prune::UNSTEADY_PENALTY;

/// The usual reach of an envelope, in bins: nine sinusoids, which follow a polynomial of degree 8.
const REACH: f64 = 2.0;
const LEAST_REACH: f64 = 1.0;
/// The normal equations of a wider one would take seconds.
const MOST_REACH: f64 = 320.0;
/// A band of noise wider than this is called noise, however far it stands out.
const MOST_NOISY_REACH: f64 = 24.0;
/// An envelope is widened beyond this only for a line of steady modulus.
const MOST_WIDENED: f64 = 8.0;
/// Bins between an envelope and any other line, which keep the two apart.
const CLEARANCE: f64 = 2.0;
/// How far a band must stand above both its sides to be a line.
const CONTRAST: f64 = 20.0;

/// Sidebands overlap so much that their normal matrix is singular; this share of its diagonal is always added.
const LEAST_RIDGE: f64 = 1e-10;
/// A sideband is expected to hold up to this many times the misfit that the envelope explains. Left free, envelopes
/// grow large where they can cancel a neighbour, or in a gap.
const SIDEBAND_PRIOR: f64 = 1.0;

#[derive(Debug, Default)]
pub(super) struct Drifts {
    hann: Vec<f64>,
    pub envelope: Envelope,
}

impl Drifts {
    /// Gives `line` an envelope, or a wider one, if that explains the misfit around it.
    pub fn absorb(&mut self, model: &mut Model, line: &Mode) -> bool {
        model.observe();
        let mut wanted = Mode { reach: if line.reach > 0.0 { 1.5 * line.reach + 1.0 } else { REACH }, ..*line };
        if line.reach == 0.0 && line.kind == Kind::Tone {
            model.floor.spectrum.hann_power(&mut self.hann);
            if let Some(band) = self.band(model, line, true) {
                wanted = band;
            }
        }
        self.fit_among_others(model, line, wanted)
    }

    /// Looks for a line that wanders over so many bins that none of them stands out from the next.
    pub fn find_wide(&mut self, model: &mut Model, room: bool) -> bool {
        const STRETCH: usize = 4;
        const TRIES: usize = 6;
        model.observe();
        model.floor.spectrum.hann_power(&mut self.hann);
        let mut stretches: Vec<(f64, f64)> = (self.hann.chunks(STRETCH).enumerate())
            .map(|(index, power)| {
                (power.iter().sum(), ((index * STRETCH) as f64 + 1.5) / model.floor.spectrum.len() as f64)
            })
            .filter(|&(power, _)| power > model.grid.rounding)
            .collect();
        for _ in 0..TRIES {
            let Some(&(_, frequency)) = stretches.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let start = Mode::new(Kind::Tone, wrap(frequency), 0.0);
            let band = self.band(model, &start, false);
            // A narrower band is a tone, which the search has already judged.
            if let Some(band) = band.filter(|band| band.reach > 1.5 * REACH) {
                let grid = &model.grid;
                let inside = model.lines().filter(|mode| grid.apart(mode.frequency, band.frequency) < band.reach);
                let size = |mode: &Mode| if mode.reach > 0.0 { f64::INFINITY } else { mode.spread.gain };
                let strongest = inside.max_by(|a, b| size(a).total_cmp(&size(b))).copied();
                // With no tone inside that holds, the band is one line whatever its modulus does.
                let alone = band.reach <= MOST_NOISY_REACH && strongest.is_none_or(|mode| !is_firm(model, &mode));
                let band = cover(model, &start, band);
                if (room || strongest.is_some()) && self.fit(model, band, !alone) {
                    return true;
                }
                model.observe();
            }
            let done = band.unwrap_or(Mode { reach: 32.0, ..start });
            stretches.retain(|&(_, at)| model.grid.apart(at, done.frequency) > 2.0 * done.reach && at != frequency);
        }
        false
    }

    /// The carrier of the band about `start` outside of which the residual is negligible, or is level and far lower.
    /// With `with_tones`, those inside the band count toward its power.
    fn band(&self, model: &Model, start: &Mode, with_tones: bool) -> Option<Mode> {
        let (grid, spectrum) = (&model.grid, &model.floor.spectrum);
        let len = spectrum.len() as f64;
        let sum = |from: isize, count: isize, direction: isize| -> f64 {
            (0..count).map(|step| self.hann[spectrum.index(from + direction * step)]).sum()
        };
        let centre = floor(start.frequency * len + 0.5);
        let mut edges = [centre - 2, centre + 2];
        loop {
            let (middle, width) = (0.5 * (edges[0] + edges[1]) as f64 / len, edges[1] - edges[0] + 1);
            let reach = 0.5 * (width - 1) as f64;
            if reach > MOST_REACH.min(0.125 * grid.len()).max(REACH)
                || !grid.complex && reach > grid.nearest_axis(middle).1
            {
                return None;
            }
            let tones = model
                .modes
                .iter()
                .filter(|mode| with_tones && mode.is_steady() && grid.apart(mode.frequency, middle) <= reach);
            let power = sum(edges[0], width, 1) + 0.5 * tones.map(|mode| mode.spread.gain).sum::<f64>();
            let ring = (width / 4).max(4);
            let ends = [-1, 1].map(|direction| {
                let edge = edges[usize::from(direction > 0)];
                let near = sum(edge + direction, ring, direction) / ring as f64;
                let far = sum(edge + direction * (1 + 2 * ring), 2 * ring, direction) / (2 * ring) as f64;
                near * (ring as f64) < 1e-4 * power || power > CONTRAST * near * width as f64 && near < 4.0 * far
            });
            if ends == [true; 2] {
                let stays = with_tones && 2.0 * grid.apart(middle, start.frequency) <= reach;
                let (frequency, shift) = if stays {
                    (start.frequency, grid.apart(middle, start.frequency).floor())
                } else {
                    (wrap(middle), 0.0)
                };
                return Some(Mode { frequency, reach: reach + shift, ..*start });
            }
            let step = (width / 6).max(1);
            edges = [edges[0] - if ends[0] { 0 } else { step }, edges[1] + if ends[1] { 0 } else { step }];
        }
    }

    /// Fits the `wanted` envelope of `line`: over the firm lines in its way if all together have a steady modulus, or
    /// else as far as they leave room.
    fn fit_among_others(&mut self, model: &mut Model, line: &Mode, wanted: Mode) -> bool {
        let room = |carrier: &Mode| {
            let gap = |other: &Mode| model.grid.apart(other.frequency, carrier.frequency) - other.reach - CLEARANCE;
            let others = model
                .lines()
                .filter(|other| !other.belongs_to(line) && gap(other) < wanted.reach && is_firm(model, other));
            others.map(gap).fold(wanted.reach, f64::min)
        };
        let (free, beside_line) = (room(&wanted), room(line));
        if free >= wanted.reach {
            return self.fit(
                model,
                wanted,
                wanted.reach > if line.reach > 0.0 { MOST_WIDENED } else { MOST_NOISY_REACH },
            );
        }
        let covering = cover(model, line, wanted);
        let overlaps = covering.reach > wanted.reach || free < wanted.reach - CLEARANCE;
        line.kind == Kind::Tone && overlaps && self.fit(model, covering, true)
            || beside_line > line.reach + 0.4
                && self.fit(model, Mode { reach: beside_line.min(MOST_WIDENED), ..*line }, false)
    }

    /// Puts the envelope of `carrier` in place of all lines within its reach, if it explains significantly more.
    fn fit(&mut self, model: &mut Model, mut carrier: Mode, needs_steady_modulus: bool) -> bool {
        let grid = &model.grid;
        if carrier.kind == Kind::Tone {
            let has_offset = model.modes.iter().any(|mode| mode.kind == Kind::Offset);
            let to_axis = match grid.complex {
                false => grid.nearest_axis(carrier.frequency).1,
                true if has_offset && !needs_steady_modulus => grid.apart(carrier.frequency, 0.0),
                true => f64::INFINITY,
            };
            carrier.reach = carrier.reach.min(to_axis - CLEARANCE);
        }
        carrier.reach = carrier.reach.min(MOST_REACH).min(grid.present as f64 / 8.0);
        if carrier.reach < LEAST_REACH {
            return false;
        }
        let (before, free_before) = (model.squares, model.freedom());
        let is_inside = |grid: &Grid, frequency: f64| grid.apart(frequency, carrier.frequency) < carrier.reach + 1.0;
        let lifted = model.lift(|grid, mode| {
            is_inside(grid, if mode.kind == Kind::Sideband { mode.carrier } else { mode.frequency })
        });
        // What other lines than the strongest explained is misfit too.
        let own = if lifted.iter().all(Mode::is_steady) {
            lifted.iter().map(|mode| mode.spread.gain).fold(0.0, f64::max)
        } else {
            f64::NEG_INFINITY
        };
        let known = lifted.iter().filter(|mode| mode.is_steady()).map(|mode| mode.spread.gain).sum::<f64>() - own;
        let mut trial = model.list();
        add_envelope(&model.grid, &carrier, &mut trial);
        let free = freedom(&model.grid, model.modes.iter().chain(&trial));
        let mut holds = free > 0.3 * model.grid.values();
        if holds {
            restrain(&model.grid, &mut trial, 0.0);
            model.try_out(&mut trial, 1);
            model.observe_with(&trial);
            let misfit = self.envelope.summarize(&model.grid, &carrier, trial.iter()).deviation;
            let misfit =
                if carrier.reach > MOST_NOISY_REACH { misfit } else { misfit.min(known + before - model.squares) };
            restrain(&model.grid, &mut trial, model.around(&carrier).beside.variance() / (SIDEBAND_PRIOR * misfit));
            model.try_out(&mut trial, 1);
            model.observe_with(&trial);
            let (around, summary) =
                (model.around(&carrier), self.envelope.summarize(&model.grid, &carrier, trial.iter()));
            let noise = if carrier.kind == Kind::Tone { around.wide } else { around.beside };
            let taken = noise.variance() * (free_before - free).max(0.0);
            let scatter = (2.0 * UNSTEADY_PENALTY * taken * noise.variance()).sqrt();
            holds = before - model.squares
                > (taken + scatter + noise.threshold(UNSTEADY_PENALTY)).max(model.grid.rounding)
                && (carrier.kind != Kind::Tone
                    || summary.energy > 0.5 * CONTRAST * noise.variance() * carrier.cost(&model.grid))
                && (!needs_steady_modulus || summary.modulation < 0.1 * summary.deviation);
            trial[0].split_floor = around.wide.variance();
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
}

/// Whether an envelope must not swallow this line without proof that they are one.
fn is_firm(model: &Model, line: &Mode) -> bool {
    line.reach > 0.0 || line.kind != Kind::Tone || model.outlasts_misfit(line, &model.around(line))
}

/// Widens `carrier` until no line but `own` lies across its edge.
fn cover(model: &Model, own: &Mode, mut carrier: Mode) -> Mode {
    for _ in 0..3 {
        for line in model.lines().filter(|line| line.is_counted() && !line.belongs_to(own)) {
            let distance = model.grid.apart(line.frequency, carrier.frequency);
            if distance - line.reach < carrier.reach + 1.0 {
                carrier.reach = carrier.reach.max(distance + line.reach.max(1.0));
            }
        }
    }
    carrier
}

/// Sets the ridge of the sidebands to this share of a sideband's own sum of squares.
fn restrain(grid: &Grid, envelope: &mut [Mode], share: f64) {
    for sideband in envelope.iter_mut().filter(|mode| mode.kind == Kind::Sideband) {
        sideband.ridge =
            share.clamp(0.0, 1.0).max(LEAST_RIDGE) * Mode { phasor: Complex64::ONE, ..*sideband }.energy(grid);
    }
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
