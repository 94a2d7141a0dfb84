//! Plain data that every other layer shares: primitives, stack code, definitions and positions.

mod def;
mod effect;
mod flow;
mod listing;
mod local;
mod nearby;
mod op;
mod position;
pub(crate) mod prim;
pub(crate) mod throw;

pub(crate) use def::{Body, Def, DefId, Foreign, Idiom, Program, Returning, Template};
pub(crate) use effect::{Effects, SideEffects, StackEffect};
pub(crate) use flow::{Block, BlockId, End, Flow, Frame, FrameId, Origin, Step, indexed};
pub(crate) use listing::{Listing, LocalScope, LoopLabels, NamedLocal};
pub(crate) use local::LocalType;
pub(crate) use nearby::NearbyMap;
pub(crate) use op::{Code, Instr, Label, Local, Op, ReturnOp};
pub(crate) use position::{Location, Pos, SourceMap, Span};
pub(crate) use prim::{Cell, PerClass, Prim, PrimKind, RegClass, TASK_SPAN, Width};

pub(crate) const CELL: Cell = 8;
/// The offset in bytes from a word's execution token to its body.
pub(crate) const BODY: Cell = 2 * CELL;

macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct $name(pub(crate) u32);

        #[allow(dead_code, reason = "not every index needs both conversions")]
        impl $name {
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use index;
