//! What the chunks beside the samples say about when and how they were recorded.

use crate::io::date::{self, Date};
use crate::io::encoding::Endian;
use crate::io::error::Warnings;

/// Bytes of such a chunk that are looked at.
pub(super) const MAX_SIZE: u64 = 16 << 10;
/// Seconds within which Broadcast WAV's count of samples since midnight must agree with its time of day.
const AGREEMENT: f64 = 2.0;

#[derive(Default)]
pub(super) struct Notes {
    /// Broadcast WAV's date, its time of day, and the count of samples since midnight.
    broadcast: Option<([i64; 6], u64)>,
    /// GUANO's timestamp.
    guano: Option<String>,
    /// AudioMoth's comment, from its time on.
    comment: Option<String>,
    /// The frequency to which a receiver was tuned.
    pub(super) tuning: Option<f64>,
}

impl Notes {
    pub(super) fn are_in(name: &[u8]) -> bool {
        matches!(name, b"auxi" | b"bext" | b"guan" | b"LIST")
    }

    pub(super) fn read(&mut self, name: &[u8], body: &[u8]) {
        let text = String::from_utf8_lossy(body);
        match name {
            // Programs for software-defined radio write two dates of 16 bytes, and then the centre in hertz.
            b"auxi" => self.tuning = body.get(32..36).map(|bytes| Endian::Little.unsigned(bytes) as f64),
            b"bext" => self.broadcast = broadcast(body),
            b"guan" => {
                let value = text.lines().find_map(|line| line.trim().strip_prefix("Timestamp:"));
                self.guano = value.map(|value| value.trim_end_matches('\0').trim().to_owned());
            }
            _ => {
                let comment = text.split_once("Recorded at ").and_then(|(_, rest)| rest.split('\0').next());
                self.comment = comment.map(str::to_owned).or(self.comment.take());
            }
        }
    }

    /// The date of the first sample: one with a zone, if there is one.
    pub(super) fn start(&self, rate: u64, warnings: &mut Warnings) -> Option<Date> {
        let broadcast = self.broadcast.and_then(|(fields @ [year, month, day, ..], count)| {
            let stated = Date::of_fields(fields, None)?;
            // The count is finer, but may be a timecode that has nothing to do with the time of day.
            let counted = Date::of_fields([year, month, day, 0, 0, 0], None)?.later(count as f64 / rate as f64);
            Some(counted.filter(|counted| count > 0 && counted.since(stated).abs() <= AGREEMENT).unwrap_or(stated))
        });
        let guano = self.guano.as_deref().and_then(date::loose);
        if let Some(text) = self.guano.as_ref().filter(|text| guano.is_none() && !text.is_empty()) {
            warnings.push(format!("its GUANO timestamp {text:?} is no date in ISO 8601, and is not used"));
        }
        let dates = [self.comment.as_deref().and_then(audiomoth), guano, broadcast];
        dates.into_iter().flatten().min_by_key(|date| !date.is_utc())
    }

    /// Whether this is a recording of an AudioMoth that leaves out what is below its threshold.
    pub(super) fn is_triggered(&self, name: &str) -> bool {
        let name = name.to_ascii_uppercase();
        let stem = name.trim_end_matches(".GZ").strip_suffix("T.WAV");
        let comment = self.comment.as_deref().filter(|comment| is_by_audiomoth(comment));
        stem.is_some_and(|stem| comment.is_some() || stem.ends_with(|symbol: char| symbol.is_ascii_digit()))
            || comment.is_some_and(|comment| comment.contains("threshold was") || comment.contains("trigger"))
    }
}

/// After 320 bytes of descriptions come `yyyy-mm-dd`, `hh:mm:ss` and the count, with any separators (EBU Tech 3285).
fn broadcast(body: &[u8]) -> Option<([i64; 6], u64)> {
    let text = |range| body.get(range).and_then(|bytes| str::from_utf8(bytes).ok());
    let fields: Vec<i64> = date::numbers(text(320..330)?).chain(date::numbers(text(330..338)?)).collect();
    // Writers that have no date put 1858, the start of the modified Julian days, or zeros.
    let fields = <[i64; 6]>::try_from(fields).ok().filter(|fields| fields[0] >= 1900)?;
    Some((fields, Endian::Little.unsigned(body.get(338..346)?)))
}

/// A recorder that was given the ID of a deployment names that, and not itself.
fn is_by_audiomoth(comment: &str) -> bool {
    comment.contains("AudioMoth") || comment.contains(" during deployment ")
}

/// `23:00:00 01/06/2024 (UTC+2) by AudioMoth ...`, perhaps with a fraction of a second.
fn audiomoth(comment: &str) -> Option<Date> {
    let mut words = comment.split(' ');
    let (clock, day, zone) = (words.next()?, words.next()?, words.next()?);
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let fields: Vec<i64> = date::numbers(clock).chain(date::numbers(day)).collect();
    let [hour, minute, second, day, month, year] = fields.try_into().ok().filter(|_| is_by_audiomoth(comment))?;
    let date = Date::of_fields([year, month, day, hour, minute, second], date::zone(zone.trim_start_matches('(')))?;
    date.later(format!("0.{fraction}").parse().ok()?)
}
