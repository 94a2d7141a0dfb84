//! Joins blocks that always run together, skips empty ones, and drops branches that decide nothing.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let cfg = Cfg::new(graph);
    let mut changed = false;
    for &block in cfg.order.iter().rev() {
        changed |= skip_empty(graph, &cfg, block);
        if let Exit::Branch { nonzero, zero, .. } = graph[block].exit
            && [nonzero, zero].iter().all(|arm| graph[*arm].body.is_empty())
            && graph[nonzero].exit == graph[zero].exit
            && graph[zero].exit.successors().len() < 2
        {
            graph[block].exit = graph[zero].exit.clone();
            changed = true;
        }
    }
    let cfg = if changed { Cfg::new(graph) } else { cfg };
    for &block in &cfg.order {
        while let Exit::Jump(to, args) = graph[block].exit.clone()
            && to != block
            && cfg.predecessors(to).len() == 1
        {
            for (param, arg) in std::mem::take(&mut graph[to].params).into_iter().zip(args) {
                graph.replace(param, arg);
                changed = true;
            }
            let mut body = std::mem::take(&mut graph[to].body);
            graph[block].body.append(&mut body);
            graph[block].exit = std::mem::replace(&mut graph[to].exit, Exit::Unreachable);
        }
    }
    if changed {
        graph.apply_replacements();
    }
    changed
}

/// Lets a jump to a block that only returns, or only jumps forward, do that itself.
fn skip_empty(graph: &mut Graph, cfg: &Cfg, block: BlockId) -> bool {
    let Exit::Jump(to, args) = graph[block].exit.clone() else { return false };
    let next = &graph[to];
    let skips = match next.exit {
        Exit::Return(_) => true,
        // Parameters may be used further on, and a loop keeps its one preheader.
        Exit::Jump(after, _) => next.params.is_empty() && cfg.latches(after).next().is_none(),
        _ => false,
    };
    if !skips || !next.body.is_empty() || cfg.is_back_edge(block, to) {
        return false;
    }
    let mut exit = next.exit.clone();
    for arg in exit.args_mut() {
        *arg = next.params.iter().position(|param| param == arg).map_or(*arg, |at| args[at]);
    }
    graph[block].exit = exit;
    true
}
