//! The lock that a task holds while it runs Rust code on the system, and gives up while it runs Forth code.
//!
//! Until a program starts a second task the lock is never touched, and the first task counts as its holder.

use super::{Host, Machine};
use crate::code::Cell;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// What a task needs the system for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Only to compile code. A task may need that with the heap or a file locked, so it ignores `Machine::reserve`.
    Engine,
    Everything,
}

/// The bit of `SystemLock::state` that is set while no task holds the lock.
const FREE: Cell = 1;

/// What only the holder of the lock may use.
#[derive(Default)]
struct Guarded {
    /// How many times the system has been reserved.
    reservations: std::cell::Cell<u32>,
    /// The system, as the last holder was given it.
    host: std::cell::Cell<Option<NonNull<dyn Host>>>,
}

// SAFETY: only the holder of the lock uses the host, whose words refuse to run a program's Rust code on other threads.
unsafe impl Send for Guarded {}
// SAFETY: only the holder of the lock uses the cells.
unsafe impl Sync for Guarded {}

#[derive(Default)]
pub(super) struct SystemLock {
    is_in_use: AtomicBool,
    /// `FREE`, and the user area of the task that has reserved the system, if one has.
    state: AtomicI64,
    guarded: Guarded,
    waiters: AtomicUsize,
    /// A waiter holds this from its look at `state` until it sleeps, so that it misses no release.
    sleeping: Mutex<()>,
    freed: Condvar,
}

pub(super) fn unpoisoned<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Machine {
    #[inline]
    pub(super) fn has_other_tasks(&self) -> bool {
        self.common.lock.is_in_use.load(Relaxed)
    }

    pub(super) fn start_locking(&self) {
        self.common.lock.is_in_use.store(true, Relaxed);
    }

    /// Waits for the lock, makes this task the system's active one, and gives the system.
    #[inline(never)]
    pub(super) fn acquire(&self, purpose: Purpose) -> NonNull<dyn Host> {
        let lock = &self.common.lock;
        let take = || {
            let state = lock.state.load(SeqCst);
            let is_open = purpose == Purpose::Engine || [0, self.user].contains(&(state & !FREE));
            is_open
                && state & FREE != 0
                && lock.state.compare_exchange(state, state & !FREE, SeqCst, SeqCst).is_ok()
        };
        if !take() {
            lock.waiters.fetch_add(1, SeqCst);
            drop(lock.freed.wait_while(unpoisoned(&lock.sleeping), |()| !take()));
            lock.waiters.fetch_sub(1, SeqCst);
        }
        let mut host = lock.guarded.host.get().expect("the lock has been released before");
        self.common.active.store(std::ptr::from_ref(self).cast_mut(), Relaxed);
        // SAFETY: the last holder has lent the host, and does not use it again before it has the lock back.
        unsafe { host.as_mut().activate_task() };
        host
    }

    /// Lets other tasks use the system. With a `host`, that is the one they get; otherwise it stays the same.
    #[inline(never)]
    pub(super) fn release(&self, host: Option<NonNull<dyn Host>>) {
        let lock = &self.common.lock;
        lock.guarded.host.set(host.or(lock.guarded.host.get()));
        lock.state.fetch_or(FREE, SeqCst);
        if lock.waiters.load(SeqCst) > 0 {
            drop(unpoisoned(&lock.sleeping));
            lock.freed.notify_all();
        }
    }

    /// Runs `run`, during which no other task uses the dictionary, even while this one runs Forth code.
    pub(crate) fn reserve<H: Host, T>(host: &mut H, run: impl FnOnce(&mut H) -> T) -> T {
        let change = |machine: &Machine, by: i32| {
            let SystemLock { state, guarded, .. } = &machine.common.lock;
            let count = guarded.reservations.get().saturating_add_signed(by);
            guarded.reservations.set(count);
            state.store(if count > 0 { machine.user } else { 0 }, Relaxed);
        };
        change(host.machine(), 1);
        let result = run(host);
        change(host.machine(), -1);
        result
    }

    /// Runs `wait`, which must not need the system, while other tasks may use that.
    pub(crate) fn unlocked<T>(host: &mut (impl Host + 'static), wait: impl FnOnce() -> T) -> T {
        let machine = Machine::of(host);
        if !machine.has_other_tasks() {
            return wait();
        }
        machine.release(Some(NonNull::from(host)));
        let result = wait();
        machine.acquire(Purpose::Everything);
        result
    }
}
