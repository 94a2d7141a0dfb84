//! Copies the words that work on their caller's return stack into that caller.

use crate::code::throw::Throw;
use crate::code::*;
use rustc_hash::FxHashMap;

pub(super) const IMBALANCE: Op = Op::FaultIf(Throw::RETURN_IMBALANCE.0 as i16);

/// Appends a copy of `def`'s template to `out`, for a call at `call`.
pub(super) fn splice(out: &mut Code, def: &Def, template: &Template, call: Pos) {
    match template {
        Template::Bare(code) => bare(out, code, call),
        Template::UnderFrame(code) => under_frame(out, code, def.xt, call, &[Op::Exit]),
    }
}

fn bare(out: &mut Code, code: &Code, call: Pos) {
    let (labels, locals) = (out.labels, out.locals);
    out.labels += code.labels;
    out.locals += code.locals;
    let mut end = None;
    for instr in &code.instrs[..code.instrs.len() - 1] {
        let op = match instr.op {
            Op::Exit => Op::Jump(*end.get_or_insert_with(|| out.new_label())),
            op => op.shifted(labels, locals),
        };
        out.push(op, call);
    }
    if let Some(end) = end {
        out.push(Op::Label(end), call);
    }
}

/// How far a path has moved the return stack from where the return address was on top.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ReturnDepth {
    depth: i32,
    lowest: i32,
}

impl ReturnDepth {
    /// Past this, a loop is taken to move the stack without bound.
    const LIMIT: i32 = 12;

    fn after(self, op: Op) -> Option<ReturnDepth> {
        let depth = match op {
            Op::Return(ReturnOp::Push) => self.depth + 1,
            Op::Return(ReturnOp::Pop) => self.depth - 1,
            Op::Return(ReturnOp::SetPointer) => return None,
            _ => self.depth,
        };
        (depth.abs() <= ReturnDepth::LIMIT).then_some(ReturnDepth { depth, lowest: self.lowest.min(depth) })
    }

    /// Whether the return address is gone and the top item is one of the caller's.
    fn leaves_caller(self) -> bool {
        self.depth < 0 && self.depth == self.lowest
    }
}

/// Copies a word that reaches under its return address, for which `placeholder` stands.
///
/// Each path gets its own copy wherever paths differ in their reach, so that every exit knows whether
/// it returns to the caller or does `leave_caller`. A return checks that the placeholder is on top.
pub(super) fn under_frame(out: &mut Code, code: &Code, placeholder: Cell, call: Pos, leave_caller: &[Op]) {
    let (places, locals, done) = (code.label_places(), out.locals, out.new_label());
    out.locals += code.locals;
    out.extend(&[Op::int(placeholder), Op::Return(ReturnOp::Push)], call);
    let mut copies: FxHashMap<(Label, Option<ReturnDepth>), (Label, bool)> = FxHashMap::default();
    let mut waiting = vec![(0, Some(ReturnDepth { depth: 0, lowest: 0 }))];
    let mut reachable = true;
    while let Some((start, mut reach)) = waiting.pop() {
        for &Instr { op, pos } in &code.instrs[start..] {
            reach = reach.and_then(|reach| reach.after(op));
            let mut copy = |label: Label, out: &mut Code| {
                *copies.entry((label, reach)).or_insert_with(|| (out.new_label(), false))
            };
            match op {
                Op::Label(label) => {
                    let (copy, placed) = copy(label, out);
                    if placed {
                        if reachable {
                            out.push(Op::Jump(copy), pos);
                        }
                        break;
                    }
                    copies.insert((label, reach), (copy, true));
                    out.push(Op::Label(copy), pos);
                    reachable = true;
                }
                Op::Jump(label) | Op::JumpIfZero(label) | Op::Loop(label) => {
                    let copy = copy(label, out).0;
                    out.push(if op.falls_through() { Op::JumpIfZero(copy) } else { Op::Jump(copy) }, pos);
                    waiting.push((places[label.index()], reach));
                }
                Op::Exit if reach.is_some_and(ReturnDepth::leaves_caller) => out.extend(leave_caller, pos),
                Op::Exit => {
                    let check =
                        [Op::Return(ReturnOp::Pop), Op::int(placeholder), Op::Prim(Prim::Ne), IMBALANCE];
                    out.extend(&check, pos);
                    out.push(Op::Jump(done), pos);
                }
                op => out.push(op.shifted(0, locals), pos),
            }
            if !op.falls_through() {
                break;
            }
        }
        reachable = false;
    }
    out.push(Op::Label(done), call);
}
