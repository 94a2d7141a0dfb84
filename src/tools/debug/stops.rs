//! Rewrites a definition's code so that it can stop before each word of its source.

use super::twins::Twins;
use crate::analysis::Framing;
use crate::code::{Cell, Code, Def, DefId, Instr, Label, Listing, Local, Op, Pos, Prim, ReturnOp};
use crate::compile::move_locals_to_memory;
use crate::diagnostics::Fallible;
use crate::dictionary::BODY;
use crate::system::{Known, System};
use crate::tools::source::try_body;
use itertools::Itertools;

const FETCH: Op = Op::Prim(Prim::Load);
const RETURN_POINTER: Op = Op::Return(ReturnOp::Pointer);
const FIRST_LOCAL: Op = Op::Return(ReturnOp::Address(Local(0)));

/// The address of the cell that holds the lowest frame in which any task is to stop.
pub(super) fn watched_frame(forth: &mut System) -> Fallible<Cell> {
    Ok(forth.xt_of(Known::WatchedFrame)? + BODY)
}

/// Whether code has a breakpoint, or names a word that may come to one.
pub(super) fn reaches_breakpoint(forth: &mut System, listing: &Listing) -> Fallible<bool> {
    let (breakpoint, program) = (forth.id_of(Known::AtBreakpoint)?, &forth.engine.program);
    let names = |code: &Code, test: &dyn Fn(&Def) -> bool| program.named_in(code).any(|def| test(&def));
    let is_marked = |def: &Def| def.listing.as_ref().is_some_and(|listing| listing.reaches_breakpoint);
    // A child of `does>` has no listing, and calls the code that has.
    let is_child =
        |def: &Def| def.listing.is_none() && def.code().is_some_and(|code| names(code, &is_marked));
    Ok(names(&listing.code, &|def| def.id == breakpoint || is_marked(def) || !def.built_in && is_child(def)))
}

struct StopWriter {
    code: Code,
    /// Leaves a flag that is true if this frame may be watched.
    test: [Op; 5],
}

impl StopWriter {
    /// Appends `ops`, which run only if this frame may be watched. Gives the label after them, which is not placed.
    fn begin_watched(&mut self, ops: &[Op], pos: Pos) -> Label {
        let unwatched = self.code.new_label();
        self.code.extend(&self.test, pos);
        self.code.push(Op::JumpIfZero(unwatched), pos);
        self.code.extend(ops, pos);
        unwatched
    }

    fn if_watched(&mut self, ops: &[Op], pos: Pos) {
        let unwatched = self.begin_watched(ops, pos);
        self.code.push(Op::Label(unwatched), pos);
    }

    /// Appends `cut`, after which another task goes on in a new frame, and copies the locals of `written` to that frame.
    fn carry_locals(&mut self, written: &Code, cut: &[Op], pos: Pos) {
        let set = written
            .instrs
            .iter()
            .filter_map(|instr| if let Op::Set(_, local) = instr.op { Some(local) } else { None });
        let copies: Vec<(Op, Local)> =
            set.unique().map(|local| (Op::Return(ReturnOp::Address(local)), self.code.new_local())).collect();
        copies.iter().for_each(|(address, copy)| self.code.extend(&[*address, FETCH, Op::set(*copy)], pos));
        self.code.extend(cut, pos);
        copies.iter().for_each(|(address, copy)| {
            self.code.extend(&[Op::get(*copy), *address, Op::Prim(Prim::Store)], pos)
        });
    }

    fn if_watched_else(&mut self, ops: &[Op], otherwise: Op, pos: Pos) {
        let (unwatched, end) = (self.begin_watched(ops, pos), self.code.new_label());
        self.code.extend(&[Op::Jump(end), Op::Label(unwatched), otherwise, Op::Label(end)], pos);
    }
}

/// The code of the listing of definition `id`, with a stop before each word and a detour for each call.
pub(super) fn with_stops(forth: &mut System, twins: &Twins, id: DefId, listing: &Listing) -> Fallible<Code> {
    let code = write_stops(forth, twins, id, listing, true)?;
    // Words that use return addresses do not end in the reverse order of their starts, as frames must.
    match forth.would_use_return_addresses(
        id,
        &code,
        listing.shared_locals.map_or(Framing::Own, Framing::Shares),
    )? {
        true => write_stops(forth, twins, id, listing, false),
        false => Ok(code),
    }
}

