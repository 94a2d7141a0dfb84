//! Makes plain words of `type`, `emit` and `key`, if the program never gives them another action.
//!
//! Each fetches its action from its body, and calls its usual one directly if that is what it finds.

use super::reach::Reach;
use super::{LoadedProgram, outline};
use crate::code::{BODY, Def, DefId, Op, Prim, Program};
use std::sync::Arc;

/// Whether a word is built in and can be given another action.
pub(super) fn is_hook(program: &Program, def: &Def) -> bool {
    usual_action(program, def).is_some()
}

fn usual_action(program: &Program, def: &Def) -> Option<Arc<Def>> {
    let instrs = &def.code().filter(|_| def.built_in)?.instrs;
    let [body, fetch, dup, token] = instrs.first_chunk()?.map(|instr| instr.op);
    let is_test = [body, fetch, dup] == [Op::int(def.xt + BODY), Op::Prim(Prim::Load), Op::DUP];
    program
        .named_by(token)
        .filter(|usual| is_test && instrs.iter().any(|instr| instr.op == Op::Call(usual.id)))
}

/// The hooks that have their usual action at the end of loading.
pub(super) fn unchanged(input: &LoadedProgram) -> Vec<DefId> {
    let is_unchanged = |def: &Arc<Def>| {
        usual_action(input.program, def)
            .is_some_and(|usual| input.machine.fetch(def.xt + BODY) == Ok(usual.xt))
    };
    input.program.completed().into_iter().filter(is_unchanged).map(|def| def.id).collect()
}

/// A copy of the program in which these hooks only call their usual actions.
pub(super) fn fixed(program: &Program, hooks: &[DefId]) -> Program {
    outline::copied(program, |def, copy| {
        match usual_action(program, def).filter(|_| hooks.contains(&def.id)) {
            Some(usual) => Def { body: usual.body.clone(), ..copy },
            None => copy,
        }
    })
}

/// Whether the program has a hook's address or token, with which it could change the action.
pub(super) fn may_change(input: &LoadedProgram, reach: &Reach, hook: DefId) -> bool {
    let object = input.object_at(input.program.callee(hook).xt + BODY);
    object.is_none_or(|at| reach.has_object(at)) || reach.tokens().iter().any(|token| token.1 == hook)
}
