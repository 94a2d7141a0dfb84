//! The run-time: system calls, the terminal, callbacks from C, and the signals that stop a program.
//!
//! It is written once, in C. The build compiles it into Firth, with the hooks of `linked.c`, and the C back
//! end copies what a program needs of it, with hooks of its own. It copies definitions one at a time.
//! Each is a run of lines between blank lines, defines one name and uses only earlier ones.
//!
//! | Hook | Job |
//! | --- | --- |
//! | `rt_here`, `rt_is_forth_thread` | The context of the Forth system on this thread, and whether there is one |
//! | `rt_throw`, `rt_throw_from` | Throws from a service, or from a signal handler |
//! | `rt_can_unwind` | Whether the instruction that a signal has interrupted may be left for good |
//! | `rt_run` | Executes a token under a handler, and gives the code that it throws |
//! | `rt_kill_order`, `rt_takes_signals`, `rt_forward_signal` | Whether this thread is to unwind; whether signals are for it; and passing one on |
//! | `rt_pointer` | Makes an address fit for the C library |
//! | `rt_write` | `write`, which Firth may capture |

mod parts;
mod services;

pub(crate) use services::{IO, all_services};

use crate::code::Cell;
use crate::code::throw::{Outcome, Throw};
use libc::{c_int, ucontext_t};
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering};

macro_rules! source_of {
    ($($file:literal)*) => { concat!($(include_str!($file), "\n"),*) };
}

/// C source: the `#include` lines, and the macros that mark functions.
pub(crate) const C_INCLUDES: &str = include_str!("includes.h");
/// C source: the THROW codes and `rt_context`, which the hooks need.
pub(crate) const C_CONTEXT: &str = include_str!("context.c");
/// C source of the services, which use the hooks. The service `%name` is the function `rt_name`.
pub(crate) const C_SERVICES: &str = parts::runtime_parts!(source_of);

/// The most cells and floats that a callback takes. Its frame has a place for each, the cells first.
pub(crate) const CALLBACK_INPUTS: [usize; 2] = [8, 8];

/// The Rust functions that the C run-time calls. `linked.c` has the same layout.
#[repr(C)]
pub(crate) struct Hooks {
    /// Throws from a service, or from the place that a signal has interrupted.
    pub(crate) throw: unsafe extern "C" fn(code: Cell, interrupted: Option<&ucontext_t>) -> !,
    /// Executes a token with the data stack at `sp`, and gives the code that it throws, or 0.
    pub(crate) run: unsafe extern "C" fn(sp: Cell, xt: Cell) -> Cell,
    /// The address of the interrupted instruction, or 0 if a throw would skip Rust frames that own things.
    pub(crate) unwindable_pc: unsafe extern "C" fn(interrupted: &ucontext_t) -> Cell,
    /// Appends bytes to the captured standard output. False if output is not being captured.
    pub(crate) capture: unsafe extern "C" fn(address: Cell, size: Cell) -> bool,
}

/// The C run-time's state for one machine: `rt_context`, whose fields `context.c` describes, and the hooks.
#[repr(C)]
pub(crate) struct Context {
    pub(crate) places: Places,
    pub(crate) is_in_c: std::cell::Cell<Cell>,
    pub(crate) is_leaving: std::cell::Cell<Cell>,
    pub(crate) callback_depth: std::cell::Cell<Cell>,
    saved_errno: std::cell::Cell<Cell>,
    hooks: &'static Hooks,
    /// The context of the first task of this thread. Only there do the next three fields count.
    leader: std::cell::Cell<*const Context>,
    thread: AtomicUsize,
    takes_signals: std::cell::Cell<c_int>,
    kill_order: AtomicI32,
    /// The system's own locks that the task holds, which a throw releases.
    held_count: std::cell::Cell<Cell>,
    held: [std::cell::Cell<Cell>; MOST_HELD],
    /// Where the run-time keeps the current context of this thread. Only Rust uses this field.
    current: std::cell::Cell<*mut *const Context>,
}

/// How deeply the system's own locks nest. `linked.c` has the same number.
const MOST_HELD: usize = 16;

/// What one thread can ask of another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KillOrder {
    None,
    /// Unwind past every `catch`, as soon as no C function is running.
    Polite,
    /// Unwind even a C function.
    Forced,
}

/// The addresses at the start of `rt_context`.
#[repr(C)]
pub(crate) struct Places {
    pub(crate) float_pointer: Cell,
    pub(crate) callback: Cell,
    pub(crate) pending_throw: Cell,
    pub(crate) data_limit: Cell,
    pub(crate) float_limit: Cell,
    pub(crate) machine_limit: std::cell::Cell<Cell>,
}

/// `rt_sizes`: the parts of memory that shrink under a limit, in bytes.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub(crate) machine_stack: usize,
    pub(crate) data: usize,
    pub(crate) heap: usize,
}

