//! What unrolling and vectorisation share: finding simple counted loops, and putting a faster loop before one.

use super::induction::{Induction, LoopCounter};
use crate::opt::prelude::*;

/// Maps the values of a loop to those of one copy of its body.
pub(super) type Copies = FxHashMap<Value, Value>;

pub(super) fn copied(copies: &Copies, value: Value) -> Value {
    copies.get(&value).copied().unwrap_or(value)
}

/// The counted loops of a graph that are hot, with no calls, inner loops or other ways out.
pub(super) fn simple_loops(graph: &Graph) -> Vec<(Loop, Induction)> {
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

/// Adds a loop that runs while the original has more than `iterations` left, if `allowed` is not zero.
/// `body` is given its first block and the values of the header's parameters, and gives its last and their next values.
pub(super) fn put_in_front(
    graph: &mut Graph,
    of: &Induction,
    iterations: Cell,
    allowed: Option<Value>,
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
    let both = |all, more| graph.compute(of.preheader, Prim::And, all, more);
    let flag = [sane].into_iter().chain(allowed).fold(enough, both);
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
