//! Loop peeling, for small, hot loops. It works on stack code, where a copy needs no repair of SSA values.
//!
//! A loop that makes only a few iterations gets that many copies in front of it. Their tests fold away if
//! the count is constant, and otherwise each is predicted on its own. A loop that is not counted and
//! makes many iterations is doubled, which halves its taken branches.

use super::cost_of;
use crate::opt::prelude::*;
use smallvec::SmallVec;

/// The blocks of the loop at `header`, if it has no calls or inner loops and no other way in. `flow` is in reverse postorder.
fn simple_loop(
    flow: &Flow,
    predecessors: &[SmallVec<[BlockId; 2]>],
    header: BlockId,
) -> Option<Vec<BlockId>> {
    let mut blocks = vec![header];
    let mut waiting: Vec<BlockId> =
        predecessors[header.index()].iter().copied().filter(|from| *from >= header).collect();
    while let Some(block) = waiting.pop() {
        if !blocks.contains(&block) {
            let entered_simply =
                block > header && predecessors[block.index()].iter().all(|from| *from < block);
            (entered_simply && blocks.len() < MOST_PEELED_BLOCKS).then_some(())?;
            blocks.push(block);
            waiting.extend(&predecessors[block.index()]);
        }
    }
    let calls = |block: &BlockId| flow[*block].frequency > 0.0 && flow[*block].has_calls();
    (!blocks.iter().any(calls)).then_some(blocks)
}

/// Whether each iteration usually leaves the stacks as deep as it found them. Otherwise each copy would leave the
/// loop with another depth, and its exit would move all the items that are held in registers.
fn keeps_depth(flow: &Flow, blocks: &[BlockId], program: &Program) -> bool {
    let (mut seen, mut waiting) = (Vec::new(), vec![(blocks[0], PerClass([0; 2]))]);
    while let Some((id, mut depth)) = waiting.pop() {
        match seen.iter().find(|(other, _)| *other == id) {
            Some((_, known)) if *known != depth => return false,
            Some(_) => continue,
            None => seen.push((id, depth)),
        }
        let Block { steps, end, .. } = &flow[id];
        for count in 1..=steps.len() {
            let callee = |id| analysis::callee_effects(program, id);
            let effect = analysis::step_effects(program, &steps[..count], &callee).usual.unwrap_or_default();
            RegClass::ALL.into_iter().for_each(|class| depth[class] += effect.net(class));
        }
        depth[RegClass::Int] -= i32::from(matches!(end, End::Branch { .. }));
        let goes_round = |to: &BlockId| blocks.contains(to) && flow[*to].frequency > 0.0;
        waiting.extend(end.successors().into_iter().filter(goes_round).map(|to| (to, depth)));
    }
    true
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
        let end = if let End::Branch { nonzero, zero, .. } = end { End::branch(nonzero, zero) } else { end };
        flow.add(flow[*block].steps.clone(), end, flow[*block].frequency * share);
    }
    BlockId::new(first)
}

/// Whether a loop loads or stores items, and adds or subtracts their size. Doubled, it could not be vectorised.
fn may_walk_array(flow: &Flow, blocks: &[BlockId]) -> bool {
    let ops = || blocks.iter().flat_map(|block| &flow[*block].steps).map(|step| step.op);
    let mentions = |size: Cell| ops().any(|op| op == Op::int(size) || op == Op::int(-size));
    ops().any(|op| matches!(op, Op::Prim(prim) if matches!(prim.kind(), PrimKind::Load(width) | PrimKind::Store(width) if mentions(width.bytes()))))
}

/// Peels or doubles short loops, and says whether it has. `flow` must be in reverse postorder.
pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) -> bool {
    if !context.measured {
        return false;
    }
    let predecessors = flow.predecessors();
    let hottest = flow.blocks.iter().map(|block| block.frequency).fold(0.0, f32::max);
    let is_hot_loop = |id: &BlockId| {
        flow[*id].frequency * PEEL_COLDNESS > hottest
            && predecessors[id.index()].iter().any(|from| from >= id)
    };
    let loops: Vec<Vec<BlockId>> =
        flow.ids().filter(is_hot_loop).filter_map(|id| simple_loop(flow, &predecessors, id)).collect();
    let has_vectors = context.passes.has(Pass::Vectorise) && context.driver.vector_unit().is_some();
    let mut budget = PEEL_BUDGET;
    for blocks in loops {
        let header = blocks[0];
        let enters = |id: &BlockId| !blocks.contains(id) && flow[*id].end.successors().contains(&header);
        let entries: Vec<BlockId> = flow.ids().filter(enters).collect();
        let iterations = flow[header].frequency / entries.iter().map(|id| flow[*id].frequency).sum::<f32>();
        let is_rare = |block: BlockId| flow[block].frequency * 16.0 < flow[header].frequency;
        let cost: usize =
            blocks.iter().map(|block| cost_of(&flow[*block]) >> u32::from(is_rare(*block))).sum();
        let counted =
            blocks.iter().any(|block| matches!(flow[*block].end, End::Branch { counted: true, .. }));
        let copies = iterations.ceil().max(1.0);
        let (from, first, share) = if counted
            && keeps_depth(flow, &blocks, context.program)
            && (FEWEST_PEELED..=MOST_PEELED).contains(&iterations)
            && cost * copies as usize <= PEEL_BUDGET_PER_LOOP.min(budget)
        {
            budget -= cost * copies as usize;
            let first = (0..copies as usize).fold(header, |next, _| copy(flow, &blocks, next, 1.0 / copies));
            (entries, first, 0.5 / copies)
        } else if !counted
            && iterations > MOST_PEELED
            && cost <= LARGEST_DOUBLED_LOOP.min(budget)
            && !(has_vectors && iterations >= FEWEST_SEARCH_TRIPS && may_walk_array(flow, &blocks))
        {
            budget -= cost;
            (blocks.clone(), copy(flow, &blocks, header, 0.5), 0.5)
        } else {
            continue;
        };
        from.into_iter().for_each(|id| {
            flow[id].end = flow[id].end.retargeted(|to| if to == header { first } else { to })
        });
        blocks.iter().for_each(|block| flow[*block].frequency *= share);
    }
    budget < PEEL_BUDGET
}
