//! Takes a deferred word that has no stack comment to do what its present action does.

use super::callees::{Callees, plain_promise};
use crate::analysis::paths::{Paths, Tracer};
use crate::code::{Code, Def, DefId, Op, Pos, RegClass};
use crate::dictionary::WordKind;
use crate::system::System;
use rustc_hash::FxHashMap;

/// The effects of the program's deferred words, by their serials. One whose action is built in is left out, as
/// that is often a stand-in such as `noop`, and so is one whose action `is_suspect`.
pub(super) fn actions(
    forth: &System,
    callees: &Callees,
    is_suspect: impl Fn(u64) -> bool,
) -> FxHashMap<u64, Paths> {
    let (program, dictionary, mut tracer) = (&forth.engine.program, &forth.dictionary, Tracer::estimating());
    let believe = |callee: &Def, found: &Paths| callees.where_unclear(callee, found);
    let effect_of = |xt| {
        let deferred = program.at(xt).filter(|def| plain_promise(&forth.sources, def).is_none())?;
        let Op::Lit(RegClass::Int, body) = deferred.code()?.instrs.first()?.op else { return None };
        let action = program.at(forth.machine.fetch(body).ok()?)?;
        // An empty action is a stand-in too.
        if action.built_in || is_suspect(action.serial) || action.code()?.instrs.len() == 1 {
            return None;
        }
        let call = Code::of(&[Op::Call(action.id)], Pos::NONE);
        Some((deferred.serial, Paths::of(tracer.trace(program, &call, DefId::UNLISTED, &believe).fixed()?)))
    };
    let words = dictionary.ids().map(|word| &dictionary[word]);
    words
        .filter(|word| word.kind == WordKind::Defer && !word.built_in)
        .map(|word| word.xt)
        .filter_map(effect_of)
        .collect()
}
