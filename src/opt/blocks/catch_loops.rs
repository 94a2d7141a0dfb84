//! Keeps the loops of a copied `catch` short.
//!
//! The copy has no handler, so it cannot see Ctrl-C. Its loops draw on a budget of iterations, and when that is
//! spent the word starts again under a real `catch`. That is possible only before it has stored anything.

use crate::opt::prelude::*;

/// When a loop in an inlined `catch` draws on the budget of iterations.
#[derive(Clone, Copy)]
enum Charge {
    EachIteration,
    /// For all its iterations at once: it ends with `loop`, whose parameters are in these locals.
    OnEntry {
        index: Local,
        limit: Local,
    },
}

pub(super) struct CaughtLoop {
    pub(super) header: BlockId,
    charge: Charge,
    /// How often the charge is made.
    frequency: f32,
}

/// The loops of `flow`, which is in reverse postorder. None if one may run out of iterations after a store.
pub(super) fn find(flow: &Flow) -> Option<Vec<CaughtLoop>> {
    let stores = |step: &Step| matches!(step.op, Op::Prim(prim) if matches!(prim.kind(), PrimKind::Store(_)));
    let has_stored =
        flow.reachable_from(flow.ids().filter(|id| flow[*id].steps.iter().any(stores)).collect());
    let predecessors = flow.predecessors();
    let headers = flow.ids().zip(flow.loop_ends()).filter_map(|(header, last)| last.map(|_| header));
    let examine = |header: BlockId| {
        let (mut charged, mut latches): (Vec<BlockId>, Vec<_>) =
            predecessors[header.index()].iter().partition(|from| **from < header);
        let charge = match latches[..] {
            [latch] => charge_of(&flow[latch], header),
            _ => Charge::EachIteration,
        };
        if matches!(charge, Charge::EachIteration) {
            charged.append(&mut latches);
        }
        let frequency =
            charged.iter().map(|from| flow[*from].frequency).sum::<f32>().min(flow[header].frequency);
        let follows_store = charged.iter().any(|from| has_stored[from.index()]);
        (!follows_store).then_some(CaughtLoop { header, charge, frequency })
    };
    headers.map(examine).collect()
}

/// How a loop is charged to the budget. `latch` is the only block that branches back to `header`.
fn charge_of(latch: &Block, header: BlockId) -> Charge {
    use crate::code::Prim::{Add, Eq};
    use Op::*;
    let last_ops = latch.steps.last_chunk().map(|steps: &[Step; 7]| steps.map(|step| step.op));
    if let Some([Get(_, old), Lit(_, 1), Prim(Add), Set(_, new), Get(_, index), Get(_, limit), Prim(Eq)]) =
        last_ops
        && matches!(latch.end, End::Branch { zero, counted: true, .. } if zero == header)
        && old == index
        && new == index
    {
        return Charge::OnEntry { index, limit };
    }
    Charge::EachIteration
}

/// Code that fills the budget, which is kept in the local `budget`.
pub(super) fn fill_budget(budget: Local) -> [Op; 2] {
    [Op::int(CAUGHT_ITERATIONS), Op::set(budget)]
}

impl CaughtLoop {
    /// Puts the charge in front of the loop's header. If the budget is too small, the code goes to `restart`.
    pub(super) fn charge(&self, flow: &mut Flow, budget: Local, restart: BlockId) {
        let iterations = match self.charge {
            Charge::EachIteration => vec![Op::int(1)],
            Charge::OnEntry { index, limit } => vec![Op::get(limit), Op::get(index), Op::Prim(Prim::Sub)],
        };
        // A difference of 0 stands for 2^64 iterations, so 1 is subtracted before the comparison.
        let is_affordable = [Op::int(-1), Op::ADD, Op::get(budget), Op::Prim(Prim::ULt)];
        let pay = [Op::Prim(Prim::Sub), Op::set(budget)];
        let ops = [&iterations[..], &is_affordable, &[Op::get(budget)], &iterations, &pay].concat();
        let body = flow.add(ops, End::Unreachable, self.frequency);
        flow.blocks.swap(self.header.index(), body.index());
        flow[self.header].end = End::branch(body, restart);
        if matches!(self.charge, Charge::OnEntry { .. }) {
            for block in &mut flow.blocks {
                if let End::Branch { zero, counted: true, .. } = &mut block.end
                    && *zero == self.header
                {
                    *zero = body;
                }
            }
        }
    }
}
