//! Every number of the default method that is a choice, with its reason.
//!
//! *Tuned* means chosen on random scenes of tones, lines that move, and windows of real recordings. Only the numbers of
//! the first section decide what is accepted. The others decide what is tried, how hard, and how it is reported.

// The score.

/// The chance that a frame of white noise shows a tone. It sets a tone's price.
pub(crate) const FALSE_TONE: f64 = 1e-3;
/// The chance that a frame of white noise shows a step in its spectrum. A false step costs only a little accuracy.
pub(crate) const FALSE_STEP: f64 = 0.05;
/// The chance that a steady tone shows a given further degree. It makes three degrees dearer than a tone, which has
/// three parameters too, so that a tie goes to the tones.
pub(crate) const FALSE_DEGREE: f64 = 1.5e-3;
/// The width of the Cauchy prior on the bend of a log-amplitude. A much larger bend is rather the beat of two tones.
/// Tuned between a pair half a bin apart and a line that swells.
pub(crate) const LIKELY_BEND: f64 = 0.08;
/// Two tones that are d bins apart, nearer than the first number, have a prior of d to the power of the second. A
/// line that swells can be spelled by such tones. Chirps spell it more easily, and double both. Tuned on slow modulation.
pub(crate) const COINCIDENT: f64 = 0.5;
pub(crate) const COINCIDENCE: f64 = 5.0;
/// The bins by which a tooth of a comb may be off its place: about the error of a tone that is just significant.
pub(crate) const EVEN: f64 = 0.05;
/// The fewest independent bins of a step. With fewer, a tone on a bin would be cheaper as noise.
pub(crate) const LEAST_STEP: f64 = 4.0;
/// The rounding of a periodic signal takes few values, so its variance scatters about the nominal by this factor.
pub(crate) const ROUNDING_MARGIN: f64 = 1.5;
/// Samples that span fewer steps than this are taken as exact, not as rounded.
pub(crate) const FEWEST_LEVELS: f64 = 16.0;
/// A sample is a click if its residual is this many times that which 98% stay under. Gaussian noise never is.
pub(crate) const CLICK: f64 = 10.0;
/// More such samples than this are an event in the signal, and stay.
pub(crate) const MOST_CLICKS: usize = 64;

// The fit.

/// How hard a fit tries: at most this many steps, until one promises or brings less than this many nats, times the
/// root of the count of parameters.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    pub steps: usize,
    pub tolerance: f64,
    /// A step that is shorter than this share of the longest, and keeps its promise, is the last. The error bars are
    /// then those of the point before it.
    pub last_step: f64,
}

/// Enough to compare scores, whose prices are 5 nats and more.
pub(crate) const TRIAL: Effort = Effort { steps: 16, tolerance: 0.2, last_step: 0.5 };
/// Adds under 2% to the mean squared error.
pub(crate) const FINAL: Effort = Effort { steps: 60, tolerance: 0.015, last_step: 0.05 };
/// The tolerance for plain peaks, in nats for each independent value. What they leave is rarely noise yet.
pub(crate) const ROUGH: f64 = 1e-3;
/// The bins that a term moves in one step: the linearization holds only within its main lobe.
pub(crate) const LONGEST_STEP: f64 = 0.5;
/// Nepers a sample. A faster decay is a click.
pub(crate) const FASTEST_DECAY: f64 = 1.0;
/// Nepers a frame. A faster growth starts below the rounding of doubles.
pub(crate) const FASTEST_GROWTH: f64 = 36.0;
/// The nepers by which a line's amplitude may move to each side. What swings further is a pulse, and stays a hump.
pub(crate) const DEEPEST_SWELL: f64 = 16.0;

// The search.

