//! Chooses the blocks that go out of line, so that the hot path runs straight through, and the place
//! of the code in its cache lines, so that hot loops span as few as they can.

use crate::opt::graph::{Cfg, Graph};
use std::ops::Range;

/// An arm that is taken less often than this is out of line.
const RARE: f32 = 0.06;
const LINE: usize = 64;
/// Constants in the code need this alignment.
const STEP: usize = 16;

pub(super) struct BlockLayout {
    pub(super) cold: Vec<bool>,
    /// For each block, the innermost loop that it is in, as a place in `loop_frequencies`.
    pub(super) loops: Vec<Option<usize>>,
    pub(super) loop_frequencies: Vec<f32>,
}

impl BlockLayout {
    pub(super) fn new(graph: &Graph, cfg: &Cfg) -> BlockLayout {
        let (mut loops, mut loop_frequencies) = (vec![None; graph.blocks.len()], Vec::new());
        for found in cfg.loops() {
            for block in &found.blocks {
                loops[block.index()].get_or_insert(loop_frequencies.len());
            }
            loop_frequencies.push(graph[found.header].frequency);
        }
        let mut cold = vec![false; graph.blocks.len()];
        for &block in &cfg.order[1..] {
            cold[block.index()] = cfg.entries(block).all(|from| {
                // Leaving a loop is rare too, but what follows is not.
                let rare = graph[block].frequency < graph[from].frequency * RARE
                    && loops[from.index()] == loops[block.index()];
                cold[from.index()] || rare || graph[block].frequency == 0.0
            });
        }
        BlockLayout { cold, loops, loop_frequencies }
    }
}

/// How far into a cache line the code should start, given the offsets and frequency of its loops.
pub(super) fn best_start(loops: &[(Range<usize>, f32)]) -> usize {
    let cost = |start: &usize| -> f32 {
        let lines = |code: &Range<usize>| (start + code.end).div_ceil(LINE) - (start + code.start) / LINE;
        let with_code = loops.iter().filter(|(code, _)| !code.is_empty());
        with_code.map(|(code, frequency)| lines(code) as f32 * frequency).sum()
    };
    (0..LINE).step_by(STEP).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0)
}
