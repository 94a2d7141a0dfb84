//! Makes a loop that may be waiting for another thread fetch from memory each time round, and afterwards.
//!
//! A counted loop with no other way out cannot be waiting, and keeps all its optimisations.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) {
    if !graph.is_for_any_task {
        return;
    }
    let cfg = Cfg::with_dominators(graph);
    for found in cfg.loops() {
        let leaves = |exit: &&Exit| exit.successors().iter().any(|to| !found.contains(&cfg, *to));
        let ways_out: Vec<&Exit> = found.blocks.iter().map(|id| &graph[*id].exit).filter(leaves).collect();
        if !matches!(ways_out[..], [Exit::Branch { counted: true, .. }]) {
            let fence = graph.new_node(Kind::Fence, &[], RegClass::Int, Origin::default());
            graph[found.header].body.insert(0, fence);
        }
    }
}
