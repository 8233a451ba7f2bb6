//! MATLAB files of level 5, which `save` writes with `-v6` or `-v7`.

mod variable;

use self::variable::{HEADER, Variable, unpack};
use super::clock::Clock;
use super::encoding::Endian;
use super::error::Warnings;
use super::gaps::with_gaps;
use super::input::Input;
use super::planar::{Lane, Planar, Plane};
use super::source::{MAX_CHANNELS, Opened, Result, samples_by_channels};
use super::{Channel, ReadErrorKind, ReadOptions};

/// Names of a scalar that gives the rate, in order of preference, without case or underscores.
const RATE_NAMES: [&str; 6] = ["fs", "samplerate", "samplingrate", "samplingfrequency", "srate", "sr"];
/// Names of a vector of times, in order of preference. A capital T is as often a temperature.
const TIME_NAMES: [&str; 5] = ["t", "time", "Time", "TIME", "T"];
/// The relative difference from which `fs` and `t` are said to disagree.
const RATE_AGREEMENT: f64 = 1e-3;

pub(super) fn is_mat(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB ") && byte_order(head).is_some()
}

fn byte_order(head: &[u8]) -> Option<Endian> {
    match head.get(HEADER - 4..HEADER)? {
        [0, 1 | 2, b'I', b'M'] => Some(Endian::Little),
        [1 | 2, 0, b'M', b'I'] => Some(Endian::Big),
        _ => None,
    }
}

fn check_header(input: &Input) -> Result<Endian> {
    let head = input.head();
    let remedy = "save it again with `save -v7`";
    match byte_order(head) {
        Some(endian) if endian.unsigned(&head[HEADER - 4..HEADER - 2]) == 0x100 => Ok(endian),
        Some(_) => Err(input.unsupported(format!("MAT version 7.3 is HDF5, which is not read; {remedy}"))),
        // Level 5 begins with text for this very purpose.
        None if head.iter().take(4).any(|&byte| byte == 0) => {
            Err(input.unsupported(format!("this seems to be MAT version 4, which is not read; {remedy}")))
        }
        None if head.len() < HEADER && head.starts_with(b"MATLAB") => {
            Err(input.malformed("the file is cut off in its MAT header"))
        }
        None => Err(input
            .malformed(format!("not a MAT file of level 5; if it is text, give --input-format table, or {remedy}"))),
    }
}

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let endian = check_header(&input)?;
    let in_place = input.size().is_some();
    let (input, store) = input.stored()?;
    let variables = variable::scan(&input, &store, endian)?;
    let Choice { signals, time, length } = choose(&input, &variables, options, warnings)?;

    let chosen: Vec<&Variable> = signals.iter().copied().chain(time).collect();
    let (mut parts, unpacked_none) = unpack(&input, &chosen)?;
    let stated_rate = stated_rate(&input, &variables)?;
    let mut signals = signals;
    let mut clock = None;
    if let (Some(time), Some((lane, _))) = (time, parts.last()) {
        match read_clock(&input, time, lane)? {
            Ok(found) => clock = Some(found),
            Err(_) if time.name == "T" && options.time_column.is_none() => signals.push(time),
            Err(why) if options.rate.or(stated_rate).is_some() => {
                warnings.push(format!("in {}, {why}; the samples are taken as evenly spaced", time.name));
            }
            Err(why) => {
                let remedy = "resample the signal, or give --rate to take the samples as evenly spaced";
                return Err(input.unsupported(format!("in {}, {why}; {remedy}", time.name)));
            }
        }
    }
    parts.truncate(signals.len());

    let (mut channels, mut planes) = (Vec::new(), Vec::new());
    for (variable, parts) in signals.iter().zip(parts) {
        let count = variable.count() / length;
        if channels.len() as u64 + count > MAX_CHANNELS as u64 {
            return Err(input.unsupported(format!("more than {MAX_CHANNELS} channels; save fewer variables")));
        }
        for index in 0..count {
            let name = match (count, signals.len()) {
                (1, _) => variable.name.clone(),
                (_, 1) => String::new(),
                _ => format!("{}.{}", variable.name, index + 1),
            };
            channels.push(Channel::numbered(channels.len() + 1).with_name(&name).with_complex(variable.complex));
            planes.push(plane(variable, &parts, index, length));
        }
    }

    let timed_rate = clock.as_ref().map(|clock| clock.rate(1.0));
    if let (None, Some(stated), Some(timed)) = (options.rate, stated_rate, timed_rate)
        && (stated / timed - 1.0).abs() > RATE_AGREEMENT
    {
        warnings.push(format!(
            "the file states a rate of {stated}, which is used, but its times give {timed}; --rate settles it"
        ));
    }
    let is_single = signals.iter().any(|variable| variable.single);
    let opened = Opened {
        rate: stated_rate.or(timed_rate),
        seconds: stated_rate.is_some(),
        length: Some(length),
        seekable: in_place && unpacked_none,
        decoded_marker: options.missing.filter(|_| is_single).map(|marker| f64::from(marker as f32)),
        ..Opened::new(Planar::new(input.name(), planes, length), channels)
    };
    Ok(with_gaps(opened, clock.map(|clock| clock.into_gaps(warnings)).unwrap_or_default()))
}

/// Whether no numeric array is compressed.
pub(super) fn is_plain(input: &Input) -> bool {
    let variables =
        input.store().zip(byte_order(input.head())).map(|(store, endian)| variable::scan(input, store, endian));
    variables.is_some_and(|found| found.is_ok_and(|variables| variables.iter().all(|variable| !variable.compressed)))
}

