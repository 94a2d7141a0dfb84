//! Copies callees into a flow, the most rewarding first, until a budget is spent.
//!
//! An `execute` that is expected to run one word becomes a test of the token and a call of that word,
//! with the `execute` kept for other tokens. So a wrong guess costs only time.

use super::{Context, Switches, heat};
use crate::analysis::{self, peephole::Peephole};
use crate::code::{Bank, BlockId, Cell, Def, DefId, End, Flow, Op, PerBank, Prim, Program, Step};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::sync::Arc;

/// Steps that a flow may grow by, when its heat has been measured and when it has been guessed.
const BUDGET: [usize; 2] = [1500, 500];
/// The largest callee that is inlined at the hottest place, likewise.
const LARGEST: [f32; 2] = [600.0, 120.0];
/// A callee of this size costs about as much as its call, and is inlined wherever that is not cold.
const SMALL: usize = 24;
/// How often a word may be inside itself.
const RECURSION: usize = 3;
/// Steps that a pure word may run for at compile time.
pub(super) const FUEL: u64 = 200_000;

pub(super) struct Inliner<'a> {
    program: &'a Program,
    switches: Switches,
    context: &'a mut dyn Context,
    /// Flows with heat and guards, in which every call ends a block.
    prepared: FxHashMap<DefId, Rc<Flow>>,
    fuel: u64,
}

