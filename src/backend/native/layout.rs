//! Chooses the blocks that go out of line, so that the hot path runs straight through.

use crate::opt::graph::{Cfg, Graph};

/// An arm that is taken less often than this is out of line.
const RARE: f32 = 0.06;

pub(super) fn cold_blocks(graph: &Graph, cfg: &Cfg) -> Vec<bool> {
    let mut innermost = vec![None; graph.blocks.len()];
    for found in cfg.loops() {
        found.blocks.iter().for_each(|block| _ = innermost[block.index()].get_or_insert(found.header));
    }
    let mut cold = vec![false; graph.blocks.len()];
    for &block in &cfg.order[1..] {
        let mut sources = cfg.sources(block).iter().filter(|from| !cfg.goes_back(**from, block));
        cold[block.index()] = sources.all(|from| {
            // Leaving a loop is rare too, but what follows is not.
            let rare = graph[block].heat < graph[*from].heat * RARE
                && innermost[from.index()] == innermost[block.index()];
            cold[from.index()] || rare || graph[block].heat == 0.0
        });
    }
    cold
}
