//! Picks the arrays that make up the recording: those of one length, one rate and one vector of times.

use std::collections::{HashMap, HashSet};

use super::catalog::{Array, Rate, Wanted};
use crate::io::error::{ReadErrorKind, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::source::{SIDEWAYS, samples_by_channels};
use crate::types::message::{Opt, message};

/// Names of a vector of times, in order of preference. A capital T is as often a temperature.
const TIME_NAMES: [&str; 5] = ["t", "time", "Time", "TIME", "T"];

pub(super) struct Choice<'a> {
    pub(super) signals: Vec<Wanted>,
    pub(super) time: Option<usize>,
    pub(super) rate: Option<&'a Rate>,
    pub(super) length: u64,
}

/// An array that can be read, and what it shares with the others of its recording.
#[derive(Clone, Copy)]
struct Signal<'a> {
    index: usize,
    by_row: bool,
    length: u64,
    time: Option<usize>,
    rate: Option<&'a Rate>,
}

impl Signal<'_> {
    fn goes_with(&self, other: &Self) -> bool {
        let key = |signal: &Self| (signal.length, signal.time, signal.rate.map(|rate| rate.value.to_bits()));
        key(self) == key(other)
    }
}

/// The path itself, then those of the structures or groups around it, and last the file's, which is empty.
fn scopes(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| {
        (!path.is_empty()).then(|| path.rsplit_once(['.', '/']).map_or("", |parts| parts.0))
    })
}

/// The preferred one of the things in each scope.
fn by_scope<'a, T>(things: impl Iterator<Item = (&'a str, usize, T)>) -> HashMap<&'a str, T> {
    let mut things: Vec<_> = things.collect();
    things.sort_by_key(|&(_, rank, _)| rank);
    things.into_iter().rev().map(|(scope, _, thing)| (scope, thing)).collect()
}

/// A path in one spelling, whatever parts its names.
fn plain_path(path: &str) -> String {
    path.trim().trim_start_matches('/').replace('/', ".").to_lowercase()
}

/// The index of the vector of times in each scope that has one. The one that the caller names serves the whole file.
fn time_vectors<'a>(
    input: &Input,
    arrays: &'a [Array],
    readable: &[usize],
    options: &ReadOptions,
) -> Result<HashMap<&'a str, usize>> {
    let may_have_times = !options.has_no_times() && readable.len() > 1;
    let is_vector = |index: &usize| may_have_times && !arrays[*index].complex && arrays[*index].axes().len() == 1;
    let vectors = readable.iter().copied().filter(is_vector);
    if let Some(name) = options.time_name() {
        // Of `t` and `T`, the one that is spelled so.
        let named = vectors.filter(|&index| plain_path(&arrays[index].name) == plain_path(name));
        let message = message!(Opt("time-column"), ": there is no real vector {name:?} beside the signals");
        let index = named.min_by_key(|&index| arrays[index].name != name);
        return Ok([("", index.ok_or_else(|| input.error(ReadErrorKind::InvalidOption, message))?)].into());
    }
    Ok(by_scope(vectors.filter_map(|index| {
        let (scope, name) = arrays[index].split_name();
        let rank = TIME_NAMES.iter().position(|known| *known == name);
        // A unit such as "days since 2000-01-01" is surer than a name.
        match arrays[index].counts_from_a_date() {
            true => Some((scope, rank.unwrap_or(TIME_NAMES.len()), index)),
            false => Some((scope, TIME_NAMES.len() + 1 + rank?, index)),
        }
    })))
}

