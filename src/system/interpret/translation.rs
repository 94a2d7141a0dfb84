//! What a name stands for, and the three things that can be done with it: interpret, compile and postpone.

use super::{Known, System};
use crate::code::throw::Throw;
use crate::code::{Cell, Op, RegClass};
use crate::compile::{LocalRef, LocalType};
use crate::diagnostics::{Fallible, fail};
use crate::dictionary::{BODY, WordId, WordKind};
use smallvec::SmallVec;

pub(crate) enum Translation {
    Word(WordId),
    Local(LocalRef),
    /// Items to push, deepest first.
    Literals(SmallVec<[(RegClass, Cell); 2]>),
    /// An assignment to a value or a deferred word: `assigner` runs on the address of its body.
    AssignWord {
        body: Cell,
        assigner: Cell,
    },
    AssignLocal(LocalRef, Assignment),
}

/// `to` or `+to`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Assignment {
    Store,
    Add,
}

impl Assignment {
    /// This assignment to the local or the word of this name, if there is one.
    pub(crate) fn to(
        self,
        forth: &mut System,
        name: &[u8],
        sees_locals: bool,
    ) -> Fallible<Option<Translation>> {
        if let Some(local) = forth.compiler.find_local(name).filter(|_| sees_locals) {
            return Ok(Some(Translation::AssignLocal(local, self)));
        }
        let Some(xt) = forth.find(name)?.map(|word| forth.dictionary[word].xt) else { return Ok(None) };
        let (body, word) = (xt + BODY, forth.word_at(xt).map(|word| &forth.dictionary[word]));
        let assigners = match word.map(|word| (word.assigners, word.kind)) {
            Some((Some(own), _)) => {
                return Ok(Some(Translation::AssignWord { body, assigner: own[self as usize] }));
            }
            Some((_, WordKind::Value | WordKind::Defer | WordKind::Created)) => [Known::Store, Known::AddTo],
            Some((_, WordKind::TwoValue)) => [Known::StorePair, Known::AddToDouble],
            Some((_, WordKind::FloatValue)) => [Known::StoreFloat, Known::AddToFloat],
            _ => {
                let name = String::from_utf8_lossy(name);
                return fail(Throw::BAD_NAME, format!("`{name}` is not a value, a local or a deferred word"));
            }
        };
        Ok(Some(Translation::AssignWord { body, assigner: forth.xt_of(assigners[self as usize])? }))
    }
}

/// Compiles code that compiles the top item of a stack as a literal.
fn postpone_literal(forth: &mut System, class: RegClass) -> Fallible {
    forth.compile_known(if class == RegClass::Int { Known::LitComma } else { Known::FloatLitComma })
}

fn postpone_call(forth: &mut System, xt: Cell) -> Fallible {
    forth.emit(Op::int(xt)).and_then(|()| forth.compile_known(Known::CompileComma))
}

fn add_to_local(forth: &mut System, local: LocalRef) -> Fallible {
    if local.flavour.is_addressed {
        return fail(Throw::BAD_NAME, "this local gives its address; use `+!`");
    }
    forth.writer()?.fetch_local(local)?;
    forth.compile_known(match local.flavour.of {
        LocalType::Double => Known::AddDoubles,
        LocalType::Float => Known::AddFloats,
        _ => Known::Add,
    })?;
    forth.writer()?.store_local(local)
}

impl Translation {
    pub(crate) fn interpret(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) if forth.dictionary[word].compile_only => {
                let name = String::from_utf8_lossy(forth.dictionary.name(word));
                fail(Throw::COMPILE_ONLY, format!("`{name}` works only inside a definition"))
            }
            Translation::Word(word) => forth.execute_checked(word),
            Translation::Literals(items) => {
                Ok(items.into_iter().try_for_each(|(class, value)| forth.machine.push_to(class, value))?)
            }
            Translation::AssignWord { body, assigner } => {
                forth.push(body).and_then(|()| forth.execute(assigner))
            }
            Translation::Local(_) | Translation::AssignLocal(..) => {
                fail(Throw::COMPILE_ONLY, "a local has no value until its word runs")
            }
        }
    }

    pub(crate) fn compile(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) => match forth.dictionary[word].compile_time_action() {
                Some(action) => forth.execute(action),
                None => forth.compile_xt(forth.dictionary[word].xt),
            },
            Translation::Local(local) => forth.writer()?.use_local(local),
            Translation::Literals(items) => {
                items.into_iter().try_for_each(|(class, value)| forth.emit(Op::Lit(class, value)))
            }
            Translation::AssignWord { body, assigner } => {
                forth.emit(Op::int(body)).and_then(|()| forth.compile_xt(assigner))
            }
            Translation::AssignLocal(local, Assignment::Store) => forth.writer()?.store_local(local),
            Translation::AssignLocal(local, Assignment::Add) => add_to_local(forth, local),
        }
    }

    /// Compiles code that does what `compile` does. For a local, that compiles the value which it has then.
    pub(crate) fn postpone(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) => match forth.dictionary[word].compile_time_action() {
                Some(action) => forth.compile_xt(action),
                None => postpone_call(forth, forth.dictionary[word].xt),
            },
            Translation::Local(local) => {
                forth.writer()?.use_local(local)?;
                postpone_literal(
                    forth,
                    if local.flavour.is_addressed { RegClass::Int } else { local.class() },
                )
            }
            Translation::Literals(items) => items.into_iter().try_for_each(|(class, value)| {
                forth.emit(Op::Lit(class, value)).and_then(|()| postpone_literal(forth, class))
            }),
            Translation::AssignWord { body, assigner } => {
                forth.emit(Op::int(body)).and_then(|()| postpone_literal(forth, RegClass::Int))?;
                postpone_call(forth, assigner)
            }
            Translation::AssignLocal(..) => {
                fail(Throw::BAD_NAME, "an assignment to a local cannot be postponed")
            }
        }
    }
}
