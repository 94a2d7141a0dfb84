//! Completes a definition, giving its return-stack items and addressable locals a place.
//!
//! Where the depth of the return stack is the same on every path, each item becomes a local, and no
//! back end sees a return stack at all. Otherwise the word uses the one in memory, through loads and stores.

use super::reach::{self, ReturnUse};
use super::splice::{self, IMBALANCE};
use crate::code::throw::{Outcome, Throw};
use crate::code::*;
use crate::machine::{Addresses, Var};

const FETCH: Op = Op::Prim(Prim::Load);
const STORE: Op = Op::Prim(Prim::Store);
const ADD: Op = Op::Prim(Prim::Add);

/// How a definition relates to its caller's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Own,
    /// The definition has no return address, like a primitive.
    Bare,
    /// This many of the first locals are the caller's, in memory, as in the body of a `try`.
    Shares(u32),
}

/// What the execution tokens of a program may stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tokens {
    Plain,
    /// Also words that use their callers' return addresses.
    MayResume,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    Unreached,
    Known(i32),
    Varies,
}

/// Makes `def`, whose body is the code as it was compiled, ready to run, unless it must be resumable. Then it gives
/// the code to cut into continuations. `tokens` says whether any execution token may be that of a resumable word.
pub(crate) fn complete(
    def: &mut Def,
    framing: Framing,
    tokens: Tokens,
    program: &Program,
    at: &Addresses,
) -> Outcome<Option<Code>> {
    let Body::Code(code) = &mut def.body else { return Ok(None) };
    let (mut weight, mut has_templates, mut uses_returns) = (0u32, false, false);
    let (mut placed, mut calls_resumable) = (0, false);
    for instr in &mut code.instrs {
        weight = weight.saturating_add(match instr.op {
            Op::Call(id) if id == def.id => u32::MAX,
            Op::Call(id) => program.with(id, |callee| {
                def.exposes_stacks |= callee.exposes_stacks;
                def.starts_tasks |= callee.starts_tasks;
                has_templates |= callee.template.is_some();
                calls_resumable |= callee.start().is_some() && callee.template.is_none();
                if let Some(op) = callee.sole_op().filter(|_| callee.built_in && callee.template.is_none()) {
                    instr.op = op;
                }
                callee.weight_in(def.built_in)
            }),
            Op::Return(_) => {
                uses_returns = true;
                1
            }
            Op::Label(_) => {
                placed += 1;
                0
            }
            _ => 1,
        });
    }
    if def.built_in || framing != Framing::Own {
        def.returning = Returning::Always;
    }
    let is_free = def.returning != Returning::Always;
    if has_templates {
        let spliced = with_templates(code, def.id, program)?;
        def.written = is_free.then_some(std::mem::replace(code, spliced)).map(Box::new);
    } else if uses_returns && is_free {
        def.written = Some(Box::new(code.clone()));
    }
    if code.locals > Code::MOST_LOCALS / 2 {
        return Err(Throw::TOO_MANY_LOCALS);
    }
    def.weight = if placed > 0 && code.has_loop() { u32::MAX } else { weight };
    let is_site = |instr: &Instr| runs_token(instr.op, def.id, program);
    let has_sites =
        is_free && (calls_resumable || (tokens == Tokens::MayResume && code.instrs.iter().any(is_site)));
    if !(uses_returns || has_templates) {
        return Ok(has_sites.then(|| def.written.insert(Box::new(code.clone())).as_ref().clone()));
    }
    if framing == Framing::Bare {
        let alone = Placer::new(code, framing, at).in_memory(code, false);
        def.template = Some(Box::new(Template::Bare(std::mem::replace(code, alone))));
        return Ok(None);
    }
    let mut depths = depths_of(code);
    let reach = if is_free { reach::of(code, &depths, def.id, program) } else { ReturnUse::Own };
    let is_resumable = reach != ReturnUse::ReadsCode && (has_sites || reach == ReturnUse::Anywhere);
    // A word that is copied into its callers needs continuations only to be executed by its token.
    let resumed = (is_resumable || (reach == ReturnUse::Caller && tokens == Tokens::MayResume))
        .then(|| Placer::new(code, framing, at).frame_only(code));
    if is_resumable {
        return Ok(resumed);
    }
    if reaches_under(code, &depths) {
        // Run on its own, by `execute` or the text interpreter, the word has no caller to leave.
        let (mut alone, pos) = (Code::default(), def.span.start);
        splice::under_frame(&mut alone, code, def.xt, pos, &[Op::int(-1), IMBALANCE, Op::Exit]);
        alone.push(Op::Exit, pos);
        def.template = Some(Box::new(Template::UnderFrame(std::mem::replace(code, alone))));
        depths = depths_of(code);
    }
    let addressed = |instr: &Instr| matches!(instr.op, Op::Return(ReturnOp::Pointer | ReturnOp::SetPointer));
    let too_deep = |depth: &Depth| matches!(depth, Depth::Known(n) if *n > Code::MOST_LOCALS as i32 / 4);
    let irregular =
        depths.contains(&Depth::Varies) || depths.iter().any(too_deep) || reaches_under(code, &depths);
    let placer = Placer::new(code, framing, at);
    *code = match irregular || code.instrs.iter().any(addressed) {
        true => placer.in_memory(code, true),
        false => placer.in_locals(code, &depths),
    };
    def.weight = def.weight.max(code.instrs.len() as u32 / 2);
    Ok(resumed)
}

