//! Every number of the default method that is a choice, with its reason.
//!
//! A level is the natural logarithm of a power, so 2.3 is 10 dB. *Tuned* means chosen on random scenes of tones, on lines
//! that move, and on windows of real recordings.

// Which lines exist.

/// The nearest and the farthest bin of the flank on each side of a peak, and those of its near part.
pub(crate) const FLANK: [i64; 2] = [3, 27];
pub(crate) const NEAR_FLANK: [i64; 2] = [3, 9];
/// The level by which a peak stands over the geometric mean of its flanks. Noise does so in one spectrum of 1000.
pub(crate) const PLAIN: f64 = 3.35;
/// Where louder neighbours raise its flanks, a peak is set against the median of so many bins to each side. That
/// scatters more, so the peak must stand higher by the second number; and by the third over its near flanks. Tuned.
pub(crate) const SURROUNDINGS: (i64, f64, f64) = (32, 0.3, 1.2);
/// A peak is also a line if one tone leaves this level less of its lobe. Noise does so as rarely.
pub(crate) const PURE: f64 = 4.7;
/// A peak whose tone holds this share of the frame's power is a line, whatever its flanks. A sawtooth's first has 61%.
pub(crate) const DOMINANT: f64 = 0.5;
/// The level by which the floor under a peak may lie below its higher flank. More finds more, in noise too. Tuned.
pub(crate) const SLOPE: f64 = 1.0;
/// The level by which the valley between two lines lies under the lower: 8 dB.
pub(crate) const VALLEY: f64 = 1.85;
/// A hump stands over both flanks by the first level, and by the second over the root of its half-width. Tuned on the sea.
pub(crate) const HUMP: f64 = 1.25;
pub(crate) const HUMP_SCATTER: f64 = 4.5;
/// A hump whose half-width is more than this share of the sample rate is background, and no line.
pub(crate) const WIDEST_LINE: f64 = 0.025;
/// The lines inside a hump stand for it if they hold this share of its power. Tuned.
pub(crate) const HELD: f64 = 0.8;
/// The evidence that makes a series, in nats: with a dozen candidates, noise reaches it in one spectrum of 1000.
pub(crate) const SERIES: f64 = 9.0;
/// In a series, a tooth is a line if the logarithm of its chance is under minus this. Tuned on voices.
pub(crate) const TOOTH: f64 = 2.0;
/// The closest teeth that have valleys between them under the taper, in bins.
pub(crate) const CLOSEST_TEETH: f64 = 3.0;
/// Peaks beside a line are its sidebands if under this share of their power shows in the modulus. Tones show a half.
pub(crate) const SIDEBAND: f64 = 0.3;
/// A lobe's decay is believed if its tone has under this many times the power that the untapered bins show. A mode that
/// starts a little late has more than they show. Tuned between a hammer's record and speech.
pub(crate) const OVERSHOOT: f64 = 4.0;
/// A line's core ends this far below its top, as a share of its power. A tone's ends at its second sidelobe.
pub(crate) const CORE: f64 = 1e-4;
/// A residual is noise if it has under this many times the power of the floor that the taper shows.
pub(crate) const STEADY: f64 = 4.0;
/// A flat residual of up to this many times that power is the skirt of a line, or a leak. A higher one may be tones.
pub(crate) const SKIRT: f64 = 16.0;

// The noise.

/// The rounding of a periodic signal takes few values, so its variance scatters about the nominal by this factor.
pub(crate) const ROUNDING_MARGIN: f64 = 1.5;
/// Samples that span fewer steps than this are taken as exact, not as rounded.
pub(crate) const FEWEST_LEVELS: f64 = 16.0;
/// A sample is a click if its residual is this many times that which 98% stay under. Gaussian noise never is.
pub(crate) const CLICK: f64 = 10.0;
/// If no more than this share of the samples is missing, a model may fill the gaps, which narrows error bars by 2%.
pub(crate) const FEW_MISSING: f64 = 0.04;
/// A sidelobe of the spectral window with this share of its tone's power may be mistaken for the tone.
pub(crate) const HIGH_SIDELOBE: f64 = 0.1;

// The score.

/// The chance that a steady tone shows a given further degree. It makes three degrees dearer than a tone, which has
/// three parameters too, so that a tie goes to the tones.
pub(crate) const FALSE_DEGREE: f64 = 1.5e-3;
/// The width of the Cauchy prior on the bend of a log-amplitude. A much larger bend is rather the beat of two tones.
/// Tuned between a pair half a bin apart and a line that swells.
pub(crate) const LIKELY_BEND: f64 = 0.08;
/// That prior's exponent, for steady tones and for damped ones, of which a pair mimics a bend more easily. Tuned.
pub(crate) const BEND_WEIGHT: (f64, f64) = (2.0, 0.5);
/// Two tones that are d bins apart, nearer than the first number, have a prior of d to the power of the second. A
/// line that swells can be spelled by such tones. Chirps spell it more easily, and double both. Tuned on slow modulation.
pub(crate) const COINCIDENT: f64 = 0.5;
pub(crate) const COINCIDENCE: f64 = 5.0;

