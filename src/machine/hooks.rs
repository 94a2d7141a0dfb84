//! The Rust functions that the C run-time calls: to throw, to run Forth code, and to capture output.

use super::call::execute;
use super::stacks::TaskStacks;
use super::{Addresses, Caller, Stack, Var, arch, current};
use crate::code::Cell;
use crate::code::throw::Throw;
use crate::runtime::{Context, Hooks, Places};
use libc::ucontext_t;

pub(super) fn context(at: &Addresses, user: Cell, stacks: &TaskStacks) -> Context {
    let places = Places {
        float_pointer: user + Var::Fp.offset(),
        callback: at.var(Var::Callback),
        pending_throw: user + Var::Pending.offset(),
        data_limit: stacks.data.limit(),
        float_limit: stacks.float.limit(),
        machine_limit: stacks.machine.limit().into(),
    };
    Context::new(places, &Hooks { throw, run, unwindable_pc, capture })
}

unsafe extern "C" fn throw(code: Cell, interrupted: Option<&ucontext_t>) -> ! {
    // SAFETY: services own nothing, and a signal handler has asked `unwindable_pc` first.
    unsafe {
        let machine = current();
        let from = interrupted.map(|context| machine.frame_at(&arch::interrupted(context)));
        machine.throw(Throw(code), from.unwrap_or_default())
    }
}

unsafe extern "C" fn run(sp: Cell, xt: Cell) -> Cell {
    // SAFETY: the run-time has a context only while its machine is current, and Forth code owns nothing.
    unsafe {
        let machine = current();
        let outer = machine.sp.get();
        let result = machine.protect(execute, Stack { sp, tos: xt }, std::ptr::null(), false);
        machine.sp.set(outer);
        result.map_or_else(|throw| throw.0, |_| 0)
    }
}

unsafe extern "C" fn unwindable_pc(interrupted: &ucontext_t) -> Cell {
    // SAFETY: the run-time has a context only while its machine is current.
    if unsafe { current() }.can_unwind() { arch::interrupted(interrupted).pc } else { 0 }
}

unsafe extern "C" fn capture(address: Cell, size: Cell) -> bool {
    // SAFETY: Forth code has called the service that writes, which owns nothing.
    unsafe {
        let machine = current();
        machine.common.is_capturing.load(std::sync::atomic::Ordering::Relaxed)
            && machine.host(Caller::default(), || {
                let bytes = machine.bytes(address, size)?;
                let mut captured = machine.captured();
                captured.try_reserve(bytes.len()).map_err(|_| Throw::OUT_OF_MEMORY)?;
                captured.extend(bytes);
                Ok(true)
            })
    }
}
