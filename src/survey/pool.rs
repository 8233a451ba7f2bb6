//! Shares the work among threads and puts the results back in order.
//!
//! Every worker does every kind of work: it opens an input, or reads the next few frames of the earliest input that no
//! one else is reading, and then analyses what it read. So one long file and many short ones both keep all threads
//! busy, and samples never move between cores. A worker books its result's place in the input's queue before it starts;
//! the calling thread only hands out finished results from the front.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The aim for one task: long beside the cost of handing it out, short beside the whole run.
const TASK_SECONDS: f64 = 2e-3;
/// Rows that may wait to be handed out, and as many more for each 16 threads: a few megabytes.
const BACKLOG_ROWS: usize = 1 << 14;
/// So many samples that wait with their rows count as one more row: some 30 MB in all.
pub(super) const SAMPLES_PER_ROW: usize = 256;
/// Only as many workers take a long frame as keep the frames in flight within this many samples. They are always the
/// same workers, since a workspace stays as large as its largest frame.
const SAMPLES_IN_FLIGHT: usize = 1 << 25;
/// Well within the usual limit on open files.
const MAX_OPEN: usize = 128;
const WAITING: Duration = Duration::from_millis(100);

/// What is done with each input: it is opened, cut into tasks by one worker at a time, and those are done by any.
pub(super) trait Work: Sync {
    type Input;
    type Cutter: Send;
    type Task;
    /// What each worker keeps for itself.
    type Workspace: Send;
    type Parcel: Send;

    /// Without a cutter, this is the input's only parcel.
    fn open(&self, input: Self::Input) -> (Option<Self::Cutter>, Self::Parcel);

    /// About how many samples the next task brings into memory.
    fn weight(cutter: &Self::Cutter) -> usize;

    /// The next task, which had best have about so many samples, and whether it is the last.
    fn cut(&self, cutter: &mut Self::Cutter, samples: f64) -> (Self::Task, bool);

    /// The result, and how many samples were worked on for it.
    fn perform(&self, task: Self::Task, workspace: &mut Self::Workspace) -> (Self::Parcel, usize);

    /// What a parcel counts as in the backlog.
    fn rows(parcel: &Self::Parcel) -> usize;
}

type Inputs<'s, W> = &'s mut (dyn Iterator<Item = <W as Work>::Input> + Send);
/// Takes each parcel in order, or `None` when there has been none for a tenth of a second.
type Deliver<'d, W, B> = &'d mut dyn FnMut(Option<<W as Work>::Parcel>) -> ControlFlow<B>;

/// An input whose last result has not been handed out.
struct Slot<W: Work> {
    /// `None` while a worker has it, and after the input's end.
    cutter: Option<Box<W::Cutter>>,
    /// Results in order, and whether each is the last; `None` is booked and not done.
    parcels: VecDeque<Option<(W::Parcel, bool)>>,
    /// How many have left the queue.
    delivered: usize,
    backlog: usize,
}

/// A booked place: the number of the input, and of the parcel within it.
#[derive(Clone, Copy)]
struct Ticket(usize, usize);

struct State<'s, W: Work> {
    /// `None` while a worker is asking it, and after its end.
    inputs: Option<Inputs<'s, W>>,
    no_more_inputs: bool,
    slots: VecDeque<Slot<W>>,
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

impl<W: Work> State<'_, W> {
    fn slot(&mut self, Ticket(input, _): Ticket) -> &mut Slot<W> {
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

    fn take_ready(&mut self) -> Option<W::Parcel> {
        let slot = self.slots.front_mut()?;
        let (parcel, is_last) = slot.parcels.front_mut()?.take()?;
        slot.parcels.pop_front();
        slot.delivered += 1;
        slot.backlog -= W::rows(&parcel);
        self.backlog -= W::rows(&parcel);
        if is_last {
            self.slots.pop_front();
            self.delivered += 1;
        }
        Some(parcel)
    }
}

type Guard<'g, 's, W> = MutexGuard<'g, State<'s, W>>;

struct Pool<'s, W: Work> {
    job: &'s W,
    threads: usize,
    state: Mutex<State<'s, W>>,
    work: Condvar,
    results: Condvar,
}

/// Runs a worker for each workspace.
pub(super) fn run<'s, W: Work, B>(
    job: &'s W,
    workspaces: &mut [W::Workspace],
    inputs: Inputs<'s, W>,
    consume: Deliver<'_, W, B>,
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
    let schedule = &Pool { job, threads, state, work: Condvar::new(), results: Condvar::new() };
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

impl<'s, W: Work> Pool<'s, W> {
    fn lock(&self) -> Guard<'_, 's, W> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_workers(&self, state: &State<'s, W>) {
        if state.idle_workers > 0 {
            self.work.notify_all();
        }
    }

