//! The order of the files: by their dates, or else by their times, or else by their paths.

use std::cmp::Ordering;
use std::path::Path;

use super::header::{Header, UNDATED};
use crate::io::Origin;
use crate::survey::note::{Note, NoteKind};

/// `headers` are in the order of their paths.
pub(super) fn sort(headers: &mut [Header], notes: &mut Vec<Note>) {
    headers.sort_by_key(|header| (header.calendar(), header.start()));
    let dated = headers.partition_point(|header| header.calendar() < UNDATED);
    let undated = &mut headers[dated..];
    if have_one_clock(undated) {
        let time = |header: &Header| header.origin.map_or(0.0, |origin| origin.time);
        undated.sort_by(|one, other| time(one).total_cmp(&time(other)));
    } else if let Some([one, other]) = undated.windows(2).find(|pair| are_misnumbered(&pair[0].path, &pair[1].path)) {
        let message = format!(
            "it is joined after {:?}, since files with no date are in the order of their names as text; \
             to order them by their numbers, pad those with zeros",
            one.path.display().to_string()
        );
        notes.push(Note::new(NoteKind::Reading, &other.path.display().to_string(), message));
    }
}

/// Whether all files have times, and none begins in the first half of another, as it would if each counted afresh.
fn have_one_clock(headers: &[Header]) -> bool {
    let first_half = |header: &Header| {
        let Origin { time, step, .. } = header.origin.filter(|origin| origin.period.is_none())?;
        Some((time, time + 0.5 * step * header.length as f64))
    };
    headers.iter().map(first_half).collect::<Option<Vec<_>>>().is_some_and(|mut halves| {
        halves.sort_by(|one, other| one.0.total_cmp(&other.0));
        halves.windows(2).all(|pair| pair[0].1 < pair[1].0)
    })
}

/// Whether two paths first differ in a number, which is the greater in the first. Paths of one length are left alone:
/// their fields have a fixed width, and may be hexadecimal.
fn are_misnumbered(one: &Path, other: &Path) -> bool {
    let [one, other] = [one, other].map(|path| path.as_os_str().as_encoded_bytes());
    let runs = |path| <[u8]>::chunk_by(path, |a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let number = |run| str::from_utf8(run).ok()?.parse::<u128>().ok();
    let order = runs(one).zip(runs(other)).find(|(a, b)| a != b).and_then(|(a, b)| Some(number(a)?.cmp(&number(b)?)));
    one.len() != other.len() && order == Some(Ordering::Greater)
}
