//! Cuts a resumable word into parts, so that its return addresses are data on the return stack in memory.
//!
//! A continuation is the execution token of a part: the code from the word's start, or from after a call, up to the next
//! call of a resumable word or `exit`. A part leaves the continuation to go on with on top of the data stack. The word's
//! own definition is a trampoline, which executes one continuation after another until it gets the one that it pushed.

use super::live::{self, LiveLocals};
use super::return_stack::{Tokens, runs_token, with_returns_in_memory, with_templates};
use super::splice::IMBALANCE;
use crate::code::throw::Outcome;
use crate::code::*;
use crate::machine::{Addresses, Var};

const FETCH: Op = Op::Prim(Prim::Load);
const STORE: Op = Op::Prim(Prim::Store);
const PUSH: Op = Op::Return(ReturnOp::Push);
/// The size of a code field, and so the distance between continuations.
pub(crate) const FIELD: Cell = 2 * CELL;
/// A resumable callee of at most this many operations is copied in, if it makes no resumable call itself.
const LONGEST_COPIED: usize = 64;
/// Parts may share code, up to this many operations in all. Beyond that, each label begins a part.
const MOST_COPIED: usize = 200_000;
/// The most items of the return stack that wait in locals.
const MOST_CACHED: u32 = 16;
/// A record of saved locals starts with its continuation and these bits, which other data is unlikely to have.
const RECORD_TAG: Cell = 0x10ca << 48;

/// The words of `forth/extra/continuations.fs` that parts call.
pub(crate) struct Helpers {
    /// `( xt -- continuation | 0 )`
    pub(crate) start_of: DefId,
    /// `( i*x x -- j*x continuation )`, for an `exit` to something that is not a continuation.
    pub(crate) resume_elsewhere: DefId,
    /// `( x -- a-addr )`: the record of saved locals that starts with x.
    pub(crate) find_record: DefId,
}

pub(crate) struct Resumable {
    pub(crate) trampoline: Code,
    /// Each continuation with its part. The first begins the word.
    pub(crate) parts: Vec<(Cell, Code)>,
}

pub(crate) struct PartCutter<'a> {
    pub(crate) def: &'a Def,
    pub(crate) tokens: Tokens,
    pub(crate) helpers: Helpers,
    pub(crate) program: &'a Program,
    pub(crate) at: &'a Addresses,
    pub(crate) new_token: &'a mut dyn FnMut() -> Outcome<Cell>,
}

/// The whole word with several entries. Here `Op::Exit` ends a part.
struct Expanded {
    code: Code,
    entries: Vec<(Cell, Label)>,
}

