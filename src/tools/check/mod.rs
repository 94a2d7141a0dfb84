//! The stack checker. It traces each definition as it ends, and reports those that no plausible reading of
//! their comments fits. What is plausible it learns from the rest of the program.

mod allowed;
mod callees;
mod caveat;
mod checker;
mod comment;
mod conclusion;
mod data;
mod deferred;
mod dialect;
mod glossary;
mod items;
mod names;
mod notation;
mod own_stack;
mod promise;
mod prose;
mod repeats;
mod returns;
mod role;
mod verdict;

pub(crate) use verdict::{Checked, Fault, Report, Verdict};

use crate::analysis::paths::Paths;
use crate::code::throw::Throw;
use crate::code::{Def, SourceMap};
use crate::machine::Var;
use crate::system::{Reviewer, System};
use checker::Checker;
use std::cell::RefCell;
use std::rc::Rc;

/// A reviewer of definitions that hands what it finds to `show` at once, and so learns only from earlier ones.
/// It looks either at the `built_in` ones or at the program's.
pub(crate) fn reviewer(built_in: bool, mut show: impl FnMut(&mut System, Report) + 'static) -> Reviewer {
    let audit = Audit::default();
    let mut review = audit.reviewer(built_in);
    Box::new(move |forth, def, code| {
        review(forth, def, code);
        for checked in audit.conclude(forth) {
            if let Verdict::Reported(report) = checked.verdict {
                show(forth, report);
            }
        }
    })
}

/// Makes each later definition give its report as a warning, unless `warnings` is off.
pub(crate) fn warn_as_definitions_end(forth: &mut System) {
    forth.observers.reviewer = Some(reviewer(false, |forth, report| {
        if forth.machine.get(Var::Warnings) != 0 {
            forth.warn(report.at, report.message, false);
        }
    }));
}

/// Checks a whole program, so that each definition is judged by what all the others show.
#[derive(Clone, Default)]
pub(crate) struct Audit(Rc<RefCell<Checker>>);

impl Audit {
    /// A reviewer that adds to this audit either the `built_in` definitions or the program's.
    pub(crate) fn reviewer(&self, built_in: bool) -> Reviewer {
        let checker = self.0.clone();
        Box::new(move |forth, def, code| {
            if def.built_in == built_in {
                checker.borrow_mut().review(&forth.engine.program, &forth.sources, def, code);
            }
        })
    }

    /// Notes that loading has met an error. An undefined word shows that the program may be for another system.
    pub(crate) fn note_error(&self, throw: Throw) {
        let checker = &mut *self.0.borrow_mut();
        checker.follows_error = true;
        checker.lacks_words |= throw == Throw::UNDEFINED;
    }

    /// The verdicts on the definitions that have ended since the last call, in that order.
    pub(crate) fn conclude(&self, forth: &System) -> Vec<Checked> {
        let checker = &mut *self.0.borrow_mut();
        checker.follow_deferred(forth);
        checker.conclude(&forth.sources)
    }
}

/// What the comment of `def` says as it is usually read, if that is one effect.
pub(super) fn promised(sources: &SourceMap, def: &Def) -> Option<Paths> {
    callees::plain_promise(sources, def)?.effect().map(Paths::of)
}
