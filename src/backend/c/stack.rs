//! Removes the stack in memory from the functions that can do without.
//!
//! Before a call that may throw, the optimiser stores the caller's items, since `catch` shows them.
//! With the whole program at hand, it is known which functions never run under a `catch`.

use super::reach::Reach;
use crate::code::{Cell, DefId, Origin, Prim, Program, RegClass, SideEffects};
use crate::opt::graph::{CallInfo, Callee, Cfg, Exit, Graph, Kind, Node, Value};
use crate::opt::remove_trivial_params;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// A function that reloads more items than this keeps them in memory.
const MOST_SLOTS: usize = 64;

/// The graphs of the reached words, in the order of `Reach::functions`, without the stores that nothing can see.
pub(super) fn pruned(program: &Program, reach: &Reach) -> Vec<Graph> {
    let mut graphs: Vec<Graph> = reach.functions().into_iter().cloned().collect();
    let mut callers: FxHashMap<DefId, Vec<DefId>> = FxHashMap::default();
    for graph in &graphs {
        let callees = nodes(graph).into_iter().filter_map(|value| direct_callee(graph, value));
        callees.for_each(|callee| callers.entry(callee).or_default().push(graph.def.id));
    }
    let with_callers = |mut waiting: Vec<DefId>| {
        let mut found = FxHashSet::default();
        while let Some(id) = waiting.pop() {
            waiting.extend(callers.get(&id).filter(|_| !found.contains(&id)).into_iter().flatten());
            found.insert(id);
        }
        found
    };
    let plain: Vec<Option<Graph>> = graphs.iter().map(|graph| without_reloads(graph, program)).collect();
    let readers = graphs.iter().zip(&plain).filter(|pair| pair.1.is_none()).map(|pair| pair.0.def.id);
    let readers = with_callers(readers.collect());
    for (graph, plain) in graphs.iter_mut().zip(plain) {
        if let Some(plain) = plain.filter(|_| !readers.contains(&graph.def.id)) {
            *graph = plain;
        }
    }
    let is_seen = |graph: &Graph| readers.contains(&graph.def.id) || reach.is_caught(graph.def.id);
    let stores = |graph: &&Graph| {
        let pointers = pointers(graph);
        readers.contains(&graph.def.id)
            || is_seen(graph) && nodes(graph).into_iter().any(|value| is_spill(graph, &pointers, value))
    };
    let users = with_callers(graphs.iter().filter(stores).map(|graph| graph.def.id).collect());
    for graph in &mut graphs {
        let (pointers, keeps_spills) = (pointers(graph), is_seen(graph));
        for value in nodes(graph) {
            let is_free = direct_callee(graph, value).is_some_and(|callee| !users.contains(&callee));
            let node = &mut graph[value];
            if let Kind::Call(CallInfo { convention, .. }) = &mut node.kind
                && is_free
                && std::mem::take(&mut convention.takes_sp)
            {
                node.args.remove(0);
            }
        }
        remove_unused(graph, program, |graph, value| !keeps_spills && is_spill(graph, &pointers, value));
        if !users.contains(&graph.def.id) && std::mem::take(&mut graph.convention.takes_sp) {
            graph[Graph::ENTRY].params.remove(0);
        }
    }
    graphs
}

fn nodes(graph: &Graph) -> Vec<Value> {
    Cfg::new(graph).order.into_iter().flat_map(|block| &graph[block].body).copied().collect()
}

fn direct_callee(graph: &Graph, value: Value) -> Option<DefId> {
    match graph[value].kind {
        Kind::Call(CallInfo { target: Callee::Direct(id), .. }) => Some(id),
        _ => None,
    }
}

/// The stack pointer that a function is given, and the values at fixed distances from it, with those distances.
type Pointers = FxHashMap<Value, Cell>;

fn pointers(graph: &Graph) -> Pointers {
    let given = graph[Graph::ENTRY].params.first().filter(|_| graph.convention.takes_sp);
    let mut pointers: Pointers = given.into_iter().map(|sp| (*sp, 0)).collect();
    for value in nodes(graph) {
        if let Some((base, addend)) = graph.with_constant(value, Prim::Add)
            && let Some(distance) = pointers.get(&base)
        {
            pointers.insert(value, distance.wrapping_add(addend));
        }
    }
    pointers
}