impl PartCutter<'_> {
    /// Cuts `code`, which `complete` has given for `def`.
    pub(crate) fn cut(&mut self, code: &Code) -> Outcome<Resumable> {
        let Expanded { code: whole, entries } = self.expand(code)?;
        let lowered = |entry| with_returns_in_memory(&with_items_cached(&whole.reached_from(entry)), self.at);
        let parts = entries.iter().map(|(token, entry)| (*token, lowered(*entry))).collect();
        Ok(Resumable { trampoline: self.trampoline(entries[0].0), parts })
    }

    fn trampoline(&self, start: Cell) -> Code {
        let (mut code, pos) = (Code::default(), self.def.span.start);
        let (returns, locals, again) = (code.new_local(), code.new_local(), code.new_label());
        let (rp, lp) = (self.at.push_var(Var::Rp), self.at.push_var(Var::Lp));
        // The first code field of the area belongs to no part.
        let done = Op::int(self.at.parts().start);
        code.extend(
            &[rp, FETCH, Op::set(returns), lp, FETCH, Op::set(locals), done, PUSH, Op::int(start)],
            pos,
        );
        code.extend(
            &[Op::Label(again), Op::Execute, Op::DUP, done, Op::Prim(Prim::Eq), Op::JumpIfZero(again)],
            pos,
        );
        code.extend(&[Op::DROP, Op::get(locals), lp, STORE], pos);
        code.extend(&[rp, FETCH, Op::get(returns), Op::Prim(Prim::Ne), IMBALANCE, Op::Exit], pos);
        with_returns_in_memory(&code, self.at)
    }

    /// Whether `op`, in the word `own`, may run a resumable word.
    fn is_site(&self, op: Op, own: DefId) -> bool {
        (self.tokens == Tokens::MayResume && runs_token(op, own, self.program))
            || matches!(op, Op::Call(id) if id == own || self.program.with(id, |callee| callee.start().is_some()))
    }

    /// Replaces each call of a deferred word by its fetch and `execute`, which for most actions need no continuation.
    fn with_defers_copied(&self, code: &Code) -> Code {
        let mut out = Code { instrs: Vec::new(), ..*code };
        for &Instr { op, pos } in &code.instrs {
            let callee = if let Op::Call(id) = op { self.program.get(id) } else { None };
            let frameless = callee.as_ref().filter(|callee| callee.is_frameless && callee.start().is_some());
            match frameless.and_then(|callee| callee.as_written()).map(|code| &code.instrs[..]) {
                Some([address, Instr { op: FETCH, .. }, Instr { op: Op::Execute, .. }, _exit]) => {
                    out.extend(&[address.op, FETCH, Op::Execute], pos);
                }
                _ => out.push(op, pos),
            }
        }
        out
    }

    fn expand(&mut self, code: &Code) -> Outcome<Expanded> {
        let code = &self.with_defers_copied(code);
        let sites: Vec<bool> = code.instrs.iter().map(|instr| self.is_site(instr.op, self.def.id)).collect();
        let cuts_labels = sites.iter().filter(|is_site| **is_site).count() * sites.len() > MOST_COPIED;
        let cuts = live::after_each(code, |at| {
            sites[at] || (cuts_labels && matches!(code.instrs[at].op, Op::Label(_)))
        });
        let is_frameless =
            self.def.is_frameless && !code.instrs.iter().any(|instr| matches!(instr.op, Op::Return(_)));
        let mut out = Expanded { code: Code { instrs: Vec::new(), ..*code }, entries: Vec::new() };
        let start = (self.new_token)()?;
        out.enter(start, code.instrs[0].pos);
        for (at, &Instr { op, pos }) in code.instrs.iter().enumerate() {
            let Some(live) = cuts.get(&at) else {
                self.copy(op, pos, &mut out.code);
                continue;
            };
            let is_jump = is_frameless && code.instrs[at + 1].op == Op::Exit;
            let plainly = self.begin_site(op, pos, &mut out.code);
            let back = if is_jump { None } else { Some((self.new_token)()?) };
            if let Some(back) = back {
                self.save(live, back, pos, &mut out.code);
                out.code.extend(&[Op::int(back), PUSH], pos);
            }
            match op {
                _ if plainly.is_some() => out.code.push(Op::Exit, pos),
                Op::Call(id) if id == self.def.id => out.code.extend(&[Op::int(start), Op::Exit], pos),
                Op::Call(id) => self.jump_to(&self.program.callee(id), pos, &mut out.code)?,
                _ => self.copy(Op::Exit, pos, &mut out.code),
            }
            let after = out.code.new_label();
            if let Some(plainly) = plainly {
                out.code.extend(&[Op::Label(plainly), Op::DROP, Op::Execute, Op::Jump(after)], pos);
            }
            if let Some(back) = back {
                out.enter(back, pos);
                self.restore(live, back, pos, &mut out.code);
            }
            out.code.push(Op::Label(after), pos);
        }
        Ok(out)
    }

    /// Begins a cut. One at an `execute` gets the token's start, or else goes with `xt 0` to the label that this gives.
    fn begin_site(&self, op: Op, pos: Pos, out: &mut Code) -> Option<Label> {
        if matches!(op, Op::Label(_)) {
            out.push(op, pos);
        }
        runs_token(op, self.def.id, self.program).then(|| {
            let plainly = out.new_label();
            out.extend(if op == Op::Execute { &[] } else { &[FETCH] }, pos);
            out.extend(&[Op::DUP, Op::Call(self.helpers.start_of), Op::DUP, Op::JumpIfZero(plainly)], pos);
            out.extend(&[Op::SWAP, Op::DROP], pos);
            plainly
        })
    }

    /// Goes on with the resumable word `callee`, whose return address has been pushed.
    fn jump_to(&self, callee: &Def, pos: Pos, out: &mut Code) -> Outcome {
        let written = callee.as_written().filter(|code| code.instrs.len() <= LONGEST_COPIED);
        let code = written.map(|code| with_templates(code, callee.id, self.program)).transpose()?;
        let is_simple = |instr: &Instr| {
            !self.is_site(instr.op, callee.id) && !matches!(instr.op, Op::Return(ReturnOp::Address(_)))
        };
        match code.filter(|code| code.instrs.iter().all(is_simple)) {
            Some(code) => {
                let (labels, locals) = (out.labels, out.locals);
                (out.labels, out.locals) = (labels + code.labels, locals + code.locals);
                code.instrs.iter().for_each(|instr| self.copy(instr.op.shifted(labels, locals), pos, out));
            }
            None => out.extend(&[Op::int(callee.start().unwrap_or_default()), Op::Exit], pos),
        }
        Ok(())
    }

    /// Copies an operation that runs no resumable word. An `exit` pops a continuation, and checks it.
    fn copy(&self, op: Op, pos: Pos, out: &mut Code) {
        match op {
            Op::Loop(label) => out.push(Op::JumpIfZero(label), pos),
            Op::Exit => {
                let (parts, elsewhere) = (self.at.parts(), out.new_label());
                // Rotating turns an address that is not a field's into a huge index.
                let index = [
                    Op::int(-parts.start),
                    Op::ADD,
                    Op::int(-Cell::from(FIELD.ilog2())),
                    Op::Prim(Prim::Rol),
                ];
                let count = Op::int((parts.end - parts.start) / FIELD);
                out.extend(&[Op::Return(ReturnOp::Pop), Op::DUP], pos);
                out.extend(&index, pos);
                out.extend(&[count, Op::Prim(Prim::ULt), Op::JumpIfZero(elsewhere), Op::Exit], pos);
                // `rp@` puts the whole return stack in memory.
                out.extend(&[Op::Label(elsewhere), Op::Return(ReturnOp::Pointer), Op::DROP], pos);
                out.extend(&[Op::Call(self.helpers.resume_elsewhere), Op::Exit], pos);
            }
            op => out.push(op, pos),
        }
    }

    /// Pushes a record of the `live` locals, if there are any, on the locals stack.
    fn save(&self, live: &LiveLocals, continuation: Cell, pos: Pos, out: &mut Code) {
        if live.is_empty() {
            return;
        }
        let (lp, size) = (self.at.push_var(Var::Lp), (live.len() as Cell + 1) * CELL);
        out.extend(&[lp, FETCH, Op::int(-size), Op::ADD, Op::DUP, lp, STORE], pos);
        out.extend(&[Op::int(continuation | RECORD_TAG), Op::Pick(RegClass::Int, 1), STORE], pos);
        for (&local, &class) in live {
            let address = Op::Pick(RegClass::Int, u16::from(class == RegClass::Int));
            out.extend(
                &[Op::int(CELL), Op::ADD, Op::Get(class, local), address, Op::Prim(Prim::store(class))],
                pos,
            );
        }
        out.push(Op::DROP, pos);
    }

    /// Takes that record back, and drops any that are above it: their continuations have been dropped.
    fn restore(&self, live: &LiveLocals, continuation: Cell, pos: Pos, out: &mut Code) {
        if live.is_empty() {
            return;
        }
        out.extend(&[Op::int(continuation | RECORD_TAG), Op::Call(self.helpers.find_record)], pos);
        for (&local, &class) in live {
            out.extend(
                &[Op::int(CELL), Op::ADD, Op::DUP, Op::Prim(Prim::load(class)), Op::Set(class, local)],
                pos,
            );
        }
        out.extend(&[Op::int(CELL), Op::ADD, self.at.push_var(Var::Lp), STORE], pos);
    }
}

