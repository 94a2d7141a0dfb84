//! Turns a chain of comparisons of one value with constants, as `case` makes, into a jump table.

use super::Setting;
use crate::code::{BlockId, Cell, Prim};
use crate::opt::graph::{Cfg, Exit, Graph, Value};

/// A table pays when a run makes this many comparisons on average.
const FEWEST_TESTS: f32 = 3.0;
/// The most table entries for each case.
const SPARSEST: u64 = 16;

pub(super) fn run(graph: &mut Graph, _: Setting) -> bool {
    let (mut absorbed, mut changed) = (vec![false; graph.blocks.len()], false);
    for block in Cfg::new(graph).order {
        changed |= !absorbed[block.index()] && convert(graph, block, &mut absorbed).is_some();
    }
    changed
}

/// The value and constant that a block's branch compares, and where it goes if they are equal and if not.
fn test(graph: &Graph, block: BlockId) -> Option<(Value, Cell, BlockId, BlockId)> {
    let Exit::Branch { flag, nonzero, zero, counted: false } = graph[block].exit else { return None };
    Some(match (graph.with_constant(flag, Prim::Eq), graph.with_constant(flag, Prim::Ne)) {
        (Some((value, key)), _) => (value, key, nonzero, zero),
        (_, Some((value, key))) => (value, key, zero, nonzero),
        _ => (flag, 0, zero, nonzero),
    })
}

fn convert(graph: &mut Graph, first: BlockId, absorbed: &mut [bool]) -> Option<()> {
    let (value, key, equal, mut default) = test(graph, first)?;
    let (mut cases, mut chain, mut tests) = (vec![(key, equal)], Vec::new(), graph[first].heat);
    let (mut least, mut most) = (key, key);
    while let Some((same, key, equal, next)) = test(graph, default)
        && same == value
        && graph[default].body.iter().all(|node| graph[default].exit.args() == [*node])
        && most.max(key).abs_diff(least.min(key)) <= SPARSEST * (cases.len() as u64 + 8)
        && (key < least || key > most || cases.iter().all(|case| case.0 != key))
    {
        (least, most) = (least.min(key), most.max(key));
        tests += graph[default].heat;
        cases.push((key, equal));
        chain.push(default);
        default = next;
    }
    chain.iter().for_each(|block| absorbed[block.index()] = true);
    // Guessed heat halves at each test, which says nothing; a long chain pays whatever the heat.
    if cases.len() < 5 || (cases.len() < 8 && tests < graph[first].heat * FEWEST_TESTS) {
        return None;
    }
    for block in chain {
        let mut flags = std::mem::take(&mut graph[block].body);
        graph[first].body.append(&mut flags);
    }
    graph[first].exit = Exit::Switch { value, cases, default };
    Some(())
}