impl<'a> Inliner<'a> {
    pub(super) fn new(program: &'a Program, switches: Switches, context: &'a mut dyn Context) -> Inliner<'a> {
        Inliner { program, switches, context, prepared: FxHashMap::default(), fuel: 8 * FUEL }
    }

    /// A copy of the word's flow, with heat, and whether that was measured.
    pub(super) fn root(&mut self, def: &Def) -> (Flow, bool) {
        let mut flow = analysis::flow(self.program, def).clone();
        let counts = self.context.counts(def).filter(|counts| counts[0] > 0);
        match &counts {
            Some(counts) => heat::measure(&mut flow, counts),
            None => heat::guess(&mut flow),
        }
        (flow, counts.is_some())
    }

    /// Splits the blocks of `def`'s flow after each call, and guards its `execute`s.
    fn split(&mut self, flow: &mut Flow, def: &Def) {
        for original in flow.ids() {
            let (steps, end, heat) =
                (std::mem::take(&mut flow[original].steps), flow[original].end, flow[original].heat);
            let mut open = original;
            for (at, &step) in steps.iter().enumerate() {
                let guess = match step.op {
                    Op::Execute if heat > 0.0 && self.switches.on("guard") => {
                        self.context.likely_target(def, original, at, fetched_from(&steps[..at]))
                    }
                    _ => None,
                };
                flow[open].steps.push(step);
                if guess.is_none() && !matches!(step.op, Op::Call(_)) {
                    continue;
                }
                let next = flow.add(Vec::new(), end, heat);
                flow[open].end = End::Jump(next);
                if let Some(target) = guess {
                    let of = |ops: &[Op]| ops.iter().map(|&op| Step { op, ..step }).collect::<Vec<_>>();
                    let nonzero = flow.add(of(&[Op::DROP, Op::Call(target.id)]), End::Jump(next), heat);
                    let zero = flow.add(of(&[Op::Execute]), End::Jump(next), 0.0);
                    flow[open].steps.pop();
                    flow[open].steps.extend(of(&[Op::DUP, Op::int(target.xt), Op::Prim(Prim::Eq)]));
                    flow[open].end = End::Branch { nonzero, zero, counted: false };
                }
                open = next;
            }
        }
    }

    fn prepare(&mut self, def: &Def) -> Rc<Flow> {
        if let Some(flow) = self.prepared.get(&def.id) {
            return flow.clone();
        }
        let mut flow = self.root(def).0;
        self.split(&mut flow, def);
        self.prepared.entry(def.id).or_insert(Rc::new(flow)).clone()
    }

    /// Inlines into `flow`, which is from `root`, and gives the heat that counts as hot in it.
    pub(super) fn run(&mut self, flow: &mut Flow, root: &Def, measured: bool) -> f32 {
        let peephole = Peephole { program: self.program, serial: root.serial };
        let reachable = super::graph::reverse_postorder(flow.blocks.len(), |id| flow[id].end.successors());
        let hottest = reachable.iter().map(|id| flow[*id].heat).fold(f32::MIN_POSITIVE, f32::max);
        let scale = if measured { hottest } else { hottest.min(4.0) };
        let mut unreached = vec![true; flow.blocks.len()];
        reachable.iter().for_each(|id| unreached[id.index()] = false);
        flow.blocks
            .iter_mut()
            .zip(unreached)
            .filter(|pair| pair.1)
            .for_each(|(block, _)| block.steps.clear());
        self.split(flow, root);
        let mut budget = BUDGET[usize::from(!measured)];
        let (mut sites, mut seen) = (BinaryHeap::new(), 0);
        loop {
            for id in flow.ids().skip(seen) {
                if let Some((callee, size)) = self.candidate(flow, id, root, measured) {
                    let worth =
                        (flow[id].heat / scale).min(1.0) * LARGEST[usize::from(!measured)] / size as f32;
                    if worth >= 1.0 || (flow[id].heat > 0.0 && size <= SMALL) {
                        // The bits of floats that are not negative are in the same order as the floats.
                        sites.push((
                            (flow[id].heat / size as f32).to_bits(),
                            std::cmp::Reverse(id),
                            callee.id,
                            size,
                        ));
                    }
                }
            }
            seen = flow.blocks.len();
            let Some((_, std::cmp::Reverse(site), callee, size)) = sites.pop() else { break };
            if size <= budget {
                budget -= size;
                self.copy_in(flow, site, &self.program.callee(callee));
            }
        }
        analysis::tidy(flow, peephole);
        scale
    }

    /// The word whose call ends block `id`, and its size, if it may be inlined there.
    fn candidate(
        &mut self,
        flow: &mut Flow,
        id: BlockId,
        root: &Def,
        measured: bool,
    ) -> Option<(Arc<Def>, usize)> {
        let Step { op: Op::Call(callee), origin } = *flow[id].steps.last()? else { return None };
        let callee = self.program.callee(callee);
        let effects = analysis::effects(self.program, &callee);
        if self.switches.on("fold") && self.fold(&mut flow[id].steps, &callee) {
            return None;
        }
        let depth = origin.chain(&flow.frames).filter(|frame| frame.0 == callee.id).count();
        let size = analysis::flow(self.program, &callee).size();
        // Left as a call, a pure loop can still be folded or shared once its arguments are known.
        let foldable = || {
            effects.side.is_pure()
                && analysis::flow(self.program, &callee).loop_ends().iter().any(Option::is_some)
        };
        let allowed = callee.code().is_some()
            && !callee.promised
            && (self.switches.on("inline") || (callee.built_in && callee.is_tiny()))
            && (root.exposes_stacks || !callee.exposes_stacks)
            && effects.returns
            && depth < RECURSION
            && (depth == 0 || size * (depth + 1) <= 150)
            && (measured || !foldable());
        allowed.then_some((callee, size))
    }

    /// Replaces a call of a pure word on literals, which ends `steps`, by its results.
    fn fold(&mut self, steps: &mut Vec<Step>, callee: &Def) -> bool {
        let effects = analysis::effects(self.program, callee);
        let Some(effect) = effects.stack.filter(|_| effects.side.is_pure()) else {
            return false;
        };
        let (call, count) = (steps[steps.len() - 1], effect.inputs.0.iter().sum::<u32>() as usize);
        let Some(start) = steps.len().checked_sub(count + 1) else { return false };
        let mut inputs: PerBank<Vec<Cell>> = PerBank::default();
        for step in &steps[start..start + count] {
            let Op::Lit(bank, value) = step.op else { return false };
            inputs[bank].push(value);
        }
        let Some(outputs) = super::passes::evaluate(self.program, callee, inputs, &mut self.fuel) else {
            return false;
        };
        steps.truncate(start);
        for bank in Bank::ALL {
            steps.extend(outputs[bank].iter().map(|value| Step { op: Op::Lit(bank, *value), ..call }));
        }
        true
    }

    fn copy_in(&mut self, flow: &mut Flow, site: BlockId, callee: &Def) {
        let inner = self.prepare(callee);
        let (Some(call), End::Jump(after)) = (flow[site].steps.pop(), flow[site].end) else { return };
        let (adoption, first, heat) =
            (flow.adopt(&inner, call.origin, callee.built_in), flow.blocks.len(), flow[site].heat);
        for block in &inner.blocks {
            let steps = block.steps.iter().map(|step| adoption.step(*step)).collect();
            flow.add(steps, adoption.end(block.end, first, after), (block.heat * heat).min(1e18));
        }
        flow[site].end = End::Jump(BlockId::new(first));
    }
}

/// The constant address that the last of `steps` fetches from.
fn fetched_from(steps: &[Step]) -> Option<Cell> {
    match steps {
        [.., Step { op: Op::Lit(Bank::Int, address), .. }, Step { op: Op::Prim(Prim::Load), .. }] => {
            Some(*address)
        }
        _ => None,
    }
}
