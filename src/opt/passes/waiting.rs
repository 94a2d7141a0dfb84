//! Makes a loop that may be waiting for another thread fetch from memory each time round, and afterwards.
//!
//! In code for any task that is every loop but a counted one with no other way out. In other code it is a loop that
//! nothing in it can end, as the program may start its first thread while that code is running.

use super::alias::{Clobber, MemoryRef};
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) {
    let cfg = Cfg::with_dominators(graph);
    for found in cfg.loops() {
        let leaves = |exit: &&Exit| exit.successors().iter().any(|to| !found.contains(&cfg, *to));
        let ways_out: Vec<&Exit> = found.blocks.iter().map(|id| &graph[*id].exit).filter(leaves).collect();
        let may_wait = match ways_out[..] {
            [Exit::Branch { counted: true, .. }] => false,
            _ if graph.is_for_any_task => true,
            [] => false,
            _ => never_changes(graph, &found, &ways_out),
        };
        if may_wait {
            let fence = graph.new_node(Kind::Fence, &[], RegClass::Int, Origin::default());
            graph[found.header].body.insert(0, fence);
        }
    }
}

/// Whether the values that `exits` test are the same in every iteration, unless another thread stores.
fn never_changes(graph: &Graph, found: &Loop, exits: &[&Exit]) -> bool {
    let inside: FxHashSet<Value> = graph.defined_in(&found.blocks).collect();
    let is_stored = |place: MemoryRef| inside.iter().any(|value| Clobber::of(graph, *value).affects(place));
    let mut waiting: Vec<Value> = exits.iter().flat_map(|exit| exit.args()).copied().collect();
    let mut seen = FxHashSet::default();
    while let Some(value) = waiting.pop() {
        if inside.contains(&value) && seen.insert(value) {
            match graph[value].kind {
                Kind::Pure(_) => {}
                Kind::Load(..) if !MemoryRef::of(graph, value).is_some_and(is_stored) => {}
                _ => return false,
            }
            waiting.extend(&graph[value].args);
        }
    }
    true
}
