//! Moves work that is the same in every round of a loop to before the loop.

use super::Setting;
use super::place::{Change, Place};
use crate::code::{Prim, PrimKind};
use crate::opt::graph::{Cfg, Graph, Kind, Loop, Value};
use rustc_hash::FxHashSet;

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut changed = false;
    for found in cfg.loops() {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let mut invariant = invariants(graph, &found, graph[preheader].heat, setting);
        // A comparison is free where it joins its branch, and a constant addend where it joins an
        // address. They go only for the sake of what uses them.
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
fn invariants(graph: &Graph, found: &Loop, heat_before: f32, setting: Setting) -> Vec<Value> {
    let nodes =
        || found.blocks.iter().flat_map(|block| graph[*block].params.iter().chain(&graph[*block].body));
    let mut varying: FxHashSet<Value> = nodes().copied().collect();
    let changes: Vec<Change> =
        nodes().map(|value| Change::of(graph, *value)).filter(|change| *change != Change::Nothing).collect();
    let stays_same =
        |place: Place| changes.len() <= 64 && !changes.iter().any(|change| change.affects(place));
    let worthwhile = (heat_before * 2.0).max(graph[found.header].heat / 8.0);
    let mut invariant = Vec::new();
    for &block in found.blocks.iter().filter(|block| graph[**block].heat > worthwhile) {
        // A load that may fault can go only if nothing that can be seen comes before it.
        let mut first = block == found.header;
        for &value in &graph[block].body {
            let moves = !graph[value].args.iter().any(|arg| varying.contains(arg))
                && match graph[value].kind {
                    Kind::Pure(prim) => prim.kind() != PrimKind::Divide,
                    Kind::Load(..) => {
                        (first || graph.is_safe_access(value, setting.program))
                            && Place::of(graph, value).is_some_and(stays_same)
                    }
                    _ => false,
                };
            if moves {
                varying.remove(&value);
                invariant.push(value);
            }
            first &= moves || graph.is_removable(value, setting.program);
        }
    }
    invariant
}
