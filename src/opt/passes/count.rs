//! Reduces the end of a `+loop` with a constant step to one addition and one comparison, by working
//! out before the loop where the index will stop.

use super::Setting;
use super::induction::Induction;
use crate::code::Prim;
use crate::opt::graph::{Cfg, Exit, Graph};

pub(super) fn run(graph: &mut Graph, _: Setting) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut changed = false;
    for found in cfg.loops() {
        changed |=
            Induction::find(graph, &cfg, &found).and_then(|induction| simplify(graph, &induction)).is_some();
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
    if of.rounds(graph) < if size.count_ones() == 1 { 1.5 } else { 4.0 } {
        return None;
    }
    let (before, (start, next), first) = (of.preheader, of.sources(graph, index)?, of.first(graph, distance));
    let (edge, size) = (graph.int(if step > 0 { window + (size - 1) } else { window }), graph.int(size));
    let (from, to) = if step > 0 { (first, edge) } else { (edge, first) };
    let gap = graph.compute(before, Prim::Sub, to, from);
    let (repeats, step) = (graph.compute(before, Prim::UDiv, gap, size), graph.int(step));
    let travelled = graph.compute(before, Prim::Mul, repeats, step);
    let last = graph.compute(before, Prim::Add, start, travelled);
    let end = graph.compute(before, Prim::Add, last, step);
    // The step may have been left to the arm that jumps back.
    let body = &mut graph[of.latch].body;
    if let Some(at) = body.iter().position(|value| *value == next) {
        body.remove(at);
        graph[of.test].body.push(next);
    }
    let flag = graph.compute(of.test, Prim::Eq, next, end);
    graph[of.test].exit = Exit::Branch { flag, nonzero: of.exit, zero: of.latch, counted: true };
    Some(())
}
