//! Puts a copy of a small counted loop in front of it that does several iterations for each test.
//!
//! The copy runs while more iterations than that are left. So the original always makes the last iteration,
//! and still gives all the values that are used after the loop.

use super::induction::{Induction, LoopCounter};
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let mut changed = false;
    for (found, of) in simple_loops(graph) {
        let nodes: usize = found.blocks.iter().map(|block| graph[*block].body.len() + 1).sum();
        if nodes <= LARGEST_UNROLLED_TWICE {
            let iterations = if nodes <= LARGEST_UNROLLED_FOUR_TIMES { 4 } else { 2 };
            put_in_front(graph, &of, iterations, |graph, start, values| {
                (0..iterations).fold((start, values), |(block, values), _| {
                    copy_iteration(graph, &found, &of, block, &values)
                })
            });
            changed = true;
        }
    }
    changed
}

/// Maps the values of a loop to those of one copy of its body.
type Copies = FxHashMap<Value, Value>;

fn copied(copies: &Copies, value: Value) -> Value {
    copies.get(&value).copied().unwrap_or(value)
}

/// The counted loops of a graph that are hot, with no calls, inner loops or other ways out.
fn simple_loops(graph: &Graph) -> Vec<(Loop, Induction)> {
    let cfg = Cfg::with_dominators(graph);
    let hottest = cfg.order.iter().map(|block| graph[*block].frequency).fold(0.0, f32::max);
    let simple = |found: Loop| {
        let of = Induction::find(graph, &cfg, &found)?;
        let stays = |block: &BlockId| {
            let onward = |to: &BlockId| {
                *to == of.exit
                    || (found.contains(&cfg, *to) && (*block == of.latch || !cfg.is_back_edge(*block, *to)))
            };
            let calls = graph[*block].body.iter().any(|value| matches!(graph[*value].kind, Kind::Call(_)));
            graph[*block].exit.successors().iter().all(onward) && !calls
        };
        let step = of.counter(graph)?.step;
        let worthwhile = of.trip_count(graph) >= FEWEST_UNROLLED_TRIPS
            && graph[of.header].frequency * UNROLL_COLDNESS >= hottest;
        (worthwhile && step != 0 && step.unsigned_abs() < 1 << 32 && found.blocks.iter().all(stays))
            .then_some((found, of))
    };
    cfg.loops().into_iter().filter_map(simple).take(MOST_UNROLLED_LOOPS).collect()
}

/// Adds a loop that runs while the original has more than `iterations` left.
/// `body` is given its first block and the values of the header's parameters, and gives its last and their next values.
fn put_in_front(
    graph: &mut Graph,
    of: &Induction,
    iterations: Cell,
    body: impl FnOnce(&mut Graph, BlockId, Values) -> (BlockId, Values),
) {
    let Some(LoopCounter { counter, step, limit }) = of.counter(graph) else { return };
    let (params, starts) =
        (graph[of.header].params.clone(), Values::from_slice(graph[of.preheader].exit.args()));
    let at = params.iter().position(|param| *param == counter).unwrap_or(0);
    let (outer, inner) = (graph[of.preheader].frequency, graph[of.header].frequency / iterations as f32);
    let [enter, skip, header, again, leave, rest] =
        [outer, outer / 2.0, inner, inner, outer, outer].map(|frequency| graph.new_block(frequency));
    let parameters = |graph: &mut Graph, block| {
        params.iter().map(|param| graph.new_param(block, graph[*param].class)).collect::<Values>()
    };
    let (values, remaining) = (parameters(graph, header), parameters(graph, rest));
    // The counter must move towards the limit without wrapping round for the copy's cheaper test to be right.
    let (towards, stretch) = (if step > 0 { Prim::Lt } else { Prim::Gt }, graph.int(step * iterations));
    let stop = graph.compute(of.preheader, Prim::Sub, limit, stretch);
    let [sane, enough] =
        [(stop, limit), (starts[at], stop)].map(|(a, b)| graph.compute(of.preheader, towards, a, b));
    let flag = graph.compute(of.preheader, Prim::And, enough, sane);
    graph[of.preheader].exit = Exit::Branch { flag, nonzero: enter, zero: skip, counted: false };
    graph[enter].exit = Exit::Jump(header, starts.clone());
    graph[skip].exit = Exit::Jump(rest, starts);
    let (last, next) = body(graph, header, values);
    let flag = graph.compute(last, towards, next[at], stop);
    graph[last].exit = Exit::Branch { flag, nonzero: again, zero: leave, counted: false };
    graph[again].exit = Exit::Jump(header, next.clone());
    graph[leave].exit = Exit::Jump(rest, next);
    graph[rest].exit = Exit::Jump(of.header, remaining);
    for block in [of.header, of.latch] {
        graph[block].frequency = outer * 2.0;
    }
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
