//! Exit test replacement: reduces the end of a `+loop` with a constant step to one addition and one
//! comparison, by computing the final index before the loop.

use super::induction::Induction;
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut changed = false;
    for found in cfg.loops() {
        let Some(induction) = Induction::find(graph, &cfg, &found) else { continue };
        changed |= simplify(graph, &induction).is_some();
    }
    changed
}

fn simplify(graph: &mut Graph, of: &Induction) -> Option<()> {
    let (prim, distance, bound) = of.ending(graph)?;
    let step = of.stride(graph, distance)?;
    let size = step.checked_abs().filter(|size| *size > 0)?;
    // The loop ends when the distance first falls among the `size` values from `window` up.
    let window = match (prim, graph.as_constant(bound)?) {
        (Prim::ULt, bound) if bound == size => 0,
        (Prim::UGe, bound) if bound == -size => bound,
        _ => return None,
    };
    let index = *graph[of.header].params.iter().find(|param| of.stride(graph, **param) == Some(step))?;
    let fewest_trips = if size.count_ones() == 1 { TRIPS_FOR_SHIFT } else { TRIPS_FOR_DIVISION };
    (of.trip_count(graph) >= fewest_trips).then_some(())?;
    let (before, (start, next), first) =
        (of.preheader, of.start_and_next(graph, index)?, of.first(graph, distance));
    let (edge, size) = (graph.int(if step > 0 { window + (size - 1) } else { window }), graph.int(size));
    let (from, to) = if step > 0 { (first, edge) } else { (edge, first) };
    let gap = graph.compute(before, Prim::Sub, to, from);
    let (repeats, step) = (graph.compute(before, Prim::UDiv, gap, size), graph.int(step));
    let travelled = graph.compute(before, Prim::Mul, repeats, step);
    let last = graph.compute(before, Prim::Add, start, travelled);
    let end = graph.compute(before, Prim::Add, last, step);
    // The new test needs the next index, which may so far be computed only in the latch.
    let body = &mut graph[of.latch].body;
    if let Some(at) = body.iter().position(|value| *value == next) {
        body.remove(at);
        graph[of.test].body.push(next);
    }
    let flag = graph.compute(of.test, Prim::Eq, next, end);
    graph[of.test].exit = Exit::Branch { flag, nonzero: of.exit, zero: of.latch, counted: true };
    Some(())
}