/// The variables that make up the recording.
struct Choice<'a> {
    signals: Vec<&'a Variable>,
    time: Option<&'a Variable>,
    length: u64,
}

/// The sizes of a variable's axes, without those of size 1.
fn axes(variable: &Variable) -> Vec<u64> {
    variable.shape.iter().copied().filter(|&size| size != 1).collect()
}

/// Picks the arrays of one length: that of the wanted channels, or else of the times, or else the greatest.
fn choose<'a>(
    input: &Input,
    variables: &'a [Variable],
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Choice<'a>> {
    let mut arrays: Vec<&Variable> = variables.iter().filter(|variable| variable.count() > 1).collect();
    let is_time = |variable: &Variable, name| variable.name == name && !variable.complex && axes(variable).len() == 1;
    let time = TIME_NAMES.iter().find_map(|name| arrays.iter().position(|variable| is_time(variable, *name)));
    let time =
        time.filter(|_| options.time_column != Some(false) && arrays.len() > 1).map(|index| arrays.remove(index));
    let length_of = |variable: &Variable| match axes(variable)[..] {
        [length] => Some(length),
        // The times tell when a matrix has a channel in each row.
        [rows, columns] if time.is_some_and(|time| time.count() == columns && rows != columns) => Some(columns),
        [rows, _] => Some(rows),
        _ => None,
    };
    let is_wanted = |variable: &&&Variable| {
        let names = options.wanted_channels.iter().filter_map(|name| name.trim().split('.').next());
        names.into_iter().any(|name| name.eq_ignore_ascii_case(&variable.name))
    };
    let list = |variables: &[&Variable]| {
        let describe = |variable: &&Variable| {
            let sizes: Vec<String> = axes(variable).iter().map(u64::to_string).collect();
            format!("{} ({})", variable.name, sizes.join(" × "))
        };
        let more = if variables.len() > 10 { ", ..." } else { "" };
        variables.iter().take(10).map(describe).collect::<Vec<_>>().join(", ") + more
    };

    let wanted: Vec<&Variable> = arrays.iter().filter(is_wanted).copied().collect();
    if wanted.iter().any(|variable| length_of(variable) != length_of(wanted[0])) {
        let message = format!("{} differ in length; ask for each with --channel in a run of its own", list(&wanted));
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }
    let candidates = if wanted.is_empty() { &arrays } else { &wanted };
    let lengths = candidates.iter().filter_map(|variable| length_of(variable));
    let Some(length) = lengths.max_by_key(|&length| (time.is_some_and(|time| time.count() == length), length)) else {
        return Err(input.unsupported(match candidates[..] {
            [] => "the file holds no numeric vector; save the signals as variables of their own, \
                   as `save -struct` does for the fields of a structure"
                .into(),
            _ => format!(
                "arrays of more than two dimensions are not read: {}; reshape to samples × channels",
                list(candidates)
            ),
        }));
    };
    let (signals, mut others): (Vec<_>, Vec<_>) =
        arrays.iter().partition(|variable| length_of(variable) == Some(length));
    for variable in signals.iter().filter(|variable: &&&Variable| axes(variable)[0] == length) {
        samples_by_channels(&variable.name, &variable.shape, warnings).map_err(|why| input.unsupported(why))?;
    }
    others.extend(time.filter(|time| time.count() != length));
    if wanted.is_empty() && !others.is_empty() {
        warnings.push(format!(
            "arrays of {length} samples are read, and not {}; --channel NAME picks another",
            list(&others)
        ));
    }
    Ok(Choice { signals, time: time.filter(|time| time.count() == length), length })
}

/// One channel of a variable, whose `parts` hold it column after column.
fn plane(variable: &Variable, parts: &Plane, index: u64, length: u64) -> Plane {
    let by_row = axes(variable)[0] != length;
    let (first, step) = if by_row { (index, variable.count() / length) } else { (index * length, 1) };
    let lane =
        |all: &Lane| Lane { offset: first * all.stride as u64, stride: step as usize * all.stride, ..all.clone() };
    (lane(&parts.0), parts.1.as_ref().map(lane))
}

fn stated_rate(input: &Input, variables: &[Variable]) -> Result<Option<f64>> {
    let scalars = || variables.iter().filter(|variable| variable.count() == 1 && !variable.complex);
    let named = |name: &&str| scalars().find(|variable| variable.name.replace('_', "").eq_ignore_ascii_case(name));
    let Some(variable) = RATE_NAMES.iter().find_map(named) else {
        return Ok(None);
    };
    let mut values = Vec::new();
    for (lane, _) in unpack(input, &[variable])?.0 {
        lane.decode(0, 1, &mut Vec::new(), &mut values).map_err(|error| input.io(&error))?;
    }
    Ok(values.pop())
}

fn read_clock(input: &Input, time: &Variable, lane: &Lane) -> Result<std::result::Result<Clock, String>> {
    let (mut bytes, mut times) = (Vec::new(), Vec::new());
    let pass = |visit: &mut dyn FnMut(f64)| {
        for start in (0..time.count()).step_by(lane.block()) {
            let count = (time.count() - start).min(lane.block() as u64) as usize;
            lane.decode(start, count, &mut bytes, &mut times).map_err(|error| input.io(&error))?;
            times.drain(..).for_each(&mut *visit);
        }
        Ok(())
    };
    let epsilon = if time.single { f32::EPSILON.into() } else { f64::EPSILON };
    Clock::fit(time.count(), pass, |time| epsilon * time.abs())
}
