//! Induction variables: the counters of a loop, and the values that are linear in them.

use crate::opt::prelude::*;

/// A loop that is entered in one place, and repeats from one branch at its end.
pub(super) struct Induction {
    pub(super) header: BlockId,
    pub(super) preheader: BlockId,
    /// The block with the branch, the arm that jumps back, and the arm that leaves.
    pub(super) test: BlockId,
    pub(super) latch: BlockId,
    pub(super) exit: BlockId,
    /// What the branch tests.
    pub(super) flag: Value,
    repeats_if_nonzero: bool,
    inside: FxHashSet<Value>,
}

pub(super) struct LoopCounter {
    pub(super) counter: Value,
    pub(super) step: Cell,
    pub(super) limit: Value,
}

impl Induction {
    pub(super) fn find(graph: &Graph, cfg: &Cfg, found: &Loop) -> Option<Induction> {
        let (header, preheader) = (found.header, found.preheader(cfg)?);
        let &[_, latch] = cfg.predecessors(header) else { return None };
        (found.blocks.len() <= MOST_INDUCTION_BLOCKS).then_some(())?;
        let &[test] = cfg.predecessors(latch) else { return None };
        let Exit::Branch { flag, nonzero, zero, .. } = graph[test].exit else { return None };
        let exit = if nonzero == latch { zero } else { nonzero };
        let (inside, repeats_if_nonzero) = (graph.defined_in(&found.blocks).collect(), nonzero == latch);
        let induction = Induction { header, preheader, test, latch, exit, flag, repeats_if_nonzero, inside };
        (!found.contains(cfg, exit)).then_some(induction)
    }

    pub(super) fn varies(&self, value: Value) -> bool {
        self.inside.contains(&value)
    }

    /// The average number of iterations for each entry to the loop.
    pub(super) fn trip_count(&self, graph: &Graph) -> f32 {
        graph[self.header].frequency / graph[self.preheader].frequency.max(f32::MIN_POSITIVE)
    }

    /// What a parameter of the header starts as, and what it is in the next iteration.
    pub(super) fn start_and_next(&self, graph: &Graph, param: Value) -> Option<(Value, Value)> {
        let at = graph[self.header].params.iter().position(|other| *other == param)?;
        Some((graph[self.preheader].exit.args()[at], graph[self.latch].exit.args()[at]))
    }

    /// By how much `value` grows in each iteration, if that is a constant.
    pub(super) fn stride(&self, graph: &Graph, value: Value) -> Option<Cell> {
        self.stride_within(graph, value, MOST_STRIDE_DEPTH)
    }

    fn stride_within(&self, graph: &Graph, value: Value, depth: u32) -> Option<Cell> {
        if !self.varies(value) {
            return Some(0);
        }
        if let Some((_, next)) = self.start_and_next(graph, value) {
            return graph.with_constant(next, Prim::Add).filter(|sum| sum.0 == value).map(|sum| sum.1);
        }
        let (prim, a, b) = graph.as_binary(value).filter(|_| depth > 0)?;
        let of = |value| self.stride_within(graph, value, depth - 1);
        match prim {
            Prim::Add | Prim::Sub => Some(prim.eval([of(a)?, of(b)?, 0])),
            Prim::Shl | Prim::Mul => Some(prim.eval([of(a)?, graph.as_constant(b)?, 0])),
            _ => None,
        }
    }

    /// Computes, before the loop, what a value that has a stride is in the first iteration.
    pub(super) fn first(&self, graph: &mut Graph, value: Value) -> Value {
        match (self.start_and_next(graph, value), graph.as_binary(value)) {
            (Some((start, _)), _) => start,
            (_, Some((prim, a, b))) if self.varies(value) => {
                let (a, b) = (self.first(graph, a), self.first(graph, b));
                graph.compute(self.preheader, prim, a, b)
            }
            _ => value,
        }
    }

    /// The comparison that is true when the loop ends, with its invariant operand last.
    pub(super) fn ending(&self, graph: &Graph) -> Option<(Prim, Value, Value)> {
        let (prim, a, b) = graph.as_binary(self.flag).filter(|(prim, ..)| prim.negated().is_some())?;
        let prim = if self.repeats_if_nonzero { prim.negated()? } else { prim };
        if self.varies(b) {
            Some((prim.swapped()?, b, a)).filter(|_| !self.varies(a))
        } else {
            Some((prim, a, b))
        }
    }

    /// The induction variable of a loop that ends when its next value equals a limit.
    pub(super) fn counter(&self, graph: &Graph) -> Option<LoopCounter> {
        let (Prim::Eq, next, limit) = self.ending(graph)? else { return None };
        let (counter, step) = graph.with_constant(next, Prim::Add)?;
        (self.start_and_next(graph, counter)?.1 == next && graph[counter].kind == Kind::Param)
            .then_some(LoopCounter { counter, step, limit })
    }
}
