//! Finds the counters of a loop, and the values that move in step with them.

use crate::code::{BlockId, Cell, Prim};
use crate::opt::graph::{Cfg, Exit, Graph, Kind, Loop, Value};
use rustc_hash::FxHashSet;

/// How many operations deep a value is followed.
const DEEPEST: u32 = 8;

/// A loop that is entered in one place, and repeats from one branch at its end.
pub(super) struct Induction {
    pub(super) header: BlockId,
    pub(super) preheader: BlockId,
    /// The block with the branch, the arm that jumps back, and the arm that leaves.
    pub(super) test: BlockId,
    pub(super) latch: BlockId,
    pub(super) exit: BlockId,
    /// The branch's flag, and whether the loop goes on when it is not zero.
    pub(super) flag: (Value, bool),
    inside: FxHashSet<Value>,
}

impl Induction {
    pub(super) fn find(graph: &Graph, cfg: &Cfg, found: &Loop) -> Option<Induction> {
        let (header, preheader) = (found.header, found.preheader(cfg)?);
        let (&[_, latch], true) = (cfg.sources(header), found.blocks.len() <= 64) else { return None };
        let &[test] = cfg.sources(latch) else { return None };
        let Exit::Branch { flag, nonzero, zero, .. } = graph[test].exit else { return None };
        let exit = if nonzero == latch { zero } else { nonzero };
        let values =
            found.blocks.iter().flat_map(|block| graph[*block].params.iter().chain(&graph[*block].body));
        let inside = values.copied().collect();
        (!found.contains(cfg, exit)).then_some(Induction {
            header,
            preheader,
            test,
            latch,
            exit,
            flag: (flag, nonzero == latch),
            inside,
        })
    }

    pub(super) fn varies(&self, value: Value) -> bool {
        self.inside.contains(&value)
    }

    /// The rounds that the loop makes each time, on average.
    pub(super) fn rounds(&self, graph: &Graph) -> f32 {
        graph[self.header].heat / graph[self.preheader].heat.max(f32::MIN_POSITIVE)
    }

    /// What a parameter of the header starts as, and what it is in the next round.
    pub(super) fn sources(&self, graph: &Graph, param: Value) -> Option<(Value, Value)> {
        let at = graph[self.header].params.iter().position(|other| *other == param)?;
        Some((graph[self.preheader].exit.args()[at], graph[self.latch].exit.args()[at]))
    }

    /// By how much `value` grows in each round, if that is a constant.
    pub(super) fn stride(&self, graph: &Graph, value: Value) -> Option<Cell> {
        self.stride_within(graph, value, DEEPEST)
    }

    fn stride_within(&self, graph: &Graph, value: Value, depth: u32) -> Option<Cell> {
        if !self.varies(value) {
            return Some(0);
        }
        if let Some((_, next)) = self.sources(graph, value) {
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

    /// Computes, before the loop, what a value that has a stride is in the first round.
    pub(super) fn first(&self, graph: &mut Graph, value: Value) -> Value {
        match (self.sources(graph, value), graph.as_binary(value)) {
            (Some((start, _)), _) => start,
            (_, Some((prim, a, b))) if self.varies(value) => {
                let (a, b) = (self.first(graph, a), self.first(graph, b));
                graph.compute(self.preheader, prim, a, b)
            }
            _ => value,
        }
    }

    /// The comparison that is true when the loop ends.
    pub(super) fn ending(&self, graph: &Graph) -> Option<(Prim, Value, Value)> {
        let (prim, a, b) = match graph.as_binary(self.flag.0) {
            Some(test) if test.0.negated().is_some() => test,
            _ => return None,
        };
        let prim = if self.flag.1 { prim.negated()? } else { prim };
        if self.varies(b) {
            Some((prim.swapped()?, b, a)).filter(|_| !self.varies(a))
        } else {
            Some((prim, a, b))
        }
    }

    /// For a loop that ends when its next counter equals a limit: the counter, its step and the limit.
    pub(super) fn counter(&self, graph: &Graph) -> Option<(Value, Cell, Value)> {
        let (Prim::Eq, next, limit) = self.ending(graph)? else { return None };
        let (counter, step) = graph.with_constant(next, Prim::Add)?;
        (self.sources(graph, counter)?.1 == next && graph[counter].kind == Kind::Param)
            .then_some((counter, step, limit))
    }
}
