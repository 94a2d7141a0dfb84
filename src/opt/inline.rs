//! Copies callees into a flow, the most rewarding first, until a budget is spent.

use super::graph::reverse_postorder;
use super::guard::Guards;
use super::inline_catch::Catcher;
use super::{Context, Switches, early_exit, heat, peel};
use crate::analysis::{self, peephole::Peephole};
use crate::code::{Block, BlockId, Body, Cell, Def, DefId, End, Flow, Op, PerClass, Program, RegClass, Step};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::sync::Arc;

/// Limits in units of `cost`.
struct Limits {
    /// What a flow may grow by.
    budget: usize,
    /// The largest callee that is inlined at the hottest place.
    largest: f32,
}

const MEASURED: Limits = Limits { budget: 700, largest: 300.0 };
const GUESSED: Limits = Limits { budget: 250, largest: 50.0 };
/// A callee that costs this is about as large as its call, and is inlined wherever that is not cold.
const SMALL: usize = 14;
/// How often a word may be inside itself, and what all those copies may cost.
const RECURSION: (usize, usize) = (3, 90);
/// The most that a word under `catch` may cost to be copied in, with all that it calls.
const CAUGHT_COST: usize = 150;
/// The most blocks that it may have. This ends the copying of a recursion that costs nothing.
const CAUGHT_BLOCKS: usize = 400;
/// A caught word with a loop that makes more rounds than this, on average, gains nothing from being copied.
const CAUGHT_ROUNDS: f32 = 256.0;
/// Steps that a pure word may run for at compile time.
pub(super) const FUEL: u64 = 200_000;

/// Roughly the number of machine instructions: shuffles, literals and locals are free.
pub(super) fn cost_of(block: &Block) -> usize {
    let of_step = |step: &Step| match step.op {
        Op::Prim(_) | Op::FaultIf(_) => 1,
        Op::Call(_) => 4,
        Op::Execute => 10,
        _ => 0,
    };
    block.steps.iter().map(of_step).sum::<usize>() + 2 * usize::from(matches!(block.end, End::Branch { .. }))
}

pub(super) fn cost(flow: &Flow) -> usize {
    1 + flow.blocks.iter().map(cost_of).sum::<usize>()
}

pub(super) struct Inliner<'a> {
    program: &'a Program,
    switches: Switches,
    context: &'a mut dyn Context,
    /// Flows with heat and guards, in which every call ends a block; by word and by the token passed to it.
    prepared: FxHashMap<(DefId, Option<Cell>), Rc<Flow>>,
    costs: FxHashMap<DefId, usize>,
    fuel: u64,
}

impl<'a> Inliner<'a> {
    pub(super) fn new(program: &'a Program, switches: Switches, context: &'a mut dyn Context) -> Inliner<'a> {
        Inliner {
            program,
            switches,
            context,
            prepared: FxHashMap::default(),
            costs: FxHashMap::default(),
            fuel: 8 * FUEL,
        }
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

    fn split(&mut self, flow: &mut Flow, def: &Def, passed: Option<Cell>) {
        Guards { program: self.program, context: self.context, enabled: self.switches.on("guard") }
            .split(flow, def, passed);
    }

    fn prepare(&mut self, def: &Def, passed: Option<Cell>) -> Rc<Flow> {
        if let Some(flow) = self.prepared.get(&(def.id, passed)) {
            return flow.clone();
        }
        let mut flow = self.root(def).0;
        self.split(&mut flow, def, passed);
        self.prepared.entry((def.id, passed)).or_insert(Rc::new(flow)).clone()
    }

