//! If-conversion: turns a short, unpredictable branch into selects.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let order = Cfg::new(graph).order;
    order.into_iter().rev().fold(false, |changed, block| convert(graph, block).is_some() | changed)
}

fn is_cheap(graph: &Graph, value: Value) -> bool {
    let is_integer = |prim: Prim| prim.inputs()[0] == RegClass::Int && prim.output() == Some(RegClass::Int);
    matches!(graph[value].kind, Kind::Pure(prim) if prim.kind() != PrimKind::Divide && is_integer(prim))
}

/// Collects the block parameters that `value` is computed from; if `fetched`, those in the addresses of its loads.
fn roots(graph: &Graph, value: Value, fetched: bool, depth: u32, found: &mut Values) {
    match graph[value].kind {
        Kind::Param if !fetched => found.push(value),
        Kind::Pure(_) if depth > 0 => {
            graph[value].args.iter().for_each(|arg| roots(graph, *arg, fetched, depth - 1, found))
        }
        Kind::Load(..) if fetched => roots(graph, graph[value].args[0], false, 3, found),
        _ => {}
    }
}

/// Whether `choice` moves an index by what was fetched at that index, as in a heap or a binary search.
/// There a predicted branch starts the next fetch early, and a select would wait for each in turn.
fn steers_search(graph: &Graph, flag: Value, choice: Value) -> bool {
    let (mut indices, mut moved) = (Values::new(), Values::new());
    roots(graph, flag, true, 2, &mut indices);
    roots(graph, choice, false, 2, &mut moved);
    moved.iter().any(|root| indices.contains(root))
}

fn convert(graph: &mut Graph, block: BlockId) -> Option<()> {
    let Exit::Branch { flag, nonzero, zero, counted: false } = graph[block].exit else { return None };
    let (yes, no) = (&graph[nonzero], &graph[zero]);
    let meet = match (&yes.exit, &no.exit) {
        (Exit::Jump(a, _), Exit::Jump(b, _)) => a == b,
        (Exit::Return(_), Exit::Return(_)) => true,
        _ => false,
    };
    let pairs: Vec<(Value, Value)> =
        yes.exit.args().iter().copied().zip(no.exit.args().iter().copied()).collect();
    let differing = || pairs.iter().filter(|pair| pair.0 != pair.1);
    let worthwhile = meet
        && yes.frequency.min(no.frequency) > (yes.frequency + no.frequency) * UNPREDICTABLE_SHARE
        && yes.body.len() + no.body.len() + differing().count() <= MOST_IF_CONVERTED
        && !differing().any(|pair| steers_search(graph, flag, pair.0) || steers_search(graph, flag, pair.1))
        && differing().all(|pair| graph[pair.0].class == RegClass::Int)
        && yes.body.iter().chain(&no.body).all(|value| is_cheap(graph, *value));
    if !worthwhile {
        return None;
    }
    let (mut exit, moved) = (yes.exit.clone(), [&yes.body[..], &no.body[..]].concat());
    graph[block].body.extend(moved);
    let origin = graph[flag].origin;
    for (arg, (a, b)) in exit.args_mut().iter_mut().zip(pairs).filter(|(_, (a, b))| a != b) {
        *arg = graph.append(block, Kind::Pure(Prim::Select), &[a, b, flag], RegClass::Int, origin);
    }
    graph[block].exit = exit;
    Some(())
}
