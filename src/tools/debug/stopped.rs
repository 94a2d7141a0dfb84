//! The state of a definition that has stopped before one of its words.

use crate::analysis::Demand;
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Def, DefId, NamedLocal, Pos, RegClass};
use crate::diagnostics::Fallible;
use crate::engine::Running;
use crate::machine::Caller;
use crate::system::System;
use std::ops::Range;
use std::sync::Arc;

pub(super) struct Stopped {
    pub(super) def: Arc<Def>,
    /// The start of the next word.
    pub(super) pos: Pos,
    /// What the next word calls, if that is all that it does.
    pub(super) callee: DefId,
    /// Whether the next word returns from the definition.
    pub(super) returns: bool,
    /// 0 if the definition has no frame, so that its locals are out of reach.
    first_local: Cell,
    /// The addresses of the definition's own items on the return stack.
    pub(super) return_items: Range<Cell>,
    /// The address of the index of each open loop, innermost first. The limit is in the cell after it.
    pub(super) loops: Vec<Cell>,
}

impl Stopped {
    /// Takes what a stop passes to `at-step`.
    pub(super) fn pop(forth: &System) -> Fallible<Stopped> {
        let [loop_count, callee, returns, pos, id, entry, top, first_local] = forth.pop_all()?;
        let mut loops = (0..loop_count).map(|_| forth.pop()).collect::<Fallible<Vec<Cell>>>()?;
        // `unloop` takes a loop's items before the loop ends.
        loops.retain(|index| top <= *index && index + CELL < entry);
        Ok(Stopped {
            def: forth.engine.program.get(DefId(id as u32)).ok_or(Throw::BAD_ADDRESS)?,
            pos: Pos(pos as u32),
            callee: DefId(callee as u32),
            returns: returns != 0,
            first_local,
            return_items: top..entry,
            loops,
        })
    }

    /// The locals that the next word could name, in the order of their declaration.
    pub(super) fn locals(&self) -> Vec<&NamedLocal> {
        let mut locals: Vec<&NamedLocal> = Vec::new();
        for local in self.def.locals_before(self.pos).filter(|_| self.first_local != 0) {
            if !locals.iter().any(|later| later.name.eq_ignore_ascii_case(&local.name)) {
                locals.push(local);
            }
        }
        locals.reverse();
        locals
    }

    pub(super) fn address_of(&self, local: &NamedLocal) -> Cell {
        self.first_local + Cell::from(local.slot.0) * CELL
    }

    /// The address of each stack item of a local's value, from the top item down.
    pub(super) fn cells_of(&self, local: &NamedLocal) -> impl DoubleEndedIterator<Item = Cell> + use<> {
        let address = self.address_of(local);
        local.of.layout().iter().map(move |cell| address + Cell::from(*cell) * CELL)
    }

    /// Throws if the next word is certain to underflow a stack. Left to run, it might only fail words later.
    pub(super) fn check_inputs(&self, forth: &System) -> Fallible {
        let program = &forth.engine.program;
        let demand = program.get(self.callee).map(|callee| Demand::of(program, &callee)).unwrap_or_default();
        Ok(RegClass::ALL
            .into_iter()
            .try_for_each(|class| forth.machine.require(class, demand.items[class].into()))?)
    }
}

/// At most `most` of the program's words that are running, innermost first.
pub(super) fn running_words(forth: &System, most: usize) -> Vec<Running> {
    let mut words = Vec::new();
    forth.machine.walk(Caller::default(), |activation| {
        words.extend(forth.engine.running(activation).into_iter().filter(|word| !word.def.built_in));
        words.len() < most
    });
    words.truncate(most);
    words
}
