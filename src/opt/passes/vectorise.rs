//! Does two rounds of a simple loop over arrays of cells or floats at once, in vector registers.
//!
//! Each lane does just what its round would, so results are the same to the bit. The vector loop
//! runs only after a check that no round feeds the next through memory, and that no access can
//! fault. Nothing may rewrite the graph afterwards: the rules do not know of wide nodes.

use super::Setting;
use super::induction::Induction;
use super::unroll::{Copies, copied, put_in_front, simple_loops};
use crate::code::{BlockId, CELL, Cell, Prim, PrimKind, Width};
use crate::opt::graph::{Graph, Kind, Loop, Value, Values};
use rustc_hash::FxHashSet;

const LANES: Cell = 2;
/// Vector operations in each round of the new loop.
const REPEATS: Cell = 2;
const MOST_ACCESSES: usize = 8;

struct Access {
    base: Value,
    offset: i32,
    stores: bool,
}

pub(super) struct Plan {
    /// The nodes that become vector operations.
    wide: FxHashSet<Value>,
    accesses: Vec<Access>,
    /// What each parameter of the header grows by in a round.
    strides: Vec<Cell>,
}

pub(super) fn plan(graph: &Graph, found: &Loop, of: &Induction) -> Option<Plan> {
    if found.blocks.len() != 2 || !graph[of.latch].body.is_empty() {
        return None;
    }
    let strides =
        graph[of.header].params.iter().map(|param| of.stride(graph, *param)).collect::<Option<_>>()?;
    let mut plan = Plan { wide: FxHashSet::default(), accesses: Vec::new(), strides };
    for &value in graph[of.header]
        .body
        .iter()
        .filter(|value| **value != of.flag.0 && of.stride(graph, **value).is_none())
    {
        let args = &graph[value].args[..];
        let inputs = match graph[value].kind {
            Kind::Load(prim, offset) | Kind::Store(prim, offset) => {
                let (PrimKind::Load(Width::U64 | Width::F64) | PrimKind::Store(Width::U64 | Width::F64)) =
                    prim.kind()
                else {
                    return None;
                };
                let (base, stored) =
                    args.split_last().filter(|(base, _)| of.stride(graph, **base) == Some(CELL))?;
                match plan.accesses.iter_mut().find(|access| (access.base, access.offset) == (*base, offset))
                {
                    Some(same) => same.stores |= !stored.is_empty(),
                    None => plan.accesses.push(Access {
                        base: *base,
                        offset: offset.checked_add(64).map(|_| offset)?,
                        stores: !stored.is_empty(),
                    }),
                }
                stored
            }
            Kind::Pure(Prim::Add | Prim::Sub | Prim::And | Prim::Or | Prim::Xor)
            | Kind::Pure(
                Prim::FAdd | Prim::FSub | Prim::FMul | Prim::FDiv | Prim::FNeg | Prim::FAbs | Prim::FSqrt,
            ) => args,
            _ => return None,
        };
        inputs.iter().all(|input| plan.wide.contains(input) || !of.varies(*input)).then_some(())?;
        plan.wide.insert(value);
    }
    (plan.accesses.iter().any(|access| access.stores) && plan.accesses.len() <= MOST_ACCESSES).then_some(plan)
}

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    for (found, of) in simple_loops(graph).into_iter().filter(|_| setting.tunes_loops) {
        if let Some(plan) = plan(graph, &found, &of)
            && let Some(allowed) = check(graph, &of, &plan, setting)
        {
            put_in_front(graph, &of, LANES * REPEATS, Some(allowed), |graph, block, values| {
                (block, body(graph, &of, &plan, block, &values))
            });
        }
    }
    super::sweep::run(graph, setting)
}

/// Computes, before the loop, whether it may run on vectors.
fn check(graph: &mut Graph, of: &Induction, plan: &Plan, setting: Setting) -> Option<Value> {
    let (counter, step, limit) =
        of.counter(graph).filter(|counter| counter.1 > 0 && counter.1.count_ones() == 1)?;
    let (before, start) = (of.preheader, of.sources(graph, counter)?.0);
    let with = |graph: &mut Graph, prim: Prim, a: Value, constant: Cell| {
        let constant = graph.int(constant);
        graph.compute(before, prim, a, constant)
    };
    let distance = graph.compute(before, Prim::Sub, limit, start);
    let rounds = with(graph, Prim::Shr, distance, step.trailing_zeros().into());
    let bytes = with(graph, Prim::Shl, rounds, 3);
    let mut conditions = vec![with(graph, Prim::ULt, rounds, 1 << 40)];
    let mut starts: Vec<Value> = Vec::new();
    for access in &plan.accesses {
        let base = of.first(graph, access.base);
        let address = with(graph, Prim::Add, base, access.offset.into());
        let [in_data, in_heap] = setting.mapped.map(|range| {
            let from_start = with(graph, Prim::Sub, address, range.start);
            let end = graph.compute(before, Prim::Add, from_start, bytes);
            let [starts_within, ends_within] =
                [from_start, end].map(|offset| with(graph, Prim::ULt, offset, range.end - range.start));
            graph.compute(before, Prim::And, starts_within, ends_within)
        });
        conditions.push(graph.compute(before, Prim::Or, in_data, in_heap));
        for (other, _) in starts.iter().zip(&plan.accesses).filter(|(_, other)| other.stores || access.stores)
        {
            let gap = graph.compute(before, Prim::Sub, address, *other);
            let shifted = with(graph, Prim::Add, gap, LANES * CELL - 1);
            let (apart, same) =
                (with(graph, Prim::UGe, shifted, 2 * LANES * CELL - 1), with(graph, Prim::Eq, gap, 0));
            conditions.push(graph.compute(before, Prim::Or, apart, same));
        }
        starts.push(address);
    }
    conditions.into_iter().reduce(|all, more| graph.compute(before, Prim::And, all, more))
}

/// Fills `block` with the vector rounds, and gives the next values of the counters.
fn body(graph: &mut Graph, of: &Induction, plan: &Plan, block: BlockId, values: &[Value]) -> Values {
    let (params, nodes) = (graph[of.header].params.clone(), graph[of.header].body.clone());
    let mut copies: Copies = params.iter().copied().zip(values.iter().copied()).collect();
    let mut spread = Copies::default();
    for repeat in 0..REPEATS {
        for &value in nodes.iter().filter(|value| repeat == 0 || plan.wide.contains(value)) {
            let (mut node, wide) = (graph[value].clone(), plan.wide.contains(&value));
            let mut lanes = node.args.len();
            if let Kind::Load(_, offset) | Kind::Store(_, offset) = &mut node.kind {
                *offset += (repeat * LANES * CELL) as i32;
                lanes -= 1;
            }
            for (at, arg) in node.args.iter_mut().enumerate() {
                *arg = match wide && at < lanes && !of.varies(*arg) {
                    true => *spread.entry(*arg).or_insert_with(|| graph.spread(of.preheader, *arg)),
                    false => copied(&copies, *arg),
                };
            }
            let copy = graph.append(block, node.kind, &node.args, node.class, node.origin);
            graph.wide.extend(wide.then_some(copy));
            copies.insert(value, copy);
        }
    }
    let step = |(stride, value): (&Cell, &Value)| {
        let stride = graph.int(stride.wrapping_mul(LANES * REPEATS));
        graph.compute(block, Prim::Add, *value, stride)
    };
    plan.strides.iter().zip(values).map(step).collect()
}