unsafe extern "C" {
    safe static firth_stop_is_pending: AtomicI32;
    safe static firth_ending_signal: AtomicI32;
    safe fn firth_pending_stop() -> Cell;
    safe fn firth_release_held(context: &Context);
    safe fn firth_handle_kills();
    safe fn firth_current_context() -> *mut *const Context;
    safe fn firth_clear_and_wake(address: Cell);
    safe fn firth_callback_address(which: usize) -> Cell;
    safe fn firth_address_room() -> usize;
    safe fn firth_fit(room: usize, least: &Sizes, sizes: &mut Sizes) -> c_int;
    safe fn firth_begin_editing();
    safe fn firth_end_editing();

    /// Makes Ctrl-C throw -28 in the calling thread's Forth code, and makes the signals that end a process
    /// leave as `bye` does.
    #[link_name = "firth_begin_process"]
    pub(crate) safe fn begin_process();
    /// Makes `malloc` frugal with address space, if that is limited.
    #[link_name = "firth_limit_arenas"]
    pub(crate) safe fn limit_arenas();
    /// Stops signals from throwing, so that files can be flushed before exit.
    #[link_name = "firth_begin_finishing"]
    pub(crate) safe fn begin_finishing();
    /// Exits with `status`, or by the signal that is ending the process.
    #[link_name = "firth_end_process"]
    pub(crate) safe fn end_process(status: c_int) -> !;
    /// Whether the program has left a line of standard output unfinished, which the caller is to end.
    #[link_name = "firth_end_line"]
    pub(crate) safe fn end_line() -> bool;
}

/// The number of threads that have a `KillOrder`. While it is 0, polling need not ask whose they are.
static KILL_ORDERS: AtomicI32 = AtomicI32::new(0);

impl Context {
    pub(crate) fn new(places: Places, hooks: &'static Hooks) -> Context {
        let (is_in_c, is_leaving, callback_depth, saved_errno) = Default::default();
        let (leader, thread, takes_signals, kill_order, held_count, held, current) = Default::default();
        Context {
            places,
            is_in_c,
            is_leaving,
            callback_depth,
            saved_errno,
            hooks,
            leader,
            thread,
            takes_signals,
            kill_order,
            held_count,
            held,
            current,
        }
    }

    /// Makes this the context of the first task of the calling thread. It must not move afterwards.
    pub(crate) fn lead_thread(&self, takes_signals: bool) {
        self.leader.set(self);
        self.current.set(firth_current_context());
        self.takes_signals.set(takes_signals.into());
        // SAFETY: this has no preconditions.
        self.thread.store(unsafe { libc::pthread_self() } as usize, Ordering::SeqCst);
    }

    /// Makes this the context of a task that shares the thread of `leader`, which outlives it.
    pub(crate) fn follow(&self, leader: &Context) {
        self.leader.set(leader);
        self.current.set(leader.current.get());
    }

    /// Gives an order to the thread that this context leads, which must not have ended, and signals it.
    pub(crate) fn order_to_end(&self, order: KillOrder) {
        let had_order = self.kill_order.swap(order as i32, Ordering::SeqCst) != KillOrder::None as i32;
        KILL_ORDERS.fetch_add(i32::from(order != KillOrder::None) - i32::from(had_order), Ordering::SeqCst);
        let thread = self.thread.load(Ordering::SeqCst);
        if order != KillOrder::None && thread != 0 {
            firth_handle_kills();
            // SAFETY: the thread is alive, and the signal has a handler.
            unsafe { libc::pthread_kill(thread as libc::pthread_t, libc::SIGURG) };
        }
    }

    /// Notes that a throw is leaving any C function, and releases the system's own locks.
    #[inline]
    pub(crate) fn unwind(&self) {
        self.is_in_c.set(0);
        if self.held_count.get() != 0 {
            firth_release_held(self);
        }
    }

    /// Makes this the context of the calling thread.
    ///
    /// # Safety
    /// The context must be one of the calling thread's, and another must take its place before it is dropped.
    #[inline]
    pub(crate) unsafe fn make_current(&self) {
        // SAFETY: the variable is the calling thread's, and the caller vouches for the context's lifetime.
        unsafe { self.current.get().write(self) };
    }

    /// Runs `run`, which must not unwind, with this as the context of the calling thread.
    pub(crate) fn as_current(&self, run: impl FnOnce()) {
        // SAFETY: the context is borrowed until it has been taken back.
        unsafe {
            let outer = firth_current_context().replace(self);
            run();
            firth_current_context().write(outer);
        }
    }
}

/// Stores 0 in the cell at `address`, which must be mapped, and wakes the threads that wait for it to change.
pub(crate) fn clear_and_wake(address: Cell) {
    firth_clear_and_wake(address);
}

/// Fails with a THROW code if Ctrl-C, a fatal signal or a `KillOrder` is pending for this thread.
#[inline]
pub(crate) fn take_interrupt() -> Outcome {
    let is_calm = firth_stop_is_pending.load(Ordering::Relaxed) | KILL_ORDERS.load(Ordering::Relaxed) == 0;
    match if is_calm { 0 } else { firth_pending_stop() } {
        0 => Ok(()),
        code => Err(Throw(code)),
    }
}

pub(crate) fn ending_signal() -> Option<c_int> {
    Some(firth_ending_signal.load(Ordering::Relaxed)).filter(|signal| *signal != 0)
}

/// Runs a line editor, so that a signal which ends the process stops it and restores the terminal.
pub(crate) fn while_editing<T>(edit: impl FnOnce() -> T) -> T {
    firth_begin_editing();
    let result = edit();
    firth_end_editing();
    result
}

/// The C functions of all callbacks, in the order in which `%callback_address` numbers them.
pub(crate) fn callback_addresses() -> impl Iterator<Item = Cell> {
    (0..).map(|which| firth_callback_address(which)).take_while(|address| *address != 0)
}

/// The bytes that the process may still map, if there is a limit.
pub(crate) fn address_room() -> Option<usize> {
    Some(firth_address_room()).filter(|room| *room != usize::MAX)
}

/// Memory sizes from `least` up to `wanted` that fit in `room` bytes, with some left for `malloc`.
pub(crate) fn fit(room: usize, least: Sizes, mut wanted: Sizes) -> Option<Sizes> {
    (firth_fit(room, &least, &mut wanted) != 0).then_some(wanted)
}
