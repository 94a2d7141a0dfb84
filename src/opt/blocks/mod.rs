//! The steps on blocks of stack code, and what they share.

pub(super) mod catch;
mod catch_loops;
pub(super) mod frequency;
pub(super) mod guard;
pub(super) mod inline;
pub(super) mod osr;
pub(super) mod partial_inline;
pub(super) mod peel;

use crate::analysis::peephole::Peephole;
use crate::opt::prelude::*;
use std::rc::Rc;

/// Roughly the number of machine instructions: shuffles, literals and locals are free.
fn cost_of(block: &Block) -> usize {
    let of_step = |step: &Step| match step.op {
        Op::Prim(_) | Op::FaultIf(_) => 1,
        Op::Call(_) => 4,
        Op::Execute => 10,
        _ => 0,
    };
    block.steps.iter().map(of_step).sum::<usize>() + 2 * usize::from(matches!(block.end, End::Branch { .. }))
}

fn cost(flow: &Flow) -> usize {
    1 + flow.blocks.iter().map(cost_of).sum::<usize>()
}

impl PassContext<'_> {
    /// The blocks of a callee, ready to be copied in: with frequencies and guards, and split after each call.
    fn callee_flow(&mut self, def: &Def, passed_token: Option<Cell>) -> Rc<Flow> {
        if let Some(flow) = self.callees.get(&(def.id, passed_token)) {
            return flow.clone();
        }
        let mut flow = analysis::flow(self.program, def).clone();
        frequency::annotate(&mut flow, def, self.driver);
        self.split_and_guard(&mut flow, def, passed_token);
        self.callees.entry((def.id, passed_token)).or_insert(Rc::new(flow)).clone()
    }
}

/// Replaces the call that ends block `site` by a copy of `inner`, which stands for `callee`.
fn splice(flow: &mut Flow, site: BlockId, inner: &Flow, callee: &Def) {
    let (Some(call), End::Jump(after)) = (flow[site].steps.pop(), flow[site].end) else { return };
    let (adoption, first, frequency) =
        (flow.adopt(inner, call.origin, callee.built_in), flow.blocks.len(), flow[site].frequency);
    for block in &inner.blocks {
        let steps = block.steps.iter().map(|step| adoption.step(*step));
        flow.add(steps, adoption.end(block.end, first, after), (block.frequency * frequency).min(1e18));
    }
    flow[site].end = End::Jump(BlockId::new(first));
}

pub(super) fn tidy(flow: &mut Flow, context: &mut PassContext) {
    sort_and_tidy(flow, context.program, &context.unit.def)
}

/// Sorts the blocks so that only loops branch backwards, as in source order, and simplifies them.
fn sort_and_tidy(flow: &mut Flow, program: &Program, def: &Def) {
    flow.reorder(&reverse_postorder(flow.blocks.len(), |id| flow[id].end.successors()));
    analysis::tidy(flow, Peephole { program, serial: def.serial });
}