/// Whether executing the token of `def` needs callers that keep their return addresses in memory.
pub(crate) fn reaches_into_caller(def: &Def, program: &Program) -> bool {
    match def.template.as_deref() {
        Some(Template::UnderFrame(code)) if !def.built_in => {
            reach::of(code, &depths_of(code), def.id, program) == ReturnUse::Caller
        }
        _ => def.start().is_some(),
    }
}

/// Whether `op`, in the word `own`, is `execute` or `perform`.
pub(crate) fn runs_token(op: Op, own: DefId, program: &Program) -> bool {
    let performs = |callee: &Def| {
        let ops = callee.code().into_iter().flat_map(|code| &code.instrs).map(|instr| instr.op);
        callee.built_in && ops.eq([FETCH, Op::Execute, Op::Exit])
    };
    op == Op::Execute || matches!(op, Op::Call(id) if id != own && program.with(id, performs))
}

/// Lowers the operations of `code` on the return stack to loads and stores, and lets it end at any depth.
pub(super) fn with_returns_in_memory(code: &Code, at: &Addresses) -> Code {
    Placer::new(code, Framing::Own, at).in_memory(code, false)
}

pub(super) fn with_templates(code: &Code, own: DefId, program: &Program) -> Outcome<Code> {
    let instrs = Vec::with_capacity(2 * code.instrs.len());
    let mut out = Code { instrs, labels: code.labels, locals: code.locals };
    for instr in &code.instrs {
        match instr.op {
            Op::Call(id) if id != own => program.with(id, |callee| match &callee.template {
                Some(template) => splice::splice(&mut out, callee, template, instr.pos),
                None => out.instrs.push(*instr),
            }),
            _ => out.instrs.push(*instr),
        }
        if out.instrs.len() > Code::LONGEST {
            return Err(Throw::DICTIONARY_FULL);
        }
    }
    Ok(out)
}

/// The depth of the return stack before each instruction.
fn depths_of(code: &Code) -> Vec<Depth> {
    let places = code.label_places();
    let mut depths = vec![Depth::Unreached; code.instrs.len()];
    let mut waiting = vec![(0, Depth::Known(0))];
    while let Some((start, mut depth)) = waiting.pop() {
        for (known, instr) in depths[start..].iter_mut().zip(&code.instrs[start..]) {
            if *known == depth || *known == Depth::Varies {
                break;
            }
            *known = if *known == Depth::Unreached { depth } else { Depth::Varies };
            depth = match (*known, instr.op) {
                (Depth::Known(n), Op::Return(ReturnOp::Push)) => Depth::Known(n + 1),
                (Depth::Known(n), Op::Return(ReturnOp::Pop)) => Depth::Known(n - 1),
                (_, Op::Return(ReturnOp::SetPointer)) => Depth::Varies,
                (depth, _) => depth,
            };
            waiting.extend(instr.op.target().map(|label| (places[label.index()], depth)));
            if !instr.op.falls_through() {
                break;
            }
        }
    }
    depths
}

pub(super) fn reaches_under(code: &Code, depths: &[Depth]) -> bool {
    code.instrs.iter().zip(depths).any(|(instr, depth)| match (instr.op, *depth) {
        (Op::Return(ReturnOp::Pop), Depth::Known(depth)) => depth <= 0,
        (Op::Return(ReturnOp::Pick(n)), Depth::Known(depth)) => depth <= i32::from(n),
        _ => false,
    })
}

/// Writes the code again without its `Op::Return`s.
struct Placer {
    out: Code,
    rp: Op,
    lp: Op,
    shared: u32,
    /// The local that keeps the locals-stack pointer from the entry, if any local is in memory.
    outer_frame: Option<Local>,
    frame_bytes: Cell,
}

