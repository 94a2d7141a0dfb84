//! What the main thread shares with the thread that optimises, and that thread itself.

use super::failure::{self, FallbackWarning, NoMachineCode};
use super::optimiser::Optimiser;
use super::{Settings, Tier};
use crate::analysis;
use crate::backend::stencil::Counters;
use crate::backend::{Compiled, Declined};
use crate::code::{Cell, Def, DefId, Program};
use crate::machine::{self, Addresses, CodeSpace, OtherCores};
use crate::opt::{PassSet, Unit};
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

/// Words with more steps than this stay stencil code under `auto`: they would hold up all the others.
const LARGEST: usize = 40_000;

/// The size of the optimising thread's stack. The passes recurse over the graph.
const THREAD_STACK: usize = 16 << 20;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A guard in the code of `owner`: it tests for an execution token, and on a match runs `target`.
pub(super) struct Guard {
    pub(super) owner: DefId,
    pub(super) target: DefId,
}

pub(super) struct Finished {
    pub(super) unit: Unit,
    /// The optimised code. None if the unit could not be compiled.
    pub(super) code: Option<Arc<Compiled>>,
    /// Whether calls through the word's slot should run this code. If not, it has a better entry already.
    pub(super) is_entry: bool,
    pub(super) time: Duration,
}

struct Request {
    unit: Unit,
    counters: Arc<Counters>,
    /// The steps that the unit's stencil code had run when that was last looked at.
    work: u64,
    /// A decaying sum of the unit's recent work, by which requests are ranked.
    pace: u64,
}

#[derive(Default)]
struct Queue {
    requests: Vec<Request>,
    /// Whether the thread is to end, and leave the requests for the next one.
    is_stopping: bool,
}

pub(super) struct Shared {
    pub(super) program: Arc<Program>,
    pub(super) at: Addresses,
    pub(super) code: CodeSpace,
    pub(super) passes: PassSet,
    /// Whether stencil code counts the runs of its blocks, as it does under `auto`.
    pub(super) measures: bool,
    /// Whether any task may run new code. It changes only while the optimiser is paused.
    pub(super) is_for_any_task: AtomicBool,
    pub(super) counters: Mutex<FxHashMap<DefId, Arc<Counters>>>,
    /// The guards that test for each execution token.
    pub(super) guards: Mutex<FxHashMap<Cell, Vec<Guard>>>,
    /// The optimiser, which is locked for the whole of a job.
    pub(super) optimiser: Mutex<Optimiser>,
    pub(super) warning: FallbackWarning,
    thread: Mutex<Option<JoinHandle<()>>>,
    queue: Mutex<Queue>,
    wake: Condvar,
    finished: Mutex<Vec<Finished>>,
    has_finished: AtomicBool,
}

impl Shared {
    pub(super) fn new(program: Arc<Program>, at: &Addresses, settings: &Settings) -> std::io::Result<Shared> {
        Ok(Shared {
            program,
            at: at.clone(),
            code: CodeSpace::new(at)?,
            passes: settings.passes,
            measures: settings.tier == Tier::Auto,
            is_for_any_task: false.into(),
            counters: Mutex::default(),
            guards: Mutex::default(),
            optimiser: Mutex::default(),
            warning: FallbackWarning::new(),
            thread: Mutex::default(),
            queue: Mutex::default(),
            wake: Condvar::new(),
            finished: Mutex::default(),
            has_finished: false.into(),
        })
    }

    pub(super) fn accepts(&self, def: &Def) -> bool {
        !self.measures || analysis::flow(&self.program, def).size() <= LARGEST
    }

    pub(super) fn finish(&self, finished: Finished) {
        lock(&self.finished).push(finished);
        self.has_finished.store(true, Ordering::Release);
    }

    /// Takes the units that have been compiled, with callees before their callers.
    pub(super) fn take_finished(&self) -> Vec<Finished> {
        if !self.has_finished.load(Ordering::Acquire) {
            return Vec::new();
        }
        self.has_finished.store(false, Ordering::SeqCst);
        std::mem::take(&mut lock(&self.finished))
    }

    /// Compiles on the calling thread. A panic in the compiler leaves the word on its tier.
    pub(super) fn compile(&self, optimiser: &mut Optimiser, unit: Unit) {
        if let Err(reason) = failure::contain(&unit.def, || optimiser.run(self, unit.clone())) {
            self.warning.give(&reason);
            self.finish(Finished { unit, code: None, is_entry: true, time: Duration::ZERO });
        }
    }

    /// Says why a back end has declined `def`, to the caller and to the user.
    pub(super) fn explain(&self, def: &Def, declined: Declined) -> NoMachineCode {
        let reason = match declined {
            Declined::CodeSpaceFull => NoMachineCode::CodeSpaceFull,
            Declined::BeyondLimits => NoMachineCode::BeyondLimits(def.display_name()),
        };
        self.warning.give(&reason);
        reason
    }

    pub(super) fn request(&self, unit: Unit, counters: Arc<Counters>) {
        lock(&self.queue).requests.push(Request { unit, counters, work: 0, pace: 0 });
        self.wake.notify_one();
    }

    /// Whether there are requests that the optimiser has not begun.
    pub(super) fn has_backlog(&self) -> bool {
        !lock(&self.queue).requests.is_empty()
    }

    /// Drops the requests for `first` and later words, and waits for the job in progress.
    pub(super) fn pause(&self, first: DefId) -> MutexGuard<'_, Optimiser> {
        let mut queue = lock(&self.queue);
        queue.requests.retain(|request| request.unit.def.id < first);
        lock(&self.optimiser)
    }

    /// Starts the optimising thread if need be, and says whether there is one.
    pub(super) fn start_thread(self: &Arc<Shared>) -> bool {
        let mut thread = lock(&self.thread);
        if thread.is_none() {
            let (shared, builder) = (self.clone(), std::thread::Builder::new().name("optimiser".into()));
            *thread = builder.stack_size(THREAD_STACK).spawn(move || shared.serve()).ok();
        }
        // The program may have moved to another processor since the last request.
        if let Some((cores, thread)) = OtherCores::find().zip(thread.as_ref()) {
            cores.assign(thread);
        }
        thread.is_some()
    }

    /// Waits for the job in progress, and ends the thread.
    pub(super) fn stop_thread(&self) {
        let Some(thread) = lock(&self.thread).take() else { return };
        lock(&self.queue).is_stopping = true;
        self.wake.notify_one();
        _ = thread.join();
        lock(&self.queue).is_stopping = false;
    }

    /// Whether requests are waiting for a thread that has been stopped.
    pub(super) fn is_unattended(&self) -> bool {
        lock(&self.thread).is_none() && self.has_backlog()
    }

    /// The optimising thread. It takes the request whose stencil code is busiest now.
    fn serve(&self) {
        machine::block_interrupts();
        loop {
            let is_idle = |queue: &mut Queue| queue.requests.is_empty() && !queue.is_stopping;
            let waited = self.wake.wait_while(lock(&self.queue), is_idle);
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
            for request in &mut queue.requests {
                let work = request.counters.work(&self.at);
                request.pace =
                    request.pace / 2 + work.saturating_sub(std::mem::replace(&mut request.work, work));
            }
            let busiest = (0..queue.requests.len()).max_by_key(|at| queue.requests[*at].pace);
            let Some(busiest) = busiest.filter(|_| !queue.is_stopping) else { return };
            let unit = queue.requests.swap_remove(busiest).unit;
            // Taken before the queue is let go, so that `pause` never misses a job.
            let mut optimiser = lock(&self.optimiser);
            drop(queue);
            self.compile(&mut optimiser, unit);
        }
    }
}
