//! Runs Forth code for a C function that Forth code has called.

use super::call::{CURRENT, execute};
use super::{Stack, Var, memory};
use crate::code::throw::Throw;
use crate::code::{Bank, CELL, Cell};

/// Compiled code does not say where its stacks stand when it calls C. So a callback gets stacks of its own
/// near the far ends of the real ones, and each callback within it starts one step further on.
const STEP: Cell = 32 << 10;
const DEEPEST: Cell = 64;

/// Runs the word in `Var::Callback` on the frame's address and the number, and gives the first cell of the frame.
///
/// A THROW must not cross the frames of C, so its code waits in `Var::Pending`. Until it is thrown again,
/// and on a thread that runs no Forth code, a callback does nothing and gives 0.
#[inline(never)]
pub(crate) fn call_back(number: Cell, frame: &mut [Cell]) -> Cell {
    // SAFETY: a machine is current only while it is alive.
    let machine = unsafe { CURRENT.get().as_ref() };
    let Some(machine) = machine.filter(|machine| machine.get(Var::Pending) == 0) else { return 0 };
    let depth = machine.control.callbacks.get();
    if depth == DEEPEST {
        machine.set(Var::Pending, Throw::RETURN_OVERFLOW.0);
        return 0;
    }
    let [sp, fp] = Bank::ALL.map(|bank| machine.layout.stack(bank).limit() + (DEEPEST - depth) * STEP);
    let outer = (machine.get(Var::Fp), machine.sp.get());
    machine.set(Var::Fp, fp);
    machine.control.callbacks.set(depth + 1);
    // SAFETY: the cells are within the data stack, and Forth code owns nothing.
    let result = unsafe {
        memory::write(sp - CELL, frame.as_mut_ptr() as Cell);
        memory::write(sp - 2 * CELL, number);
        machine.protect(
            execute,
            Stack { sp: sp - 2 * CELL, tos: machine.get(Var::Callback) },
            std::ptr::null(),
            false,
        )
    };
    machine.control.callbacks.set(depth);
    machine.set(Var::Fp, outer.0);
    machine.sp.set(outer.1);
    result.map_or_else(
        |throw| {
            machine.set(Var::Pending, throw.0);
            0
        },
        |_| frame[0],
    )
}
