//! The fits of one frame's channels: each alone, all with shared tones, or for their distortion.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use num_complex::Complex64;

use super::block::{Block, Signal};
use crate::analyzer::{Analyzer, Distortion, Workspace};
use crate::numeric::signal::Buffers;
use crate::types::error::Error;
use crate::types::fit::Fit;
use crate::types::frame::Frame;

pub(super) type Outcome = Result<(Fit, Option<Distortion>), Error>;

/// Appends an outcome for each of `channels`, which are all of them if they share their tones.
pub(super) fn fit(
    block: &Block,
    frame: usize,
    channels: Range<usize>,
    workspace: &mut Workspace,
    outcomes: &mut Vec<Outcome>,
) {
    let (analyzer, fitting) = (&block.recording.analyzer, block.recording.fitting);
    let signals = channels.map(|channel| block.signal(frame, channel));
    if fitting.shared {
        let signals: Vec<Signal<'_>> = signals.collect();
        let frames: Vec<Frame<'_>> = signals.iter().map(Signal::frame).collect();
        return outcomes.extend(shared(analyzer, workspace, &frames).map(|fit| Ok((fit?, None))));
    }
    outcomes.extend(signals.map(|signal| {
        contained(workspace, |workspace| match fitting.distortion {
            true => analyzer
                .distortion(workspace, signal.frame(), fitting.full_scale)
                .map(|(figures, fit)| (fit, Some(figures))),
            false => Ok((analyzer.analyze_in(workspace, signal.frame())?, None)),
        })
    }));
}

/// A channel that no method could take, for want of any sample or for an infinite one, costs only itself.
fn shared(
    analyzer: &Analyzer,
    workspace: &mut Workspace,
    frames: &[Frame<'_>],
) -> impl Iterator<Item = Result<Fit, Error>> + use<> {
    let mut buffers = Buffers::<Complex64>::default();
    let faults: Vec<Option<Error>> =
        frames.iter().map(|frame| frame.prepare(analyzer.sample_rate(), &mut buffers).err()).collect();
    let sound: Vec<Frame<'_>> =
        frames.iter().zip(&faults).filter(|(_, fault)| fault.is_none()).map(|(frame, _)| *frame).collect();
    let mut fits = contained(workspace, |workspace| analyzer.analyze_shared(workspace, &sound)).map(Vec::into_iter);
    faults.into_iter().map(move |fault| match (fault, &mut fits) {
        (Some(fault), _) => Err(fault),
        (None, Ok(fits)) => fits.next().ok_or(INTERNAL),
        (None, Err(error)) => Err(error.clone()),
    })
}

const INTERNAL: Error =
    Error::Unsupported { reason: "an internal error of tonefit; please report it, with these samples" };

/// Fits so that even a bug costs only that frame. Otherwise no rerun of an archive would get past it.
fn contained<T>(workspace: &mut Workspace, work: impl FnOnce(&mut Workspace) -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(|| work(workspace))).unwrap_or_else(|_| {
        *workspace = Workspace::new();
        Err(INTERNAL)
    })
}
