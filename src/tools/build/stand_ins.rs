//! Replaces words that are written in Rust, which C cannot have, by words in Forth that do the same.

use super::def_at;
use crate::code::{Cell, Def, DefId, Op, Program};
use crate::diagnostics::Fallible;
use crate::system::System;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The definitions that C gets in place of others, each under the number of the one that it replaces.
pub(super) struct StandIns(FxHashMap<DefId, Def>);

pub(super) fn built_in(system: &mut System, name: &str) -> Fallible<Arc<Def>> {
    system.built_in_xt(name).and_then(|xt| def_at(system, xt))
}

impl StandIns {
    /// The stand-ins that every program has.
    pub(super) fn new(system: &mut System) -> Fallible<StandIns> {
        let mut stand_ins = StandIns(FxHashMap::default());
        stand_ins.replace(system, "note-arguments", "noop")?;
        Ok(stand_ins)
    }

    /// Makes the built-in word `name` do what `stand_in` does, and gives its new definition.
    pub(super) fn replace(&mut self, system: &mut System, name: &str, stand_in: &str) -> Fallible<&mut Def> {
        let (old, new) = (built_in(system, name)?, built_in(system, stand_in)?);
        let def =
            Def { id: old.id, xt: old.xt, name: old.name.clone(), ..system.engine.program.copy_of(&new) };
        Ok(self.0.entry(old.id).insert_entry(def).into_mut())
    }

    /// A copy of `program` with the stand-ins.
    ///
    /// Analysis needs each definition to follow its callees, so those of a stand-in move ahead of it.
    pub(super) fn applied_to(&self, program: &Program) -> Program {
        let (copy, completed) = (Program::new(program.safe.clone(), program.inlines), program.completed());
        (0..program.next_id().0).for_each(|_| _ = copy.reserve());
        // Of the definitions that `does>` has given to one token, the last must stay the last.
        let mut last_of_token = FxHashMap::<Cell, DefId>::default();
        let replaced: FxHashMap<DefId, DefId> = completed
            .iter()
            .filter_map(|def| Some((def.id, last_of_token.insert(def.xt, def.id).filter(|_| def.xt != 0)?)))
            .collect();
        let mut is_begun = vec![false; program.next_id().index()];
        let mut waiting: Vec<(DefId, Option<Def>)> =
            completed.iter().rev().map(|def| (def.id, None)).collect();
        while let Some((id, ready)) = waiting.pop() {
            if let Some(def) = ready {
                copy.define(def);
            } else if !std::mem::replace(&mut is_begun[id.index()], true) {
                let def = self.0.get(&id).cloned().unwrap_or_else(|| program.copy_of(&program.callee(id)));
                let instrs = def.code().into_iter().flat_map(|code| &code.instrs);
                let callees = instrs
                    .filter_map(|instr| if let Op::Call(callee) = instr.op { Some(callee) } else { None });
                let before: Vec<DefId> = callees.chain(replaced.get(&id).copied()).collect();
                waiting.push((id, Some(def)));
                waiting.extend(before.into_iter().map(|id| (id, None)));
            }
        }
        copy
    }
}
