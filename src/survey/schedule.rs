//! Shares the work among threads and puts the results back in order.
//!
//! Every worker does every kind of work: it opens an input, or reads the next few frames of the earliest input that no
//! one else is reading, and then analyses what it read. So one long file and many short ones both keep all threads
//! busy, and samples never move between cores. A worker books its result's place in the input's queue before it starts;
//! the calling thread only hands out finished results from the front.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::cutter::Cutter;
use super::event::Event;
use super::handout::{Consume, Handout, Output, Parcel, Prepare};
use super::input::Input;
use super::options::SurveyBuilder;
use crate::analyzer::Workspace;

/// The aim for one task: long beside the cost of handing it out, short beside the whole run.
const TASK_SECONDS: f64 = 2e-3;
/// Bounds the rows of one task, however cheap its fits.
const TASK_FITS: usize = 128;
/// Rows that may wait to be handed out, and as many more for each 16 threads: a few megabytes.
const BACKLOG_ROWS: usize = 1 << 14;
/// So many samples that wait with their rows count as one more row: some 30 MB in all.
const SAMPLES_PER_ROW: usize = 256;
/// Only as many workers take a long frame as keep the frames in flight within this many samples. They are always the
/// same workers, since a workspace stays as large as its largest frame.
const SAMPLES_IN_FLIGHT: usize = 1 << 25;
/// Well within the usual limit on open files.
const MAX_OPEN: usize = 128;
const WAITING: Duration = Duration::from_millis(100);

type Inputs<'s, 'a> = &'s mut (dyn Iterator<Item = Input<'a>> + Send);

/// An input whose last result has not been handed out.
struct Slot<'a, T> {
    /// `None` while a worker has it, and after the input's end.
    cutter: Option<Box<Cutter<'a>>>,
    /// Results in order; `None` is booked and not done.
    parcels: VecDeque<Option<Parcel<T>>>,
    /// How many have left the queue.
    delivered: usize,
    backlog: usize,
}

/// A booked place: the number of the input, and of the parcel within it.
#[derive(Clone, Copy)]
struct Ticket(usize, usize);

struct State<'s, 'a, T> {
    /// `None` while a worker is asking it, and after its end.
    inputs: Option<Inputs<'s, 'a>>,
    no_more_inputs: bool,
    slots: VecDeque<Slot<'a, T>>,
    /// How many inputs have left `slots`.
    delivered: usize,
    /// Inputs that have a cutter, in its slot or with a worker.
    open: usize,
    backlog: usize,
    /// As last measured. It starts high, so that the first tasks are single fits.
    seconds_per_sample: f64,
    idle_workers: usize,
    stopped: bool,
}

impl<'a, T> State<'_, 'a, T> {
    fn slot(&mut self, Ticket(input, _): Ticket) -> &mut Slot<'a, T> {
        &mut self.slots[input - self.delivered]
    }

    fn book(&mut self, place: usize) -> Ticket {
        let slot = &mut self.slots[place];
        slot.parcels.push_back(None);
        Ticket(self.delivered + place, slot.delivered + slot.parcels.len() - 1)
    }

    fn is_ready(&self) -> bool {
        self.slots.front().is_some_and(|slot| matches!(slot.parcels.front(), Some(Some(_))))
    }

    fn is_finished(&self) -> bool {
        self.stopped || (self.no_more_inputs && self.slots.is_empty())
    }

    fn take_ready(&mut self) -> Option<Parcel<T>> {
        let slot = self.slots.front_mut()?;
        let parcel = slot.parcels.front_mut()?.take()?;
        slot.parcels.pop_front();
        slot.delivered += 1;
        slot.backlog -= parcel.rows;
        self.backlog -= parcel.rows;
        if parcel.end.is_some() {
            self.slots.pop_front();
            self.delivered += 1;
        }
        Some(parcel)
    }
}

type Guard<'g, 's, 'a, T> = MutexGuard<'g, State<'s, 'a, T>>;

struct Schedule<'s, 'a, T> {
    options: &'s SurveyBuilder,
    prepare: Prepare<'s, T>,
    threads: usize,
    state: Mutex<State<'s, 'a, T>>,
    work: Condvar,
    results: Condvar,
}

