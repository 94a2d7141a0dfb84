//! Guarded devirtualisation: an `execute` becomes tests of its token and direct calls of the likely words,
//! which can then be inlined. It is kept for other tokens, so a wrong guess costs only time.

use super::cost;
use crate::analysis;
use crate::code::{BODY, BlockId, CELL, Cell, Def, End, Flow, Op, Prim, RegClass, Step};
use crate::opt::{LikelyToken, Pass, PassContext, tuning::*};
use std::sync::Arc;

/// Guards each `execute`. Even without `Pass::Guard` it ends a block after each call, as the inliner needs.
pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    context.split_and_guard(flow, &context.unit.def, None);
}

impl PassContext<'_> {
    /// Ends a block after each call, and guards each `execute`. One whose token is not fetched just before
    /// it is expected to get the token that the caller has `passed`.
    pub(super) fn split_and_guard(&mut self, flow: &mut Flow, def: &Def, passed: Option<Cell>) {
        for original in flow.ids() {
            let (steps, end, frequency) =
                (std::mem::take(&mut flow[original].steps), flow[original].end, flow[original].frequency);
            let mut open = original;
            for (at, &step) in steps.iter().enumerate() {
                let fetched = at > 0 && steps[at - 1].op == Op::Prim(Prim::Load);
                let tokens = match last_literal(&steps[..at]).or(passed.filter(|_| !fetched)) {
                    _ if step.op != Op::Execute || frequency == 0.0 || !self.passes.has(Pass::Guard) => {
                        Vec::new()
                    }
                    Some(xt) if self.program.id_at(xt).is_some() => vec![LikelyToken { xt, share: 1.0 }],
                    _ => self.driver.likely_tokens(def, original, at, fetched_from(&steps[..at])),
                };
                let targets = self.guard_targets(tokens);
                if targets.is_empty() {
                    flow[open].steps.push(step);
                    if !matches!(step.op, Op::Call(_)) {
                        continue;
                    }
                }
                let next = flow.add_empty(end, frequency);
                flow[open].end = End::Jump(next);
                self.add_guards(flow, open, step, &targets, next);
                open = next;
            }
        }
    }

    /// The words that are worth a guard, with their shares. `tokens` has the most frequent first.
    fn guard_targets(&mut self, mut tokens: Vec<LikelyToken>) -> Vec<(Arc<Def>, f32)> {
        tokens.truncate(MOST_GUARDS);
        let is_small = |xt: Cell| {
            self.program
                .at(xt)
                .is_some_and(|def| cost(analysis::flow(self.program, &def)) <= SMALL_GUARDED_CALLEE)
        };
        // A trampoline does nothing but go from part to part, so a guard for one pays whatever its size.
        let parts = self.driver.addresses().parts();
        tokens.retain(|&LikelyToken { xt, share }| {
            share >= MONOMORPHIC_SHARE
                || (share >= LEAST_GUARDED_SHARE && (parts.contains(&xt) || is_small(xt)))
        });
        if tokens.iter().map(|token| token.share).sum::<f32>() < POLYMORPHIC_SHARE {
            tokens.retain(|token| token.share >= MONOMORPHIC_SHARE);
        }
        tokens
            .into_iter()
            .filter_map(|LikelyToken { xt, share }| Some((self.driver.rely_on(xt)?, share)))
            .collect()
    }

    /// Ends block `test` with a chain of guards for `execute`, which goes on at `next`.
    fn add_guards(
        &self,
        flow: &mut Flow,
        mut test: BlockId,
        execute: Step,
        targets: &[(Arc<Def>, f32)],
        next: BlockId,
    ) {
        let of = |ops: &[Op]| ops.iter().map(|&op| Step { op, ..execute }).collect::<Vec<_>>();
        let (frequency, mut rest) = (flow[test].frequency, 1.0f32);
        for (target, share) in targets {
            rest -= share;
            let (token, call) = (Op::int(target.xt), Op::Call(target.id));
            let [add, equals] = [Prim::Add, Prim::Eq].map(Op::Prim);
            // A closure has the token of its code in its second cell, and its data after that.
            let (is_target, run): (&[Op], &[Op]) = match target.is_closure_code {
                true => (
                    &[Op::DUP, Op::int(CELL), add, Op::Prim(Prim::Load), token, equals],
                    &[Op::int(BODY), add, call],
                ),
                false => (&[Op::DUP, token, equals], &[Op::DROP, call]),
            };
            let mut nonzero = flow.add(of(run), End::Jump(next), frequency * share);
            if let Some(is_current) = self.redefinition_test(target) {
                let zero = flow.add(vec![execute], End::Jump(next), 0.0);
                nonzero = flow.add(of(&is_current), End::branch(nonzero, zero), frequency * share);
            }
            let zero =
                flow.add_empty(End::Jump(next), if rest > NEGLIGIBLE_SHARE { frequency * rest } else { 0.0 });
            flow[test].steps.extend(of(is_target));
            flow[test].end = End::branch(nonzero, zero);
            test = zero;
        }
        flow[test].steps.extend((!targets.is_empty()).then_some(execute));
    }

    /// If `does>` may redefine `target`, code that tests that it has not. The second cell of a code field
    /// points at the slot of the current definition.
    fn redefinition_test(&self, target: &Def) -> Option<[Op; 4]> {
        let slot = self.driver.addresses().slot(target.id);
        (self.driver.is_jit() && !target.is_closure_code && self.program.may_be_redefined(target))
            .then(|| [Op::int(target.xt + CELL), Op::Prim(Prim::Load), Op::int(slot), Op::Prim(Prim::Eq)])
    }
}

/// The cell that the last of `steps` pushes, if it is a literal.
fn last_literal(steps: &[Step]) -> Option<Cell> {
    if let Op::Lit(RegClass::Int, value) = steps.last()?.op { Some(value) } else { None }
}

/// The constant address that the last of `steps` fetches from.
fn fetched_from(steps: &[Step]) -> Option<Cell> {
    let (last, before) = steps.split_last()?;
    last_literal(before).filter(|_| last.op == Op::Prim(Prim::Load))
}
