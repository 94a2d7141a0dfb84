//! Calls between Rust and Forth code in the memory convention, and CATCH and THROW.
//!
//! A throw returns straight to the innermost handler. No frame in between owns anything: Rust code
//! calls Forth only through `Machine::call`, which is a handler, and throws only after it has cleaned up.

use super::trace::Trace;
use super::{Host, Machine, Purpose, Var, arch, entry_point, memory, take_interrupt};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, DefId, Pos, Width};
use std::cell::Cell as Shared;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, NonNull};
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

/// The data stack in the memory convention: the top item, and the address of the second.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Stack {
    pub(crate) sp: Cell,
    pub(crate) tos: Cell,
}

/// A function that runs a word in the memory convention. `field` is the code field that it was called through.
pub(crate) type Entry = unsafe extern "C" fn(sp: Cell, tos: Cell, field: *const CodeField) -> Stack;

/// What an execution token points at.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct CodeField {
    pub(crate) entry: Entry,
    pub(crate) slot: *const Slot,
}

/// A definition's own code field. Direct calls go through this one, which lies outside data space,
/// so that a program that overruns a buffer does not break them.
#[repr(C)]
pub(crate) struct Slot {
    pub(crate) field: CodeField,
    /// Data for the entry function, such as the interpreter's decoded code.
    pub(crate) payload: *const (),
    pub(crate) def: DefId,
    /// If the word keeps its return address in memory: the offset in data space of the continuation that begins it.
    pub(crate) start: u32,
}

/// The compiled frame that called into Rust. It is valid only if `pc` is in compiled Forth code.
#[derive(Clone, Copy, Default)]
pub(crate) struct Caller {
    pub(crate) fp: Cell,
    pub(crate) pc: Cell,
}

/// A record of a Rust frame among Forth frames. Backtraces follow the chain of these to get past Rust code.
pub(crate) struct Link {
    pub(super) previous: *const Link,
    pub(super) caller: Caller,
    /// The word that the interpreter is running in this frame, and its current source position.
    pub(super) word: Option<(DefId, Shared<Pos>)>,
}

impl Link {
    #[inline]
    pub(crate) fn reached(&self, pos: Pos) {
        if let Some((_, place)) = &self.word {
            // SAFETY: a plain store to a live cell; volatile, so that a signal handler sees it.
            unsafe { place.as_ptr().write_volatile(pos) };
        }
    }
}

/// The stack pointers that a throw restores, besides that of the data stack.
const RESTORED: [Var; 3] = [Var::Fp, Var::Rp, Var::Lp];

struct Handler {
    outer: *const Handler,
    /// Where the registers are, or 0 until they have been saved.
    saved: Shared<Cell>,
    code: Shared<Cell>,
    wants_trace: bool,
}

#[derive(Default)]
pub(super) struct CallState {
    handler: Shared<*const Handler>,
    pub(super) link: Shared<*const Link>,
    /// Whether Rust code that may own resources is running, so that a fault must not unwind it.
    pub(super) in_host: Shared<bool>,
    /// The host that the innermost `Machine::call` was given.
    host: Shared<Option<NonNull<dyn Host>>>,
    pub(super) trace: Trace,
    /// `errno` as Forth code left it, while Rust code runs and may change the real one.
    errno: Shared<libc::c_int>,
    /// The real one of the thread, once the machine has run.
    real_errno: Shared<Option<NonNull<libc::c_int>>>,
}

thread_local! {
    pub(super) static CURRENT: Shared<*const Machine> = const { Shared::new(ptr::null()) };
}

/// The machine whose code is running.
///
/// # Safety
/// Only for code that Forth code has called.
#[inline]
pub(crate) unsafe fn current<'a>() -> &'a Machine {
    // SAFETY: Forth code runs only inside `as_current`, which borrows the machine.
    unsafe { &*CURRENT.get() }
}

impl CallState {
    /// The thread's `errno`. A machine runs on one thread alone.
    #[inline]
    fn real_errno(&self) -> &Shared<libc::c_int> {
        let address = self.real_errno.get().unwrap_or_else(|| {
            // SAFETY: the C library gives a valid address.
            let address = unsafe { NonNull::new_unchecked(libc::__errno_location()) };
            self.real_errno.set(Some(address));
            address
        });
        // SAFETY: each thread has an `errno` for as long as it runs.
        unsafe { address.cast().as_ref() }
    }
}