    /// The calling thread's part. With a workspace, it is also the only worker.
    fn deliver<B>(&self, mut workspace: Option<&mut W::Workspace>, consume: Deliver<'_, W, B>) -> ControlFlow<B> {
        let _stop = StopOnExit(self);
        let mut state = self.lock();
        while !state.is_finished() {
            if let Some(parcel) = state.take_ready() {
                self.wake_workers(&state);
                drop(state);
                consume(Some(parcel))?;
                state = self.lock();
            } else if let Some(workspace) = &mut workspace {
                state = self.step(state, 0, workspace).0;
            } else {
                let (guard, wait) = self.results.wait_timeout(state, WAITING).unwrap_or_else(PoisonError::into_inner);
                state = guard;
                if wait.timed_out() {
                    drop(state);
                    consume(None)?;
                    state = self.lock();
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// A worker's part.
    fn serve(&self, worker: usize, workspace: &mut W::Workspace) {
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
        mut state: Guard<'g, 's, W>,
        worker: usize,
        workspace: &mut W::Workspace,
    ) -> (Guard<'g, 's, W>, bool) {
        // The first input has an allowance of its own, or later ones could use up what it needs to finish.
        let limit = BACKLOG_ROWS + BACKLOG_ROWS * self.threads / 16;
        let room = state.backlog < limit;
        let suits = |cutter: &W::Cutter| worker == 0 || W::weight(cutter) <= SAMPLES_IN_FLIGHT / (worker + 1);
        let mut allowed = state.slots.iter_mut().take(if room { usize::MAX } else { 1 }).enumerate();
        let found = allowed.find_map(|(place, slot)| {
            Some((place, slot.cutter.take_if(|cutter| slot.backlog < limit && suits(cutter))?))
        });
        if let Some((place, cutter)) = found {
            return (self.perform(state, place, cutter, workspace), true);
        }
        let may_open = room && state.open < self.threads.min(MAX_OPEN);
        match state.inputs.take_if(|_| may_open) {
            Some(inputs) => (self.open(state, inputs), true),
            None => (state, false),
        }
    }

    fn open<'g>(&'g self, state: Guard<'g, 's, W>, inputs: Inputs<'s, W>) -> Guard<'g, 's, W> {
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

        let (cutter, parcel) = self.job.open(input);
        let (mut state, is_last) = (self.lock(), cutter.is_none());
        self.put_back(&mut state, ticket, cutter.map(Box::new));
        self.hand_in(&mut state, ticket, parcel, is_last);
        state
    }

    fn perform<'g>(
        &'g self,
        mut state: Guard<'g, 's, W>,
        place: usize,
        mut cutter: Box<W::Cutter>,
        workspace: &mut W::Workspace,
    ) -> Guard<'g, 's, W> {
        let (ticket, samples) = (state.book(place), TASK_SECONDS / state.seconds_per_sample);
        drop(state);

        let (task, is_last) = self.job.cut(&mut cutter, samples);
        let cutter = (!is_last).then_some(cutter);
        self.put_back(&mut self.lock(), ticket, cutter);

        let began = Instant::now();
        let (parcel, samples) = self.job.perform(task, workspace);
        let seconds = began.elapsed().as_secs_f64();
        let mut state = self.lock();
        if samples > 0 {
            state.seconds_per_sample = seconds / samples as f64;
        }
        self.hand_in(&mut state, ticket, parcel, is_last);
        state
    }

    /// Leaves an input to the next worker; `None` closes it.
    fn put_back(&self, state: &mut State<'s, W>, ticket: Ticket, cutter: Option<Box<W::Cutter>>) {
        state.open -= usize::from(cutter.is_none());
        state.slot(ticket).cutter = cutter;
        self.wake_workers(state);
    }

    fn hand_in(&self, state: &mut State<'s, W>, ticket: Ticket, parcel: W::Parcel, is_last: bool) {
        let was_ready = state.is_ready();
        state.backlog += W::rows(&parcel);
        let slot = state.slot(ticket);
        slot.backlog += W::rows(&parcel);
        slot.parcels[ticket.1 - slot.delivered] = Some((parcel, is_last));
        if self.threads > 1 && !was_ready && state.is_ready() {
            self.results.notify_one();
        }
    }
}

/// Ends the run when any of its threads leaves, so that a panic in one leaves no other waiting.
struct StopOnExit<'g, 's, W: Work>(&'g Pool<'s, W>);

impl<W: Work> Drop for StopOnExit<'_, '_, W> {
    fn drop(&mut self) {
        self.0.lock().stopped = true;
        self.0.work.notify_all();
        self.0.results.notify_one();
    }
}
