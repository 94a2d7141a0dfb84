//! Makes each step of a loop's counter or pointer the last thing in its iteration.
//!
//! The old value is then dead when the new one is made, so both can have one register, and the edge
//! that closes the loop needs no moves.

use super::induction::Induction;
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut changed = false;
    for found in cfg.loops() {
        let Some(of) = Induction::find(graph, &cfg, &found) else { continue };
        // In C, a loop that tests first stays so, and its steps belong after its body.
        if !context.driver.is_jit() && !graph[of.latch].body.is_empty() {
            continue;
        }
        let mut steps = Vec::new();
        for (at, param) in graph[of.header].params.clone().into_iter().enumerate() {
            let early = graph[of.latch].exit.args()[at];
            if let Some((Prim::Add, _, step)) =
                graph.as_binary(early).filter(|sum| sum.1 == param && graph.as_constant(sum.2).is_some())
            {
                let late = graph.compute(of.test, Prim::Add, param, step);
                graph[of.latch].exit.args_mut()[at] = late;
                steps.push((early, late));
            }
        }
        let renewed = |value| steps.iter().find(|step| step.0 == value).map_or(value, |step| step.1);
        let test = graph[of.flag].clone();
        let flag = match test.kind {
            Kind::Pure(_) if test.args.iter().any(|arg| renewed(*arg) != *arg) => {
                let args: Vec<_> = test.args.iter().map(|arg| renewed(*arg)).collect();
                graph.append(of.test, test.kind, &args, test.class, test.origin)
            }
            _ => renewed(of.flag),
        };
        graph[of.test].exit.args_mut()[0] = flag;
        if let Exit::Jump(_, args) = &mut graph[of.exit].exit {
            args.iter_mut().for_each(|arg| *arg = renewed(*arg));
        }
        changed |= !steps.is_empty();
    }
    changed
}