/// Runs a worker for each workspace.
pub(super) fn run<'s, T: Send, B>(
    options: &'s SurveyBuilder,
    workspaces: &mut [Workspace],
    inputs: Inputs<'s, '_>,
    prepare: Prepare<'s, T>,
    consume: Consume<'_, T, B>,
) -> ControlFlow<B> {
    let threads = workspaces.len();
    let state = Mutex::new(State {
        inputs: Some(inputs),
        no_more_inputs: false,
        slots: VecDeque::new(),
        delivered: 0,
        open: 0,
        backlog: 0,
        seconds_per_sample: TASK_SECONDS,
        idle_workers: 0,
        stopped: false,
    });
    let schedule = &Schedule { options, prepare, threads, state, work: Condvar::new(), results: Condvar::new() };
    // Workers wait for each other, which they must not do on a pool that the caller has other uses for. If the system
    // has no threads to give, the calling thread does the work.
    match (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten() {
        Some(pool) => pool.in_place_scope(|scope| {
            for (worker, workspace) in workspaces.iter_mut().enumerate() {
                scope.spawn(move |_| schedule.serve(worker, workspace));
            }
            schedule.deliver(None, consume)
        }),
        None => schedule.deliver(workspaces.first_mut(), consume),
    }
}

impl<'s, 'a, T> Schedule<'s, 'a, T> {
    fn lock(&self) -> Guard<'_, 's, 'a, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_workers(&self, state: &State<'s, 'a, T>) {
        if state.idle_workers > 0 {
            self.work.notify_all();
        }
    }

    /// The calling thread's part. With a workspace, it is also the only worker.
    fn deliver<B>(&self, mut workspace: Option<&mut Workspace>, consume: Consume<'_, T, B>) -> ControlFlow<B> {
        let _stop = StopOnExit(self);
        let mut handout = Handout::new(self.options, self.prepare);
        let mut state = self.lock();
        while !state.is_finished() {
            if let Some(parcel) = state.take_ready() {
                self.wake_workers(&state);
                drop(state);
                handout.hand_out(parcel, consume)?;
                state = self.lock();
            } else if let Some(workspace) = &mut workspace {
                state = self.step(state, 0, workspace).0;
            } else {
                let (guard, wait) = self.results.wait_timeout(state, WAITING).unwrap_or_else(PoisonError::into_inner);
                state = guard;
                if wait.timed_out() {
                    drop(state);
                    consume(Event::Waiting)?;
                    state = self.lock();
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// A worker's part.
    fn serve(&self, worker: usize, workspace: &mut Workspace) {
        let _stop = StopOnExit(self);
        let mut state = self.lock();
        while !state.stopped {
            let worked;
            (state, worked) = self.step(state, worker, workspace);
            if !worked {
                state.idle_workers += 1;
                state = self.work.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.idle_workers -= 1;
            }
        }
    }

    /// Does one job, if there is one for this worker. If there is none, the lock is not let go.
    fn step<'g>(
        &'g self,
        mut state: Guard<'g, 's, 'a, T>,
        worker: usize,
        workspace: &mut Workspace,
    ) -> (Guard<'g, 's, 'a, T>, bool) {
        // The first input has an allowance of its own, or later ones could use up what it needs to finish.
        let limit = BACKLOG_ROWS + BACKLOG_ROWS * self.threads / 16;
        let room = state.backlog < limit;
        let suits = |cutter: &Cutter<'_>| worker == 0 || cutter.weight() <= SAMPLES_IN_FLIGHT / (worker + 1);
        let mut allowed = state.slots.iter_mut().take(if room { usize::MAX } else { 1 }).enumerate();
        let found = allowed.find_map(|(place, slot)| {
            Some((place, slot.cutter.take_if(|cutter| slot.backlog < limit && suits(cutter))?))
        });
        if let Some((place, cutter)) = found {
            return (self.analyze(state, place, cutter, workspace), true);
        }
        let may_open = room && state.open < self.threads.min(MAX_OPEN);
        match state.inputs.take_if(|_| may_open) {
            Some(inputs) => (self.open(state, inputs), true),
            None => (state, false),
        }
    }

    fn open<'g>(&'g self, state: Guard<'g, 's, 'a, T>, inputs: Inputs<'s, 'a>) -> Guard<'g, 's, 'a, T> {
        drop(state);
        let input = inputs.next();
        let mut state = self.lock();
        let Some(input) = input else {
            state.no_more_inputs = true;
            self.results.notify_one();
            return state;
        };
        state.inputs = Some(inputs);
        state.open += 1;
        state.slots.push_back(Slot { cutter: None, parcels: VecDeque::new(), delivered: 0, backlog: 0 });
        let place = state.slots.len() - 1;
        let ticket = state.book(place);
        self.wake_workers(&state);
        drop(state);

        let mut parcel = Parcel::new();
        parcel.own_tracks = input.own_tracks;
        let cutter =
            Cutter::open(self.options, input, &mut parcel.notes).map_err(|error| parcel.end = Some(Err(error)));
        parcel.begin = cutter.as_ref().ok().map(|cutter| Arc::clone(cutter.recording()));
        let mut state = self.lock();
        self.put_back(&mut state, ticket, cutter.ok().map(Box::new));
        self.hand_in(&mut state, ticket, parcel);
        state
    }

    fn analyze<'g>(
        &'g self,
        mut state: Guard<'g, 's, 'a, T>,
        place: usize,
        mut cutter: Box<Cutter<'a>>,
        workspace: &mut Workspace,
    ) -> Guard<'g, 's, 'a, T> {
        let ticket = state.book(place);
        let fits = (TASK_SECONDS / (state.seconds_per_sample * cutter.frame_len().max(1) as f64)) as usize;
        drop(state);

        let mut parcel = Parcel::new();
        let mut late_notes = Vec::new();
        let (task, end) = cutter.cut(fits.clamp(1, TASK_FITS), &mut late_notes);
        let cutter = end.is_none().then_some(cutter);
        parcel.end = end;
        self.put_back(&mut self.lock(), ticket, cutter);

        let seconds_per_sample = task.map(|task| {
            let (began, samples) = (Instant::now(), task.samples());
            let batch = task.analyze(workspace, &mut parcel.summary, &mut parcel.notes);
            parcel.rows += batch.rows().len();
            parcel.output = Some(if self.options.tracks || self.options.waveforms {
                let layers = if self.options.waveforms { batch.layers() } else { Vec::new() };
                parcel.rows += samples * if self.options.waveforms { 3 } else { 1 } / SAMPLES_PER_ROW;
                Output::Waiting(batch, layers)
            } else {
                Output::Prepared((self.prepare)(&batch))
            });
            began.elapsed().as_secs_f64() / samples.max(1) as f64
        });
        parcel.notes.append(&mut late_notes);
        let mut state = self.lock();
        state.seconds_per_sample = seconds_per_sample.unwrap_or(state.seconds_per_sample);
        self.hand_in(&mut state, ticket, parcel);
        state
    }

    /// Leaves an input to the next worker; `None` closes it.
    fn put_back(&self, state: &mut State<'s, 'a, T>, ticket: Ticket, cutter: Option<Box<Cutter<'a>>>) {
        state.open -= usize::from(cutter.is_none());
        state.slot(ticket).cutter = cutter;
        self.wake_workers(state);
    }

    fn hand_in(&self, state: &mut State<'s, 'a, T>, ticket: Ticket, parcel: Parcel<T>) {
        let was_ready = state.is_ready();
        state.backlog += parcel.rows;
        let slot = state.slot(ticket);
        slot.backlog += parcel.rows;
        slot.parcels[ticket.1 - slot.delivered] = Some(parcel);
        if self.threads > 1 && !was_ready && state.is_ready() {
            self.results.notify_one();
        }
    }
}

/// Ends the run when any of its threads leaves, so that a panic in one leaves no other waiting.
struct StopOnExit<'g, 's, 'a, T>(&'g Schedule<'s, 'a, T>);

impl<T> Drop for StopOnExit<'_, '_, '_, T> {
    fn drop(&mut self) {
        self.0.lock().stopped = true;
        self.0.work.notify_all();
        self.0.results.notify_one();
    }
}
