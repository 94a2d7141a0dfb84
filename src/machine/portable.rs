//! What `arch.rs` does, for any other 64-bit processor. Only the interpreter runs there.

use super::trace::Interrupted;
use super::{CodeField, Entry, Stack};
use crate::code::Cell;

macro_rules! entry_point {
    ($(#[$doc:meta])* $visibility:vis $name:ident => $target:path) => {
        $(#[$doc])*
        $visibility unsafe extern "C" fn $name(
            sp: $crate::code::Cell,
            tos: $crate::code::Cell,
            field: *const $crate::machine::CodeField,
        ) -> $crate::machine::Stack {
            unsafe { $target(sp, tos, field, 0, 0) }
        }
    };
}
pub(crate) use entry_point;

pub(super) unsafe extern "C" fn closure_entry(sp: Cell, tos: Cell, closure: *const CodeField) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let code: *const CodeField = (*closure).slot.cast();
        super::memory::write(sp - crate::code::CELL, tos);
        ((*code).entry)(sp - crate::code::CELL, closure.add(1) as Cell, code)
    }
}

#[allow(improper_ctypes, reason = "C only passes the field on")]
unsafe extern "C" {
    #[link_name = "firth_call_saving"]
    pub(super) fn call_saving(
        sp: Cell,
        tos: Cell,
        field: *const CodeField,
        entry: Entry,
        saved: *mut Cell,
    ) -> Stack;
    #[link_name = "firth_unwind"]
    pub(super) fn unwind(saved: Cell) -> !;
    #[link_name = "firth_on_stack"]
    pub(super) fn on_stack(data: *mut (), run: unsafe extern "C" fn(*mut ()), top: Cell);
}

pub(super) unsafe fn switch(saved: *mut Cell, next: Cell) {
    unsafe extern "C" fn resume(next: Cell, _: Cell, _: *const CodeField) -> Stack {
        // SAFETY: the caller of `switch` vouches for `next`.
        unsafe { unwind(next) }
    }
    // SAFETY: the caller vouches for `next`.
    unsafe { call_saving(next, 0, std::ptr::null(), resume, saved) };
}

/// Gives zeros: there are no compiled frames here, so a backtrace needs no registers.
pub(super) fn interrupted(_: &libc::ucontext_t) -> Interrupted {
    Interrupted { pc: 0, fp: 0, sp: 0, link: 0 }
}

pub(super) fn flush_instructions(_: std::ops::Range<Cell>) {}

pub(super) fn discard_prefetch() {}

pub(super) fn discard_all_prefetch() {}
