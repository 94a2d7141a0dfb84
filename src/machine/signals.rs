//! Turns faults into THROW codes.

use super::call::CURRENT;
use super::region::{PAGE, Region};
use super::trace::Interrupted;
use super::{Machine, arch};
use crate::code::Cell;
use crate::code::throw::Throw;
use libc::{c_int, c_void, siginfo_t};
use std::sync::OnceLock;
use std::{mem, ptr};

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

const FAULTS: [c_int; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE];

/// The fault handlers from before Firth's own. They get the faults that do not come from Forth code.
static PREVIOUS: OnceLock<[libc::sigaction; 4]> = OnceLock::new();

/// Installs `handler` and gives the old action. The signal stays unblocked, as the handler may never return.
fn install(signal: c_int, handler: Handler) -> libc::sigaction {
    // SAFETY: both structures are plain data, and the handler has the type that SA_SIGINFO asks for.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
        libc::sigaction(signal, &action, &mut previous);
        previous
    }
}

/// An alternate stack for signal handlers, for a thread that has none large enough.
struct SignalStack(#[allow(dead_code, reason = "kept for its mapping")] Region);

impl SignalStack {
    fn unless_present() -> Option<SignalStack> {
        // SAFETY: the structure is plain data, and the region outlives its use: see `drop`.
        unsafe {
            let mut stack: libc::stack_t = mem::zeroed();
            libc::sigaltstack(ptr::null(), &mut stack);
            if stack.ss_flags & libc::SS_DISABLE == 0 && stack.ss_size >= PAGE / 2 {
                return None;
            }
            let region = Region::up_to(0, PAGE).ok()?;
            let stack = libc::stack_t { ss_sp: region.range().start as *mut _, ss_flags: 0, ss_size: PAGE };
            libc::sigaltstack(&stack, ptr::null_mut());
            Some(SignalStack(region))
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        let none = libc::stack_t { ss_sp: ptr::null_mut(), ss_flags: libc::SS_DISABLE, ss_size: PAGE };
        // SAFETY: this only stops the use of the stack.
        unsafe { libc::sigaltstack(&none, ptr::null_mut()) };
    }
}

/// Prepares this thread for faults in Forth code.
pub(super) fn catch_faults() {
    thread_local!(static STACK: Option<SignalStack> = SignalStack::unless_present());
    STACK.with(|_| ());
    PREVIOUS.get_or_init(|| FAULTS.map(|signal| install(signal, on_fault)));
}

/// The machine whose Forth code a signal has interrupted, and the registers, if a throw can unwind that code.
unsafe fn stopped<'a>(context: *mut c_void) -> Option<(&'a Machine, Interrupted)> {
    // SAFETY: a machine is current only while it is alive.
    let machine = unsafe { CURRENT.get().as_ref() }.filter(|machine| machine.can_unwind())?;
    // SAFETY: the kernel passes the context of the interrupted code.
    Some((machine, arch::interrupted(unsafe { &*context.cast() })))
}

unsafe extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes valid pointers, and `stopped` has checked that a throw may unwind the code.
    unsafe {
        // An `si_code` of zero or less means that the signal was sent, as by `kill`, and is no fault.
        if let Some((machine, at)) = stopped(context).filter(|_| (*info).si_code > 0) {
            let throw = match signal {
                libc::SIGFPE => Throw::DIVISION_BY_ZERO,
                _ => machine.stacks.fault_at((*info).si_addr() as Cell),
            };
            machine.throw(throw, machine.frame_at(&at));
        }
        pass_on(signal, info, context);
    }
}

unsafe fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let index = FAULTS.iter().position(|fault| *fault == signal);
    let previous = PREVIOUS.get().zip(index).map(|(all, index)| all[index]);
    // SAFETY: the previous handler's flags say which type it has.
    unsafe {
        match previous.filter(|action| ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction)) {
            Some(action) if action.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Handler>(action.sa_sigaction)(signal, info, context);
            }
            Some(action) => mem::transmute::<usize, extern "C" fn(c_int)>(action.sa_sigaction)(signal),
            None => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}

/// Every signal but those of faults, which must never be blocked.
pub(super) fn asynchronous_signals() -> libc::sigset_t {
    // SAFETY: the set is plain data.
    unsafe {
        let mut set: libc::sigset_t = mem::zeroed();
        libc::sigfillset(&mut set);
        FAULTS.iter().for_each(|fault| _ = libc::sigdelset(&mut set, *fault));
        set
    }
}

/// Blocks asynchronous signals, such as Ctrl-C, on this thread, so that they go to the one that runs Forth.
pub(crate) fn block_interrupts() {
    // SAFETY: this only changes which thread gets a signal.
    unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, &asynchronous_signals(), ptr::null_mut()) };
}