/// Takes the arrays that the caller wants, or else those that have the file's own times, or else the longest.
pub(super) fn choose<'a>(
    input: &Input,
    arrays: &[Array],
    rates: &'a [Rate],
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Choice<'a>> {
    let readable: Vec<usize> =
        (0..arrays.len()).filter(|&index| arrays[index].count() > 1 && arrays[index].unread.is_none()).collect();
    let times = time_vectors(input, arrays, &readable, options)?;
    let scoped_rates = by_scope(rates.iter().map(|rate| (rate.scope.as_str(), rate.rank, rate)));
    // Settings may be kept in a structure or group of their own.
    let has_signals = |scope: &str| readable.iter().any(|&index| scopes(&arrays[index].name).any(|own| own == scope));
    let only_rate = rates.first().filter(|first| rates.iter().all(|rate| rate.value == first.value));
    let only_rate = only_rate.filter(|rate| !has_signals(&rate.scope));

    let time_indices: HashSet<usize> = times.values().copied().collect();
    let is_time =
        |index: &usize| time_indices.contains(index) || arrays[*index].counts_from_a_date() && !times.is_empty();
    let signal = |&index: &usize| {
        let (name, axes) = (&arrays[index].name, arrays[index].axes());
        let time = scopes(name)
            .filter_map(|scope| times.get(scope).copied())
            .find(|&time| axes.contains(&arrays[time].count()));
        // The times tell when a matrix has a channel in each row, or else its shape does.
        let is_wide = matches!(axes[..], [rows, columns] if columns / SIDEWAYS >= rows);
        let by_row = time.map_or(is_wide, |time| arrays[time].count() != axes[0]);
        let rate = scopes(name).find_map(|scope| scoped_rates.get(scope).copied()).or(only_rate);
        (axes.len() <= 2).then(|| Signal { index, by_row, length: axes[usize::from(by_row)], time, rate })
    };
    let is_wanted = |index: &usize| {
        let own = plain_path(&arrays[*index].name);
        let is_channel =
            |name: &str| name.rsplit_once('.').is_some_and(|(stem, k)| stem == own && k.parse::<u64>().is_ok());
        options.wanted_channels.iter().map(|name| plain_path(name)).any(|name| name == own || is_channel(&name))
    };
    let list = |indices: &mut dyn Iterator<Item = usize>| {
        let describe = |Array { name, unread, .. }: &Array, axes: Vec<u64>| {
            let sizes = || axes.iter().map(u64::to_string).collect::<Vec<_>>().join(" × ");
            format!("{name} ({})", unread.map_or_else(sizes, str::to_owned))
        };
        let first: Vec<String> = indices.take(10).map(|index| describe(&arrays[index], arrays[index].axes())).collect();
        first.join(", ") + if indices.next().is_some() { ", ..." } else { "" }
    };
    let unread = |least: u64| {
        (0..arrays.len()).filter(move |&index| arrays[index].unread.is_some() && arrays[index].count() >= least)
    };

    let plain: Vec<usize> = readable.iter().copied().filter(|index| !is_time(index)).collect();
    let wanted: Vec<usize> = plain.iter().copied().filter(is_wanted).collect();
    let rank = |signal: &Signal| {
        (signal.time.is_some_and(|time| times.get("") == Some(&time)), signal.length, signal.time.is_some())
    };
    let candidates = if wanted.is_empty() { &plain } else { &wanted };
    let Some(best) = candidates.iter().rev().filter_map(signal).max_by_key(rank) else {
        return Err(input.unsupported(match (list(&mut candidates.iter().copied()), list(&mut unread(2))) {
            (deep, _) if !deep.is_empty() => {
                format!("arrays of more than two dimensions are not read: {deep}; reshape to samples × channels")
            }
            (_, others) if others.is_empty() => "the file holds no numeric vector".into(),
            (_, others) => {
                format!("the file holds no numeric vector but in {others}; save the signals as plain arrays")
            }
        }));
    };
    if !wanted.iter().all(|index| signal(index).is_some_and(|signal| signal.goes_with(&best))) {
        let message = message!(
            format!("{} differ in length, rate or times; ask for each with ", list(&mut wanted.iter().copied())),
            Opt("channel"),
            " in a run of its own"
        );
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }

    if let Some(name) = options.time_name().filter(|_| best.time.is_none()) {
        let message = message!(
            Opt("time-column"),
            format!(" {name:?} is not as long as {}", list(&mut std::iter::once(best.index)))
        );
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }

    let signals: Vec<Signal> = plain.iter().filter_map(signal).filter(|signal| signal.goes_with(&best)).collect();
    for array in signals.iter().filter(|signal| !signal.by_row).map(|signal| &arrays[signal.index]) {
        samples_by_channels(&array.name, &array.shape, warnings).map_err(|why| input.unsupported(why))?;
    }
    let is_read =
        |index: usize| best.time == Some(index) || signals.binary_search_by_key(&index, |signal| signal.index).is_ok();
    // Structures and groups are full of short lists of settings.
    let matters = |array: &Array| array.split_name().0.is_empty() || array.count() >= best.length / 10;
    let (others, unread) = (
        list(&mut readable.iter().copied().filter(|&index| !is_read(index) && matters(&arrays[index]))),
        list(&mut unread(best.length)),
    );
    if wanted.is_empty() && !others.is_empty() {
        warnings.push(message!(
            format!("arrays of {} samples are read, and not {others}; ", best.length),
            Opt("channel"),
            " NAME picks another"
        ));
    }
    if wanted.is_empty() && !unread.is_empty() {
        warnings.push(format!("the numbers in {unread} are not read; save them as plain arrays"));
    }
    let signals = signals.iter().map(|signal| (signal.index, signal.by_row)).collect();
    Ok(Choice { signals, time: best.time, rate: best.rate, length: best.length })
}
