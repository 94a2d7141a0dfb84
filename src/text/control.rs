//! Control structures.
//!
//! An entry of the control-flow stack takes three cells of the data stack, as in Gforth, whose
//! programs sometimes move one with ordinary stack words. The cells name a `Mark`.

use super::compiler::Role;
use super::locals::Scope;
use super::{Builtin, Kind, System, word};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Cell, Label, Op, Prim, Span};

const TAG: Cell = 0x6d61_726b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    /// A branch that waits for its target.
    Orig,
    Dest,
    /// With the target of `leave`.
    Do(Label),
    Case,
    Scope,
    /// The start of a `try`, which waits for its handler.
    Try,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    sort: Sort,
    label: Label,
    /// The word that made it.
    opener: Span,
    scope: Scope,
    live: bool,
    open: bool,
}

pub(super) fn innermost_open(marks: &[Mark]) -> Option<Span> {
    marks.iter().rfind(|mark| mark.open).map(|mark| mark.opener)
}

/// Whether a branch still has no target.
pub(super) fn has_unresolved(marks: &[Mark]) -> bool {
    marks.iter().any(|mark| mark.open && matches!(mark.sort, Sort::Orig | Sort::Do(_) | Sort::Try))
}

pub(super) const WORDS: &[Builtin] = &[
    word("if", "( flag -- )", "Run what follows, up to else or then, if flag is not zero.", |forth| {
        forth.forward(Op::JumpIfZero)
    })
    .compiler(),
    word("ahead", "( -- )", "Jump forward to then.", |forth| forth.forward(Op::Jump)).compiler(),
    word("then", "( -- )", "End an if or an ahead.", |forth| {
        forth.take(Sort::Orig).and_then(|orig| forth.land(orig))
    })
    .compiler(),
    word("else", "( -- )", "Begin what runs if the flag of if was zero.", otherwise).compiler(),
    word("begin", "( -- )", "Begin a loop.", |forth| forth.backward_target(Sort::Dest)).compiler(),
    word("until", "( flag -- )", "Go back to begin if flag is zero.", |forth| forth.back(Op::JumpIfZero))
        .compiler(),
    word("again", "( -- )", "Go back to begin.", |forth| forth.back(Op::Jump)).compiler(),
    word("while", "( flag -- )", "Leave the loop if flag is zero.", |forth| {
        let dest = forth.pop_mark(Sort::Dest)?;
        forth.forward(Op::JumpIfZero).and_then(|()| forth.push_mark(dest))
    })
    .compiler(),
    word("cs-pick", "( ... u -- ... )", "Copy entry u of the control-flow stack.", |forth| {
        let entries = forth.pop_entries()?;
        entries.iter().chain(&entries[..1]).try_for_each(|entry| forth.push_all(entry))
    }),
    word("cs-roll", "( ... u -- ... )", "Move entry u of the control-flow stack to its top.", |forth| {
        let entries = forth.pop_entries()?;
        entries[1..].iter().chain(&entries[..1]).try_for_each(|entry| forth.push_all(entry))
    }),
    word("case", "( -- )", "Begin a choice among values.", |forth| forth.backward_target(Sort::Case))
        .compiler(),
    word("endof", "( -- )", "End one alternative of a case.", otherwise).compiler(),
    word("contof", "( -- )", "End one alternative by going back to case.", |forth| {
        let orig = forth.take(Sort::Orig)?;
        forth.repeat_case().and_then(|()| forth.land(orig))
    })
    .compiler(),
    word("endcase", "( x -- )", "End a case.", |forth| forth.emit(Op::DROP).and_then(|()| forth.end_case()))
        .compiler(),
    word("next-case", "( -- )", "End a case by going back to its start.", |forth| {
        forth.repeat_case().and_then(|()| forth.end_case())
    })
    .compiler(),
    word(
        "open-loop",
        "( flag -- do-sys )",
        "Begin a counted loop, which a zero skips if flag is set.",
        open_loop,
    )
    .hidden(),
    word(
        "close-loop",
        "( do-sys flag -- )",
        "Repeat a counted loop on a zero; flag says that it ends.",
        close_loop,
    )
    .hidden(),
    word("step-ends?", "( -- flag )", "Whether a literal other than zero was compiled last.", |forth| {
        let step = forth.last_literal();
        forth.push_flag(step.is_some_and(|step| step != 0))
    })
    .hidden(),
    word("leave", "( -- )", "Leave the innermost counted loop.", leave).compiler(),
    word("scope", "( -- )", "Begin a scope for locals.", |forth| forth.mark(Sort::Scope, Label(0)))
        .compiler(),
    word("endscope", "( -- )", "End a scope for locals.", |forth| {
        let mark = forth.take(Sort::Scope)?;
        forth.definition().map(|definition| definition.locals.meet(mark.scope))
    })
    .compiler(),
    word("try", "( -- )", "Begin code whose exceptions go to its iferror or restore.", begin_try).compiler(),
    word("restore", "( -- n | )", "Where an exception within try goes on, with its code.", place_handler)
        .compiler(),
    word("endtry", "( -- )", "End a try.", |forth| end_try(forth, true)).compiler(),
    word("catch-try", "( ... -- ... )", "End a try that has no handler, leaving its code.", |forth| {
        place_handler(forth).and_then(|()| end_try(forth, false))
    })
    .hidden(),
];

