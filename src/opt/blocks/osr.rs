//! On-stack replacement (OSR): cuts a running loop out of its word, for stencil code to enter at its header.
//!
//! The result is a word in the memory convention that is also given the stencil code's frame. It takes
//! the locals from there. When it leaves the loop it puts them back, with the number of the block at
//! which the stencil code goes on in the slot after the last local.

use crate::opt::prelude::*;
use std::collections::BTreeMap;

pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    let Some(header) = context.unit.loop_at else { return };
    let last = flow.loop_ends()[header.index()].unwrap_or(header);
    let (exit_slot, frame) = (Local(flow.locals), flow.new_local());
    context.osr_frame = Some(frame);
    let (mut used, mut changed) = (BTreeMap::new(), BTreeMap::new());
    for step in flow.blocks[header.index()..=last.index()].iter().flat_map(|block| &block.steps) {
        if let Op::Get(class, local) | Op::Set(class, local) = step.op {
            used.insert(local, class);
            changed.extend(matches!(step.op, Op::Set(..)).then_some((local, class)));
        }
    }
    let access = |local: Local, prim: Prim| {
        let offset = Cell::from(local.0) * CELL;
        [Op::get(frame), Op::int(offset), Op::ADD, Op::Prim(prim)]
    };
    let entry_frequency = flow[header].frequency / OSR_TRIP_COUNT;
    for exit in flow.loop_exits(header, last) {
        let mut ops = Vec::new();
        for (local, class) in &changed {
            ops.push(Op::Get(*class, *local));
            ops.extend(access(*local, Prim::store(*class)));
        }
        ops.push(Op::int(exit.0.into()));
        ops.extend(access(exit_slot, Prim::Store));
        let leave = flow.add(ops, End::Exit, entry_frequency);
        for block in &mut flow.blocks[header.index()..=last.index()] {
            block.end = block.end.retargeted(|to| if to == exit { leave } else { to });
        }
    }
    let loads = used.iter().flat_map(|(local, class)| {
        access(*local, Prim::load(*class)).into_iter().chain([Op::Set(*class, *local)])
    });
    flow.blocks[0] =
        Block { steps: loads.map(Step::from).collect(), end: End::Jump(header), frequency: entry_frequency };
}