impl Machine {
    pub(super) fn as_current<T>(&self, run: impl FnOnce() -> T) -> T {
        let outer = CURRENT.replace(self);
        let result = run();
        CURRENT.set(outer);
        result
    }

    /// Runs `job`, which must not panic, on the machine's own large stack, which nothing else is using.
    pub(super) fn enter(&self, mut job: &mut dyn FnMut()) {
        unsafe extern "C" fn start(job: *mut ()) {
            // SAFETY: `job` is the address of the closure, which outlives the call.
            unsafe { (*job.cast::<&mut dyn FnMut()>())() }
        }
        let outer = self.control.in_host.replace(true);
        // SAFETY: the stack is free, and a panic cannot leave `start`.
        let switch = || unsafe { arch::on_stack((&raw mut job).cast(), start, self.stacks.machine.bottom()) };
        self.as_current(|| self.context.as_current(switch));
        self.control.in_host.set(outer);
    }

    /// The machine of the task that has `host`, with a lifetime that lets the host be used.
    pub(super) fn of<'a>(host: &impl Host) -> &'a Machine {
        // SAFETY: a machine outlives the code that runs on it, and the callers keep the reference no longer.
        unsafe { &*ptr::from_ref::<Machine>(host.machine()) }
    }

    /// Runs `run` on the machine's own large stack, unless it is on it already.
    pub(crate) fn on_own_stack<H: Host, T>(host: &mut H, run: impl FnOnce(&mut H) -> T) -> T {
        let machine = Machine::of(host);
        if machine.stacks.machine.holds(&raw const machine as Cell) {
            return run(host);
        }
        let (mut run, mut result) = (Some(|| run(host)), None);
        machine.enter(&mut || result = run.take().map(|run| catch_unwind(AssertUnwindSafe(run))));
        result.expect("the job has run").unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Calls `entry` under a handler. A throw restores the float, return and locals stack pointers.
    ///
    /// # Safety
    /// `entry` and all that it calls must own nothing when they throw or fault.
    #[inline(always)]
    pub(super) unsafe fn protect(
        &self,
        entry: Entry,
        stack: Stack,
        field: *const CodeField,
        wants_trace: bool,
    ) -> Outcome<Stack> {
        let control = &self.control;
        let handler = Handler { outer: control.handler.get(), saved: 0.into(), code: 0.into(), wants_trace };
        let pointers = self.restored_pointers();
        let outer = (control.handler.replace(&handler), control.link.get(), control.in_host.replace(false));
        // SAFETY: the handler is in place, and the caller vouches that a throw may skip the frames of `entry`.
        let stack = unsafe { arch::call_saving(stack.sp, stack.tos, field, entry, handler.saved.as_ptr()) };
        control.handler.set(outer.0);
        control.in_host.set(outer.2);
        if handler.code.get() == 0 {
            return Ok(stack);
        }
        control.link.set(outer.1);
        self.restore_pointers(pointers);
        Err(Throw(handler.code.get()))
    }

    /// The values of `RESTORED`.
    #[inline(always)]
    fn restored_pointers(&self) -> [Cell; 3] {
        // The loads are volatile, or two become one vector load, which must wait for the last store to either.
        // SAFETY: the variables' page is mapped for as long as the machine lives.
        let load = |var: Var| unsafe { memory::load(Width::U64, self.address_of(var)) };
        [load(RESTORED[0]), load(RESTORED[1]), load(RESTORED[2])]
    }

    #[inline]
    fn restore_pointers(&self, values: [Cell; 3]) {
        RESTORED.into_iter().zip(values).for_each(|(var, value)| self.set(var, value));
    }

    /// Executes `xt` on the machine's stacks. A throw restores the stacks' depths.
    pub(crate) fn call(host: &mut (impl Host + 'static), xt: Cell) -> Outcome {
        Machine::on_own_stack(host, |host| {
            let (machine, host) = (Machine::of(host), Some(NonNull::from(host as &mut dyn Host)));
            let outer = machine.control.host.replace(host);
            let stack = Stack { sp: machine.sp.get(), tos: xt };
            if machine.has_other_tasks() {
                machine.release(host);
            }
            machine.control.real_errno().set(machine.control.errno.get());
            // SAFETY: Forth code owns nothing, and reaches Rust only through `host`.
            let result = machine.as_current(|| unsafe { machine.protect(execute, stack, ptr::null(), true) });
            machine.control.errno.set(machine.control.real_errno().get());
            if machine.has_other_tasks() {
                machine.acquire(Purpose::Everything);
            }
            machine.control.host.set(outer);
            machine.sp.set(result.map_or(stack.sp, |after| after.sp));
            result.map(drop)
        })
    }

    /// Runs `run` on the system, for Forth code. Throws any error that `run` returns.
    ///
    /// # Safety
    /// Only for code that Forth code has called, and that owns nothing.
    #[inline]
    pub(super) unsafe fn with_system(
        &self,
        caller: Caller,
        purpose: Purpose,
        run: impl FnOnce(&mut dyn Host) -> Outcome,
    ) {
        let locked = || {
            if self.has_other_tasks() {
                self.acquire(purpose);
            }
            let mut host = self.control.host.get().ok_or(Throw::BAD_ADDRESS)?;
            // SAFETY: `call` has stored this pointer, and does not use the host until the Forth code returns.
            let result = run(unsafe { host.as_mut() });
            if self.has_other_tasks() {
                self.release(Some(host));
            }
            result
        };
        // SAFETY: the caller owns nothing.
        unsafe { self.host(caller, locked) }
    }

    /// Runs `run` with a `Link` on the backtrace chain. `run` may throw, so it must own nothing.
    #[inline(always)]
    pub(crate) fn linked<T>(&self, caller: Caller, word: Option<DefId>, run: impl FnOnce(&Link) -> T) -> T {
        let link =
            Link { previous: self.control.link.get(), caller, word: word.map(|def| (def, Pos::NONE.into())) };
        // A signal handler may follow the chain at any moment.
        compiler_fence(SeqCst);
        self.control.link.set(&link);
        compiler_fence(SeqCst);
        let result = run(&link);
        self.control.link.set(link.previous);
        result
    }

    /// Runs Rust code, which may own resources, for Forth code. Throws any error that `run` returns.
    ///
    /// # Safety
    /// The caller must own nothing.
    #[inline]
    pub(crate) unsafe fn host<T>(&self, caller: Caller, run: impl FnOnce() -> Outcome<T>) -> T {
        let result = self.linked(caller, None, |link| {
            if self.stacks.is_too_deep(ptr::from_ref(link) as Cell) {
                return Err(Throw::RETURN_OVERFLOW);
            }
            self.control.in_host.set(true);
            let errno = self.control.real_errno();
            self.control.errno.set(errno.get());
            let result = run();
            errno.set(self.control.errno.get());
            self.control.in_host.set(false);
            result
        });
        // SAFETY: `run` has dropped what it owned, and the caller owns nothing.
        result.unwrap_or_else(|throw| unsafe { self.throw(throw, caller) })
    }

    /// Runs a word written in Rust, with the whole data stack in memory, and throws any error that it returns.
    ///
    /// # Safety
    /// The caller must own nothing, since a throw skips its frame.
    #[inline]
    pub(super) unsafe fn host_word(
        &self,
        stack: Stack,
        caller: Caller,
        run: impl FnOnce(&mut dyn Host) -> Outcome,
    ) -> Stack {
        // SAFETY: the caller owns nothing, so a fault in the stack may unwind it.
        unsafe {
            self.sp.set(stack.sp - CELL);
            memory::write(self.sp.get(), stack.tos);
            self.with_system(caller, Purpose::Everything, |host| run(host).and_then(|()| take_interrupt()));
            Stack { sp: self.sp.get() + CELL, tos: memory::read(self.sp.get()) }
        }
    }

    /// # Safety
    /// No frame between here and the innermost handler may own anything.
    pub(crate) unsafe fn throw(&self, throw: Throw, from: Caller) -> ! {
        // SAFETY: Forth code runs only under `protect`, whose frame holds the handler.
        let mut handler = unsafe { &*self.control.handler.get() };
        if handler.saved.get() == 0 {
            // SAFETY: the machine stack has overflowed while a `catch` was saving registers, and that has an outer handler.
            handler = unsafe { &*handler.outer };
        }
        if handler.wants_trace || self.control.trace.keeps_caught() {
            self.record_trace(from);
        }
        handler.code.set(throw.0);
        self.context.unwind();
        // SAFETY: `call_saving` has noted these registers, and has not returned yet.
        unsafe { arch::unwind(handler.saved.get()) }
    }

    /// Whether a fault now has a handler to go to.
    pub(super) fn can_unwind(&self) -> bool {
        !self.control.handler.get().is_null() && !self.control.in_host.get()
    }

    pub(crate) fn is_leaving(&self) -> bool {
        self.context.is_leaving.get() != 0
    }

    /// Sets whether throws pass every `catch`, as those of `bye` and `quit` do.
    pub(crate) fn set_leaving(&self, leaving: bool) {
        self.context.is_leaving.set(leaving.into());
    }
}

/// Runs the code field, which may be at any address.
unsafe extern "C" fn execute_field(sp: Cell, tos: Cell, field: *const CodeField) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let entry = std::mem::transmute::<Cell, Option<Entry>>(memory::load(Width::U64, field as Cell));
        let Some(entry) = entry else { current().throw(Throw::BAD_ADDRESS, Caller::default()) };
        entry(sp, tos, field)
    }
}

