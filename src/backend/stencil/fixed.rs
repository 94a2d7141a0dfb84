//! Code fields for the functions of Firth's own that stencil code calls where they are.

use crate::code::{Bank, CELL, Cell, Prim};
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

/// For a pure primitive whose stencil cannot be relocated.
pub(super) fn in_place(prim: Prim) -> Cell {
    &raw const IN_PLACE[prim as usize] as Cell
}

unsafe extern "C" fn apply(sp: Cell, tos: Cell, field: *const CodeField) -> Stack {
    // SAFETY: the field is one of `IN_PLACE`, and nothing here owns anything if a stack faults.
    unsafe {
        let (machine, prim) = (current(), (*field.cast::<InPlace>()).1);
        let (mut tops, mut inputs) = (crate::code::PerBank([sp - CELL, machine.get(Var::Fp)]), [0; 3]);
        memory::write(tops[Bank::Int], tos);
        for (at, bank) in prim.inputs().iter().enumerate().rev() {
            inputs[at] = memory::read(tops[*bank]);
            tops[*bank] += CELL;
        }
        let bank = prim.output().unwrap_or(Bank::Int);
        tops[bank] -= CELL;
        memory::write(tops[bank], prim.eval(inputs));
        machine.set(Var::Fp, tops[Bank::Float]);
        Stack { sp: tops[Bank::Int] + CELL, tos: memory::read(tops[Bank::Int]) }
    }
}
