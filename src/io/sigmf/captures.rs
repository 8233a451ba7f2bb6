//! How each capture follows the one before: at once, after lost samples, or after a break.

use super::metadata::Capture;
use crate::io::date::{self, Date};
use crate::io::error::Warnings;
use crate::io::gaps::Gap;
use crate::io::seam::Break;
use crate::types::message::{Opt, message};

/// A gap counts as lost samples if it is at most this many times as long as the whole recording.
const MAX_GAP_RATIO: u64 = 10;

/// A capture's date, and the seconds that its last digit is worth.
fn dated(capture: &Capture) -> Option<(Date, f64)> {
    let text = capture.datetime.as_deref()?;
    let decimals = text.split_once('.').map_or(0, |(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count());
    Some((date::loose(text)?, 0.1_f64.powi(decimals.min(9) as i32)))
}

/// The date of the first sample of the `chosen` capture, or else of the recording, and its resolution in seconds.
pub(super) fn start(captures: &[Capture], chosen: Option<usize>, rate: Option<f64>) -> Option<(Date, f64)> {
    let capture = &captures[chosen.unwrap_or(0)];
    let (date, resolution) = dated(capture)?;
    let before = if chosen.is_some() || capture.start == 0 { 0.0 } else { capture.start as f64 / rate? };
    Some((date.later(-before)?, resolution))
}

/// The first and the last frequency to which the receiver was tuned, in the `chosen` capture or else in all.
pub(super) fn tuning(captures: &[Capture], chosen: Option<usize>) -> Option<[f64; 2]> {
    let tunings =
        captures[..chosen.map_or(captures.len(), |index| index + 1)].iter().filter_map(|capture| capture.frequency);
    let (first, last) = (tunings.clone().next()?, tunings.clone().next_back()?);
    Some([if chosen.is_some() { last } else { first }, last])
}

/// Warns of the first date that cannot be read.
pub(super) fn check_dates(captures: &[Capture], warnings: &mut Warnings) {
    if let Some(text) =
        captures.iter().filter(|capture| dated(capture).is_none()).find_map(|capture| capture.datetime.as_ref())
    {
        warnings.push(format!("core:datetime {text:?} is no date in ISO 8601, and is not used"));
    }
}

#[derive(Default)]
pub(super) struct Joints {
    pub(super) gaps: Vec<Gap>,
    pub(super) breaks: Vec<Break>,
}

impl Joints {
    /// The captures count from the file's first sample, whose index in the receiver's stream is `offset` by default.
    pub(super) fn find(captures: &[Capture], offset: u64, rate: Option<f64>, present: u64) -> Self {
        let (mut joints, first) = (Self::default(), &captures[0]);
        let (mut allowance, mut missing) = (present.saturating_mul(MAX_GAP_RATIO), 0);
        let shift = |capture: &Capture| capture.global_index.map(|index| i128::from(index) - i128::from(capture.start));
        // How far the receiver's count is ahead of the file's, the last tuning, and the last capture with a date.
        let (mut ahead, mut tuning, mut anchor) = (shift(first), first.frequency, first);
        // The seconds since that capture in which no sample was stored.
        let mut idle = 0.0;
        for capture in captures[1..].iter().filter(|capture| capture.start < present) {
            let retuned = capture.frequency.is_some() && tuning.is_some() && capture.frequency != tuning;
            let lost = match (shift(capture), ahead) {
                (Some(shift), Some(ahead)) => shift - ahead,
                // A writer that counts its captures from the file's first sample counts this index so too.
                (Some(shift), None) if shift != 0 => shift - i128::from(offset),
                _ => 0,
            };
            (ahead, tuning) = (shift(capture).or(ahead), capture.frequency.or(tuning));
            let counted = rate.map_or(0.0, |rate| lost.max(0) as f64 / rate);
            let jump = jump(anchor, capture, rate, idle + counted);
            let pause = counted + jump.unwrap_or(0.0);
            match u64::try_from(lost).ok().filter(|&lost| !retuned && jump.is_none() && lost <= allowance) {
                _ if capture.start == 0 => {}
                Some(0) => {}
                Some(length) => {
                    (allowance, missing) = (allowance - length, missing + length);
                    joints.gaps.push(Gap { after: capture.start, length });
                }
                None => match joints.breaks.last_mut().filter(|last| last.sample == capture.start + missing) {
                    Some(last) => last.pause += pause,
                    None => joints.breaks.push(Break { sample: capture.start + missing, pause }),
                },
            }
            // A date that only confirms the count is no new anchor, so that small jumps cannot add up unseen.
            let is_anchor = jump.is_some() || dated(anchor).is_none();
            (anchor, idle) = if is_anchor { (capture, 0.0) } else { (anchor, idle + pause) };
        }
        joints
    }

    /// Warns of lost samples, and of breaks that the caller does not heed.
    pub(super) fn tell(&self, captures: usize, heeds_seams: bool, warnings: &mut Warnings) {
        if let Some(Gap { after, .. }) = self.gaps.first() {
            let missing: u64 = self.gaps.iter().map(|gap| gap.length).sum();
            warnings.push(format!(
                "samples were lost between captures, first after sample {after}; missing samples in all: {missing}"
            ));
        }
        if let Some(Break { sample, .. }) = self.breaks.first().filter(|_| !heeds_seams) {
            warnings.push(message!(
                "its {captures} captures are read end to end, but differ in frequency or time, first at ",
                "sample {sample}; a tone across such a seam means nothing, and ",
                Opt("segment"),
                " N reads one capture alone"
            ));
        }
    }
}

/// The seconds by which a capture's date is later than the samples since `anchor` explain, if that is beyond rounding.
fn jump(anchor: &Capture, capture: &Capture, rate: Option<f64>, idle: f64) -> Option<f64> {
    // Some writers repeat the recording's date in every capture.
    let (date, rounding) = dated(capture).filter(|_| capture.datetime != anchor.datetime)?;
    let Some(((before, rounding_before), rate)) = dated(anchor).zip(rate) else {
        return capture.global_index.is_none().then_some(0.0);
    };
    let late = date.since(before) - (capture.start - anchor.start) as f64 / rate - idle;
    // Writers drop trailing zeros, so the finer date shows the rounding of both.
    (late.abs() >= 0.99 * rounding.min(rounding_before) + 0.5 / rate).then_some(late)
}
