//! Block frequency: how often each block runs, for each run of its word.

use crate::opt::prelude::*;

pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    context.measured = annotate(flow, &context.unit.def, context.driver);
}

/// Decides what frequency counts as hot, and empties the blocks that OSR has cut off.
pub(crate) fn find_hot(flow: &mut Flow, context: &mut PassContext) {
    let (reachable, mut hottest) = (flow.reachable_from(vec![BlockId(0)]), f32::MIN_POSITIVE);
    for (block, is_reachable) in flow.blocks.iter_mut().zip(reachable) {
        match is_reachable {
            true => hottest = hottest.max(block.frequency),
            false => block.steps.clear(),
        }
    }
    context.hot = if context.measured { hottest } else { hottest.min(ESTIMATED_HOT) };
}

/// Fills in the frequencies of `def`'s blocks, and says whether they were measured.
pub(super) fn annotate(flow: &mut Flow, def: &Def, driver: &dyn Driver) -> bool {
    let counts = driver.counts(def).filter(|counts| counts[0] > 0);
    match &counts {
        Some(counts) => measure(flow, counts),
        None => estimate(flow),
    }
    counts.is_some()
}

fn measure(flow: &mut Flow, counts: &[u64]) {
    let runs = counts[0].max(1) as f32;
    flow.blocks.iter_mut().zip(counts).for_each(|(block, count)| block.frequency = *count as f32 / runs);
    flow.blocks[0].frequency = 1.0;
}

/// Estimates frequencies: branches go each way equally often, except to a throw or out of a loop.
fn estimate(flow: &mut Flow) {
    let loop_ends = flow.loop_ends();
    let mut fails = vec![false; flow.blocks.len()];
    for id in flow.ids().rev() {
        let successors = flow[id].end.successors();
        fails[id.index()] =
            flow[id].end != End::Exit && successors.iter().all(|to| *to > id && fails[to.index()]);
    }
    let mut frequencies = vec![0.0f32; flow.blocks.len()];
    let mut open_loops = Vec::new();
    frequencies[0] = 1.0;
    for id in flow.ids() {
        open_loops.retain(|end| *end >= id);
        let mut frequency = frequencies[id.index()];
        if let Some(end) = loop_ends[id.index()] {
            // A loop that is entered in its middle gets no frequency from the blocks before its header.
            frequency = (frequency.max(f32::from(!fails[id.index()]) / 64.0) * ESTIMATED_TRIP_COUNT).min(1e9);
            open_loops.push(end);
        }
        flow[id].frequency = frequency;
        let weight = |to: &BlockId| match open_loops.last() {
            _ if fails[to.index()] && !fails[id.index()] => 0.0,
            Some(end) if to > end => 1.0 / (ESTIMATED_TRIP_COUNT - 1.0),
            _ => 1.0,
        };
        let successors = flow[id].end.successors();
        let total: f32 = successors.iter().map(weight).sum();
        for to in successors.iter().filter(|to| **to > id && weight(to) > 0.0 && frequency > 0.0) {
            frequencies[to.index()] += (frequency * weight(to) / total).max(1e-3);
        }
    }
}