    /// Inlines into `flow`, which is from `root`, and gives the heat that counts as hot in it.
    pub(super) fn run(&mut self, flow: &mut Flow, root: &Def, measured: bool) -> f32 {
        let reachable = reverse_postorder(flow.blocks.len(), |id| flow[id].end.successors());
        let hottest = reachable.iter().map(|id| flow[*id].heat).fold(f32::MIN_POSITIVE, f32::max);
        let (scale, Limits { mut budget, largest }) =
            if measured { (hottest, MEASURED) } else { (hottest.min(4.0), GUESSED) };
        let mut unreached = vec![true; flow.blocks.len()];
        reachable.iter().for_each(|id| unreached[id.index()] = false);
        flow.blocks
            .iter_mut()
            .zip(unreached)
            .filter(|pair| pair.1)
            .for_each(|(block, _)| block.steps.clear());
        self.split(flow, root, None);
        let (mut sites, mut seen, mut inherited) = (BinaryHeap::new(), 0, None);
        loop {
            for id in (seen..flow.blocks.len()).map(BlockId::new) {
                if flow[id].heat * 16.0 >= scale && self.inline_catch(flow, id).is_some() {
                    continue;
                }
                let Some((callee, cost)) = self.candidate(flow, id, root, measured) else { continue };
                let (heat, passed) = (flow[id].heat, self.passed_token(&flow[id].steps, &callee, inherited));
                let gain = if passed.is_some() { 16.0 } else { 1.0 };
                if (gain * heat / scale).min(1.0) * largest >= cost as f32 || (heat > 0.0 && cost <= SMALL) {
                    // The bits of floats that are not negative are in the same order as the floats.
                    sites.push(((gain * heat / cost as f32).to_bits(), Reverse(id), callee.id, cost, passed));
                }
            }
            seen = flow.blocks.len();
            let Some((_, Reverse(site), callee, cost, passed)) = sites.pop() else { break };
            if cost <= budget {
                (budget, inherited) = (budget - cost, passed);
                self.copy_in(flow, site, &self.program.callee(callee), passed);
            }
        }
        let inlines = self.switches.on("inline");
        for id in flow.ids().filter(|_| inlines) {
            if let Some(&Step { op: Op::Call(callee), .. }) =
                flow[id].steps.last().filter(|_| flow[id].heat * 32.0 >= scale)
                && let Some(callee) = Some(self.program.callee(callee))
                    .filter(|callee| !callee.promised && !callee.exposes_stacks)
                && (measured || callee.id == root.id)
            {
                early_exit::inline(flow, id, &self.root(&callee).0, callee.built_in);
            }
        }
        self.tidy(flow, root);
        if measured && self.switches.on("peel") && peel::peel(flow) {
            self.tidy(flow, root);
        }
        scale
    }

    fn tidy(&self, flow: &mut Flow, root: &Def) {
        put_in_order(flow);
        analysis::tidy(flow, Peephole { program: self.program, serial: root.serial });
    }

    /// Copies in the word that the `catch` at the end of block `site` runs, if it is known, small and quick.
    fn inline_catch(&mut self, flow: &mut Flow, site: BlockId) -> Option<()> {
        let [.., Step { op: Op::Lit(RegClass::Int, xt), .. }, catch @ Step { op: Op::Call(id), .. }] =
            flow[site].steps[..]
        else {
            return None;
        };
        let is_catch = flow[site].heat > 0.0
            && self.switches.on("catch")
            && self.program.with(id, |def| matches!(def.body, Body::Catch));
        let word = (is_catch && self.program.fixed_at(xt).is_some()).then(|| self.context.rely_on(xt))??;
        let effects = analysis::effects(self.program, &word);
        let effect = effects.stack.filter(|effect| {
            word.code().is_some() && !word.exposes_stacks && effect.inputs.0.iter().all(|count| *count <= 8)
        })?;
        let (mut inner, mut at) = (Flow::clone(&self.prepare(&word, None)), 0);
        while at < inner.blocks.len() {
            if let Some(&Step { op: Op::Call(id), .. }) = inner.blocks[at].steps.last()
                && let Some(callee) =
                    Some(self.program.callee(id)).filter(|callee| callee.code().is_some() && !callee.promised)
            {
                self.copy_in(&mut inner, BlockId::new(at), &callee, None);
                (cost(&inner) <= CAUGHT_COST && inner.blocks.len() <= CAUGHT_BLOCKS).then_some(())?;
            }
            at += 1;
        }
        self.tidy(&mut inner, &word);
        let is_measured = self.context.counts(&word).is_some_and(|counts| counts[0] > 64);
        let is_slow = is_measured && inner.blocks.iter().any(|block| block.heat > CAUGHT_ROUNDS);
        (!is_slow && cost(&inner) <= CAUGHT_COST).then_some(())?;
        let (program, at) = (self.program, self.context.addresses());
        let inner = Catcher { program, at, catch, xt, effect, side: effects.side }.rewrite(inner)?;
        let xt_at = flow[site].steps.len() - 2;
        flow[site].steps.remove(xt_at);
        splice(flow, site, &inner, word.built_in);
        Some(())
    }

