//! Dead code elimination (DCE): removes the nodes and parameters whose values nothing needs.

use crate::opt::prelude::*;

/// Which values are needed. A call of the word itself needs only its arguments from `own_args` on.
fn needed(graph: &Graph, cfg: &Cfg, context: &PassContext, own_args: usize) -> Vec<bool> {
    let keeps_calls = !context.passes.has(Pass::DeadCode);
    let is_root = |value: Value| {
        !graph.is_removable(value, context.program)
            || (keeps_calls && matches!(graph[value].kind, Kind::Call(_)))
    };
    graph.live_values(cfg, is_root, own_args)
}

fn remove(graph: &mut Graph, cfg: &Cfg, needed: &[bool]) {
    for &block in &cfg.order {
        let mut body = std::mem::take(&mut graph[block].body);
        // A call keeps all its results, so that they stay in step with its convention.
        body.retain(|value| match graph[*value].kind {
            Kind::Result(_) => needed[graph[*value].args[0].index()],
            _ => needed[value.index()],
        });
        graph[block].body = body;
        if block != Graph::ENTRY {
            graph.retain_params(cfg, block, |_, param| needed[param.index()]);
        }
    }
}

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) {
    let cfg = Cfg::new(graph);
    remove(graph, &cfg, &needed(graph, &cfg, context, 0));
}

/// Takes the stack pointer out of the convention of a word that only passes it on to itself.
pub(crate) fn drop_stack_pointer(graph: &mut Graph, context: &mut PassContext) {
    let sees_stacks = analysis::effects(context.program, &graph.def).side.sees_stacks();
    if !graph.convention.exact || graph.uses_floats || sees_stacks {
        return;
    }
    let cfg = Cfg::new(graph);
    let needed = needed(graph, &cfg, context, 1);
    if needed[graph[Graph::ENTRY].params[0].index()] {
        return;
    }
    graph.convention.takes_sp = false;
    graph[Graph::ENTRY].params.remove(0);
    for node in &mut graph.nodes {
        if let Kind::Call(call) = &mut node.kind
            && call.target == Callee::Direct(graph.def.id)
        {
            call.convention = graph.convention;
            node.args.remove(0);
        }
    }
    remove(graph, &cfg, &needed);
}
