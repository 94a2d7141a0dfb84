//! Guarded calls: an `execute` becomes tests of its token and calls of the words that it is expected
//! to run, which can then be inlined. It is kept for other tokens, so a wrong guess costs only time.

use super::Context;
use super::inline::cost;
use crate::analysis;
use crate::code::{BlockId, CELL, Cell, Def, End, Flow, Op, Prim, Program, RegClass, Step};
use std::sync::Arc;

/// A word that gets this share of the calls is worth a guard whatever its size.
const DOMINANT: f32 = 0.6;
/// Several guards are used only for words that cost at most this, and together get this share.
const SEVERAL: (usize, f32) = (40, 0.7);
const MOST_GUARDS: usize = 10;

pub(super) struct Guards<'a> {
    pub(super) program: &'a Program,
    pub(super) context: &'a mut dyn Context,
    /// False if `execute`s are to be left alone.
    pub(super) enabled: bool,
}

impl Guards<'_> {
    /// Splits the blocks of `def`'s flow after each call, and guards its `execute`s. Those of a token
    /// that is not fetched on the spot are expected to run the one that the caller has `passed`.
    pub(super) fn split(&mut self, flow: &mut Flow, def: &Def, passed: Option<Cell>) {
        for original in flow.ids() {
            let (steps, end, heat) =
                (std::mem::take(&mut flow[original].steps), flow[original].end, flow[original].heat);
            let mut open = original;
            for (at, &step) in steps.iter().enumerate() {
                let fetched = at > 0 && steps[at - 1].op == Op::Prim(Prim::Load);
                let tokens = match last_literal(&steps[..at]).or(passed.filter(|_| !fetched)) {
                    _ if step.op != Op::Execute || heat == 0.0 || !self.enabled => Vec::new(),
                    Some(xt) => vec![(xt, 1.0)],
                    None => self.context.likely_tokens(def, original, at, fetched_from(&steps[..at])),
                };
                let targets = self.choose(tokens);
                if targets.is_empty() {
                    flow[open].steps.push(step);
                    if !matches!(step.op, Op::Call(_)) {
                        continue;
                    }
                }
                let next = flow.add(Vec::new(), end, heat);
                flow[open].end = End::Jump(next);
                self.guard(flow, open, step, &targets, next);
                open = next;
            }
        }
    }

    /// `tokens` are in order of their shares.
    fn choose(&mut self, mut tokens: Vec<(Cell, f32)>) -> Vec<(Arc<Def>, f32)> {
        tokens.truncate(MOST_GUARDS);
        let is_small = |xt: Cell| {
            self.program.at(xt).is_some_and(|def| cost(analysis::flow(self.program, &def)) <= SEVERAL.0)
        };
        tokens.retain(|&(xt, share)| share >= DOMINANT || (share >= 0.01 && is_small(xt)));
        if tokens.iter().map(|token| token.1).sum::<f32>() < SEVERAL.1 {
            tokens.retain(|token| token.1 >= DOMINANT);
        }
        tokens.into_iter().filter_map(|(xt, share)| Some((self.context.rely_on(xt)?, share))).collect()
    }

    /// Ends block `test` with a chain of guards for `execute`, which goes on at `next`.
    fn guard(
        &self,
        flow: &mut Flow,
        mut test: BlockId,
        execute: Step,
        targets: &[(Arc<Def>, f32)],
        next: BlockId,
    ) {
        let of = |ops: &[Op]| ops.iter().map(|&op| Step { op, ..execute }).collect::<Vec<_>>();
        let (heat, mut rest) = (flow[test].heat, 1.0f32);
        for (target, share) in targets {
            rest -= share;
            let mut nonzero = flow.add(of(&[Op::DROP, Op::Call(target.id)]), End::Jump(next), heat * share);
            if let Some(is_current) = self.redefinition_test(target) {
                let zero = flow.add(vec![execute], End::Jump(next), 0.0);
                nonzero =
                    flow.add(of(&is_current), End::Branch { nonzero, zero, counted: false }, heat * share);
            }
            let zero = flow.add(Vec::new(), End::Jump(next), if rest > 0.005 { heat * rest } else { 0.0 });
            flow[test].steps.extend(of(&[Op::DUP, Op::int(target.xt), Op::Prim(Prim::Eq)]));
            flow[test].end = End::Branch { nonzero, zero, counted: false };
            test = zero;
        }
        flow[test].steps.extend((!targets.is_empty()).then_some(execute));
    }

    /// If the token of `target` may get a new definition, code that gives true until it has: the second
    /// cell of a code field points at the slot of the definition.
    fn redefinition_test(&self, target: &Def) -> Option<[Op; 4]> {
        let slot = self.context.addresses().slot(target.id);
        (self.context.allows_redefinition() && self.program.may_be_redefined(target))
            .then(|| [Op::int(target.xt + CELL), Op::Prim(Prim::Load), Op::int(slot), Op::Prim(Prim::Eq)])
    }
}

/// The cell that the last of `steps` pushes, if it is a literal.
fn last_literal(steps: &[Step]) -> Option<Cell> {
    if let Op::Lit(RegClass::Int, value) = steps.last()?.op { Some(value) } else { None }
}

/// The constant address that the last of `steps` fetches from.
fn fetched_from(steps: &[Step]) -> Option<Cell> {
    match steps {
        [.., Step { op: Op::Lit(RegClass::Int, address), .. }, Step { op: Op::Prim(Prim::Load), .. }] => {
            Some(*address)
        }
        _ => None,
    }
}