fn otherwise(forth: &mut System) -> Outcome {
    let orig = forth.take(Sort::Orig)?;
    forth.forward(Op::Jump).and_then(|()| forth.land(orig))
}

fn open_loop(forth: &mut System) -> Outcome {
    let (may_skip, end) = (forth.pop()? != 0, forth.definition()?.code.new_label());
    if may_skip {
        forth.emit(Op::JumpIfZero(end))?;
    }
    forth.backward_target(Sort::Do(end))
}

fn close_loop(forth: &mut System) -> Outcome {
    let ends = forth.pop()? != 0;
    let mark = forth.take(Sort::Do(Label(0)))?;
    let Sort::Do(end) = mark.sort else { return Err(Throw::UNBALANCED) };
    forth.emit(if ends { Op::Loop(mark.label) } else { Op::JumpIfZero(mark.label) })?;
    forth.land(Mark { label: end, ..mark })
}

fn leave(forth: &mut System) -> Outcome {
    let end = |mark: &Mark| if let Sort::Do(end) = mark.sort { mark.open.then_some(end) } else { None };
    match forth.definition()?.marks.iter().rev().find_map(end) {
        Some(end) => forth.emit(Op::Jump(end)),
        None => Err(forth.fail(Throw::UNBALANCED, "`leave` is not inside a counted loop")),
    }
}

/// The body of a `try` is a definition of its own, run under `catch`, that shares its owner's locals.
/// After an exception it is run again, and the code in a local sends it to its handler.
fn begin_try(forth: &mut System) -> Outcome {
    let owner = forth.definition()?;
    let code = owner.code.new_local();
    owner.locals.keep_in_memory();
    let (locals, count) = (owner.locals.clone(), owner.code.locals);
    let body = forth.bare_header(b"", Kind::Colon)?;
    forth.begin_inner(body, Role::Try)?;
    let body = forth.definition()?;
    (body.locals, body.code.locals) = (locals, count);
    let (start, handler, get) = (body.code.new_label(), body.code.new_label(), Op::Get(Bank::Int, code));
    for op in [get, Op::JumpIfZero(start), get, Op::Jump(handler), Op::Label(start)] {
        forth.emit(op)?;
    }
    forth.definition()?.live = true;
    forth.new_mark(Sort::Try, handler).map(drop)
}

fn place_handler(forth: &mut System) -> Outcome {
    match forth.definition()?.marks.first_mut().filter(|mark| mark.sort == Sort::Try && mark.open) {
        Some(mark) => {
            mark.open = false;
            let mark = *mark;
            forth.land(mark)
        }
        None => Err(forth.fail(Throw::UNBALANCED, "there is no `try` that lacks a handler")),
    }
}

fn end_try(forth: &mut System, retries: bool) -> Outcome {
    if forth.definition()?.role != Role::Try {
        return Err(forth.still_open());
    }
    let mut body = forth.close()?;
    body.framing = Framing::Shares(body.code.locals);
    let Op::Get(_, code) = body.code.instrs[0].op else { return Err(Throw::UNBALANCED) };
    let owner = forth.definition()?;
    (owner.code.locals, owner.locals) = (body.code.locals, body.locals.clone());
    let (again, set) = (owner.code.new_label(), Op::Set(Bank::Int, code));
    let xt = forth.complete(body)?;
    for op in [Op::int(0), set, Op::Label(again), Op::int(xt)] {
        forth.emit(op)?;
    }
    forth.compile_built_in("catch")?;
    let retry = [Op::DUP, set, Op::int(0), Op::Prim(Prim::Eq), Op::JumpIfZero(again)];
    retry.into_iter().filter(|_| retries).try_for_each(|op| forth.emit(op))
}

impl System {
    fn new_mark(&mut self, sort: Sort, label: Label) -> Outcome<usize> {
        let opener = self.token();
        let definition = self.definition()?;
        let (scope, live) = (definition.locals.scope(), definition.live);
        definition.marks.push(Mark { sort, label, opener, scope, live, open: true });
        Ok(definition.marks.len() - 1)
    }

