//! The memory that a load or store touches, and whether two may overlap.

use super::bits::possible;
use crate::code::{Cell, Prim, PrimKind, SideEffects, Width};
use crate::opt::graph::{Graph, Kind, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    /// None for a constant address, which is then the offset.
    pub(super) base: Option<Value>,
    pub(super) offset: Cell,
    pub(super) width: Width,
    /// The most that the base can be.
    reach: u64,
}

/// What a node may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Nothing,
    At(Place),
    Anything,
}

impl Place {
    pub(super) fn of(graph: &Graph, access: Value) -> Option<Place> {
        let (Kind::Load(prim, offset) | Kind::Store(prim, offset)) = graph[access].kind else { return None };
        let (PrimKind::Load(width) | PrimKind::Store(width)) = prim.kind() else { return None };
        let (base, offset) = (graph.resolve(*graph[access].args.last()?), Cell::from(offset));
        Some(match graph.as_constant(base) {
            Some(address) => Place { base: None, offset: address.wrapping_add(offset), width, reach: 0 },
            None => Place { base: Some(base), offset, width, reach: possible(graph, base) },
        })
    }

    /// The primitive that reads it.
    pub(super) fn load(self) -> Prim {
        Prim::ALL.iter().copied().find(|prim| prim.kind() == PrimKind::Load(self.width)).unwrap_or(Prim::Load)
    }

    pub(super) fn may_overlap(self, other: Place) -> bool {
        let span = |place: Place| {
            let reach = if self.base == other.base { 0 } else { place.reach };
            (
                i128::from(place.offset),
                i128::from(place.offset) + i128::from(reach) + i128::from(place.width.bytes()),
            )
        };
        let ((start, end), (other_start, other_end)) = (span(self), span(other));
        // Addresses wrap, so only spans that stay far from the ends can be compared as numbers.
        let wraps = [start, end, other_start, other_end].iter().any(|at| at.abs() >> 60 != 0);
        wraps || (start < other_end && other_start < end)
    }
}

impl Change {
    pub(super) fn of(graph: &Graph, value: Value) -> Change {
        match graph[value].kind {
            Kind::Store(..) => Place::of(graph, value).map_or(Change::Anything, Change::At),
            // A call that leaves items in memory also moves the float-stack pointer.
            Kind::Call(call) if call.side.has_any(SideEffects::WRITES) || !call.convention.exact => {
                Change::Anything
            }
            Kind::Fence => Change::Anything,
            _ => Change::Nothing,
        }
    }

    pub(super) fn affects(self, place: Place) -> bool {
        match self {
            Change::Nothing => false,
            Change::At(changed) => changed.may_overlap(place),
            Change::Anything => true,
        }
    }
}
