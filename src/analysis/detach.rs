//! Cuts a word at `activate` or `pass`, so that another task can run the rest.

use super::live;
use crate::code::throw::Outcome;
use crate::code::*;

/// Cuts `code` after each call of `marker` and the operation that follows it, which starts the task. The marker becomes
/// code that pushes the live locals, their number, and the token of the rest, which `new_token` provides.
/// Gives each rest, which begins by taking those locals, with its token.
pub(crate) fn detach(
    code: &mut Code,
    marker: Op,
    mut new_token: impl FnMut() -> Outcome<Cell>,
) -> Outcome<Vec<(Cell, Code)>> {
    let cuts = live::after_each(code, |at| code.instrs[at].op == marker);
    let (mut out, mut rests) = (Code { instrs: Vec::new(), ..*code }, Vec::new());
    // If any local has an address, the word has a frame in memory, all of which is copied.
    let has_frame = code.instrs.iter().any(|instr| matches!(instr.op, Op::Return(ReturnOp::Address(_))));
    let frame = (0..if has_frame { code.locals } else { 0 }).map(|n| Op::Return(ReturnOp::Address(Local(n))));
    let start = out.new_label();
    out.push(Op::Label(start), code.instrs[0].pos);
    for (at, &Instr { op, pos }) in code.instrs.iter().enumerate() {
        if let Some(locals) = cuts.get(&at) {
            for slot in frame.clone() {
                out.extend(&[slot, Op::Prim(Prim::Load)], pos);
            }
            for (&local, &class) in locals {
                out.push(Op::Get(class, local), pos);
                out.extend(if class == RegClass::Float { &[Op::Prim(Prim::ToBits)] } else { &[] }, pos);
            }
            rests.push((new_token()?, out.new_label()));
            out.extend(
                &[Op::int((frame.len() + locals.len()) as Cell), Op::int(rests[rests.len() - 1].0)],
                pos,
            );
            continue;
        }
        out.push(op, pos);
        if let Some((locals, (_, entry))) = cuts.get(&at.wrapping_sub(1)).zip(rests.last()) {
            out.extend(&[Op::Exit, Op::Label(*entry)], pos);
            for (&local, &class) in locals.iter().rev() {
                out.extend(if class == RegClass::Float { &[Op::Prim(Prim::OfBits)] } else { &[] }, pos);
                out.push(Op::Set(class, local), pos);
            }
            for slot in frame.clone().rev() {
                out.extend(&[slot, Op::Prim(Prim::Store)], pos);
            }
        }
    }
    *code = out.reached_from(start);
    Ok(rests.into_iter().map(|(token, entry)| (token, out.reached_from(entry))).collect())
}
