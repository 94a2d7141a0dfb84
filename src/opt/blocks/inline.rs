//! Copies callees into a flow, the most rewarding first, until a budget is spent.

use super::{cost, splice};
use crate::opt::evaluate::evaluate;
use crate::opt::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// A call that is worth inlining. The greatest comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CallSite {
    /// The benefit, as the bits of a float that is not negative, which are in the same order as the floats.
    benefit: u32,
    block: Reverse<BlockId>,
    callee: DefId,
    cost: usize,
    passed_token: Option<Cell>,
}

struct Inliner<'a, 'c> {
    context: &'a mut PassContext<'c>,
    costs: FxHashMap<DefId, usize>,
    fuel: u64,
}

/// Inlines calls. Even without `Pass::Inline` it copies in tiny built-in words, and folds pure calls.
pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    let (mut budget, largest) = if context.measured {
        (MEASURED_INLINE_BUDGET, MEASURED_LARGEST_CALLEE)
    } else {
        (ESTIMATED_INLINE_BUDGET, ESTIMATED_LARGEST_CALLEE)
    };
    let (program, hot) = (context.program, context.hot);
    let mut inliner = Inliner { context, costs: FxHashMap::default(), fuel: INLINER_FUEL };
    let (mut sites, mut seen, mut inherited) = (BinaryHeap::new(), 0, None);
    loop {
        for id in (seen..flow.blocks.len()).map(BlockId::new) {
            let Some((callee, cost)) = inliner.candidate(flow, id) else { continue };
            let passed_token = inliner.passed_token(&flow[id].steps, &callee, inherited);
            let gain = flow[id].frequency * if passed_token.is_some() { PASSED_TOKEN_GAIN } else { 1.0 };
            if (gain / hot).min(1.0) * largest >= cost as f32 || (gain > 0.0 && cost <= SMALL_CALLEE) {
                let benefit = (gain / cost as f32).to_bits();
                sites.push(CallSite { benefit, block: Reverse(id), callee: callee.id, cost, passed_token });
            }
        }
        seen = flow.blocks.len();
        let Some(site) = sites.pop() else { break };
        if site.cost <= budget {
            (budget, inherited) = (budget - site.cost, site.passed_token);
            let callee = program.callee(site.callee);
            splice(flow, site.block.0, &inliner.context.callee_flow(&callee, inherited), &callee);
        }
    }
}

impl Inliner<'_, '_> {
    /// The token that the last of `steps` probably passes to `callee`: a literal before it, or the `inherited` one.
    fn passed_token(&self, steps: &[Step], callee: &Def, inherited: Option<Cell>) -> Option<Cell> {
        let literal = steps.iter().rev().take(4).find_map(|step| match step.op {
            Op::Lit(_, xt) => self.context.program.named_by(step.op).map(|_| xt),
            _ => None,
        });
        literal.or(inherited).filter(|_| analysis::effects(self.context.program, callee).stack.is_none())
    }

    /// The word whose call ends block `id`, and its cost, if it may be inlined there.
    fn candidate(&mut self, flow: &mut Flow, id: BlockId) -> Option<(Arc<Def>, usize)> {
        let (Step { op: Op::Call(callee), origin }, End::Jump(_)) = (*flow[id].steps.last()?, flow[id].end)
        else {
            return None;
        };
        let callee = self.context.program.callee(callee);
        let effects = analysis::effects(self.context.program, &callee);
        let inner = analysis::flow(self.context.program, &callee);
        if self.context.passes.has(Pass::Fold) && self.fold(&mut flow[id].steps, &callee) {
            return None;
        }
        let depth = origin.chain(&flow.frames).filter(|frame| frame.0 == callee.id).count();
        let cost = *self.costs.entry(callee.id).or_insert_with(|| cost(inner));
        // Left as a call, a pure loop can still be folded, or reused by GVN, once its arguments are known.
        let foldable = || effects.side.is_pure() && inner.loop_ends().iter().any(Option::is_some);
        // In C, only tiny words are inlined: the rest is left to the C compiler.
        let allowed = callee.code().is_some()
            && !callee.promised
            && (self.context.driver.is_jit() || callee.is_tiny())
            && (self.context.passes.has(Pass::Inline) || (callee.built_in && callee.is_tiny()))
            && (self.context.unit.def.exposes_stacks || !callee.exposes_stacks)
            && effects.returns
            && (depth == 0 || (depth < MOST_RECURSIVE_COPIES && cost * (depth + 1) <= RECURSION_BUDGET))
            && (self.context.measured || !foldable());
        allowed.then_some((callee, cost))
    }

    /// Replaces a call of a pure word on literals, which ends `steps`, by its results.
    fn fold(&mut self, steps: &mut Vec<Step>, callee: &Def) -> bool {
        let effects = analysis::effects(self.context.program, callee);
        let Some(effect) = effects.stack.filter(|_| effects.side.is_pure()) else { return false };
        let (call, count) = (steps[steps.len() - 1], effect.inputs.0.iter().sum::<u32>() as usize);
        let Some(start) = steps.len().checked_sub(count + 1) else { return false };
        let literal =
            |step: &Step| if let Op::Lit(class, value) = step.op { Some((class, value)) } else { None };
        let inputs = steps[start..start + count].iter().map(literal);
        let Some(outputs) = evaluate(self.context.program, callee, inputs, &mut self.fuel) else {
            return false;
        };
        steps.truncate(start);
        steps.extend(outputs.into_iter().map(|(class, value)| Step { op: Op::Lit(class, value), ..call }));
        true
    }
}
