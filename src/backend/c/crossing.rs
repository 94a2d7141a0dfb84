//! Finds the end test of a `+loop` whose step is not a constant, so that the C has one call for it.

use super::stack::remove_unused;
use crate::code::{Prim, Program};
use crate::opt::graph::{Cfg, Exit, Graph, Value};
use rustc_hash::FxHashSet;

/// Gives each such comparison the operands of `rt_crossed` in place of its own, and says which these are.
/// `ULt` then stands for that call, and `UGe` for its opposite.
pub(super) fn mark(graph: &mut Graph, program: &Program) -> FxHashSet<Value> {
    let mut tests = FxHashSet::default();
    for block in Cfg::new(graph).order {
        if let Exit::Branch { flag, nonzero, zero, .. } = graph[block].exit
            && !tests.contains(&flag)
            && let Some(operands) = distance_and_step(graph, flag)
        {
            graph[flag].args.copy_from_slice(&operands);
            graph[block].exit = Exit::Branch { flag, nonzero, zero, counted: true };
            tests.insert(flag);
        }
    }
    if !tests.is_empty() {
        remove_unused(graph, program, |_, _| false);
    }
    tests
}

/// The operands of `distance ^ sign < (step ^ sign) - sign`, where `sign` is that of `step`.
fn distance_and_step(graph: &Graph, flag: Value) -> Option<[Value; 2]> {
    let (Prim::ULt | Prim::UGe, flipped_distance, magnitude) = graph.as_binary(flag)? else { return None };
    let (Prim::Sub, flipped_step, sign) = graph.as_binary(magnitude)? else { return None };
    let (step, 63) = graph.with_constant(sign, Prim::Sar)? else { return None };
    let unflipped = |value: Value| match graph.as_binary(value)? {
        (Prim::Xor, one, other) | (Prim::Xor, other, one) if other == sign => Some(one),
        _ => None,
    };
    (unflipped(flipped_step)? == step).then_some([unflipped(flipped_distance)?, step])
}
