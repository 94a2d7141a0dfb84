//! Reassociation for loops, which brings the invariant parts of a sum together in the preheader. With `k` invariant
//! and `c` constant, `(x + k) + c` becomes `x + (k + c)`; `algebra` does the opposite. An address `(x + k) * size + base`
//! becomes `x * size + (k * size + base)`, which the processor computes as part of a load or a store.

use crate::code::Prim::*;
use crate::opt::prelude::*;

/// The largest shift that an addressing mode has.
const LARGEST_SCALE: Cell = 3;

struct Reassociator<'a> {
    graph: &'a mut Graph,
    /// How often each value is used, and how often as the address of a load or a store.
    uses: &'a [(u32, u32)],
    preheader: BlockId,
    inside: FxHashSet<Value>,
    hoisted: FxHashMap<(Prim, Value, Value), Value>,
}

pub(crate) fn run(graph: &mut Graph, _: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut uses = vec![(0, 0); graph.nodes.len()];
    cfg.order.iter().flat_map(|block| graph.used_in(*block)).for_each(|value| uses[value.index()].0 += 1);
    for node in graph.defined_in(&cfg.order).map(|value| &graph[value]) {
        if let (Kind::Load(..) | Kind::Store(..), Some(address)) = (node.kind, node.args.last()) {
            uses[address.index()].1 += 1;
        }
    }
    let mut changed = false;
    for found in cfg.loops().into_iter().filter(|found| found.blocks.len() <= MOST_REASSOCIATED_BLOCKS) {
        let Some(preheader) = found.preheader(&cfg) else { continue };
        let (inside, hoisted) = (graph.defined_in(&found.blocks).collect(), FxHashMap::default());
        let mut pass = Reassociator { graph, uses: &uses, preheader, inside, hoisted };
        for &block in &found.blocks {
            let is_hot = pass.graph[block].frequency * 2.0 > pass.graph[found.header].frequency;
            for value in std::mem::take(&mut pass.graph[block].body) {
                changed |= pass.sum(value).is_some() || (is_hot && pass.address(block, value).is_some());
                pass.graph[block].body.push(value);
            }
        }
    }
    changed
}

impl Reassociator<'_> {
    fn hoist(&mut self, prim: Prim, a: Value, b: Value) -> Value {
        *self.hoisted.entry((prim, a, b)).or_insert_with(|| self.graph.compute(self.preheader, prim, a, b))
    }

    /// The operator, the varying operand and the invariant one of a sum or a difference.
    fn split(&self, value: Value) -> Option<(Prim, Value, Value)> {
        let varies = |value: Value| self.inside.contains(&value);
        match self.graph.as_binary(value)? {
            (prim @ (Add | Sub), x, k) if varies(x) && !varies(k) => Some((prim, x, k)),
            (Add, k, x) if varies(x) && !varies(k) => Some((Add, x, k)),
            _ => None,
        }
    }

    fn has_one_use(&self, value: Value) -> bool {
        self.uses.get(value.index()).is_some_and(|uses| uses.0 == 1)
    }

    fn sum(&mut self, value: Value) -> Option<()> {
        let (sum, constant) = self.graph.with_constant(value, Add).filter(|add| self.has_one_use(add.0))?;
        let ((prim, x, k), constant) = (self.split(sum)?, self.graph.int(constant));
        let invariant = self.hoist(prim, k, constant);
        (self.graph[value].kind, self.graph[value].args) = (Kind::Pure(prim), [x, invariant][..].into());
        Some(())
    }

    fn address(&mut self, block: BlockId, value: Value) -> Option<()> {
        self.uses.get(value.index()).filter(|(all, as_address)| all == as_address)?;
        let (scaled, base) = match self.split(value) {
            Some((Add, scaled, base)) if self.has_one_use(scaled) => (scaled, Some(base)),
            _ => (value, None),
        };
        let (sum, scale) =
            self.graph.with_constant(scaled, Shl).filter(|shift| (1..=LARGEST_SCALE).contains(&shift.1))?;
        let (Add, x, k) = self.split(sum).filter(|_| self.has_one_use(sum))? else { return None };
        let scale = self.graph.int(scale);
        let offset = self.hoist(Shl, k, scale);
        let invariant = base.map_or(offset, |base| self.hoist(Add, offset, base));
        let index = self.graph.compute(block, Shl, x, scale);
        self.inside.insert(index);
        // Of two shifted operands, Cranelift scales the first in the addressing mode.
        (self.graph[value].kind, self.graph[value].args) = (Kind::Pure(Add), [index, invariant][..].into());
        Some(())
    }
}
