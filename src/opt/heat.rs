//! How often each block of a flow runs, for each run of its word.

use crate::code::{End, Flow};

/// The rounds that a loop is taken to make when nothing has been measured.
const ROUNDS: f32 = 8.0;

pub(super) fn measure(flow: &mut Flow, counts: &[u64]) {
    let runs = counts[0].max(1) as f32;
    flow.blocks.iter_mut().zip(counts).for_each(|(block, count)| block.heat = *count as f32 / runs);
    flow.blocks[0].heat = 1.0;
}

/// Branches go each way equally often, except to a throw or out of a loop.
pub(super) fn guess(flow: &mut Flow) {
    let loop_ends = flow.loop_ends();
    let mut fails = vec![false; flow.blocks.len()];
    for id in flow.ids().rev() {
        let successors = flow[id].end.successors();
        fails[id.index()] =
            flow[id].end != End::Exit && successors.iter().all(|to| *to > id && fails[to.index()]);
    }
    let mut heats = vec![0.0f32; flow.blocks.len()];
    let mut open_loops = Vec::new();
    heats[0] = 1.0;
    for id in flow.ids() {
        open_loops.retain(|end| *end >= id);
        let mut heat = heats[id.index()];
        if let Some(end) = loop_ends[id.index()] {
            // A loop that is entered in its middle has no heat from above.
            heat = (heat.max(f32::from(!fails[id.index()]) / 64.0) * ROUNDS).min(1e9);
            open_loops.push(end);
        }
        flow[id].heat = heat;
        let weight = |to: &crate::code::BlockId| match open_loops.last() {
            _ if fails[to.index()] && !fails[id.index()] => 0.0,
            Some(end) if to > end => 1.0 / (ROUNDS - 1.0),
            _ => 1.0,
        };
        let successors = flow[id].end.successors();
        let total: f32 = successors.iter().map(weight).sum();
        for to in successors.iter().filter(|to| **to > id && weight(to) > 0.0 && heat > 0.0) {
            heats[to.index()] += (heat * weight(to) / total).max(1e-3);
        }
    }
}
