//! Loop-invariant code motion (LICM): moves work that is the same in every iteration to the preheader.

use super::alias::{Clobber, MemoryRef};
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut changed = false;
    for found in cfg.loops() {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let mut invariant = invariants(graph, &found, graph[preheader].frequency, context);
        // A comparison costs nothing when it is fused with its branch, nor a constant addend in an address.
        // So these are hoisted only if a hoisted node uses them.
        let mut needed: FxHashSet<Value> = FxHashSet::default();
        for value in invariant.iter().rev() {
            let is_free = graph.with_constant(*value, Prim::Add).is_some()
                || matches!(graph[*value].kind, Kind::Pure(prim) if prim.kind() == PrimKind::Compare);
            if !is_free || needed.contains(value) {
                needed.extend(graph[*value].args.iter().chain([value]));
            }
        }
        invariant.retain(|value| needed.contains(value));
        if !invariant.is_empty() {
            found.blocks.iter().for_each(|block| graph[*block].body.retain(|value| !needed.contains(value)));
            graph[preheader].body.append(&mut invariant);
            changed = true;
        }
    }
    changed
}

/// The nodes that can be done before the loop, in order.
fn invariants(graph: &Graph, found: &Loop, frequency_before: f32, context: &PassContext) -> Vec<Value> {
    let nodes = || graph.defined_in(&found.blocks);
    let mut varying: FxHashSet<Value> = nodes().collect();
    let changes: Vec<Clobber> =
        nodes().map(|value| Clobber::of(graph, value)).filter(|change| *change != Clobber::Nothing).collect();
    let stays_same = |place: MemoryRef| {
        changes.len() <= MOST_LOOP_CLOBBERS && !changes.iter().any(|change| change.affects(place))
    };
    let worthwhile = (frequency_before * 2.0).max(graph[found.header].frequency / LICM_COLDNESS);
    let mut invariant = Vec::new();
    for &block in found.blocks.iter().filter(|block| graph[**block].frequency > worthwhile) {
        // A load that may fault can be hoisted only if no side effect comes before it in the loop.
        let mut first = block == found.header;
        for &value in &graph[block].body {
            let moves = !graph[value].args.iter().any(|arg| varying.contains(arg))
                && match graph[value].kind {
                    Kind::Pure(prim) => prim.kind() != PrimKind::Divide,
                    Kind::Load(..) => {
                        (first || graph.is_safe_access(value, context.program))
                            && MemoryRef::of(graph, value).is_some_and(stays_same)
                    }
                    _ => false,
                };
            if moves {
                varying.remove(&value);
                invariant.push(value);
            }
            first &= moves || graph.is_removable(value, context.program);
        }
    }
    invariant
}
