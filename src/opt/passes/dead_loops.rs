//! Deletes dead loops: counted ones that have no side effect, and whose values are unused.
//!
//! Single nodes and calls of that kind go in `dce`, and empty branches in `simplify_cfg`.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let loops = cfg.loops();
    let idle: Vec<(&Loop, BlockId)> =
        loops.iter().filter_map(|of| Some((of, way_out(graph, &cfg, of, context)?))).collect();
    !idle.is_empty() && remove_unused(graph, &cfg, &idle)
}

/// The one exit of a loop that does nothing and is known to end.
fn way_out(graph: &Graph, cfg: &Cfg, of: &Loop, context: &PassContext) -> Option<BlockId> {
    let (mut exit, mut latches) = (None, Vec::new());
    for &id in &of.blocks {
        if !graph[id].body.iter().all(|value| graph.is_removable(*value, context.program)) {
            return None;
        }
        for to in graph[id].exit.successors() {
            if !of.contains(cfg, to) {
                if exit.replace((id, to)).is_some()
                    || !matches!(graph[id].exit, Exit::Branch { counted: true, .. })
                {
                    return None;
                }
            } else if cfg.is_back_edge(id, to) {
                latches.push(Some(id).filter(|_| to == of.header)?);
            }
        }
    }
    exit.filter(|(test, _)| latches.iter().all(|latch| cfg.dominates(*test, *latch))).map(|exit| exit.1)
}

/// Removes those of the `idle` loops whose values are not used outside, and says whether there were any.
fn remove_unused(graph: &mut Graph, cfg: &Cfg, idle: &[(&Loop, BlockId)]) -> bool {
    let (mut loop_of_block, mut loop_of_value) =
        (vec![None; graph.blocks.len()], vec![None; graph.nodes.len()]);
    for (at, (of, _)) in idle.iter().enumerate() {
        of.blocks.iter().for_each(|id| loop_of_block[id.index()] = Some(at));
        graph.defined_in(&of.blocks).for_each(|value| loop_of_value[value.index()] = Some(at));
    }
    let mut unused = vec![true; idle.len()];
    for id in &cfg.order {
        for at in graph.used_in(*id).filter_map(|value| loop_of_value[value.index()]) {
            unused[at] &= Some(at) == loop_of_block[id.index()];
        }
    }
    for ((of, exit), _) in idle.iter().zip(&unused).filter(|pair| *pair.1) {
        graph[of.header].body.clear();
        graph[of.header].exit = Exit::Jump(*exit, Values::new());
    }
    unused.contains(&true)
}
