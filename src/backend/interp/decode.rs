//! Turns stack code into the instructions that the interpreter dispatches on, of which there are fewer.

use crate::code::{Cell, Code, Def, Instr, Op, Pos, Prim, Program, RegClass};

/// The most operations of a callee that is expanded in place.
const LONGEST_EXPANSION: usize = 12;

#[derive(Clone, Copy)]
pub(super) enum Dispatch {
    Plain(Op),
    /// A primitive whose last input is a literal.
    WithLiteral(Prim, Cell),
}

pub(super) struct Decoded {
    pub(super) actions: Vec<(Dispatch, Pos)>,
    /// For each label, the index of the action after it.
    pub(super) targets: Vec<usize>,
    /// The actions before this index come before a label, and so cannot be joined with later ones.
    sealed: usize,
}

/// The operations of `callee` if they can stand for a call of it: they run straight through, and no backtrace
/// would show the word.
fn expansion(callee: &Def) -> Option<&[Instr]> {
    let code = callee.code().filter(|code| code.labels == 0 && code.locals == 0)?;
    let (_exit, body) = code.instrs.split_last()?;
    let is_unseen = callee.built_in || matches!(callee.sole_op(), Some(Op::Lit(..)));
    let is_straight = body.iter().all(|instr| instr.op.falls_through() && instr.op != Op::Call(callee.id));
    (is_unseen && is_straight && body.len() <= LONGEST_EXPANSION).then_some(body)
}

impl Decoded {
    /// Decodes `code`. Given the program, it also expands short built-in words, which pays only if it runs often.
    pub(super) fn new(code: &Code, program: Option<&Program>) -> Decoded {
        let (actions, targets) = (Vec::with_capacity(code.instrs.len()), vec![0; code.labels as usize]);
        let mut decoded = Decoded { actions, targets, sealed: 0 };
        code.instrs.iter().for_each(|instr| decoded.add(instr.op, instr.pos, program));
        decoded
    }

    fn add(&mut self, op: Op, pos: Pos, program: Option<&Program>) {
        match (op, self.actions[self.sealed..].last_mut()) {
            (Op::Label(label), _) => {
                self.sealed = self.actions.len();
                self.targets[label.index()] = self.sealed;
            }
            (Op::NonZero, _) => {}
            (Op::Call(id), _)
                if let Some(callee) = program.and_then(|program| program.get(id))
                    && let Some(body) = expansion(&callee) =>
            {
                body.iter().for_each(|instr| self.add(instr.op, pos, program));
            }
            (Op::Prim(prim), Some(last @ &mut (Dispatch::Plain(Op::Lit(RegClass::Int, value)), _)))
                if prim.inputs().last() == Some(&RegClass::Int) =>
            {
                *last = (Dispatch::WithLiteral(prim, value), pos);
            }
            _ => self.actions.push((Dispatch::Plain(op), pos)),
        }
    }
}