/// Only code that `has_frame` keeps its locals and its return stack where the debugger can see them.
fn write_stops(
    forth: &mut System,
    twins: &Twins,
    id: DefId,
    listing: &Listing,
    has_frame: bool,
) -> Fallible<Code> {
    let watched = Op::int(watched_frame(forth)?);
    let mut call = |known| forth.id_of(known).map(Op::Call);
    let (at_breakpoint, at_entry, at_step) =
        (call(Known::AtBreakpoint)?, call(Known::AtEntry)?, call(Known::AtStep)?);
    let (route_call, route_token, route_try) =
        (call(Known::RouteCall)?, call(Known::RouteToken)?, call(Known::RouteTry)?);
    let test = [call(Known::LocalsPointer)?, FETCH, watched, FETCH, Op::Prim(Prim::UGe)];
    let (program, cut_marker) = (&*forth.engine.program, forth.cut_marker());

    let mut placed = listing.clone();
    if has_frame || listing.locals_in_memory {
        move_locals_to_memory(&mut placed.code);
    }
    let mut out = StopWriter { code: Code { instrs: Vec::new(), ..placed.code }, test };
    // These keep where the return stack stood at the entry, and at the start of each loop.
    let entry = out.code.new_local();
    let loops: Vec<Local> = listing.loops.iter().map(|_| out.code.new_local()).collect();
    let mut open_loops: Vec<usize> = Vec::new();
    let is_try = listing.shared_locals.is_some();
    let enter = |out: &mut StopWriter, pos: Pos| {
        out.code.extend(&[RETURN_POINTER, Op::set(entry)], pos);
        if !is_try {
            out.if_watched(&[at_entry], pos);
        }
    };
    if has_frame {
        enter(&mut out, placed.code.instrs[0].pos);
    }
    let frame = if has_frame { [Op::get(entry), RETURN_POINTER, FIRST_LOCAL] } else { [Op::int(0); 3] };

    for (number, (start, step)) in placed.steps().enumerate() {
        // What `try` and `endtry` compile comes before the body, and again after an exception.
        let is_dispatch =
            is_try && number == 0 || step.iter().any(|instr| try_body(program, instr.op).is_some());
        // A breakpoint stops before the word that follows it.
        let is_breakpoint = step.last().is_some_and(|last| last.op == at_breakpoint);
        let mut needs_stop = !is_dispatch && !is_breakpoint;
        let mut instrs = step.iter();
        while let Some(&Instr { op, pos }) = instrs.next() {
            if !matches!(op, Op::Label(_)) && std::mem::take(&mut needs_stop) {
                let mut arguments: Vec<Op> = open_loops.iter().map(|open| Op::get(loops[*open])).collect();
                let callee =
                    if let [Instr { op: Op::Call(callee), .. }] = step { *callee } else { DefId::UNLISTED };
                let returns = op == Op::Exit && !is_try;
                let numbers = [open_loops.len() as u32, callee.0, returns.into(), start.0, id.0];
                arguments.extend(numbers.map(|number| Op::int(number.into())));
                arguments.extend(frame.into_iter().chain([at_step]));
                out.if_watched(&arguments, start);
            }
            match op {
                // The marker and the operation after it give the rest of the word to another task.
                _ if Some(op) == cut_marker => {
                    let cut: Vec<Op> = [op].into_iter().chain(instrs.next().map(|next| next.op)).collect();
                    if has_frame {
                        out.carry_locals(&listing.code, &cut, pos);
                        enter(&mut out, pos);
                    } else {
                        out.code.extend(&cut, pos);
                    }
                }
                Op::Call(callee)
                    if callee == id && has_frame
                        || callee != id && twins.can_replace_call(program, forth.current_version(callee)) =>
                {
                    let callee = Op::int(forth.current_version(callee).0.into());
                    out.if_watched_else(&[callee, route_call, Op::Execute], op, pos);
                }
                Op::Execute => {
                    out.if_watched(&[route_token], pos);
                    out.code.push(op, pos);
                }
                _ => out.code.push(op, pos),
            }
            if try_body(program, op).is_some() {
                out.if_watched(&[route_try], pos);
            }
            needs_stop |= op == at_breakpoint;
            open_loops.retain(|open| op != Op::Label(listing.loops[*open].exit));
            if let Some(opened) =
                listing.loops.iter().position(|labels| has_frame && op == Op::Label(labels.start))
            {
                out.code.extend(&[RETURN_POINTER, Op::set(loops[opened])], pos);
                open_loops.push(opened);
            }
        }
    }
    Ok(out.code)
}
