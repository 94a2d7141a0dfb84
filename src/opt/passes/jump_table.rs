//! Turns a chain of comparisons of one value with constants, as `case` makes, into a jump table.

use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let (mut absorbed, mut changed) = (vec![false; graph.blocks.len()], false);
    for block in Cfg::new(graph).order {
        changed |= !absorbed[block.index()] && convert(graph, block, &mut absorbed).is_some();
    }
    changed
}

/// A branch on whether `value` equals `key`.
struct Case {
    value: Value,
    key: Cell,
    equal: BlockId,
    other: BlockId,
}

fn test(graph: &Graph, block: BlockId) -> Option<Case> {
    let Exit::Branch { flag, nonzero, zero, counted: false } = graph[block].exit else { return None };
    Some(match (graph.with_constant(flag, Prim::Eq), graph.with_constant(flag, Prim::Ne)) {
        (Some((value, key)), _) => Case { value, key, equal: nonzero, other: zero },
        (_, Some((value, key))) => Case { value, key, equal: zero, other: nonzero },
        _ => Case { value: flag, key: 0, equal: zero, other: nonzero },
    })
}

fn convert(graph: &mut Graph, first: BlockId, absorbed: &mut [bool]) -> Option<()> {
    let Case { value, key, equal, other: mut default } = test(graph, first)?;
    let (mut cases, mut chain, mut tests) = (vec![(key, equal)], Vec::new(), graph[first].frequency);
    let (mut least, mut most) = (key, key);
    while let Some(Case { value: same, key, equal, other: next }) = test(graph, default)
        && same == value
        && graph[default].body.iter().all(|node| graph[default].exit.args() == [*node])
        && most.max(key).abs_diff(least.min(key)) <= ENTRIES_PER_CASE * (cases.len() as u64 + 8)
        && (key < least || key > most || cases.iter().all(|case| case.0 != key))
    {
        (least, most) = (least.min(key), most.max(key));
        tests += graph[default].frequency;
        cases.push((key, equal));
        chain.push(default);
        default = next;
    }
    chain.iter().for_each(|block| absorbed[block.index()] = true);
    // Estimated frequencies halve at each test, which says nothing, so a long chain is always converted.
    let has_few_tests = tests < graph[first].frequency * FEWEST_TESTS;
    if cases.len() < FEWEST_CASES || (cases.len() < MANY_CASES && has_few_tests) {
        return None;
    }
    for block in chain {
        let mut flags = std::mem::take(&mut graph[block].body);
        graph[first].body.append(&mut flags);
    }
    graph[first].exit = Exit::Switch { value, cases, default };
    Some(())
}