impl Expanded {
    fn enter(&mut self, continuation: Cell, pos: Pos) {
        let entry = self.code.new_label();
        self.entries.push((continuation, entry));
        self.code.push(Op::Label(entry), pos);
    }
}

/// How many top items of the return stack are in locals after `op`, if `cached` were before it.
fn cached_after(op: Op, cached: u32) -> u32 {
    match op {
        Op::Return(ReturnOp::Push) => (cached + 1).min(MOST_CACHED),
        Op::Return(ReturnOp::Pop) => cached.saturating_sub(1),
        Op::Return(ReturnOp::Pointer | ReturnOp::SetPointer) | Op::Exit => 0,
        _ => cached,
    }
}

/// Keeps the return-stack items that a part pushes in locals until it ends, so that its own loops cost nothing more.
fn with_items_cached(code: &Code) -> Code {
    // A label has as many as all the paths to it have.
    let (mut at_labels, mut has_changed) = (vec![MOST_CACHED; code.labels as usize], true);
    while std::mem::take(&mut has_changed) {
        let mut cached = 0;
        for &Instr { op, .. } in &code.instrs {
            if let Some(label) = if let Op::Label(label) = op { Some(label) } else { op.target() } {
                has_changed |= cached < at_labels[label.index()];
                at_labels[label.index()] = cached.min(at_labels[label.index()]);
            }
            cached = match op {
                Op::Label(label) => at_labels[label.index()],
                _ if op.falls_through() => cached_after(op, cached),
                _ => MOST_CACHED,
            };
        }
    }
    let mut out = Code { instrs: Vec::new(), labels: code.labels, locals: code.locals + MOST_CACHED };
    let item = |n: u32| Local(code.locals + n);
    let spill = |cached: u32, kept: u32| -> Vec<Op> {
        let stored = (0..cached - kept).flat_map(|n| [Op::get(item(n)), PUSH]);
        let moved = (0..kept)
            .filter(|_| kept < cached)
            .flat_map(|n| [Op::get(item(cached - kept + n)), Op::set(item(n))]);
        stored.chain(moved).collect()
    };
    let mut state = Some(0);
    for &Instr { op, pos } in &code.instrs {
        let wanted = |label: Label| at_labels[label.index()];
        let cached = state.unwrap_or_else(|| if let Op::Label(label) = op { wanted(label) } else { 0 });
        let ops = match op {
            Op::Label(label) | Op::Jump(label) => [spill(cached, wanted(label)), vec![op]].concat(),
            Op::JumpIfZero(label) if wanted(label) < cached => {
                let (taken, not_taken) = (out.new_label(), out.new_label());
                let around = vec![Op::JumpIfZero(taken), Op::Jump(not_taken), Op::Label(taken)];
                [around, spill(cached, wanted(label)), vec![Op::Jump(label), Op::Label(not_taken)]].concat()
            }
            PUSH => {
                let kept = cached.min(MOST_CACHED - 1);
                [spill(cached, kept), vec![Op::set(item(kept))]].concat()
            }
            Op::Return(ReturnOp::Pop) if cached > 0 => vec![Op::get(item(cached - 1))],
            Op::Return(ReturnOp::Pick(n)) if u32::from(n) < cached => {
                vec![Op::get(item(cached - 1 - u32::from(n)))]
            }
            Op::Return(ReturnOp::Pick(n)) => vec![Op::Return(ReturnOp::Pick(n - cached as u16))],
            _ => [spill(cached, cached_after(op, cached)), vec![op]].concat(),
        };
        out.extend(&ops, pos);
        let after = if let Op::Label(label) = op { wanted(label) } else { cached_after(op, cached) };
        state = op.falls_through().then_some(after);
    }
    out
}
