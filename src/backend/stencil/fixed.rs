//! Code fields for the functions of Firth's own that stencil code calls where they are.

use crate::code::{CELL, Cell, Prim, RegClass};
use crate::machine::{CodeField, Entry, Stack, Var, current, memory, throw_entry};

#[repr(C)]
struct InPlace(Entry, Prim);

static THROW: Entry = throw_entry;
static IN_PLACE: [InPlace; Prim::ALL.len()] = {
    let mut fields = [const { InPlace(apply, Prim::Add) }; Prim::ALL.len()];
    let mut at = 0;
    while at < fields.len() {
        fields[at].1 = Prim::ALL[at];
        at += 1;
    }
    fields
};

pub(super) fn throw() -> Cell {
    &raw const THROW as Cell
}

/// The address of the stencil of a pure primitive, to be called where it lies if it cannot be relocated.
pub(super) fn in_place(prim: Prim) -> Cell {
    &raw const IN_PLACE[prim as usize] as Cell
}

unsafe extern "C" fn apply(sp: Cell, tos: Cell, field: *const CodeField) -> Stack {
    // SAFETY: the field is one of `IN_PLACE`, and nothing here owns anything if a stack faults.
    unsafe {
        let (machine, prim) = (current(), (*field.cast::<InPlace>()).1);
        let (mut tops, mut inputs) = (crate::code::PerClass([sp - CELL, machine.get(Var::Fp)]), [0; 3]);
        memory::write(tops[RegClass::Int], tos);
        for (at, class) in prim.inputs().iter().enumerate().rev() {
            inputs[at] = memory::read(tops[*class]);
            tops[*class] += CELL;
        }
        let class = prim.class();
        tops[class] -= CELL;
        memory::write(tops[class], prim.eval(inputs));
        machine.set(Var::Fp, tops[RegClass::Float]);
        Stack { sp: tops[RegClass::Int] + CELL, tos: memory::read(tops[RegClass::Int]) }
    }
}
