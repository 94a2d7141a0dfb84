//! Puts a copy of a small counted loop in front of it that does several iterations for each test.
//!
//! The copy runs while more iterations than that are left. So the original always makes the last iteration,
//! and still gives all the values that are used after the loop.

use super::counted_loop::{Copies, copied, put_in_front, simple_loops};
use super::induction::Induction;
use super::vectorise;
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let mut changed = false;
    for (found, of) in simple_loops(graph) {
        let nodes: usize = found.blocks.iter().map(|block| graph[*block].body.len() + 1).sum();
        let has_better = context.passes.has(Pass::Vectorise) && vectorise::plan(graph, &found, &of).is_some();
        if nodes <= LARGEST_UNROLLED_TWICE && !has_better {
            let iterations = if nodes <= LARGEST_UNROLLED_FOUR_TIMES { 4 } else { 2 };
            put_in_front(graph, &of, iterations, None, |graph, start, values| {
                (0..iterations).fold((start, values), |(block, values), _| {
                    copy_iteration(graph, &found, &of, block, &values)
                })
            });
            changed = true;
        }
    }
    changed
}

/// Appends one iteration to `start`, and gives the block in which it ends and the next values of the parameters.
fn copy_iteration(
    graph: &mut Graph,
    found: &Loop,
    of: &Induction,
    start: BlockId,
    values: &[Value],
) -> (BlockId, Values) {
    let mut copies: Copies = graph[of.header].params.iter().copied().zip(values.iter().copied()).collect();
    let share = graph[start].frequency / graph[of.header].frequency;
    let place = |graph: &mut Graph, old: BlockId| {
        if old == of.header { start } else { graph.new_block(graph[old].frequency * share) }
    };
    let places: FxHashMap<BlockId, BlockId> =
        found.blocks.iter().map(|old| (*old, place(graph, *old))).collect();
    for old in &found.blocks {
        let (block, new) = (graph[*old].clone(), places[old]);
        for param in block.params.into_iter().filter(|_| *old != of.header) {
            copies.insert(param, graph.new_param(new, graph[param].class));
        }
        for value in block.body {
            let node = graph[value].clone();
            let args: Values = node.args.iter().map(|arg| copied(&copies, *arg)).collect();
            copies.insert(value, graph.append(new, node.kind, &args, node.class, node.origin));
        }
        let mut exit = if *old == of.test { Exit::Jump(of.latch, Values::new()) } else { block.exit };
        exit.args_mut().iter_mut().for_each(|arg| *arg = copied(&copies, *arg));
        exit.retarget(|to| places[&to]);
        graph[new].exit = exit;
    }
    let end = places[&of.latch];
    (end, Values::from_slice(graph[end].exit.args()))
}
