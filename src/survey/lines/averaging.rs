//! The averaging of frames into periods, as work for the [pool](crate::survey::pool).
//!
//! Groups of frames are transformed and summed on any thread. Whoever finishes one adds it to its input's present period,
//! along with the later ones that had to wait for it. So only whole periods wait to be handed out, and several shares of
//! an archive can be decoded at once.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use super::averaged::Averaged;
use super::groups::{Group, Groups};
use super::layout::Layout;
use super::options::LineSurveyBuilder;
use super::spectrum::Scratch;
use crate::catalogue::average::{Averager, Sums};
use crate::catalogue::periodogram::Periodogram;
use crate::survey::feed::Feed;
use crate::survey::input::{Input, Share};
use crate::survey::note::{Note, NoteKind};
use crate::survey::pool::{self, SAMPLES_PER_ROW, Work};

/// Whole periods of a timeline.
pub(super) enum Part<'a> {
    Opened(Box<Feed<'a>>),
    Share(Box<Share>),
}

/// The result of one task.
#[derive(Default)]
pub(super) struct Parcel {
    pub periods: Vec<Averaged>,
    pub notes: Vec<Note>,
    /// The frames that the task had, whatever periods they are in.
    pub frames: u64,
    /// The numbers that the task left in memory.
    pub size: usize,
}

/// Hands out the parcels of the parts in order. `None` stands for a tenth of a second without one.
pub(super) fn run<B>(
    options: &LineSurveyBuilder,
    layout: &Layout,
    parts: Vec<Part<'_>>,
    consume: &mut dyn FnMut(Option<Parcel>) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let mut workspaces: Vec<Workspace> = (0..options.survey.thread_count()).map(|_| Workspace::default()).collect();
    pool::run(&Averaging { options, layout, parts: PhantomData }, &mut workspaces, &mut parts.into_iter(), consume)
}

struct Averaging<'s, 'a> {
    options: &'s LineSurveyBuilder,
    layout: &'s Layout,
    parts: PhantomData<&'a ()>,
}

#[derive(Default)]
struct Workspace {
    scratch: Scratch,
    periodograms: Vec<Periodogram>,
}

struct Cutter<'a> {
    groups: Groups<'a>,
    weight: usize,
    tasks: u64,
    merger: Arc<Mutex<Merger>>,
}

struct Task {
    number: u64,
    group: Group,
    is_last: bool,
    notes: Vec<Note>,
    merger: Arc<Mutex<Merger>>,
}

impl<'a> Work for Averaging<'_, 'a> {
    type Input = Part<'a>;
    type Cutter = Cutter<'a>;
    type Task = Task;
    type Workspace = Workspace;
    type Parcel = Parcel;

    fn open(&self, part: Part<'a>) -> (Option<Cutter<'a>>, Parcel) {
        let (layout, mut parcel) = (self.layout, Parcel::default());
        let (grid, feed) = match part {
            Part::Opened(feed) => (layout.recording.grid.clone(), Ok(*feed)),
            Part::Share(share) => {
                (share.grid.clone(), Input::share(*share).open(&self.options.survey, &mut parcel.notes))
            }
        };
        let cutter = feed.map(|feed| Cutter {
            groups: Groups::new(layout, feed, grid),
            weight: layout.group * layout.frame * layout.transforms.len(),
            tasks: 0,
            merger: Arc::new(Mutex::new(Merger::new(layout))),
        });
        (cutter.map_err(|error| parcel.notes.push(Note::of(NoteKind::FailedFile, error))).ok(), parcel)
    }

    fn weight(cutter: &Cutter<'a>) -> usize {
        cutter.weight
    }

    fn cut(&self, cutter: &mut Cutter<'a>, _: f64) -> (Task, bool) {
        let mut notes = Vec::new();
        let (group, end) = cutter.groups.read(self.layout, &mut notes);
        let (number, is_last) = (cutter.tasks, end.is_some());
        notes.extend(end.and_then(Result::err).map(|error| Note::of(NoteKind::FailedFile, error)));
        cutter.tasks += 1;
        (Task { number, group, is_last, notes, merger: Arc::clone(&cutter.merger) }, is_last)
    }

    fn perform(&self, task: Task, Workspace { scratch, periodograms }: &mut Workspace) -> (Parcel, usize) {
        let Task { number, group: Group { period, block }, is_last, notes, merger } = task;
        periodograms.resize_with(periodograms.len().max(block.frames), Periodogram::default);
        let mut channels = Vec::with_capacity(self.layout.transforms.len());
        for (channel, transform) in self.layout.transforms.iter().enumerate() {
            let mut whole = 0;
            for frame in 0..block.frames {
                whole += usize::from(transform.apply(&block.signal(frame, channel), scratch, &mut periodograms[whole]));
            }
            channels.push(Sums::of_frames(&periodograms[..whole]));
        }
        let (frames, samples) =
            (block.frames as u64, [0, block.frames.saturating_sub(1)].map(|at| block.first_sample_of(at)));
        drop(block);

        let (size, summed) =
            (channels.iter().map(Sums::size).sum(), Summed { period, samples, frames, channels, is_last });
        let mut merger = merger.lock().unwrap_or_else(PoisonError::into_inner);
        let waits = number != merger.next;
        let periods = merger.add(number, summed);
        let size = if waits { size } else { periods.iter().map(Averaged::size).sum() };
        (Parcel { periods, notes, frames, size }, frames as usize * self.layout.frame)
    }

    fn rows(parcel: &Parcel) -> usize {
        1 + parcel.size / SAMPLES_PER_ROW
    }
}

/// The sums of one group.
struct Summed {
    period: u64,
    samples: [u64; 2],
    frames: u64,
    channels: Vec<Sums>,
    is_last: bool,
}

/// Adds the groups of one part to their periods, in order.
struct Merger {
    next: u64,
    waiting: BTreeMap<u64, Summed>,
    /// The present period, whose channels are still in the averagers.
    present: Option<Averaged>,
    averagers: Vec<Averager>,
}

impl Merger {
    fn new(layout: &Layout) -> Self {
        let averagers = layout.transforms.iter().map(|_| Averager::new(layout.group)).collect();
        Self { next: 0, waiting: BTreeMap::new(), present: None, averagers }
    }

    /// Gives the periods that this group completes, with those that waited for it.
    fn add(&mut self, number: u64, group: Summed) -> Vec<Averaged> {
        let mut finished = Vec::new();
        self.waiting.insert(number, group);
        while let Some(Summed { period, samples, frames, channels, is_last }) = self.waiting.remove(&self.next) {
            self.next += 1;
            if frames > 0 {
                if self.present.as_ref().is_some_and(|present| period > present.period) {
                    finished.extend(self.finish());
                }
                let present = self.present.get_or_insert(Averaged { period, samples, frames: 0, channels: Vec::new() });
                (present.samples[1], present.frames) = (samples[1], present.frames + frames);
                self.averagers.iter_mut().zip(channels).for_each(|(averager, sums)| averager.add(sums));
            }
            if is_last {
                finished.extend(self.finish());
            }
        }
        finished
    }

    fn finish(&mut self) -> Option<Averaged> {
        let present = self.present.take()?;
        Some(Averaged { channels: self.averagers.iter_mut().map(Averager::finish).collect(), ..present })
    }
}
