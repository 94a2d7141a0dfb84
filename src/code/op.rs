//! Stack code: the straight list of operations that the compiler appends to.

use super::{Cell, DefId, Pos, Prim, RegClass, index};
use serde::{Deserialize, Serialize};

index! {
    /// A branch target within one definition.
    Label
}
index! {
    /// A slot in a word's frame: a local, or an item of a return stack of known depth.
    Local
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Op {
    Lit(RegClass, Cell),
    /// Pushes the address at this offset in the running task's user area.
    User(u32),
    Prim(Prim),
    /// Copies the nth item to the top. With `Roll` and `Drop` it makes every shuffle.
    Pick(RegClass, u16),
    Roll(RegClass, u16),
    Drop(RegClass),
    Get(RegClass, Local),
    Set(RegClass, Local),
    Call(DefId),
    Execute,
    /// Takes a flag, and if it is not zero raises a fault with this THROW code.
    FaultIf(i16),
    /// Pushes the address of the top item, with the whole stack in memory.
    Pointer(RegClass),
    SetPointer(RegClass),
    /// Does nothing, and promises that the top item is not zero.
    NonZero,
    Label(Label),
    Jump(Label),
    JumpIfZero(Label),
    /// A `JumpIfZero` that is the back edge of a counted loop which is known to terminate.
    Loop(Label),
    Exit,
    /// Takes a THROW code that is not zero, and throws it.
    Throw,
    /// A return-stack operation. `analysis::return_stack` replaces these when the definition ends.
    Return(ReturnOp),
}

/// Operations on the return stack and the locals stack, before they become locals or loads and stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ReturnOp {
    Push,
    Pop,
    Pick(u16),
    Pointer,
    SetPointer,
    /// The address of a local that lives in memory.
    Address(Local),
}

impl Op {
    pub(crate) const DUP: Op = Op::Pick(RegClass::Int, 0);
    pub(crate) const DROP: Op = Op::Drop(RegClass::Int);
    pub(crate) const SWAP: Op = Op::Roll(RegClass::Int, 1);
    pub(crate) const ADD: Op = Op::Prim(Prim::Add);

    pub(crate) const fn int(value: Cell) -> Op {
        Op::Lit(RegClass::Int, value)
    }

    pub(crate) const fn get(local: Local) -> Op {
        Op::Get(RegClass::Int, local)
    }

    pub(crate) const fn set(local: Local) -> Op {
        Op::Set(RegClass::Int, local)
    }

    pub(crate) fn target(self) -> Option<Label> {
        match self {
            Op::Jump(label) | Op::JumpIfZero(label) | Op::Loop(label) => Some(label),
            _ => None,
        }
    }

    pub(crate) fn falls_through(self) -> bool {
        !matches!(self, Op::Jump(_) | Op::Exit | Op::Throw)
    }

    /// The operation with `labels` added to its label's number and `locals` to its local's, for inlining.
    pub(crate) fn shifted(self, labels: u32, locals: u32) -> Op {
        let label = |label: Label| Label(label.0 + labels);
        let local = |local: Local| Local(local.0 + locals);
        match self {
            Op::Label(l) => Op::Label(label(l)),
            Op::Jump(l) => Op::Jump(label(l)),
            Op::JumpIfZero(l) => Op::JumpIfZero(label(l)),
            Op::Loop(l) => Op::Loop(label(l)),
            Op::Get(class, l) => Op::Get(class, local(l)),
            Op::Set(class, l) => Op::Set(class, local(l)),
            Op::Return(ReturnOp::Address(l)) => Op::Return(ReturnOp::Address(local(l))),
            op => op,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Instr {
    pub(crate) op: Op,
    pub(crate) pos: Pos,
}

/// The stack code of one definition. No path runs off its end.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Code {
    pub(crate) instrs: Vec<Instr>,
    pub(crate) labels: u32,
    pub(crate) locals: u32,
}

impl Code {
    /// More operations than this in one definition count as a full dictionary.
    pub(crate) const LONGEST: usize = 1 << 24;
    pub(crate) const MOST_LOCALS: u32 = 1 << 16;

    /// Code that does `ops` and exits.
    pub(crate) fn of(ops: &[Op], pos: Pos) -> Code {
        let instrs = ops.iter().chain(&[Op::Exit]).map(|&op| Instr { op, pos }).collect();
        Code { instrs, ..Code::default() }
    }

    pub(crate) fn push(&mut self, op: Op, pos: Pos) {
        self.instrs.push(Instr { op, pos });
    }

    pub(crate) fn extend(&mut self, ops: &[Op], pos: Pos) {
        self.instrs.extend(ops.iter().map(|&op| Instr { op, pos }));
    }

    pub(crate) fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub(crate) fn new_local(&mut self) -> Local {
        self.locals += 1;
        Local(self.locals - 1)
    }

    pub(crate) fn has_loop(&self) -> bool {
        let places = self.label_places();
        let goes_back =
            |(at, instr): (usize, &Instr)| instr.op.target().is_some_and(|to| places[to.index()] < at);
        self.instrs.iter().enumerate().any(goes_back)
    }

    /// The code that `entry` leads to, starting there. Nothing may run into that label from the operation before it.
    pub(crate) fn reached_from(&self, entry: Label) -> Code {
        let (places, mut reached) = (self.label_places(), vec![false; self.instrs.len()]);
        let mut waiting = vec![entry];
        while let Some(label) = waiting.pop() {
            for (at, Instr { op, .. }) in self.instrs.iter().enumerate().skip(places[label.index()]) {
                if std::mem::replace(&mut reached[at], true) {
                    break;
                }
                waiting.extend(op.target());
                if !op.falls_through() {
                    break;
                }
            }
        }
        let first = places[entry.index()];
        let order = (first..self.instrs.len()).chain(0..first).filter(|at| reached[*at]);
        Code { instrs: order.map(|at| self.instrs[at]).collect(), ..*self }
    }

    /// The index of each label's instruction.
    pub(crate) fn label_places(&self) -> Vec<usize> {
        let mut places = vec![0; self.labels as usize];
        for (at, instr) in self.instrs.iter().enumerate() {
            if let Op::Label(label) = instr.op {
                places[label.index()] = at;
            }
        }
        places
    }
}