fn is_spill(graph: &Graph, pointers: &Pointers, value: Value) -> bool {
    matches!(graph[value].kind, Kind::Spill(_)) && pointers.contains_key(&graph[value].args[1])
}

/// Whether a function does more with its stack pointer than store and reload items, and pass it to other functions.
fn exposes_stack(graph: &Graph, pointers: &Pointers) -> bool {
    let has_pointer = |args: &[Value]| args.iter().any(|arg| pointers.contains_key(arg));
    let reads = |value: Value| {
        let args = &graph[value].args;
        match graph[value].kind {
            Kind::Fence => true,
            Kind::Reload(_) => false,
            Kind::Spill(_) => has_pointer(&args[..1]),
            Kind::Call(call) if !call.convention.exact || call.side.has_any(SideEffects::STACKS) => true,
            Kind::Call(CallInfo { target: Callee::Direct(_), convention, .. }) => {
                has_pointer(&args[convention.takes_sp.into()..])
            }
            _ => !pointers.contains_key(&value) && has_pointer(args),
        }
    };
    !graph.convention.exact
        || nodes(graph).into_iter().any(reads)
        || Cfg::new(graph).order.into_iter().any(|block| has_pointer(graph[block].exit.args()))
}

/// The function with each reload replaced by the value that it has stored there, if it needs nothing else of
/// the stack. That is right as long as no function that it calls does.
fn without_reloads(graph: &Graph, program: &Program) -> Option<Graph> {
    let pointers = pointers(graph);
    let slot = |node: &Node| match node.kind {
        Kind::Reload(offset) | Kind::Spill(offset) => {
            Some(pointers.get(node.args.last()?)?.wrapping_add(offset.into()))
        }
        _ => None,
    };
    let reloads = nodes(graph).into_iter().filter(|value| matches!(graph[*value].kind, Kind::Reload(_)));
    let slots = reloads.filter_map(|value| slot(&graph[value])).unique().collect_vec();
    let mut graph = (!exposes_stack(graph, &pointers) && slots.len() <= MOST_SLOTS).then(|| graph.clone())?;
    if slots.is_empty() {
        return Some(graph);
    }
    let (cfg, unknown) =
        (Cfg::new(&graph), graph.new_node(Kind::Param, &[], RegClass::Int, Origin::default()));
    // Each block where paths meet gets a parameter for each slot.
    let mut at_end: Vec<Vec<Value>> = vec![Vec::new(); graph.blocks.len()];
    for &block in &cfg.order {
        let mut held = match cfg.predecessors(block) {
            [] => vec![unknown; slots.len()],
            [only] => at_end[only.index()].clone(),
            _ => slots.iter().map(|_| graph.new_param(block, RegClass::Int)).collect(),
        };
        for value in graph[block].body.clone() {
            let at = slot(&graph[value]).and_then(|slot| slots.iter().position(|other| *other == slot));
            match (graph[value].kind, at) {
                (Kind::Spill(_), Some(at)) => held[at] = graph[value].args[0],
                (_, Some(at)) => graph.replace(value, held[at]),
                _ => {}
            }
        }
        if matches!(graph[block].exit, Exit::Jump(to, _) if cfg.predecessors(to).len() > 1) {
            held.iter().for_each(|value| graph.add_jump_arg(block, *value));
        }
        at_end[block.index()] = held;
    }
    graph.apply_replacements();
    remove_trivial_params(&mut graph);
    remove_unused(&mut graph, program, |_, _| false);
    let is_whole = cfg.order.iter().all(|block| graph.used_in(*block).all(|value| value != unknown));
    is_whole.then_some(graph)
}

/// Removes the nodes that are `unwanted`, and all that only they needed.
pub(super) fn remove_unused(graph: &mut Graph, program: &Program, unwanted: impl Fn(&Graph, Value) -> bool) {
    let cfg = Cfg::new(graph);
    let stays = |value: Value| match graph[value].kind {
        Kind::Call(_) | Kind::Result(_) => true,
        _ => !graph.is_removable(value, program) && !unwanted(graph, value),
    };
    let live = graph.live_values(&cfg, stays, 0);
    for &block in &cfg.order {
        graph[block].body.retain(|value| live[value.index()]);
        if block != Graph::ENTRY {
            graph.retain_params(&cfg, block, |_, param| live[param.index()]);
        }
    }
}