    /// The token that the call at the end of `steps` may be given to execute: a literal there, or one that its caller was given.
    fn passed_token(&self, steps: &[Step], callee: &Def, inherited: Option<Cell>) -> Option<Cell> {
        let literal = steps.iter().rev().take(4).find_map(|step| match step.op {
            Op::Lit(RegClass::Int, xt) if self.program.safe.contains(&xt) => {
                self.program.id_at(xt).map(|_| xt)
            }
            _ => None,
        });
        literal.or(inherited).filter(|_| analysis::effects(self.program, callee).stack.is_none())
    }

    /// The word whose call ends block `id`, and its cost, if it may be inlined there.
    fn candidate(
        &mut self,
        flow: &mut Flow,
        id: BlockId,
        root: &Def,
        measured: bool,
    ) -> Option<(Arc<Def>, usize)> {
        let (Step { op: Op::Call(callee), origin }, End::Jump(_)) = (*flow[id].steps.last()?, flow[id].end)
        else {
            return None;
        };
        let callee = self.program.callee(callee);
        let (effects, inner) =
            (analysis::effects(self.program, &callee), analysis::flow(self.program, &callee));
        if self.switches.on("fold") && self.fold(&mut flow[id].steps, &callee) {
            return None;
        }
        let depth = origin.chain(&flow.frames).filter(|frame| frame.0 == callee.id).count();
        let cost = *self.costs.entry(callee.id).or_insert_with(|| cost(inner));
        // Left as a call, a pure loop can still be folded or shared once its arguments are known.
        let foldable = || effects.side.is_pure() && inner.loop_ends().iter().any(Option::is_some);
        let allowed = callee.code().is_some()
            && !callee.promised
            && self.context.wants_inlined(&callee)
            && (self.switches.on("inline") || (callee.built_in && callee.is_tiny()))
            && (root.exposes_stacks || !callee.exposes_stacks)
            && effects.returns
            && (depth == 0 || (depth < RECURSION.0 && cost * (depth + 1) <= RECURSION.1))
            && (measured || !foldable());
        allowed.then_some((callee, cost))
    }

    /// Replaces a call of a pure word on literals, which ends `steps`, by its results.
    fn fold(&mut self, steps: &mut Vec<Step>, callee: &Def) -> bool {
        let effects = analysis::effects(self.program, callee);
        let Some(effect) = effects.stack.filter(|_| effects.side.is_pure()) else { return false };
        let (call, count) = (steps[steps.len() - 1], effect.inputs.0.iter().sum::<u32>() as usize);
        let Some(start) = steps.len().checked_sub(count + 1) else { return false };
        let mut inputs: PerClass<Vec<Cell>> = PerClass::default();
        for step in &steps[start..start + count] {
            let Op::Lit(class, value) = step.op else { return false };
            inputs[class].push(value);
        }
        let Some(outputs) = super::passes::evaluate(self.program, callee, inputs, &mut self.fuel) else {
            return false;
        };
        steps.truncate(start);
        for class in RegClass::ALL {
            steps.extend(outputs[class].iter().map(|value| Step { op: Op::Lit(class, *value), ..call }));
        }
        true
    }

    fn copy_in(&mut self, flow: &mut Flow, site: BlockId, callee: &Def, passed: Option<Cell>) {
        splice(flow, site, &self.prepare(callee, passed), callee.built_in);
    }
}

/// Replaces the call that ends block `site` by a copy of `inner`.
fn splice(flow: &mut Flow, site: BlockId, inner: &Flow, opaque: bool) {
    let (Some(call), End::Jump(after)) = (flow[site].steps.pop(), flow[site].end) else { return };
    let (adoption, first, heat) =
        (flow.adopt(inner, call.origin, opaque), flow.blocks.len(), flow[site].heat);
    for block in &inner.blocks {
        let steps = block.steps.iter().map(|step| adoption.step(*step)).collect();
        flow.add(steps, adoption.end(block.end, first, after), (block.heat * heat).min(1e18));
    }
    flow[site].end = End::Jump(BlockId::new(first));
}

/// Sorts the blocks so that only loops branch backwards, as in source order.
fn put_in_order(flow: &mut Flow) {
    let order = reverse_postorder(flow.blocks.len(), |id| flow[id].end.successors());
    let mut places = vec![BlockId(0); flow.blocks.len()];
    order.iter().zip(0..).for_each(|(id, place)| places[id.index()] = BlockId(place));
    flow.blocks = order
        .into_iter()
        .map(|id| {
            let block = &mut flow[id];
            Block {
                steps: std::mem::take(&mut block.steps),
                end: block.end.retargeted(|to| places[to.index()]),
                heat: block.heat,
            }
        })
        .collect();
}
