//! Chooses which words stay functions.
//!
//! The other back ends copy every tiny word into its callers. In C a word is better left a function,
//! for the reader's sake and for the C compiler to decide, so this one works on a copy of the program
//! in which few words count as tiny.

use crate::analysis;
use crate::code::{Def, Program, SideEffects};

/// The size up to which a built-in word that changes memory reads better as what it does than by its name.
const SMALL: usize = 30;

/// Whether the word only stands for data, as a value or a word that `does>` has made.
fn is_data(def: &Def) -> bool {
    def.code().is_some_and(|code| {
        code.instrs.len() <= 6 && code.instrs.iter().all(|instr| instr.pos == def.span.start)
    })
}

fn is_copied(program: &Program, def: &Def) -> bool {
    let effects = analysis::effects(program, def);
    let is_operation = || {
        !effects.side.has_any(SideEffects::IO)
            && (!effects.side.has_any(SideEffects::WRITES) || analysis::flow(program, def).size() <= SMALL)
    };
    // A word that records an error and throws it, as that of `abort"` does, says more by its name.
    if def.built_in
        && !effects.returns
        && effects.side.has_any(SideEffects::WRITES)
        && effects.stack.is_some()
    {
        return false;
    }
    // In its caller, a word such as `?dup` often has a fixed effect after all.
    is_data(def) || effects.stack.is_none() || def.built_in && is_operation()
}

/// A copy of the program, in which `change` may replace the copy of each definition.
pub(super) fn copied(program: &Program, change: impl Fn(&Def, Def) -> Def) -> Program {
    let mut copy = Program::new(program.safe.clone(), program.inlines);
    copy.rotates_loops = false;
    (0..program.next_id().0).for_each(|_| _ = copy.reserve());
    for def in program.completed() {
        copy.define(change(&def, program.copy_of(&def)));
    }
    copy
}

pub(crate) fn outlined(program: &Program) -> Program {
    copied(program, |def, copy| {
        let weight = if def.is_tiny() && is_copied(program, def) { def.weight } else { u32::MAX };
        Def { weight, template: None, ..copy }
    })
}
