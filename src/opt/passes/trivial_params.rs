//! Removes each block parameter that only ever receives one value besides itself.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) {
    remove_trivial_params(graph);
}

pub(crate) fn remove_trivial_params(graph: &mut Graph) {
    let cfg = Cfg::new(graph);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &cfg.order[1..] {
            for at in 0..graph[block].params.len() {
                let param = graph[block].params[at];
                let passed = |from: &BlockId| graph.resolve(graph[*from].exit.args()[at]);
                let mut others = cfg.predecessors(block).iter().map(passed).filter(|arg| *arg != param);
                if graph[param].kind == Kind::Param
                    && let Some(only) = others.next()
                    && others.all(|other| other == only)
                {
                    graph.replace(param, only);
                    changed = true;
                }
            }
        }
    }
    for &block in &cfg.order[1..] {
        graph.retain_params(&cfg, block, |graph, param| graph[param].kind == Kind::Param);
    }
    graph.apply_replacements();
}