impl Placer {
    fn new(code: &Code, framing: Framing, at: &Addresses) -> Placer {
        let shared = if let Framing::Shares(count) = framing { count } else { 0 };
        let addressed = code.instrs.iter().filter_map(|instr| match instr.op {
            Op::Return(ReturnOp::Address(local)) => Some(local.0),
            _ => None,
        });
        let last = addressed.max();
        let instrs = Vec::with_capacity(code.instrs.len() + 8);
        let mut out = Code { instrs, labels: code.labels, locals: code.locals };
        let outer_frame = last.map(|_| out.new_local());
        let frame_bytes = if last >= Some(shared) { Cell::from(code.locals) * CELL } else { 0 };
        let (rp, lp, pos) = (at.push_var(Var::Rp), at.push_var(Var::Lp), code.instrs[0].pos);
        if let Some(outer) = outer_frame {
            let enter = [lp, FETCH, Op::DUP, Op::set(outer), Op::int(-frame_bytes), ADD, lp, STORE];
            out.extend(&enter, pos);
        }
        Placer { out, rp, lp, shared, outer_frame, frame_bytes }
    }

    /// Copies an operation that does not touch the return stack. It gives addresses to locals, and frees their frame at an exit.
    fn copy(&mut self, op: Op, pos: Pos) {
        match (op, self.outer_frame) {
            (Op::Return(ReturnOp::Address(local)), Some(outer)) => {
                let frame = if local.0 < self.shared { 0 } else { -self.frame_bytes };
                let offset = frame + Cell::from(local.0) * CELL;
                self.out.extend(&[Op::get(outer), Op::int(offset), ADD], pos);
            }
            (Op::Exit, Some(outer)) => self.out.extend(&[Op::get(outer), self.lp, STORE, op], pos),
            _ => self.out.push(op, pos),
        }
    }

    /// Places only the locals that have addresses.
    fn frame_only(mut self, code: &Code) -> Code {
        code.instrs.iter().for_each(|instr| self.copy(instr.op, instr.pos));
        self.out
    }

    fn in_locals(mut self, code: &Code, depths: &[Depth]) -> Code {
        let first = self.out.locals;
        let item = |depth: i32| Local(first + depth as u32);
        // The stores to each item so far. A counted loop is known to end if only its step stores to its index or limit.
        let mut stores: Vec<u32> = Vec::new();
        let loop_stores =
            |stores: &[u32], depth: i32| stores.iter().take(depth as usize).rev().take(2).sum::<u32>();
        let mut stores_at_label = vec![None; code.labels as usize];
        for (&Instr { op, pos }, depth) in code.instrs.iter().zip(depths) {
            let Depth::Known(depth) = *depth else { continue };
            match op {
                Op::Return(ReturnOp::Push) => {
                    stores.resize(stores.len().max(depth as usize + 1), 0);
                    stores[depth as usize] += 1;
                    self.out.push(Op::set(item(depth)), pos);
                }
                Op::Return(ReturnOp::Pop) => self.out.push(Op::get(item(depth - 1)), pos),
                Op::Return(ReturnOp::Pick(n)) => {
                    self.out.push(Op::get(item(depth - 1 - i32::from(n))), pos);
                }
                Op::Label(label) => {
                    stores_at_label[label.index()] = Some(loop_stores(&stores, depth) + 1);
                    self.out.push(op, pos);
                }
                Op::Loop(label) if stores_at_label[label.index()] != Some(loop_stores(&stores, depth)) => {
                    self.out.push(Op::JumpIfZero(label), pos);
                }
                Op::Exit if depth > 0 => self.out.extend(&[Op::int(-1), IMBALANCE, op], pos),
                op => self.copy(op, pos),
            }
        }
        self.out.locals += stores.len() as u32;
        self.out
    }

    fn in_memory(mut self, code: &Code, must_balance: bool) -> Code {
        let (rp, entry) = (self.rp, must_balance.then(|| self.out.new_local()));
        if let Some(entry) = entry {
            self.out.extend(&[rp, FETCH, Op::set(entry)], code.instrs[0].pos);
        }
        for &Instr { op, pos } in &code.instrs {
            let ops: &[Op] = match (op, entry) {
                (Op::Return(ReturnOp::Push), _) => {
                    &[rp, FETCH, Op::int(-CELL), ADD, Op::DUP, rp, STORE, STORE]
                }
                (Op::Return(ReturnOp::Pop), _) => &[rp, FETCH, Op::DUP, Op::int(CELL), ADD, rp, STORE, FETCH],
                (Op::Return(ReturnOp::Pick(n)), _) => &[rp, FETCH, Op::int(Cell::from(n) * CELL), ADD, FETCH],
                (Op::Return(ReturnOp::Pointer), _) => &[rp, FETCH],
                (Op::Return(ReturnOp::SetPointer), _) => &[rp, STORE],
                (Op::Loop(label), _) => &[Op::JumpIfZero(label)],
                (Op::Exit, Some(entry)) => &[rp, FETCH, Op::get(entry), Op::Prim(Prim::Ne), IMBALANCE],
                _ => &[],
            };
            self.out.extend(ops, pos);
            if ops.is_empty() || op == Op::Exit {
                self.copy(op, pos);
            }
        }
        self.out
    }
}
