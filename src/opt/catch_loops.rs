//! Keeps the loops of a copied `catch` short.
//!
//! The copy has no handler, so it cannot see Ctrl-C. Its loops draw on a budget of rounds, and when that is
//! spent the word starts again under a real `catch`. That is possible only before it has stored anything.

use crate::code::{Block, BlockId, Cell, End, Flow, Local, Op, Origin, Prim, PrimKind, RegClass, Step};

/// The rounds that all the loops of one copy may make together.
const MOST_ROUNDS: Cell = 1024;

/// When a loop draws on the budget.
#[derive(Clone, Copy)]
enum Charge {
    EachRound,
    /// For all its rounds at once: it ends with `loop`, whose parameters are in these locals.
    OnEntry {
        index: Local,
        limit: Local,
    },
}

pub(super) struct CaughtLoop {
    pub(super) header: BlockId,
    charge: Charge,
    /// How often the charge is made.
    heat: f32,
}

/// The loops of `flow`, which is in reverse postorder. None if one may run out of rounds after a store.
pub(super) fn find(flow: &Flow) -> Option<Vec<CaughtLoop>> {
    let has_stored = blocks_after_stores(flow);
    let headers = flow.ids().zip(flow.loop_ends()).filter_map(|(header, last)| last.map(|_| header));
    let examine = |header: BlockId| {
        let predecessors = flow.ids().filter(|from| flow[*from].end.successors().contains(&header));
        let (mut charged, mut latches): (Vec<_>, Vec<_>) = predecessors.partition(|from| *from < header);
        let charge = match latches[..] {
            [latch] => charge_of(&flow[latch], header),
            _ => Charge::EachRound,
        };
        if matches!(charge, Charge::EachRound) {
            charged.append(&mut latches);
        }
        let heat = charged.iter().map(|from| flow[*from].heat).sum::<f32>().min(flow[header].heat);
        (!charged.iter().any(|from| has_stored[from.index()])).then_some(CaughtLoop { header, charge, heat })
    };
    headers.map(examine).collect()
}

/// For each block, whether there may have been a store by its end.
fn blocks_after_stores(flow: &Flow) -> Vec<bool> {
    let stores = |step: &Step| matches!(step.op, Op::Prim(prim) if matches!(prim.kind(), PrimKind::Store(_)));
    let mut waiting: Vec<BlockId> = flow.ids().filter(|id| flow[*id].steps.iter().any(stores)).collect();
    let mut reached = vec![false; flow.blocks.len()];
    while let Some(id) = waiting.pop() {
        if !std::mem::replace(&mut reached[id.index()], true) {
            waiting.extend(flow[id].end.successors());
        }
    }
    reached
}

/// `latch` is the only block that branches back to `header`.
fn charge_of(latch: &Block, header: BlockId) -> Charge {
    use Op::{Get, Lit, Set};
    let last_ops = latch.steps.last_chunk().map(|steps: &[Step; 7]| steps.map(|step| step.op));
    match (last_ops, latch.end) {
        (
            Some(
                [
                    Get(_, old),
                    Lit(_, 1),
                    Op::Prim(Prim::Add),
                    Set(_, new),
                    Get(_, index),
                    Get(_, limit),
                    Op::Prim(Prim::Eq),
                ],
            ),
            End::Branch { zero, counted: true, .. },
        ) if zero == header && old == index && new == index => Charge::OnEntry { index, limit },
        _ => Charge::EachRound,
    }
}

/// Code that fills the budget, which is kept in the local `budget`.
pub(super) fn fill_budget(budget: Local) -> [Op; 2] {
    [Op::int(MOST_ROUNDS), Op::Set(RegClass::Int, budget)]
}

impl CaughtLoop {
    /// Puts the charge in front of the loop's header. If the budget is too small, the code goes to `restart`.
    pub(super) fn charge(&self, flow: &mut Flow, budget: Local, restart: BlockId) {
        let get = |local: Local| Op::Get(RegClass::Int, local);
        let rounds = match self.charge {
            Charge::EachRound => vec![Op::int(1)],
            Charge::OnEntry { index, limit } => vec![get(limit), get(index), Op::Prim(Prim::Sub)],
        };
        // A difference of 0 stands for 2^64 rounds, so it is one less that is compared.
        let is_affordable = [Op::int(-1), Op::Prim(Prim::Add), get(budget), Op::Prim(Prim::ULt)];
        let pay = [Op::Prim(Prim::Sub), Op::Set(RegClass::Int, budget)];
        let ops = [&rounds[..], &is_affordable, &[get(budget)], &rounds, &pay].concat();
        let steps = ops.into_iter().map(|op| Step { op, origin: Origin::default() }).collect();
        let body = flow.add(steps, End::Unreachable, self.heat);
        flow.blocks.swap(self.header.index(), body.index());
        flow[self.header].end = End::Branch { nonzero: body, zero: restart, counted: false };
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
