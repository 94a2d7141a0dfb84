//! The lock that a task holds while it runs Rust code on the system, and gives up while it runs Forth code.
//!
//! Until a program starts a second task the lock is never touched, and the first task counts as its holder.

use super::{Host, Machine};
use crate::code::Cell;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// What a task needs the system for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Only to compile code. A task may need that with the heap or a file locked, so it ignores `Machine::reserve`.
    Engine,
    Everything,
}

#[derive(Default)]
struct LockState {
    is_free: bool,
    /// The task that has reserved the system, and how many times.
    reserved: Option<(Cell, u32)>,
    waiters: usize,
    /// The system, as the last holder was given it.
    host: Option<NonNull<dyn Host>>,
}

// SAFETY: only the holder of the lock uses the host, whose words refuse to run a program's Rust code on other threads.
unsafe impl Send for LockState {}

#[derive(Default)]
pub(super) struct SystemLock {
    is_in_use: AtomicBool,
    state: Mutex<LockState>,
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
        let is_closed = |state: &mut LockState| {
            !state.is_free
                || (purpose == Purpose::Everything && state.reserved.is_some_and(|by| by.0 != self.user))
        };
        let mut state = unpoisoned(&lock.state);
        state.waiters += 1;
        state = lock.freed.wait_while(state, is_closed).unwrap_or_else(PoisonError::into_inner);
        state.waiters -= 1;
        state.is_free = false;
        let mut host = state.host.expect("the lock has been released before");
        drop(state);
        self.common.active.store(std::ptr::from_ref(self).cast_mut(), Relaxed);
        // SAFETY: the last holder has lent the host, and does not use it again before it has the lock back.
        unsafe { host.as_mut().activate_task() };
        host
    }

    /// Lets other tasks use the system. With a `host`, that is the one they get; otherwise it stays the same.
    #[inline(never)]
    pub(super) fn release(&self, host: Option<NonNull<dyn Host>>) {
        let lock = &self.common.lock;
        let mut state = unpoisoned(&lock.state);
        (state.is_free, state.host) = (true, host.or(state.host));
        if state.waiters > 0 {
            drop(state);
            lock.freed.notify_all();
        }
    }

    /// Runs `run`, during which no other task uses the dictionary, even while this one runs Forth code.
    pub(crate) fn reserve<H: Host, T>(host: &mut H, run: impl FnOnce(&mut H) -> T) -> T {
        let change = |machine: &Machine, by: i32| {
            let reserved = &mut unpoisoned(&machine.common.lock.state).reserved;
            let count = reserved.map_or(0, |(_, count)| count).saturating_add_signed(by);
            *reserved = (count > 0).then_some((machine.user, count));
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
