//! Does two iterations of a simple loop over arrays of cells or floats at once, in vector registers.
//!
//! Each lane does just what its iteration would, so results are the same to the bit. The vector loop
//! runs only after a check that no iteration feeds the next through memory, and that no access can
//! fault.

use super::counted_loop::{Copies, copied, put_in_front, simple_loops};
use super::induction::{Induction, LoopCounter};
use crate::code::Prim::*;
use crate::opt::prelude::*;

const LANES: Cell = 2;
/// Vector operations in each iteration of the new loop.
const REPEATS: Cell = 2;

struct VectorAccess {
    base: Value,
    offset: i32,
    stores: bool,
}

pub(super) struct VectorPlan {
    /// The nodes that become vector operations.
    vectors: FxHashSet<Value>,
    accesses: Vec<VectorAccess>,
    /// What each parameter of the header grows by in an iteration.
    strides: Vec<Cell>,
}

pub(super) fn plan(graph: &Graph, found: &Loop, of: &Induction) -> Option<VectorPlan> {
    if found.blocks.len() != 2 || !graph[of.latch].body.is_empty() {
        return None;
    }
    let strides =
        graph[of.header].params.iter().map(|param| of.stride(graph, *param)).collect::<Option<_>>()?;
    let mut plan = VectorPlan { vectors: FxHashSet::default(), accesses: Vec::new(), strides };
    let is_counting = |value: Value| value == of.flag || of.stride(graph, value).is_some();
    for &value in graph[of.header].body.iter().filter(|value| !is_counting(**value)) {
        let args = &graph[value].args[..];
        let inputs = match graph[value].kind {
            Kind::Load(prim, offset) | Kind::Store(prim, offset) => {
                matches!(prim, Load | LoadF | Store | StoreF).then_some(())?;
                let (base, stored) =
                    args.split_last().filter(|(base, _)| of.stride(graph, **base) == Some(CELL))?;
                let (base, stores) = (*base, !stored.is_empty());
                // The later vector operations add to the offset.
                offset.checked_add(64)?;
                match plan.accesses.iter_mut().find(|access| (access.base, access.offset) == (base, offset)) {
                    Some(same) => same.stores |= stores,
                    None => plan.accesses.push(VectorAccess { base, offset, stores }),
                }
                stored
            }
            Kind::Pure(Add | Sub | And | Or | Xor | FAdd | FSub | FMul | FDiv | FNeg | FAbs | FSqrt) => args,
            _ => return None,
        };
        inputs.iter().all(|input| plan.vectors.contains(input) || !of.varies(*input)).then_some(())?;
        plan.vectors.insert(value);
    }
    (plan.accesses.iter().any(|access| access.stores) && plan.accesses.len() <= MOST_VECTOR_ACCESSES)
        .then_some(plan)
}

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) {
    for (found, of) in simple_loops(graph) {
        if let Some(plan) = plan(graph, &found, &of)
            && let Some(allowed) = check(graph, &of, &plan, context)
        {
            put_in_front(graph, &of, LANES * REPEATS, Some(allowed), |graph, block, values| {
                (block, body(graph, &of, &plan, block, &values))
            });
        }
    }
}

/// Computes, before the loop, whether it may run on vectors.
fn check(graph: &mut Graph, of: &Induction, plan: &VectorPlan, context: &PassContext) -> Option<Value> {
    let LoopCounter { counter, step, limit } =
        of.counter(graph).filter(|counter| counter.step > 0 && counter.step.count_ones() == 1)?;
    let at = context.driver.addresses();
    let (before, start) = (of.preheader, of.start_and_next(graph, counter)?.0);
    let distance = graph.compute(before, Sub, limit, start);
    let iterations = graph.compute_with(before, Shr, distance, step.trailing_zeros().into());
    let bytes = graph.compute_with(before, Shl, iterations, 3);
    let mut conditions = vec![graph.compute_with(before, ULt, iterations, 1 << 40)];
    let mut starts: Vec<Value> = Vec::new();
    for access in &plan.accesses {
        let base = of.first(graph, access.base);
        let address = graph.compute_with(before, Add, base, access.offset.into());
        let [in_data, in_heap] = [&at.data, &at.heap].map(|range| {
            let from_start = graph.compute_with(before, Sub, address, range.start);
            let end = graph.compute(before, Add, from_start, bytes);
            let [starts_within, ends_within] = [from_start, end]
                .map(|offset| graph.compute_with(before, ULt, offset, range.end - range.start));
            graph.compute(before, And, starts_within, ends_within)
        });
        conditions.push(graph.compute(before, Or, in_data, in_heap));
        for (other, _) in starts.iter().zip(&plan.accesses).filter(|(_, other)| other.stores || access.stores)
        {
            let gap = graph.compute(before, Sub, address, *other);
            let shifted = graph.compute_with(before, Add, gap, LANES * CELL - 1);
            let apart = graph.compute_with(before, UGe, shifted, 2 * LANES * CELL - 1);
            let same = graph.compute_with(before, Eq, gap, 0);
            conditions.push(graph.compute(before, Or, apart, same));
        }
        starts.push(address);
    }
    conditions.into_iter().reduce(|all, more| graph.compute(before, And, all, more))
}

/// Fills `block` with the vector iterations, and gives the next values of the counters.
fn body(graph: &mut Graph, of: &Induction, plan: &VectorPlan, block: BlockId, values: &[Value]) -> Values {
    let (params, nodes) = (graph[of.header].params.clone(), graph[of.header].body.clone());
    let mut copies: Copies = params.iter().copied().zip(values.iter().copied()).collect();
    let mut splats = Copies::default();
    for repeat in 0..REPEATS {
        for &value in nodes.iter().filter(|value| repeat == 0 || plan.vectors.contains(value)) {
            let (mut node, is_vector) = (graph[value].clone(), plan.vectors.contains(&value));
            let mut lanes = node.args.len();
            if let Kind::Load(_, offset) | Kind::Store(_, offset) = &mut node.kind {
                *offset += (repeat * LANES * CELL) as i32;
                lanes -= 1;
            }
            for (at, arg) in node.args.iter_mut().enumerate() {
                *arg = match is_vector && at < lanes && !of.varies(*arg) {
                    true => *splats.entry(*arg).or_insert_with(|| graph.splat(of.preheader, *arg)),
                    false => copied(&copies, *arg),
                };
            }
            let copy = graph.append(block, node.kind, &node.args, node.class, node.origin);
            graph[copy].lanes = if is_vector { Lanes::Vector } else { Lanes::Scalar };
            copies.insert(value, copy);
        }
    }
    let step = |(stride, value): (&Cell, &Value)| {
        graph.compute_with(block, Add, *value, stride.wrapping_mul(LANES * REPEATS))
    };
    plan.strides.iter().zip(values).map(step).collect()
}
