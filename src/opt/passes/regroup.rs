//! Undoes one of `algebra`'s habits where it costs time: in `(x + k) + c`, with `k` the same in every
//! round of a loop, `k + c` is computed once before it. Nothing may rewrite the graph afterwards.

use super::Setting;
use crate::code::Prim;
use crate::opt::graph::{Cfg, Graph, Kind};

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut uses = vec![0u32; graph.nodes.len()];
    for block in &cfg.order {
        let used =
            graph[*block].body.iter().flat_map(|value| &graph[*value].args).chain(graph[*block].exit.args());
        used.for_each(|value| uses[value.index()] += 1);
    }
    let (mut inside, mut changed) = (vec![None; graph.nodes.len()], false);
    // Only a small loop has a register to spare.
    for found in cfg.loops().into_iter().filter(|found| found.blocks.len() <= 6) {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let values: Vec<_> = found
            .blocks
            .iter()
            .flat_map(|block| graph[*block].params.iter().chain(&graph[*block].body))
            .copied()
            .collect();
        inside.resize(graph.nodes.len(), None);
        values.iter().for_each(|value| inside[value.index()] = Some(found.header));
        let varies = |value: crate::opt::graph::Value| inside.get(value.index()) == Some(&Some(found.header));
        for value in values {
            let Some((Prim::Add, sum, constant)) =
                graph.as_binary(value).filter(|add| graph.as_constant(add.2).is_some())
            else {
                continue;
            };
            let (prim, x, k) = match graph.as_binary(sum).filter(|_| uses.get(sum.index()) == Some(&1)) {
                Some((prim @ (Prim::Add | Prim::Sub), x, k)) if varies(x) && !varies(k) => (prim, x, k),
                Some((Prim::Add, k, x)) if varies(x) && !varies(k) => (Prim::Add, x, k),
                _ => continue,
            };
            let invariant = graph.compute(preheader, prim, k, constant);
            (graph[value].kind, graph[value].args) = (Kind::Pure(prim), [x, invariant][..].into());
            changed = true;
        }
    }
    changed && super::sweep::run(graph, setting)
}
