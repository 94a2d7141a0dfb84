//! Global value numbering (GVN): a pure operation or call that a dominating block has done is not done again.
//!
//! The same walk down the dominator tree applies the rules of `fold`, `algebra` and `divide`.

use crate::opt::prelude::*;

pub(super) struct Rewriter<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) program: &'a Program,
    pub(super) passes: PassSet,
    cfg: &'a Cfg,
    block: BlockId,
    origin: Origin,
    depth: u32,
    done: FxHashMap<(Prim, [Value; 3]), (Value, BlockId)>,
    calls: FxHashMap<(Callee, Values), (Values, BlockId)>,
    /// Whether a value is known to be nonzero or zero, and the block from which that holds.
    facts: FxHashMap<Value, (bool, BlockId)>,
    pub(super) fuel: u64,
    changed_edges: bool,
}

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let mut rewriter = Rewriter {
        done: FxHashMap::with_capacity_and_hasher(graph.nodes.len() / 2, Default::default()),
        graph,
        program: context.program,
        passes: context.passes,
        cfg: &cfg,
        block: Graph::ENTRY,
        origin: Origin::default(),
        depth: 0,
        calls: FxHashMap::default(),
        facts: FxHashMap::default(),
        fuel: GVN_FUEL,
        changed_edges: false,
    };
    cfg.preorder().into_iter().for_each(|block| rewriter.rewrite_block(block));
    rewriter.changed_edges
}

fn key(prim: Prim, args: &[Value]) -> (Prim, [Value; 3]) {
    (prim, std::array::from_fn(|at| args.get(at).copied().unwrap_or_default()))
}

impl Rewriter<'_> {
    fn rewrite_block(&mut self, block: BlockId) {
        self.block = block;
        if let [from] = self.cfg.predecessors(block)
            && let Exit::Branch { flag, nonzero, .. } = self.graph[*from].exit
        {
            self.facts.insert(flag, (block == nonzero, block));
        }
        let body = std::mem::take(&mut self.graph[block].body);
        self.graph[block].body.reserve(body.len());
        for (at, &value) in body.iter().enumerate() {
            self.graph.resolve_args(value);
            self.origin = self.graph[value].origin;
            let stays = match self.graph[value].kind {
                Kind::Pure(prim) => self.rewrite_pure(value, prim),
                Kind::Load(..) | Kind::Store(..) | Kind::Reload(_) | Kind::Spill(_) => {
                    self.rewrite_access(value)
                }
                Kind::FaultIf(_) => self.rewrite_check(value),
                Kind::Call(_) => self.rewrite_call(value, &body[at + 1..]),
                kind => kind != Kind::Replaced,
            };
            if stays {
                self.graph[block].body.push(value);
            }
        }
        self.graph.resolve_exit(block);
        self.rewrite_exit();
    }

    /// What was found in a block, if that dominates the current one.
    fn visible<T>(&self, found: Option<(T, BlockId)>) -> Option<T> {
        let (found, block) = found?;
        (self.passes.has(Pass::Gvn) && self.cfg.dominates(block, self.block)).then_some(found)
    }

    /// A constant, a simpler form or an earlier value that equals the operation.
    fn simpler(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        let mut found = self.fold(prim, args);
        if found.is_none() && self.depth < MOST_RULE_DEPTH && self.passes.has(Pass::Algebra) {
            self.depth += 1;
            found = self.simplify(prim, args);
            self.depth -= 1;
        }
        let earlier = |args: &[Value]| self.visible(self.done.get(&key(prim, args)).copied());
        let commuted = || if prim == Prim::Add { earlier(&[args[1], args[0]]) } else { None };
        found.or_else(|| earlier(args)).or_else(commuted)
    }

    fn rewrite_pure(&mut self, value: Value, prim: Prim) -> bool {
        let args = self.graph[value].args.clone();
        let simpler = self.simpler(prim, &args);
        match simpler {
            Some(other) => self.graph.replace(value, other),
            None => _ = self.done.insert(key(prim, &args), (value, self.block)),
        }
        simpler.is_none()
    }

    /// The value of an operation, in its simplest form.
    pub(super) fn make(&mut self, prim: Prim, args: &[Value]) -> Value {
        self.simpler(prim, args).unwrap_or_else(|| {
            let value = self.graph.append(self.block, Kind::Pure(prim), args, prim.class(), self.origin);
            self.done.insert(key(prim, args), (value, self.block));
            value
        })
    }

    pub(super) fn make_with(&mut self, prim: Prim, value: Value, constant: Cell) -> Value {
        let constant = self.graph.int(constant);
        self.make(prim, &[value, constant])
    }

    /// Moves a constant part of the address into the offset.
    fn rewrite_access(&mut self, value: Value) -> bool {
        let last = self.graph[value].args.len() - 1;
        let sum = self.graph.with_constant(self.graph[value].args[last], Prim::Add);
        let node = &mut self.graph[value];
        if let Kind::Load(_, offset) | Kind::Store(_, offset) | Kind::Reload(offset) | Kind::Spill(offset) =
            &mut node.kind
            && let Some((base, addend)) = sum
            && let Some(total) = i32::try_from(addend).ok().and_then(|addend| addend.checked_add(*offset))
        {
            (*offset, node.args[last]) = (total, base);
        }
        true
    }

    /// Whether `flag` is known to be other than zero here, or known to be zero.
    pub(super) fn truth(&self, flag: Value) -> Option<bool> {
        if let Some(constant) = self.graph.as_constant(flag) {
            return self.passes.has(Pass::Fold).then_some(constant != 0);
        }
        self.visible(self.facts.get(&flag).copied()).or_else(|| {
            let (prim, a, b) = self.graph.as_binary(flag)?;
            let opposite = self.visible(self.done.get(&key(prim.negated()?, &[a, b])).copied())?;
            self.visible(self.facts.get(&opposite).copied()).map(|truth| !truth)
        })
    }

    fn rewrite_check(&mut self, value: Value) -> bool {
        let flag = self.graph[value].args[0];
        let passes = self.truth(flag) == Some(false);
        if !passes && self.graph.as_constant(flag).is_none() {
            self.facts.insert(flag, (false, self.block));
        }
        !passes
    }

    fn rewrite_call(&mut self, value: Value, after: &[Value]) -> bool {
        let Kind::Call(call) = self.graph[value].kind else { return true };
        if !(call.convention.exact && call.side.is_pure()) || call.side.has_any(SideEffects::CATCHES) {
            return true;
        }
        let args = Values::from_slice(&self.graph[value].args[usize::from(call.convention.takes_sp)..]);
        let results = &after[..call.convention.results().count()];
        let known = self
            .fold_call(call, &args)
            .or_else(|| self.visible(self.calls.get(&(call.target, args.clone())).cloned()));
        match &known {
            Some(known) => results.iter().zip(known).for_each(|(old, new)| self.graph.replace(*old, *new)),
            None => _ = self.calls.insert((call.target, args), (Values::from_slice(results), self.block)),
        }
        known.is_none()
    }

    fn rewrite_exit(&mut self) {
        let Exit::Branch { flag, nonzero, zero, counted } = self.graph[self.block].exit else { return };
        let (flag, inverted) = self.plain_test(flag);
        let (nonzero, zero) = if inverted { (zero, nonzero) } else { (nonzero, zero) };
        self.graph[self.block].exit = match self.truth(flag) {
            Some(truth) => {
                self.changed_edges = true;
                Exit::Jump(if truth { nonzero } else { zero }, Values::new())
            }
            None => Exit::Branch { flag, nonzero, zero, counted },
        };
    }
}
