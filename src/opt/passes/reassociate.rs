//! Reassociation for loops: `(x + k) + c`, with `k` invariant and `c` constant, becomes `x + (k + c)`, and
//! `k + c` is computed in the preheader. `algebra` does the opposite.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut uses = vec![0u32; graph.nodes.len()];
    cfg.order.iter().flat_map(|block| graph.used_in(*block)).for_each(|value| uses[value.index()] += 1);
    let (mut inside, mut changed) = (vec![None; graph.nodes.len()], false);
    for found in cfg.loops().into_iter().filter(|found| found.blocks.len() <= MOST_REASSOCIATED_BLOCKS) {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let values: Vec<_> = graph.defined_in(&found.blocks).collect();
        inside.resize(graph.nodes.len(), None);
        values.iter().for_each(|value| inside[value.index()] = Some(found.header));
        let varies = |value: Value| inside.get(value.index()) == Some(&Some(found.header));
        for value in values {
            let with_constant = graph.as_binary(value).filter(|add| graph.as_constant(add.2).is_some());
            let Some((Prim::Add, sum, constant)) = with_constant else { continue };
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
    changed
}
