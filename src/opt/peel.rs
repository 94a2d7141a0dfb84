//! Copies the rounds of small, hot loops in stack code, where that needs no repair of values.
//!
//! A loop that makes only a few rounds gets that many copies in front of it. Their tests fold away if
//! the count is constant, and otherwise each is predicted on its own. A loop that is not counted and
//! makes many rounds is doubled, which halves its taken branches.

use super::inline::cost_of;
use crate::code::{BlockId, End, Flow, Op};

/// The most rounds that are copied, and what the copies of one loop and of all loops may cost.
const MOST_ROUNDS: f32 = 8.0;
const BUDGETS: (usize, usize) = (180, 240);
/// The largest loop that is doubled.
const TIGHT: usize = 10;

/// The blocks of the loop at `header`, if it has no calls or inner loops and no other way in. `flow` is in reverse postorder.
fn simple_loop(flow: &Flow, sources: &[Vec<BlockId>], header: BlockId) -> Option<Vec<BlockId>> {
    let mut blocks = vec![header];
    let mut waiting: Vec<BlockId> =
        sources[header.index()].iter().copied().filter(|from| *from >= header).collect();
    while let Some(block) = waiting.pop() {
        if !blocks.contains(&block) {
            let entered_simply = block > header && sources[block.index()].iter().all(|from| *from < block);
            (entered_simply && blocks.len() < 24).then_some(())?;
            blocks.push(block);
            waiting.extend(&sources[block.index()]);
        }
    }
    let calls = |block: &BlockId| {
        flow[*block].heat > 0.0
            && flow[*block].steps.iter().any(|step| matches!(step.op, Op::Call(_) | Op::Execute))
    };
    (!blocks.iter().any(calls)).then_some(blocks)
}

/// Adds a copy of `blocks` whose back edges go to `next`, and gives the copy of the header, which is first.
fn copy(flow: &mut Flow, blocks: &[BlockId], next: BlockId, share: f32) -> BlockId {
    let first = flow.blocks.len();
    for block in blocks {
        let end = flow[*block].end.retargeted(|to| match blocks.iter().position(|block| *block == to) {
            Some(0) => next,
            Some(at) => BlockId::new(first + at),
            None => to,
        });
        // A copy's test does not close a loop of its own.
        let end = if let End::Branch { nonzero, zero, .. } = end {
            End::Branch { nonzero, zero, counted: false }
        } else {
            end
        };
        flow.add(flow[*block].steps.clone(), end, flow[*block].heat * share);
    }
    BlockId::new(first)
}

/// `flow` has measured heat, and is in reverse postorder. Says whether it has changed.
pub(super) fn peel(flow: &mut Flow) -> bool {
    let mut sources = vec![Vec::new(); flow.blocks.len()];
    flow.ids()
        .for_each(|id| flow[id].end.successors().into_iter().for_each(|to| sources[to.index()].push(id)));
    let hottest = flow.blocks.iter().map(|block| block.heat).fold(0.0, f32::max);
    let is_hot_loop =
        |id: &BlockId| flow[*id].heat * 4.0 > hottest && sources[id.index()].iter().any(|from| from >= id);
    let loops: Vec<Vec<BlockId>> =
        flow.ids().filter(is_hot_loop).filter_map(|id| simple_loop(flow, &sources, id)).collect();
    let mut budget = BUDGETS.1;
    for blocks in loops {
        let header = blocks[0];
        let entries: Vec<BlockId> = flow
            .ids()
            .filter(|id| !blocks.contains(id) && flow[*id].end.successors().contains(&header))
            .collect();
        let rounds = flow[header].heat / entries.iter().map(|id| flow[*id].heat).sum::<f32>();
        let is_rare = |block: BlockId| flow[block].heat * 16.0 < flow[header].heat;
        let cost: usize =
            blocks.iter().map(|block| cost_of(&flow[*block]) >> u32::from(is_rare(*block))).sum();
        let counted =
            blocks.iter().any(|block| matches!(flow[*block].end, End::Branch { counted: true, .. }));
        let copies = rounds.ceil().max(1.0);
        let (from, first, share) = if counted
            && (1.5..=MOST_ROUNDS).contains(&rounds)
            && cost * copies as usize <= BUDGETS.0.min(budget)
        {
            budget -= cost * copies as usize;
            (
                entries,
                (0..copies as usize).fold(header, |next, _| copy(flow, &blocks, next, 1.0 / copies)),
                0.5 / copies,
            )
        } else if !counted && rounds > MOST_ROUNDS && cost <= TIGHT.min(budget) {
            budget -= cost;
            (blocks.clone(), copy(flow, &blocks, header, 0.5), 0.5)
        } else {
            continue;
        };
        from.into_iter().for_each(|id| {
            flow[id].end = flow[id].end.retargeted(|to| if to == header { first } else { to })
        });
        blocks.iter().for_each(|block| flow[*block].heat *= share);
    }
    budget < BUDGETS.1
}
