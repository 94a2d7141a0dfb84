//! Control structures.
//!
//! An entry of the control-flow stack takes three cells of the data stack, as in Gforth, whose programs
//! sometimes move one with ordinary stack words. The cells name a `ControlEntry` of the open definition.

use super::{CodeWriter, Definition};
use crate::code::throw::Throw;
use crate::code::{Cell, Label, LocalScope, LoopLabels, Op, Span};
use crate::diagnostics::{Exception, Fallible, fail, quoted};

/// The top cell of a control-flow stack entry, which tells it from other stack items.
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
    /// The source span of the word that opened the structure, such as `if`.
    opener: Span,
    /// The locals visible where the structure opened. For a counted loop, those on every branch to its exit.
    scope: LocalScope,
    /// Whether the opening was reachable. For a counted loop, whether any branch to its exit is.
    is_reachable: bool,
    is_open: bool,
}

impl Definition {
    /// The word that began the innermost control structure that has not ended.
    pub(crate) fn innermost_open(&self) -> Option<Span> {
        self.control.iter().rfind(|entry| entry.is_open).map(|entry| entry.opener)
    }

    pub(super) fn has_unresolved_branch(&self) -> bool {
        let branches = [ControlKind::Orig, ControlKind::Do, ControlKind::Try];
        self.control.iter().any(|entry| entry.is_open && branches.contains(&entry.kind))
    }

    pub(super) fn counted_loops(&self) -> Vec<LoopLabels> {
        let labels = |entry: &ControlEntry| Some(LoopLabels { start: entry.label, exit: entry.loop_exit? });
        self.control.iter().filter_map(labels).collect()
    }

    fn innermost(&self, kind: ControlKind) -> Option<usize> {
        self.control.iter().rposition(|entry| entry.is_open && entry.kind == kind)
    }
}

impl CodeWriter<'_> {
    /// Records an open control structure, such as `if` or `do`, and gives its index in `control`.
    pub(crate) fn add_entry(&mut self, kind: ControlKind, label: Label, loop_exit: Option<Label>) -> usize {
        let Definition { control, locals, is_reachable, .. } = self.definition;
        let (opener, scope, is_reachable) = (self.token, locals.scope, *is_reachable);
        control.push(ControlEntry { kind, label, loop_exit, opener, scope, is_reachable, is_open: true });
        control.len() - 1
    }

    fn push_entry(&self, index: usize) -> Fallible {
        Ok(self.machine.push_all(&[self.definition.word.0.into(), index as Cell, TAG])?)
    }

    /// Pops a control-flow stack entry, and gives its index in `control`. None if it is not this definition's.
    fn pop_any_entry(&self) -> Option<usize> {
        let [owner, index, TAG] = self.machine.pop_all().ok()? else { return None };
        Some(index as usize).filter(|index| {
            owner == Cell::from(self.definition.word.0) && *index < self.definition.control.len()
        })
    }

    /// Pops a control-flow stack entry and gives its index in `control`. Fails unless its kind is `kind` or `or`.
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
        // `cs-pick` can copy a dest, so one that is closed may be used again.
        let fits = [kind, or].contains(&entry.kind) && (entry.is_open || entry.kind == ControlKind::Dest);
        if fits { Ok(index) } else { Err(self.mismatch(entry.opener)) }
    }

    fn close_entry(&mut self, index: usize) -> ControlEntry {
        self.definition.control[index].is_open = false;
        self.definition.control[index]
    }

    /// Pops a control-flow stack entry of this kind, and marks its structure as closed.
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

    /// Places the target of the forward branch `orig` here. The locals that both paths have stay visible.
    pub(crate) fn resolve(&mut self, orig: ControlEntry) -> Fallible {
        match (self.definition.is_reachable, orig.is_reachable) {
            (true, true) => self.definition.locals.intersect(orig.scope, self.token.start),
            (false, true) => self.definition.locals.set_scope(orig.scope, self.token.start),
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

    /// Places a target for backward branches here, and pushes a control-flow stack entry for it.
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

    /// Begins a `do` loop. If it `may_be_skipped`, as with `?do`, it takes a flag at run time, and zero skips it.
    pub(crate) fn begin_counted_loop(&mut self, may_be_skipped: bool) -> Fallible {
        let exit = self.definition.code.new_label();
        if may_be_skipped {
            self.emit(Op::JumpIfZero(exit))?;
        }
        self.begin_loop(ControlKind::Do, Some(exit))?;
        self.definition.control.last_mut().into_iter().for_each(|entry| entry.is_reachable = may_be_skipped);
        Ok(())
    }

    /// Ends a `do` loop with a branch that takes a flag, and repeats on zero. `is_finite` says that it terminates.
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

    /// Ends a `case`, and resolves the branch of each `endof`.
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
        self.take(ControlKind::Scope)
            .map(|entry| self.definition.locals.intersect(entry.scope, self.token.start))
    }

    /// Places the handler of the open `try` here, where it goes on after an exception.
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