/// The bins to each side of a band that its window has at least. They hold 96% of what a tone tells of its frequency.
pub(crate) const MARGIN: f64 = 16.0;
/// Terms nearer than this many bins are fitted together. It is the half-width of a tapered peak, and half a bin.
pub(crate) const NEIGHBOURS: f64 = 2.5;
/// A plain peak has this many times the median power on each side: 16 dB, which noise reaches once in 10¹² bins.
pub(crate) const PLAIN: f64 = 40.0;
/// The bins to each side over which that median is taken.
pub(crate) const SURROUNDINGS: usize = 24;
/// Peaks this far below the highest wait until it is fitted, since they may be its sidelobes.
pub(crate) const DEPTH: f64 = 1e-6;
/// A hump of the noise that is this many times its surroundings is looked into.
pub(crate) const HUMP: f64 = 4.0;
/// Two levels of noise within this factor are one floor.
pub(crate) const LEVEL: f64 = 1.4;
/// A hump's band ends this far below its top, where a tone's leak has left its third sidelobe.
pub(crate) const HUMP_DEPTH: f64 = 100.0;
/// A proposal is fitted if it promises this share of its price, as first-order promises fall short. Tuned.
pub(crate) const PROMISE: f64 = 0.6;
/// A tone that pays leaves at least this share of its price in one bin, however well one or two others hide it. Tuned.
pub(crate) const HIDDEN: f64 = 0.22;
/// Starts that are nearer than this many bins lead to the same fit.
pub(crate) const ALIKE: f64 = 0.2;
/// A further tone is proposed with the best only if it gains this share of what the best gains. Tuned.
pub(crate) const COMPANY: f64 = 0.4;
/// A ghost with this share of its tone's power may be mistaken for the tone.
pub(crate) const GHOST: f64 = 0.1;
/// A residual with this share of the peak's square is the signal itself, which may be all tones.
pub(crate) const LOUD: f64 = 0.01;
/// Steps in a row that may fail to beat the best before a path through a band is given up, and the bins of a
/// band that allow one more. Tuned.
pub(crate) const IDLE_STEPS: usize = 2;
pub(crate) const IDLE_BINS: f64 = 12.0;
/// A frame may be so full of tones that they pass for noise if it has fewer values than this.
pub(crate) const CROWDED: f64 = 1024.0;
/// A frame with at most this many values has too few bins to show whether it is.
pub(crate) const SHORT: f64 = 64.0;
/// With more than this share missing, the ghosts of tones hide their spectrum's valleys.
pub(crate) const BROKEN: f64 = 0.04;
/// Linear prediction that leaves this share of a band's power shows a crowd. Noise leaves 4%, and under 1% in one band
/// of 100.
pub(crate) const PREDICTABLE: f64 = 3e-3;
/// A hump of more bins than this is taken for a cluster only if it is this many times its surroundings under a
/// taper. Tuned.
pub(crate) const WIDE: f64 = 20.0;
pub(crate) const STEEP: f64 = 1e3;
/// A wide hump may be a crowd if it is the first of these times its surroundings, or the second where the floor is not
/// white. One that reaches frequency 0 is tried as harmonics up to the third, in bins. Tuned.
pub(crate) const HIGH: f64 = 16.0;
pub(crate) const CROWD_HEIGHT: f64 = 1e5;
pub(crate) const LOW_CROWD: f64 = 60.0;
/// A band of this many bins is wider than a tone's own, and may hold a cluster or a sweep.
pub(crate) const CLUSTER: f64 = 4.0 * NEIGHBOURS;
/// Terms nearer than this many bins can hide a further one completely, so their band is always visited.
pub(crate) const TIGHT: f64 = 1.5;
/// A band whose noise has changed by less than this factor is not visited again.
pub(crate) const SAME: f64 = 2.0;
/// The nats that a crowded frame may fall behind by, on its way to tones that pay. Tuned.
pub(crate) const PATIENCE: f64 = 80.0;
/// The most samples that the pencil is given. Its cost grows with their cube.
pub(crate) const PENCIL_SAMPLES: usize = 256;
/// The fall from one singular value to the next that shows where the tones end. Tuned.
pub(crate) const GAP: f64 = 5.0;
/// The spacings in bins of the harmonics that are proposed at once, and the highest bin that they may reach. Closer
/// ones hardly repeat within the frame, and wider ones are found one by one.
pub(crate) const SPACINGS: (f64, f64) = (1.08, 5.0);
pub(crate) const HIGHEST_TOOTH: f64 = 160.0;
/// The coherence at which a lag may be a period, and the most such lags that are tried. Tuned.
pub(crate) const PERIODIC: f64 = 0.6;
pub(crate) const PERIODS: usize = 6;
/// Noise of more steps than this has several humps. Its search ends with a round that gains under two tones' price.
pub(crate) const MANY_STEPS: usize = 4;
/// With under this many steps for each term, the noise is rather the leak of a few misfits than humps. Tuned.
pub(crate) const FEW_STEPS: f64 = 0.25;
/// The most rounds of the search. Few frames need more than three.
pub(crate) const ROUNDS: usize = 10;

/// The decibels by which a band's filter stops the crowd outside it: more than the range of 24-bit samples.
pub(crate) const STOPBAND: f64 = 150.0;

// The report.

/// A term cannot stand alone if its distance from its neighbour, or its amplitude, is under this many error bars. The
/// score has found it significant, and in a cluster an amplitude's error bar overstates the doubt. Tuned.
pub(crate) const FIRM: f64 = 3.5;
pub(crate) const FAINT: f64 = 2.2;
/// The half-width in bins of a tapered peak. Terms that cannot stand alone are one line with what lies that near.
pub(crate) const LOBE: f64 = 2.0;
/// A mode only cancels others if under this share of its amplitude shows in the signal.
pub(crate) const CANCELLED: f64 = 0.3;
/// A slow tone stands out of rumble if it has this many times the power that the rumble may have: about its price.
pub(crate) const RUMBLE: f64 = 15.0;
/// A term that is this many times the signal's peak only cancels another.
pub(crate) const ABSURD: f64 = 2.0;
/// A part with under this share of a line's power is no main part of it.
pub(crate) const MINOR: f64 = 0.1;
/// A hump is one line if steady tones leave this share of it.
pub(crate) const UNSTEADY: f64 = 0.01;
/// Tones are one line if under this share of the weaker ones' power shows in their sum's modulus: a tenth of the usual.
pub(crate) const BEAT: f64 = 0.05;
/// Tones may spell one event if the part of their waveform that repeats has under this share of the usual power.
pub(crate) const QUIET: f64 = 0.5;
/// The chance that true tones on a hump are taken for a sudden change of one line.
pub(crate) const FALSE_EVENT: f64 = 0.02;
/// A hump whose RMS width is over 4 bins and this share of the sample rate is background, not a line. Tuned.
pub(crate) const WIDEST_LINE: f64 = 0.02;
/// Peaks within a line's spread belong to it, up to this share of its frequency: a vibrato of half a semitone.
pub(crate) const MODULATION: f64 = 0.03;
/// An alias that fits within this many nats, or 9 in χ², makes a tone ambiguous.
pub(crate) const ALIAS: f64 = 4.5;
/// The price of a step of the tapered spectrum in which lines are looked for. It is low, so that every peak shows.
pub(crate) const LINE_STEP: f64 = 5.0;
/// A plain peak that has no row gets one if it is this many times the valleys beside it: 11 dB.
pub(crate) const VALLEY: f64 = 12.5;
/// A line stands this many times over the valleys that part it from others, and ends this far below its top. Tuned.
pub(crate) const LINE_PROMINENCE: f64 = 10.0;
pub(crate) const LINE_DEPTH: f64 = 1e4;
