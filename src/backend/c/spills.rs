//! Tells the spills that hand an item on through memory from those that are made only in case of a throw.

use crate::code::{BlockId, Cell, Prim};
use crate::opt::graph::{Exit, Graph, Kind, Value};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// After so many blocks the search gives up, as a loop may move the stack pointer for ever.
const MOST_VISITS: usize = 1000;

/// For each stack pointer that is known on some path, how many bytes above it the spilled item lies.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SpilledItem(BTreeMap<Value, Cell>);

/// `pointer` as another value plus a constant.
fn without_offset(graph: &Graph, mut pointer: Value) -> (Value, Cell) {
    let mut offset: Cell = 0;
    while let Some((base, step)) = graph.with_constant(pointer, Prim::Add) {
        (pointer, offset) = (base, offset.wrapping_add(step));
    }
    (pointer, offset)
}

impl SpilledItem {
    fn height_above(&self, graph: &Graph, pointer: Value) -> Option<Cell> {
        let (base, offset) = without_offset(graph, pointer);
        self.0.get(&base).map(|height| height.wrapping_sub(offset))
    }

    /// Whether the stack, which grows down, no longer has the item if its top is at `pointer`.
    fn is_popped_at(&self, graph: &Graph, pointer: Value) -> bool {
        self.height_above(graph, pointer).is_some_and(|height| height < 0)
    }

    /// Whether `node` may read the item (true) or is certain to find it gone (false), if either.
    fn fate_at(&self, graph: &Graph, node: Value) -> Option<bool> {
        let args = &graph[node].args;
        match graph[node].kind {
            Kind::Call(call) if call.convention.takes_sp && self.is_popped_at(graph, args[0]) => Some(false),
            Kind::Call(call) if !call.convention.exact => Some(true),
            Kind::Reload(offset)
                if self.height_above(graph, args[0]).is_none_or(|at| at == Cell::from(offset)) =>
            {
                Some(true)
            }
            Kind::Fence => Some(true),
            _ => None,
        }
    }

    fn after_jump(&self, graph: &Graph, to: BlockId, args: &[Value]) -> SpilledItem {
        let mut heights = self.0.clone();
        for (param, arg) in graph[to].params.iter().zip(args) {
            match self.height_above(graph, *arg) {
                Some(height) => heights.insert(*param, height),
                None => heights.remove(param),
            };
        }
        SpilledItem(heights)
    }
}

/// Whether this word, a callee or the caller may take the item that `spill`, a node of `block`, has stored.
pub(super) fn may_be_read(graph: &Graph, block: BlockId, spill: Value) -> bool {
    let Kind::Spill(offset) = graph[spill].kind else { return false };
    let (base, base_offset) = without_offset(graph, graph[spill].args[1]);
    let item = SpilledItem([(base, base_offset.wrapping_add(offset.into()))].into());
    let start = graph[block].body.iter().position(|node| *node == spill).unwrap_or(0);
    let (mut waiting, mut visited) = (vec![(block, start, item)], FxHashSet::default());
    while let Some((block, start, item)) = waiting.pop() {
        if !visited.insert((block, start, item.clone())) {
            continue;
        }
        match (
            graph[block].body[start..].iter().find_map(|node| item.fate_at(graph, *node)),
            &graph[block].exit,
        ) {
            _ if visited.len() > MOST_VISITS => return true,
            (Some(true), _) => return true,
            (Some(false), _) => {}
            (None, Exit::Return(results))
                if !graph.convention.exact && !item.is_popped_at(graph, results[0]) =>
            {
                return true;
            }
            (None, Exit::Jump(to, args)) => waiting.push((*to, 0, item.after_jump(graph, *to, args))),
            (None, exit) => waiting.extend(exit.successors().into_iter().map(|to| (to, 0, item.clone()))),
        }
    }
    false
}
