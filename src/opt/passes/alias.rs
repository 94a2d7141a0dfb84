//! Alias analysis: the memory that a load or store touches, and whether two may overlap.

use super::known_bits::possible_bits;
use crate::opt::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MemoryRef {
    /// The value that the offset is added to. None for a constant address, which is then the offset.
    pub(super) base: Option<Value>,
    pub(super) offset: Cell,
    pub(super) width: Width,
    /// An upper bound on the value of the base.
    reach: u64,
}

/// What a node may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clobber {
    Nothing,
    At(MemoryRef),
    Anything,
}

impl MemoryRef {
    pub(super) fn of(graph: &Graph, access: Value) -> Option<MemoryRef> {
        let (Kind::Load(prim, offset) | Kind::Store(prim, offset)) = graph[access].kind else { return None };
        let (PrimKind::Load(width) | PrimKind::Store(width)) = prim.kind() else { return None };
        let (base, offset) = (graph.resolve(*graph[access].args.last()?), Cell::from(offset));
        Some(match graph.as_constant(base) {
            Some(address) => MemoryRef { base: None, offset: address.wrapping_add(offset), width, reach: 0 },
            None => MemoryRef { base: Some(base), offset, width, reach: possible_bits(graph, base) },
        })
    }

    /// The primitive that reads this place.
    pub(super) fn load(self) -> Prim {
        Prim::of_kind(PrimKind::Load(self.width))
    }

    pub(super) fn may_overlap(self, other: MemoryRef) -> bool {
        let span = |place: MemoryRef| {
            let reach = if self.base == other.base { 0 } else { place.reach };
            let start = i128::from(place.offset);
            start..start + i128::from(reach) + i128::from(place.width.bytes())
        };
        let (a, b) = (span(self), span(other));
        // Addresses wrap, so only spans that stay far from the ends can be compared as numbers.
        let wraps = [a.start, a.end, b.start, b.end].iter().any(|at| at.abs() >> 60 != 0);
        wraps || (a.start < b.end && b.start < a.end)
    }
}

impl Clobber {
    pub(super) fn of(graph: &Graph, value: Value) -> Clobber {
        match graph[value].kind {
            Kind::Store(..) => MemoryRef::of(graph, value).map_or(Clobber::Anything, Clobber::At),
            // A call that leaves items in memory also moves the float-stack pointer.
            Kind::Call(call) if call.side.has_any(SideEffects::WRITES) || !call.convention.exact => {
                Clobber::Anything
            }
            // The callee may wait for another thread, whose stores must be seen afterwards.
            Kind::Call(call) if graph.is_for_any_task && call.side.has_any(SideEffects::READS) => {
                Clobber::Anything
            }
            Kind::Fence => Clobber::Anything,
            _ => Clobber::Nothing,
        }
    }

    pub(super) fn affects(self, place: MemoryRef) -> bool {
        match self {
            Clobber::Nothing => false,
            Clobber::At(changed) => changed.may_overlap(place),
            Clobber::Anything => true,
        }
    }
}