    fn push_mark(&mut self, index: usize) -> Outcome {
        let owner = self.definition()?.word;
        self.push_all(&[owner.0.into(), index as Cell, TAG])
    }

    fn mark(&mut self, sort: Sort, label: Label) -> Outcome {
        let index = self.new_mark(sort, label)?;
        self.push_mark(index)
    }

    /// Pops an entry, if the top of the stack is one of this definition's.
    fn pop_any_mark(&mut self) -> Outcome<Option<(usize, Mark)>> {
        let entry = self.pop_all();
        let definition = self.definition()?;
        Ok(match entry {
            Ok([owner, index, TAG]) if owner == definition.word.0.into() => {
                definition.marks.get(index as usize).map(|mark| (index as usize, *mark))
            }
            _ => None,
        })
    }

    fn pop_mark(&mut self, sort: Sort) -> Outcome<usize> {
        let same = |mark: &Mark| std::mem::discriminant(&mark.sort) == std::mem::discriminant(&sort);
        match self.pop_any_mark()? {
            // A destination that has been copied may be used again.
            Some((index, mark)) if same(&mark) && (mark.open || sort == Sort::Dest) => Ok(index),
            Some((_, mark)) => Err(self.mismatch(mark.opener)),
            None => {
                let opener = match sort {
                    Sort::Dest => "begin",
                    Sort::Do(_) => "do",
                    Sort::Case => "case",
                    Sort::Scope => "scope",
                    Sort::Orig | Sort::Try => "if",
                };
                let message =
                    format!("unbalanced control structure: {} has no `{opener}`", self.quoted(self.token()));
                Err(self.fail(Throw::UNBALANCED, message))
            }
        }
    }

    /// Pops an entry and closes it.
    fn take(&mut self, sort: Sort) -> Outcome<Mark> {
        let index = self.pop_mark(sort)?;
        let mark = &mut self.definition()?.marks[index];
        mark.open = false;
        Ok(*mark)
    }

    fn quoted(&self, span: Span) -> String {
        self.sources
            .text(span)
            .map_or("this word".to_owned(), |text| format!("`{}`", String::from_utf8_lossy(text)))
    }

    /// The error for a word that does not close what `opener` opened.
    pub(super) fn mismatch(&mut self, opener: Span) -> Throw {
        let (this, that) = (self.quoted(self.token()), self.quoted(opener));
        let message = format!("unbalanced control structure: {this} does not close {that}");
        self.fail_with_note(Throw::UNBALANCED, message, opener, "this is still open")
    }

    /// Pops a count u, and then u+1 entries, which it gives deepest first.
    fn pop_entries(&mut self) -> Outcome<Vec<[Cell; 3]>> {
        let count = self.pop()?;
        let entry = |_| self.pop_all().map_err(|_| Throw::UNBALANCED);
        let mut entries = (0..=count as u64).map(entry).collect::<Outcome<Vec<_>>>()?;
        entries.reverse();
        Ok(entries)
    }

    fn forward(&mut self, branch: fn(Label) -> Op) -> Outcome {
        let label = self.definition()?.code.new_label();
        self.mark(Sort::Orig, label).and_then(|()| self.emit(branch(label)))
    }

    /// Makes this the target of a forward branch. The locals that both ways have stay visible.
    fn land(&mut self, orig: Mark) -> Outcome {
        let definition = self.definition()?;
        match (definition.live, orig.live) {
            (true, true) => definition.locals.meet(orig.scope),
            (false, true) => definition.locals.enter(orig.scope),
            (_, false) => {}
        }
        definition.live |= orig.live;
        self.emit(Op::Label(orig.label))
    }

    fn backward_target(&mut self, sort: Sort) -> Outcome {
        let definition = self.definition()?;
        definition.live = true;
        let label = definition.code.new_label();
        self.emit(Op::Label(label)).and_then(|()| self.mark(sort, label))
    }

    fn back(&mut self, branch: fn(Label) -> Op) -> Outcome {
        let dest = self.take(Sort::Dest)?;
        self.emit(branch(dest.label))
    }

    fn repeat_case(&mut self) -> Outcome {
        match self.definition()?.marks.iter().rfind(|mark| mark.open && mark.sort == Sort::Case) {
            Some(&Mark { label, .. }) => self.emit(Op::Jump(label)),
            None => Err(self.fail(Throw::UNBALANCED, "unbalanced control structure: there is no `case`")),
        }
    }

    fn end_case(&mut self) -> Outcome {
        while let Some((index, mark)) = self.pop_any_mark()? {
            self.push_mark(index)?;
            if mark.sort != Sort::Orig {
                break;
            }
            self.take(Sort::Orig).and_then(|orig| self.land(orig))?;
        }
        self.take(Sort::Case).map(drop)
    }
}