/// Executes the top item. The stack is wholly in memory before and after, with `sp` at its top.
pub(super) unsafe extern "C" fn execute(sp: Cell, xt: Cell, _: *const CodeField) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let after = execute_field(sp + CELL, memory::read(sp), xt as *const CodeField);
        memory::write(after.sp - CELL, after.tos);
        Stack { sp: after.sp - CELL, tos: 0 }
    }
}

entry_point! {
    /// The entry of `catch ( i*x xt -- j*x 0 | i*x n )`.
    pub(super) catch_entry => catch
}

/// All that a `catch` needs after its word has run.
struct CatchFrame {
    handler: Handler,
    link: Link,
    sp: Cell,
    /// The values of `RESTORED`.
    pointers: [Cell; 3],
}

unsafe extern "C" fn catch(sp: Cell, xt: Cell, _: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let machine = current();
        let control = &machine.control;
        let tos = memory::read(sp);
        let frame = CatchFrame {
            handler: Handler {
                outer: control.handler.get(),
                saved: 0.into(),
                code: 0.into(),
                wants_trace: false,
            },
            link: Link { previous: control.link.get(), caller: Caller { fp, pc }, word: None },
            sp,
            pointers: machine.restored_pointers(),
        };
        // A signal handler may follow the chain at any moment.
        compiler_fence(SeqCst);
        control.link.set(&frame.link);
        control.handler.set(&frame.handler);
        let saved = frame.handler.saved.as_ptr();
        #[cfg(all(target_arch = "x86_64", not(portable)))]
        let after = arch::call_field_saving(sp + CELL, tos, xt as *const CodeField, saved);
        #[cfg(any(not(target_arch = "x86_64"), portable))]
        let after = arch::call_saving(sp + CELL, tos, xt as *const CodeField, execute_field, saved);
        // The saved registers are below the stack pointer now, so a fault from here on must go to the outer handler.
        control.handler.set(frame.handler.outer);
        control.link.set(frame.link.previous);
        compiler_fence(SeqCst);
        // A small underflow does not reach the guard page, so check the stack pointers here.
        if frame.handler.code.get() != 0
            || after.sp - CELL > machine.stacks.data.bottom()
            || machine.get(Var::Fp) > machine.stacks.float.bottom()
        {
            return caught(machine, &frame, after.sp - CELL);
        }
        memory::write(after.sp - CELL, after.tos);
        Stack { sp: after.sp - CELL, tos: 0 }
    }
}

/// Ends a `catch` whose word has thrown, or has underflowed a stack and left the data stack at `sp`.
///
/// # Safety
/// A throw must be able to unwind the caller.
#[inline(never)]
unsafe fn caught(machine: &Machine, frame: &CatchFrame, sp: Cell) -> Stack {
    machine.control.in_host.set(false);
    let throw = match frame.handler.code.get() {
        0 if sp > machine.stacks.data.bottom() => machine.stacks.data.underflow,
        0 => machine.stacks.float.underflow,
        code => Throw(code),
    };
    machine.restore_pointers(frame.pointers);
    if machine.is_leaving() {
        // SAFETY: the caller allows a throw.
        unsafe { machine.throw(throw, frame.link.caller) }
    }
    machine.control.trace.note_caught();
    Stack { sp: frame.sp, tos: throw.0 }
}

entry_point! {
    pub(crate) throw_entry => throw
}

unsafe extern "C" fn throw(_: Cell, code: Cell, _: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe { current().throw(Throw(code), Caller { fp, pc }) }
}