// The fit.

/// The bins that a term moves in one step: the linearization holds only within its main lobe.
pub(crate) const LONGEST_STEP: f64 = 0.5;
/// Nepers a sample. A faster decay is a click.
pub(crate) const FASTEST_DECAY: f64 = 1.0;
/// Nepers a frame. A faster growth starts below the rounding of doubles.
pub(crate) const FASTEST_GROWTH: f64 = 36.0;
/// The bins to each side of a core that its window has. They hold 96% of what a tone tells of its frequency.
pub(crate) const MARGIN: f64 = 16.0;
/// The half-width of a tapered peak, and half a bin.
pub(crate) const LOBE: f64 = 2.5;

// The search.

/// A frame with at most this many independent complex values is too short to show its floor, and is one problem.
pub(crate) const SHORT: f64 = 160.0;
/// The most bins of one line, or of one run of slow harmonics, that are tried as tones.
pub(crate) const WIDEST_CLUSTER: f64 = 120.0;
/// The level by which slow tones stand over the bins beyond them. Noise that falls as 1/f² does not. Tuned.
pub(crate) const CLIFF: f64 = 4.0;
/// Lines that stand this many times over their floor are searched in the order of their power, and before the others.
pub(crate) const CLEAR: f64 = 1000.0;
/// A proposal is fitted if it promises this share of its price, as first-order promises fall short. Tuned.
pub(crate) const PROMISE: f64 = 0.6;
/// A tone that others hide leaves at least this share of that in one bin. Tuned.
pub(crate) const HIDDEN: f64 = 0.35;
/// A further tone is proposed with the best only if it gains this share of what the best gains. Tuned.
pub(crate) const COMPANY: f64 = 0.4;
/// A tone begins to move if its amplitude or its phase would add under this share to what the other gains. Tuned.
pub(crate) const ONE_SIDED: f64 = 0.15;
/// The steps of growth after which a cluster is first proposed whole. Tuned for speed.
pub(crate) const FIRST_STEPS: usize = 6;
/// A residual with this share of the peak's square is the signal itself, which may be all tones.
pub(crate) const LOUD: f64 = 0.005;
/// The nats by which growth in such a frame may fall behind, on its way to tones that pay. Tuned.
pub(crate) const PATIENCE: f64 = 75.0;
/// The fall from one singular value to the next that shows where the tones end. Tuned.
pub(crate) const GAP: f64 = 5.0;
/// The coherence at which a lag may be a period. Tuned.
pub(crate) const PERIODIC: f64 = 0.6;

// The budget.

/// The FFTs that may be spent in vain on a frame whose floor is not simple, and on one whose floor is. In the latter,
/// each problem may also take so many steps of its best fit.
pub(crate) const LEAN: f64 = 10.0;
pub(crate) const AMPLE: f64 = 80.0;
/// The FFTs after which no further proposal is fitted in a frame, and the work that a short frame may take all the same.
pub(crate) const MOST_WORK: (f64, f64) = (1000.0, 4e7);
/// A frame with gaps has no windows, so all its clusters share one problem, which gets this many times those two.
pub(crate) const WITHOUT_WINDOWS: f64 = 3.0;
/// The work that an FFT counts as at least: that of 2048 real samples.
pub(crate) const LEAST_FFT: f64 = 5600.0;

// The verdict.

/// Terms within twice this many bins of each other are one group, and within this many one part.
pub(crate) const LINK: f64 = 1.1;
/// The error bars by which the tones of a group stand apart from 0 and from each other: the first number, and half for
/// each tone, up to the second. Tuned between clusters and narrow noise.
pub(crate) const FIRM: (f64, f64) = (2.0, 6.0);
/// A slow tone that gains this many times its price is a tone, even on a drift. Tuned on random walks.
pub(crate) const SURE: f64 = 20.0;
/// Tones cancel where their sum has this share of their powers. True tones do so at an end of one frame in 1000.
pub(crate) const CANCELLED: f64 = 0.005;
/// A group that is not resolved may be up to so many parts, each with more than this share of its power. Tuned on tides.
pub(crate) const MOST_PARTS: usize = 6;
pub(crate) const MINOR: f64 = 0.005;
/// They leave under this share of it.
pub(crate) const UNEXPLAINED: f64 = 0.15;
/// If parts beat, more than the first share of the weaker ones' power shows in the modulus, and less than the second
/// is in phase with the strongest. Both are a half for a weak, independent tone.
pub(crate) const BEAT: (f64, f64) = (0.06, 0.8);
/// The error bars by which an offset stands apart from 0 if it has a row: about those of the faintest tone.
pub(crate) const OFFSET: f64 = 5.5;
/// An alias that fits within this many nats, or 9 in χ², makes a tone ambiguous.
pub(crate) const ALIAS: f64 = 4.5;

/// The decibels by which a band's filter stops the crowd outside it: more than the range of 24-bit samples.
pub(crate) const STOPBAND: f64 = 150.0;
