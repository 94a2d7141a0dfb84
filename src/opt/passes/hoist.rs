//! Moves work that is the same in every round of a loop to before the loop.

use super::Setting;
use super::place::{Change, Place};
use crate::code::{Class, Prim};
use crate::opt::graph::{Cfg, Graph, Kind, Value};

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cfg = Cfg::with_dominators(graph);
    // The header of the last loop that each value was found to be inside.
    let mut inside = vec![None; graph.nodes.len()];
    let mut changed = false;
    for found in cfg.loops() {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let mut changes = Vec::new();
        for block in &found.blocks {
            graph[*block]
                .params
                .iter()
                .chain(&graph[*block].body)
                .for_each(|value| inside[value.index()] = Some(found.header));
            changes.extend(
                graph[*block]
                    .body
                    .iter()
                    .map(|value| Change::of(graph, *value))
                    .filter(|change| *change != Change::Nothing),
            );
        }
        let stays_same =
            |place: Place| changes.len() <= 64 && !changes.iter().any(|change| change.affects(place));
        let worthwhile = (graph[preheader].heat * 2.0).max(graph[found.header].heat / 8.0);
        let mut moved: Vec<Value> = Vec::new();
        for &block in found.blocks.iter().filter(|block| graph[**block].heat > worthwhile).collect::<Vec<_>>()
        {
            // A load that may fault can go only if nothing that can be seen comes before it.
            let mut first = block == found.header;
            let mut body = std::mem::take(&mut graph[block].body);
            body.retain(|&value| {
                let invariant = graph[value].args.iter().all(|arg| inside[arg.index()] != Some(found.header));
                let moves = invariant
                    && match graph[value].kind {
                        // A comparison is free where it joins its branch, and a constant addend where it joins an address.
                        Kind::Pure(prim) => {
                            prim.class() == Class::Pure
                                && !(prim == Prim::Add && graph.as_constant(graph[value].args[1]).is_some())
                        }
                        Kind::Load(..) => {
                            (first || graph.is_safe_access(value, setting.program))
                                && Place::of(graph, value).is_some_and(stays_same)
                        }
                        _ => false,
                    };
                if moves {
                    inside[value.index()] = None;
                    moved.push(value);
                }
                first &= moves
                    || matches!(graph[value].kind, Kind::Pure(_) | Kind::Reload(_))
                    || graph.is_removable(value, setting.program);
                !moves
            });
            graph[block].body = body;
        }
        changed |= !moved.is_empty();
        graph[preheader].body.append(&mut moved);
    }
    changed
}
