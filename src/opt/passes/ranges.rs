//! Value range propagation: finds the interval of each integer, and from those of loop counters above all.
//! It removes the checks that cannot fail, the masks that change nothing, and the handling of signs that cannot occur.

use super::induction::Induction;
use super::interval::Interval;
use crate::code::Prim::*;
use crate::opt::prelude::*;

struct Ranges<'a> {
    graph: &'a mut Graph,
    intervals: Vec<Interval>,
}

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let loops: Vec<_> = cfg.loops().iter().filter_map(|found| Induction::find(graph, &cfg, found)).collect();
    let mut ranges = Ranges { intervals: vec![Interval::ANY; graph.nodes.len()], graph };
    let mut replacements = Vec::new();
    for &block in &cfg.order {
        let induction = loops.iter().find(|induction| induction.header == block);
        for (at, param) in ranges.graph[block].params.clone().into_iter().enumerate() {
            let interval = match induction {
                Some(induction) => ranges.of_counter(induction, param),
                None => ranges.of_arguments(&cfg, block, at),
            };
            ranges.intervals[param.index()] = interval.unwrap_or(Interval::ANY);
        }
        for value in ranges.graph[block].body.clone() {
            ranges.intervals[value.index()] = ranges.of_node(value);
            replacements.extend(ranges.simpler(value).map(|simpler| (value, simpler)));
        }
    }
    replacements.iter().for_each(|(value, simpler)| graph.replace(*value, *simpler));
    if !replacements.is_empty() {
        graph.apply_replacements();
    }
    !replacements.is_empty()
}

impl Ranges<'_> {
    /// Any cell, for a value whose block has not been reached yet.
    fn of(&self, value: Value) -> Interval {
        self.graph.as_constant(value).map_or_else(|| self.intervals[value.index()], Interval::only)
    }

    /// The interval of what is passed to the block's parameter at this place.
    fn of_arguments(&self, cfg: &Cfg, block: BlockId, at: usize) -> Option<Interval> {
        let passed = cfg.predecessors(block).iter().map(|from| self.of(self.graph[*from].exit.args()[at]));
        passed.reduce(Interval::hull).filter(|_| block != Graph::ENTRY)
    }

    /// The interval of a parameter that moves by a constant step until it meets the loop's limit.
    fn of_counter(&self, induction: &Induction, counter: Value) -> Option<Interval> {
        let (ending, tested, limit) = induction.ending(self.graph)?;
        let (base, lead) = self.graph.with_constant(tested, Add).unwrap_or((tested, 0));
        let step = i128::from(induction.stride(self.graph, counter).filter(|_| base == counter)?);
        let (start, limit) = (self.of(induction.start_and_next(self.graph, counter)?.0), self.of(limit));
        // The counter, when the value that is tested equals the limit.
        let (low, high) = (limit.low - i128::from(lead), limit.high - i128::from(lead));
        let lands_on_limit = step.abs() == 1
            || start.low == start.high && low == high && (low - start.low).checked_rem(step) == Some(0);
        let (low, high) = match (ending, step.signum()) {
            (Eq, 1) if lands_on_limit && start.high <= low => (start.low, high),
            (Eq, -1) if lands_on_limit && start.low >= high => (low, start.high),
            (Ge, 1) => (start.low, start.high.max(high - 1 + step)),
            (Gt, 1) => (start.low, start.high.max(high + step)),
            (Le, -1) => (start.low.min(low + 1 + step), start.high),
            (Lt, -1) => (start.low.min(low + step), start.high),
            _ => return None,
        };
        // All this holds only if the value that is tested never wraps round.
        let tested = Interval { low: low + i128::from(lead), high: high + i128::from(lead) };
        tested.is_within(Interval::ANY).then(|| Interval::new(low, high))
    }

    fn of_node(&self, value: Value) -> Interval {
        let node = &self.graph[value];
        match node.kind {
            Kind::Pure(prim) if node.class == RegClass::Int && node.args.len() > 1 => {
                let (a, b) = (self.of(node.args[0]), self.of(node.args[1]));
                match Interval::decides(prim, a, b) {
                    Some(outcome) => Interval::only(-Cell::from(outcome)),
                    None => Interval::of_prim(prim, a, b),
                }
            }
            Kind::Load(prim, _) if let PrimKind::Load(width) = prim.kind() => Interval::of_item(width),
            _ => Interval::ANY,
        }
    }

    /// The constant or the operand that an operation always equals.
    fn simpler(&mut self, value: Value) -> Option<Value> {
        let interval = self.of(value);
        if interval.low == interval.high {
            return Some(self.graph.int(interval.low as Cell));
        }
        let (operand, mask) = self.graph.with_constant(value, And)?;
        let is_low_bits = mask > 0 && mask & mask.wrapping_add(1) == 0;
        (is_low_bits && self.of(operand).is_within(Interval::new(0, mask.into()))).then_some(operand)
    }
}
