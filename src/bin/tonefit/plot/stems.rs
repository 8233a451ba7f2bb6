//! The tones of one frame in groups of one colour: by their part in a distortion, by family, or else by status.

use plotters::prelude::RGBColor;
use tonefit::{Distortion, Family, Status, Tone};

use super::figure::{MUTED, Mark, PALETTE, Series, paler};
use super::wording::{TimeUnit, rounded};

/// A family's name has its fundamental to this share of it.
const PRECISION: f64 = 1e-3;

/// An entry of the legend, and its tones.
pub struct Group {
    pub label: String,
    pub colour: RGBColor,
    pub tones: Vec<Tone>,
}

impl Group {
    /// Those of its tones that lie in a band; `None` if there is none.
    pub fn stems(&self, band: (f64, f64)) -> Option<Series> {
        let tones = self.tones.iter().filter(|tone| (band.0..=band.1).contains(&tone.frequency));
        let points = tones.clone().map(|tone| (tone.frequency, tone.amplitude));
        let series =
            Series { tips: tones.map(tip).collect(), ..Series::new(&self.label, Mark::Stems, self.colour, points) };
        (!series.points.is_empty()).then_some(series)
    }
}

pub fn groups(tones: &[Tone], distortion: Option<Distortion>, time_unit: TimeUnit) -> Vec<Group> {
    if let Some(figures) = distortion {
        let kind = |tone: &Tone| match tone.harmonic {
            Some(1) => "fundamental",
            _ if figures.spur_frequency == tone.frequency => "largest spur",
            Some(_) => "harmonics",
            None => "other lines",
        };
        return by_kind(tones, vec!["fundamental", "largest spur", "harmonics"], kind);
    }
    if tones.iter().any(|tone| tone.family.is_some()) {
        return by_family(tones, time_unit);
    }
    by_kind(tones, vec!["tones"], |tone| if tone.status == Status::Ok { "tones" } else { tone.status.as_str() })
}

/// The `kinds` that are given keep their colours from picture to picture.
fn by_kind(tones: &[Tone], mut kinds: Vec<&'static str>, kind: impl Fn(&Tone) -> &'static str) -> Vec<Group> {
    while let Some(other) = tones.iter().map(&kind).find(|other| !kinds.contains(other)) {
        kinds.push(other);
    }
    let group = |(label, colour): (&str, _)| Group {
        label: label.to_owned(),
        colour,
        tones: tones.iter().copied().filter(|tone| kind(tone) == label).collect(),
    };
    kinds.into_iter().zip(PALETTE.into_iter().cycle()).map(group).collect()
}

/// Sidebands have a paler shade of their family's colour.
fn by_family(tones: &[Tone], time_unit: TimeUnit) -> Vec<Group> {
    let named = |frequency: f64| time_unit.frequency(frequency, PRECISION * frequency.abs());
    let those = |is_taken: &dyn Fn(Option<Family>) -> bool| {
        tones.iter().copied().filter(|tone| is_taken(tone.family)).collect()
    };
    let mut groups = Vec::new();
    for ((family, _), colour) in families(tones).into_iter().zip(PALETTE.into_iter().cycle()) {
        let is_own = |other: Option<Family>, is_sideband| {
            other.is_some_and(|other| other.fundamental == family.fundamental && (other.sideband != 0) == is_sideband)
        };
        let label = format!("family of {}", named(family.fundamental));
        groups.push(Group { label, colour, tones: those(&|other| is_own(other, false)) });
        if let Some(spacing) = family.spacing {
            let label = format!("its sidebands, {} apart", named(spacing));
            groups.push(Group { label, colour: paler(colour), tones: those(&|other| is_own(other, true)) });
        }
    }
    groups.push(Group { label: "in no family".to_owned(), colour: MUTED, tones: those(&|other| other.is_none()) });
    groups
}

/// The place of one tone of each family, and the root of the sum of the squares of its amplitudes. The strongest is first.
pub fn families(tones: &[Tone]) -> Vec<(Family, f64)> {
    let mut families: Vec<(Family, f64)> = Vec::new();
    for (family, amplitude) in tones.iter().filter_map(|tone| Some((tone.family?, tone.amplitude))) {
        match families.iter_mut().find(|(other, _)| other.fundamental == family.fundamental) {
            Some((_, sum)) => *sum = sum.hypot(amplitude),
            None => families.push((family, amplitude)),
        }
    }
    families.sort_by(|a, b| b.1.total_cmp(&a.1));
    families
}

/// What a page says of a tone, besides its frequency and amplitude.
fn tip(tone: &Tone) -> String {
    let mut tip = format!("status: {}", tone.status);
    let numbers = [
        ("frequency_sd", tone.frequency_sd),
        ("amplitude_sd", tone.amplitude_sd),
        ("decay", tone.decay),
        ("chirp", tone.chirp),
        ("snr_db", tone.snr_db),
    ];
    let known = numbers.into_iter().filter(|(_, value)| value.is_normal());
    tip.extend(known.map(|(name, value)| format!("\n{name}: {}", rounded(value, 3))));
    tip.extend(tone.family.map(|family| format!("\n{}", family_tip(family))));
    tip
}

/// What a page says of a line's place in its family.
pub fn family_tip(Family { fundamental, harmonic, sideband, .. }: Family) -> String {
    format!("fundamental: {}\nharmonic: {harmonic}\nsideband: {sideband}", rounded(fundamental, 6))
}
