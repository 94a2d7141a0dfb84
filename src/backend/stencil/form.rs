//! Names each stencil: what it does, and where its operands are.
//!
//! The build script includes this file, so it depends only on the primitive table.

use super::{Prim, RegClass};

/// The registers of each class that hold stack items.
pub(crate) const REGISTERS: u8 = 4;
/// Operands after the registers. A hole is a constant, or as a base, an absolute address.
pub(crate) const HOLE: u8 = 4;
pub(crate) const STACK: u8 = 5;
pub(crate) const FRAME: u8 = 6;
/// The float-stack pointer, whose address is hole B.
pub(crate) const FLOATS: u8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StencilOp {
    /// - One input: `[input, result]`.
    /// - More: `[inputs...]`, and the result replaces the first, or if it is of another class, goes to the last operand.
    /// - A load: `[base, result]`. A store: `[value, base]`. Hole A is the offset, and hole B a constant value.
    Prim(Prim),
    /// `[register, count / 8, count % 8]`
    Shift(Prim),
    /// `[a, b]`: branches if the truth of the primitive's result equals the flag.
    Branch(Prim, bool),
    /// `[a]`: branches if the truth of `a` equals the flag.
    Test(bool),
    /// `[from, to]`
    Move(RegClass),
    /// `[base, result]`: adds hole A.
    Sum,
    Jump,
    /// Adds one to the counter at hole A.
    Count,
    /// Counts likewise, and branches if the count has no bit of the mask at hole B.
    Trigger,
    /// `[token, table]`: notes and counts the token in the hash table, whose last offset is hole A.
    Watch,
    /// As `Prim(LoadF)`, `Prim(StoreF)` and `Sum` with `FLOATS`, but hole B is an offset in the running task's user area.
    TaskLoad,
    TaskStore,
    TaskSum,
    /// `[result]`: adds hole A to the address of the running task's user area.
    User,
    /// `[value]`: stores it at offset A of the running task's user area.
    StoreUser,
}

pub(crate) type Form = (StencilOp, [u8; 3]);

/// The length of the table of stencils.
#[allow(dead_code, reason = "the build script uses it")]
pub(crate) const FORMS: usize = (4 * Prim::ALL.len() + 14) << 9;

/// A form's index in the table of stencils.
pub(crate) fn index((action, [a, b, c]): Form) -> usize {
    let row = match action {
        StencilOp::Test(sense) => usize::from(sense),
        StencilOp::Move(class) => 2 + class as usize,
        StencilOp::Sum => 4,
        StencilOp::Jump => 5,
        StencilOp::Count => 6,
        StencilOp::Trigger => 7,
        StencilOp::Watch => 8,
        StencilOp::TaskLoad => 9,
        StencilOp::TaskStore => 10,
        StencilOp::TaskSum => 11,
        StencilOp::User => 12,
        StencilOp::StoreUser => 13,
        StencilOp::Prim(prim) => 14 + 4 * prim as usize,
        StencilOp::Shift(prim) => 15 + 4 * prim as usize,
        StencilOp::Branch(prim, sense) => 16 + 4 * prim as usize + usize::from(sense),
    };
    row << 9 | usize::from(a) << 6 | usize::from(b) << 3 | usize::from(c)
}

/// What fills a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filler {
    A,
    B,
    /// The target of the branch.
    Taken,
    /// The end of the stencil.
    Next,
}

/// A place in a stencil to patch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hole {
    pub(crate) offset: u8,
    /// The ELF relocation type.
    pub(crate) kind: u16,
    pub(crate) filler: Filler,
    pub(crate) addend: i8,
}
