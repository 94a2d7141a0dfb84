//! Removes the nodes and parameters whose values nothing needs.

use super::{Setting, params};
use crate::opt::graph::{Cfg, Exit, Graph, Kind, Target, Value};

/// Which values are needed. A call of the word itself needs only its arguments from `own_args` on.
fn needed(graph: &Graph, cfg: &Cfg, setting: Setting, own_args: usize) -> Vec<bool> {
    let mut homes = vec![None; graph.nodes.len()];
    let mut waiting: Vec<Value> = Vec::new();
    let removes_calls = setting.switches.on("annihilate");
    for &id in &cfg.order {
        let block = &graph[id];
        block.params.iter().enumerate().for_each(|(at, param)| homes[param.index()] = Some((id, at)));
        let stays = |value: &&Value| {
            !graph.is_removable(**value, setting.program)
                || (!removes_calls && matches!(graph[**value].kind, Kind::Call(_)))
        };
        waiting.extend(block.body.iter().filter(stays));
        if !matches!(block.exit, Exit::Jump(..)) {
            waiting.extend(block.exit.args());
        }
    }
    let mut needed = vec![false; graph.nodes.len()];
    while let Some(value) = waiting.pop() {
        if std::mem::replace(&mut needed[value.index()], true) {
            continue;
        }
        match (homes[value.index()], graph[value].kind) {
            (Some((block, at)), _) => {
                waiting.extend(cfg.sources(block).iter().map(|from| graph[*from].exit.args()[at]))
            }
            (_, Kind::Call(call)) if call.target == Target::Direct(graph.def.id) => {
                waiting.extend(&graph[value].args[own_args..])
            }
            _ => waiting.extend(&graph[value].args),
        }
    }
    needed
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
            params::retain(graph, cfg, block, |_, param| needed[param.index()]);
        }
    }
}

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cfg = Cfg::new(graph);
    remove(graph, &cfg, &needed(graph, &cfg, setting, 0));
    false
}

/// Takes the stack pointer out of the convention of a word that only passes it on to itself.
pub(super) fn drop_stack_pointer(graph: &mut Graph, setting: Setting) {
    let sees_stacks = crate::analysis::effects(setting.program, &graph.def).side.sees_stacks();
    if !graph.convention.exact || graph.uses_floats || sees_stacks {
        return;
    }
    let cfg = Cfg::new(graph);
    let needed = needed(graph, &cfg, setting, 1);
    if needed[graph[Graph::ENTRY].params[0].index()] {
        return;
    }
    graph.convention.takes_sp = false;
    graph[Graph::ENTRY].params.remove(0);
    for node in &mut graph.nodes {
        if let Kind::Call(call) = &mut node.kind
            && call.target == Target::Direct(graph.def.id)
        {
            call.convention = graph.convention;
            node.args.remove(0);
        }
    }
    remove(graph, &cfg, &needed);
}
