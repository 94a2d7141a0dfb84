//! Removes each block parameter that only ever receives one value besides itself.

use super::Setting;
use crate::code::BlockId;
use crate::opt::graph::{Cfg, Exit, Graph, Kind, Value};

pub(super) fn run(graph: &mut Graph, _: Setting) -> bool {
    let cfg = Cfg::new(graph);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &cfg.order[1..] {
            for at in 0..graph[block].params.len() {
                let param = graph[block].params[at];
                let mut others = cfg
                    .sources(block)
                    .iter()
                    .map(|from| graph.resolve(graph[*from].exit.args()[at]))
                    .filter(|arg| *arg != param);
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
        retain(graph, &cfg, block, |graph, param| graph[param].kind == Kind::Param);
    }
    graph.settle();
    false
}

/// Removes the parameters of `block` that `keep` refuses, with their arguments.
pub(super) fn retain(graph: &mut Graph, cfg: &Cfg, block: BlockId, keep: impl Fn(&Graph, Value) -> bool) {
    if graph[block].params.iter().all(|param| keep(graph, *param)) {
        return;
    }
    let kept: Vec<bool> = graph[block].params.iter().map(|param| keep(graph, *param)).collect();
    let filter = |values: &mut crate::opt::graph::Values| {
        let mut kept = kept.iter();
        values.retain(|_| kept.next() == Some(&true));
    };
    filter(&mut graph[block].params);
    for from in cfg.sources(block) {
        if let Exit::Jump(_, args) = &mut graph[*from].exit {
            filter(args);
        }
    }
}
