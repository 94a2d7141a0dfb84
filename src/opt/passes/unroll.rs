//! Puts a copy of a small counted loop in front of it that does several rounds for each test.
//!
//! The copy runs while more rounds than that are left. So the original always makes the last round,
//! and still gives all the values that are used after the loop.

use super::induction::Induction;
use super::{Setting, vectorise};
use crate::code::{BlockId, Cell, Prim};
use crate::opt::graph::{Cfg, Exit, Graph, Kind, Loop, Value, Values};
use rustc_hash::FxHashMap;

/// The rounds in one copy, and the most nodes that a loop may have for it.
const SIZES: [(Cell, usize); 2] = [(4, 14), (2, 24)];
/// A loop that makes fewer rounds than this is not worth it. A guessed loop just is.
const FEWEST_ROUNDS: f32 = 7.5;

/// From the values of the loop to those of one copy.
pub(super) type Copies = FxHashMap<Value, Value>;

pub(super) fn copied(copies: &Copies, value: Value) -> Value {
    copies.get(&value).copied().unwrap_or(value)
}

/// The counted loops of a graph that are hot, with no calls, inner loops or other ways out.
pub(super) fn simple_loops(graph: &Graph) -> Vec<(Loop, Induction)> {
    let cfg = Cfg::with_dominators(graph);
    let hottest = cfg.order.iter().map(|block| graph[*block].heat).fold(0.0, f32::max);
    let simple = |found: Loop| {
        let of = Induction::find(graph, &cfg, &found)?;
        let stays = |block: &BlockId| {
            let onward = |to: &BlockId| {
                *to == of.exit
                    || (found.contains(&cfg, *to) && (*block == of.latch || !cfg.goes_back(*block, *to)))
            };
            let calls = graph[*block].body.iter().any(|value| matches!(graph[*value].kind, Kind::Call(_)));
            graph[*block].exit.successors().iter().all(onward) && !calls
        };
        let step = of.counter(graph)?.1;
        let worthwhile = of.rounds(graph) >= FEWEST_ROUNDS && graph[of.header].heat * 8.0 >= hottest;
        (worthwhile && step != 0 && step.unsigned_abs() < 1 << 32 && found.blocks.iter().all(stays))
            .then_some((found, of))
    };
    cfg.loops().into_iter().filter_map(simple).take(8).collect()
}

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let mut changed = false;
    for (found, of) in simple_loops(graph).into_iter().filter(|_| setting.tunes_loops) {
        let nodes: usize = found.blocks.iter().map(|block| graph[*block].body.len() + 1).sum();
        let has_better = setting.switches.on("vectorise") && vectorise::plan(graph, &found, &of).is_some();
        if let Some((rounds, _)) = SIZES.into_iter().find(|size| nodes <= size.1 && !has_better) {
            put_in_front(graph, &of, rounds, None, |graph, start, values| {
                (0..rounds).fold((start, values), |(block, values), _| {
                    copy_round(graph, &found, &of, block, &values)
                })
            });
            changed = true;
        }
    }
    // One round may now use what another has fetched or stored, once their addresses are in the same terms.
    if changed && setting.switches.on("memory") {
        super::params::run(graph, setting);
        super::rewrite::run(graph, setting);
        super::memory::run(graph, setting);
    }
    changed
}

/// Adds a loop that runs while the original has more than `rounds` left, if `allowed` is not zero.
/// `body` is given its first block and the values of the header's parameters, and gives its last and their next values.
pub(super) fn put_in_front(
    graph: &mut Graph,
    of: &Induction,
    rounds: Cell,
    allowed: Option<Value>,
    body: impl FnOnce(&mut Graph, BlockId, Values) -> (BlockId, Values),
) {
    let Some((counter, step, limit)) = of.counter(graph) else { return };
    let (params, starts) =
        (graph[of.header].params.clone(), Values::from_slice(graph[of.preheader].exit.args()));
    let at = params.iter().position(|param| *param == counter).unwrap_or(0);
    let (outer, inner) = (graph[of.preheader].heat, graph[of.header].heat / rounds as f32);
    let [enter, skip, header, again, leave, rest] =
        [outer, outer / 2.0, inner, inner, outer, outer].map(|heat| graph.new_block(heat));
    let parameters = |graph: &mut Graph, block| {
        params.iter().map(|param| graph.new_param(block, graph[*param].class)).collect::<Values>()
    };
    let (values, remaining) = (parameters(graph, header), parameters(graph, rest));
    // The counter must move towards the limit without wrapping round for the copy's cheaper test to be right.
    let (towards, stretch) = (if step > 0 { Prim::Lt } else { Prim::Gt }, graph.int(step * rounds));
    let stop = graph.compute(of.preheader, Prim::Sub, limit, stretch);
    let [sane, enough] =
        [(stop, limit), (starts[at], stop)].map(|(a, b)| graph.compute(of.preheader, towards, a, b));
    let flag = [sane]
        .into_iter()
        .chain(allowed)
        .fold(enough, |all, more| graph.compute(of.preheader, Prim::And, all, more));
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
        graph[block].heat = outer * 2.0;
    }
}

/// Appends one round to `start`, and gives the block in which it ends and the next values of the parameters.
fn copy_round(
    graph: &mut Graph,
    found: &Loop,
    of: &Induction,
    start: BlockId,
    values: &[Value],
) -> (BlockId, Values) {
    let mut copies: Copies = graph[of.header].params.iter().copied().zip(values.iter().copied()).collect();
    let share = graph[start].heat / graph[of.header].heat;
    let place = |graph: &mut Graph, old: BlockId| {
        if old == of.header { start } else { graph.new_block(graph[old].heat * share) }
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
