//! Control structures.
//!
//! An entry of the control-flow stack takes three cells of the data stack, as in Gforth, whose programs
//! sometimes move one with ordinary stack words. The cells name a `ControlEntry` of the open definition.

use super::locals::LocalScope;
use super::{CodeWriter, Definition};
use crate::code::throw::Throw;
use crate::code::{Cell, Label, Op, Span};
use crate::diagnostics::{Exception, Fallible, fail, quoted};

/// The top cell of an entry, which tells it from other items.
const TAG: Cell = 0x6d61_726b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ControlKind {
    /// The standard's orig: a forward branch that waits for its target.
    Orig,
    /// The standard's dest: the target of backward branches.
    Dest,
    Do,
    Case,
    Scope,
    /// The start of a `try`, which waits for its handler.
    Try,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlEntry {
    kind: ControlKind,
    label: Label,
    /// For a counted loop, the target of `leave`.
    loop_exit: Option<Label>,
    /// The word that made it.
    opener: Span,
    /// The locals that were visible there. For a counted loop, those that every branch to its exit has.
    scope: LocalScope,
    /// Whether it could be reached. For a counted loop, whether a branch to its exit can.
    is_reachable: bool,
    is_open: bool,
}

impl Definition {
    /// The word that began the innermost control structure that has not ended.
    pub(crate) fn innermost_open(&self) -> Option<Span> {
        self.control.iter().rfind(|entry| entry.is_open).map(|entry| entry.opener)
    }

    /// Whether a branch still has no target.
    pub(super) fn has_unresolved_branch(&self) -> bool {
        let branches = [ControlKind::Orig, ControlKind::Do, ControlKind::Try];
        self.control.iter().any(|entry| entry.is_open && branches.contains(&entry.kind))
    }

    /// The index of the innermost open entry of this kind.
    fn innermost(&self, kind: ControlKind) -> Option<usize> {
        self.control.iter().rposition(|entry| entry.is_open && entry.kind == kind)
    }
}

impl CodeWriter<'_> {
    /// Makes an entry, and gives its index.
    pub(crate) fn add_entry(&mut self, kind: ControlKind, label: Label, loop_exit: Option<Label>) -> usize {
        let Definition { control, locals, is_reachable, .. } = self.definition;
        let (opener, scope, is_reachable) = (self.token, locals.scope, *is_reachable);
        control.push(ControlEntry { kind, label, loop_exit, opener, scope, is_reachable, is_open: true });
        control.len() - 1
    }

    fn push_entry(&self, index: usize) -> Fallible {
        Ok(self.machine.push_all(&[self.definition.word.0.into(), index as Cell, TAG])?)
    }

    /// Pops three cells, and gives the index of this definition's entry that they name.
    fn pop_any_entry(&self) -> Option<usize> {
        let [owner, index, TAG] = self.machine.pop_all().ok()? else { return None };
        Some(index as usize).filter(|index| {
            owner == Cell::from(self.definition.word.0) && *index < self.definition.control.len()
        })
    }

    /// Pops an entry of this kind, or else of the kind `or`.
    fn pop_entry(&self, kind: ControlKind, or: ControlKind) -> Fallible<usize> {
        let Some(index) = self.pop_any_entry() else {
            let opener = match kind {
                ControlKind::Dest => "begin",
                ControlKind::Do => "do",
                ControlKind::Case => "case",
                ControlKind::Scope => "scope",
                ControlKind::Orig | ControlKind::Try => "if",
            };
            let word = self.quoted(self.token);
            return fail(
                Throw::UNBALANCED,
                format!("unbalanced control structure: {word} has no `{opener}`"),
            );
        };
        let entry = self.definition.control[index];
        // A dest that has been copied may be used again.
        let fits = [kind, or].contains(&entry.kind) && (entry.is_open || entry.kind == ControlKind::Dest);
        if fits { Ok(index) } else { Err(self.mismatch(entry.opener)) }
    }

    fn close_entry(&mut self, index: usize) -> ControlEntry {
        self.definition.control[index].is_open = false;
        self.definition.control[index]
    }

    /// Pops an entry and closes it.
    pub(crate) fn take(&mut self, kind: ControlKind) -> Fallible<ControlEntry> {
        self.pop_entry(kind, kind).map(|index| self.close_entry(index))
    }

    fn quoted(&self, span: Span) -> String {
        self.sources.text(span).map_or("this word".to_owned(), quoted)
    }

    /// The error for a word that does not close what `opener` opened.
    pub(super) fn mismatch(&self, opener: Span) -> Exception {
        let (this, that) = (self.quoted(self.token), self.quoted(opener));
        let message = format!("unbalanced control structure: {this} does not close {that}");
        Exception::new(Throw::UNBALANCED, message).with_note(Some(opener), "this is still open")
    }

    /// The error for a word that would end something other than what is open.
    pub(crate) fn still_open(&self) -> Exception {
        self.mismatch(self.definition.innermost_open().unwrap_or(self.definition.opener))
    }

    /// Compiles a branch whose target comes later, and pushes its orig.
    pub(crate) fn branch_forward(&mut self, branch: fn(Label) -> Op) -> Fallible {
        let label = self.definition.code.new_label();
        let orig = self.add_entry(ControlKind::Orig, label, None);
        self.push_entry(orig).and_then(|()| self.emit(branch(label)))
    }

    /// Makes this the target of a forward branch. The locals that both ways have stay visible.
    pub(crate) fn resolve(&mut self, orig: ControlEntry) -> Fallible {
        match (self.definition.is_reachable, orig.is_reachable) {
            (true, true) => self.definition.locals.intersect(orig.scope),
            (false, true) => self.definition.locals.scope = orig.scope,
            (_, false) => {}
        }
        self.definition.is_reachable |= orig.is_reachable;
        self.emit(Op::Label(orig.label))
    }

    pub(crate) fn then(&mut self) -> Fallible {
        self.take(ControlKind::Orig).and_then(|orig| self.resolve(orig))
    }

    pub(crate) fn otherwise(&mut self) -> Fallible {
        let orig = self.take(ControlKind::Orig)?;
        self.branch_forward(Op::Jump).and_then(|()| self.resolve(orig))
    }

    /// Makes this the target of backward branches, and pushes an entry for it.
    pub(crate) fn begin_loop(&mut self, kind: ControlKind, exit: Option<Label>) -> Fallible {
        self.definition.is_reachable = true;
        let label = self.definition.code.new_label();
        self.emit(Op::Label(label))?;
        let dest = self.add_entry(kind, label, exit);
        self.push_entry(dest)
    }

    pub(crate) fn branch_back(&mut self, branch: fn(Label) -> Op) -> Fallible {
        self.take(ControlKind::Dest).and_then(|dest| self.emit(branch(dest.label)))
    }

    /// Compiles `while`, whose orig goes under the entry of the loop.
    pub(crate) fn exit_loop_if_zero(&mut self) -> Fallible {
        let dest = self.pop_entry(ControlKind::Dest, ControlKind::Do)?;
        self.branch_forward(Op::JumpIfZero).and_then(|()| self.push_entry(dest))
    }

    /// If it may be skipped, the code before has left a flag that is zero in that case.
    pub(crate) fn begin_counted_loop(&mut self, may_be_skipped: bool) -> Fallible {
        let exit = self.definition.code.new_label();
        if may_be_skipped {
            self.emit(Op::JumpIfZero(exit))?;
        }
        self.begin_loop(ControlKind::Do, Some(exit))?;
        self.definition.control.last_mut().into_iter().for_each(|entry| entry.is_reachable = may_be_skipped);
        Ok(())
    }

    /// The code before has left a flag that is zero if there is another iteration.
    pub(crate) fn end_counted_loop(&mut self, is_finite: bool) -> Fallible {
        let entry = self.take(ControlKind::Do)?;
        self.emit(if is_finite { Op::Loop(entry.label) } else { Op::JumpIfZero(entry.label) })?;
        self.resolve(ControlEntry { label: entry.loop_exit.ok_or(Throw::UNBALANCED)?, ..entry })?;
        self.definition.is_reachable = true;
        Ok(())
    }

    pub(crate) fn leave(&mut self) -> Fallible {
        let Some(index) = self.definition.innermost(ControlKind::Do) else {
            return fail(Throw::UNBALANCED, "`leave` is not inside a counted loop");
        };
        let Definition { control, locals, .. } = self.definition;
        let entry = &mut control[index];
        entry.scope =
            if entry.is_reachable { locals.common(entry.scope, locals.scope) } else { locals.scope };
        entry.is_reachable = true;
        let exit = entry.loop_exit.ok_or(Throw::UNBALANCED)?;
        self.emit(Op::Jump(exit))
    }

    pub(crate) fn repeat_case(&mut self) -> Fallible {
        match self.definition.innermost(ControlKind::Case) {
            Some(case) => self.emit(Op::Jump(self.definition.control[case].label)),
            None => fail(Throw::UNBALANCED, "unbalanced control structure: there is no `case`"),
        }
    }

    /// Resolves the branch of each `endof`.
    pub(crate) fn end_case(&mut self) -> Fallible {
        while let Some(index) = self.pop_any_entry() {
            self.push_entry(index)?;
            if self.definition.control[index].kind != ControlKind::Orig {
                break;
            }
            self.then()?;
        }
        self.take(ControlKind::Case).map(drop)
    }

    pub(crate) fn begin_scope(&mut self) -> Fallible {
        let scope = self.add_entry(ControlKind::Scope, Label(0), None);
        self.push_entry(scope)
    }

    pub(crate) fn end_scope(&mut self) -> Fallible {
        self.take(ControlKind::Scope).map(|entry| self.definition.locals.intersect(entry.scope))
    }

    /// Makes this the place where the open `try` goes on after an exception.
    pub(crate) fn place_handler(&mut self) -> Fallible {
        if !self
            .definition
            .control
            .first()
            .is_some_and(|entry| entry.kind == ControlKind::Try && entry.is_open)
        {
            return fail(Throw::UNBALANCED, "there is no `try` that lacks a handler");
        }
        let entry = self.close_entry(0);
        self.resolve(entry)
    }
}
