//! Calls a C function from the memory convention. Native code calls it directly instead.

use super::{Binding, Caller, CodeField, Stack, Var, current, entry_point, memory};
use crate::code::{CELL, Cell, Foreign, RegClass, SideEffects};

/// The most cells and floats that a C call takes. The floats all fit in registers; cells may spill to the stack.
pub(crate) const MOST_INPUTS: [usize; 2] = [16, 8];

/// A binding that calls the C function. `function` must not move while the binding is in use.
pub(crate) fn binding(function: &Foreign) -> Binding {
    let only_cells = function.inputs.iter().chain(&function.output).all(|class| *class == RegClass::Int);
    let entry = if only_cells && function.inputs.len() <= 3 { simple_entry } else { foreign_entry };
    // SAFETY: `simple_entry` and `foreign_entry` both take a `Foreign` as their payload.
    unsafe { Binding::new(entry as *const () as Cell, std::ptr::from_ref(function).cast()) }
}

entry_point!(simple_entry => call_simple);

/// Calls a C function of at most three cells and no floats. This is the fast path, which most services take.
unsafe extern "C" fn call_simple(sp: Cell, tos: Cell, field: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: nothing here owns anything, and the payload is the one from `binding`.
    unsafe {
        let (machine, caller) = (current(), Caller { fp, pc });
        let function = &*machine.slot_of(field, caller).payload.cast::<Foreign>();
        let (a, b, sp) = match function.inputs.len() {
            0 => {
                memory::write(sp - CELL, tos);
                (0, 0, sp - CELL)
            }
            1 => (tos, 0, sp),
            2 => (memory::read(sp), tos, sp + CELL),
            _ => (memory::read(sp + CELL), memory::read(sp), sp + 2 * CELL),
        };
        let run = std::mem::transmute::<usize, unsafe extern "C" fn(Cell, ...) -> Cell>(function.address);
        let tos = machine.linked(caller, None, |_| run(a, b, tos));
        if function.output.is_some() {
            Stack { sp, tos }
        } else {
            Stack { sp: sp + CELL, tos: memory::read(sp) }
        }
    }
}

/// Calls the C function at `address` with every possible argument. It ignores those that it does not take.
unsafe fn apply<T>(address: usize, n: [Cell; MOST_INPUTS[0]], r: [f64; MOST_INPUTS[1]]) -> T {
    // SAFETY: the caller vouches for the function. Both ABIs pass variable arguments as they do fixed ones.
    unsafe {
        let function = std::mem::transmute::<usize, unsafe extern "C" fn(Cell, ...) -> T>(address);
        #[rustfmt::skip]
        return function(
            n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10], n[11], n[12], n[13], n[14], n[15],
            r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7],
        );
    }
}

/// Calls a C function at compile time, with `inputs` in C's order. None if it has side effects or may fault.
pub(crate) fn call_pure(function: &Foreign, inputs: &[Cell]) -> Option<Cell> {
    if function.side != SideEffects::NONE || inputs.len() != function.inputs.len() {
        return None;
    }
    let (mut n, mut r) = ([0; MOST_INPUTS[0]], [0.0; MOST_INPUTS[1]]);
    let (mut cells, mut floats) = (n.iter_mut(), r.iter_mut());
    for (&input, class) in inputs.iter().zip(&function.inputs) {
        match class {
            RegClass::Int => *cells.next()? = input,
            RegClass::Float => *floats.next()? = f64::from_bits(input as u64),
        }
    }
    Some(match function.output {
        // SAFETY: a function without side effects touches no memory, whatever its inputs are.
        Some(RegClass::Float) => unsafe { apply::<f64>(function.address, n, r) }.to_bits() as Cell,
        // SAFETY: a function without side effects touches no memory.
        _ => unsafe { apply::<Cell>(function.address, n, r) },
    })
}

entry_point!(foreign_entry => call);

unsafe extern "C" fn call(sp: Cell, tos: Cell, field: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: nothing here owns anything, and the payload is the one from `binding`.
    unsafe {
        let (machine, caller) = (current(), Caller { fp, pc });
        let function = &*machine.slot_of(field, caller).payload.cast::<Foreign>();
        let floats = function.inputs.iter().filter(|class| **class == RegClass::Float).count();
        let cells = function.inputs.len() - floats;
        let (mut n, mut r) = ([0; MOST_INPUTS[0]], [0.0; MOST_INPUTS[1]]);
        let (mut sp, mut float_top) = (sp - CELL, machine.get(Var::Fp));
        memory::write(sp, tos);
        for input in n[..cells].iter_mut().rev() {
            *input = memory::read(sp);
            sp += CELL;
        }
        for input in r[..floats].iter_mut().rev() {
            *input = f64::from_bits(memory::read(float_top) as u64);
            float_top += CELL;
        }
        machine.linked(caller, None, |_| match function.output {
            Some(RegClass::Float) => {
                float_top -= CELL;
                memory::write(float_top, apply::<f64>(function.address, n, r).to_bits() as Cell);
                machine.set(Var::Fp, float_top);
                Stack { sp: sp + CELL, tos: memory::read(sp) }
            }
            output => {
                machine.set(Var::Fp, float_top);
                let tos = apply::<Cell>(function.address, n, r);
                if output.is_some() {
                    Stack { sp, tos }
                } else {
                    Stack { sp: sp + CELL, tos: memory::read(sp) }
                }
            }
        })
    }
}
