//! A vector loop: straight-line code that does the work of as many iterations as a vector has lanes.
//!
//! It is called with a number of iterations, its pointers, and its scalars. It gives the number of iterations that
//! it has left undone, and then the value of each accumulator. Every operation is one that its unit has.

use crate::code::{Cell, Width, index};
use smallvec::SmallVec;

/// The size in bytes of the narrowest vectors, with which every loop ends.
pub(crate) const NARROWEST_VECTOR: Cell = 16;
/// The pointers that a loop may have, as each takes a general register.
pub(crate) const MOST_VECTOR_POINTERS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VectorUnit {
    Avx2,
    Avx512,
    Neon,
}

impl VectorUnit {
    pub(crate) fn bytes(self) -> Cell {
        match self {
            VectorUnit::Avx2 => 32,
            VectorUnit::Avx512 => 64,
            VectorUnit::Neon => 16,
        }
    }

    /// The registers for values: those that a call may change, less the assembler's own.
    pub(crate) fn registers(self) -> usize {
        match self {
            VectorUnit::Avx2 => 15,
            VectorUnit::Avx512 => 31,
            VectorUnit::Neon => 22,
        }
    }
}

index! {
    /// The result of the instruction at this place in its list.
    Vector
}

/// A vector that is the same in every round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Uniform {
    /// This scalar argument, in each lane.
    Scalar(usize),
    Constant(Cell),
    /// 0 in the first lane, 1 in the second, and so on.
    LaneNumbers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VectorOperand {
    Result(Vector),
    /// With the size of its lanes in bytes.
    Uniform(Uniform, Cell),
    Accumulator(usize),
}

/// Items in memory, one for each lane. Those of the first iteration are at a pointer plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamAccess {
    pub(crate) pointer: usize,
    pub(crate) offset: i32,
    pub(crate) width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Signedness {
    Signed,
    Unsigned,
}

/// A comparison gives a mask, whose lanes are all ones or all zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VectorOp {
    /// In each lane, how many items the first lane is above those of the first iteration.
    Position,
    /// Zero-extends integers to the lane, and turns single floats into doubles.
    Load(StreamAccess),
    Store(StreamAccess),
    /// Leaves this round undone, if any lane of the mask is set. No store or accumulation comes before it.
    Leave,
    /// The upper half of an accumulator that is being folded.
    UpperHalf,
    Add,
    Sub,
    Mul,
    /// The 64-bit products of the low halves of 64-bit lanes.
    MulHalves(Signedness),
    And,
    Or,
    Xor,
    Shl(u8),
    Shr(u8),
    Sar(u8),
    /// Shifts each lane by that of the second operand, which is below 64.
    ShlBy,
    ShrBy,
    Eq,
    Gt(Signedness),
    Min(Signedness),
    Max(Signedness),
    /// The first operand where the third, a mask, is set, and elsewhere the second.
    Select,
    /// Adds neighbouring lanes, unsigned, into lanes of twice the size.
    AddPairs,
    /// Adds each eight bytes into a 64-bit lane. The second operand is zero.
    AddBytes,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FSqrt,
    FFloor,
    FTrunc,
    FRound,
    FEq,
    FLt,
    FLe,
    ToFloat,
}

#[derive(Clone, Debug)]
pub(crate) struct VectorInstr {
    pub(crate) op: VectorOp,
    /// The size of the operands' lanes in bytes.
    pub(crate) lane: Cell,
    pub(crate) operands: SmallVec<[VectorOperand; 3]>,
    /// The accumulator that takes the result, if any.
    pub(crate) into: Option<usize>,
}

/// A vector of partial results, which are combined into one in the end.
#[derive(Clone, Debug)]
pub(crate) struct Accumulator {
    pub(crate) identity: Cell,
    pub(crate) lane: Cell,
    /// Combines the accumulator's upper half into its lower half.
    pub(crate) fold: Vec<VectorInstr>,
}

#[derive(Clone, Debug)]
pub(crate) struct VectorLoop {
    pub(crate) unit: VectorUnit,
    /// The bytes of a vector for each iteration.
    pub(crate) lane: Cell,
    /// Whether later iterations are at lower addresses.
    pub(crate) descends: bool,
    pub(crate) pointers: usize,
    pub(crate) body: Vec<VectorInstr>,
    pub(crate) accumulators: Vec<Accumulator>,
}

/// For each instruction, the place of the last one that uses its result, or its own place.
pub(crate) fn last_uses(instrs: &[VectorInstr]) -> Vec<usize> {
    let mut last: Vec<usize> = (0..instrs.len()).collect();
    for (at, instr) in instrs.iter().enumerate() {
        for operand in &instr.operands {
            if let VectorOperand::Result(vector) = operand {
                last[vector.index()] = at;
            }
        }
    }
    last
}

impl VectorLoop {
    /// The registers that are enough if each uniform vector is made afresh for each use.
    pub(crate) fn register_pressure(&self) -> usize {
        let peak = |instrs: &Vec<VectorInstr>| {
            let last = last_uses(instrs);
            let needed = |(at, instr): (usize, &VectorInstr)| {
                let uniforms =
                    instr.operands.iter().filter(|operand| matches!(operand, VectorOperand::Uniform(..)));
                last[..at].iter().filter(|last| **last >= at).count() + uniforms.count().max(1)
            };
            instrs.iter().enumerate().map(needed).max().unwrap_or(0)
        };
        let lists = self.accumulators.iter().map(|accumulator| &accumulator.fold).chain([&self.body]);
        self.accumulators.len() + lists.map(peak).max().unwrap_or(0)
    }
}
