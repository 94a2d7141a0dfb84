//! Cuts a running loop out of its word, so that stencil code can hand it over at its header.
//!
//! The result is a word in the memory convention that is also given the stencil code's frame. It takes
//! the locals from there. When it leaves the loop it puts them back, with the number of the block at
//! which the stencil code goes on in the slot after the last local.

use crate::code::{BlockId, CELL, Cell, End, Flow, Local, Op, Origin, Prim, RegClass, Step};
use std::collections::BTreeMap;

/// `flow` is the word's own, with heat. Gives the local that holds the frame.
pub(super) fn extract(flow: &mut Flow, header: BlockId) -> Local {
    let last = flow.loop_ends()[header.index()].unwrap_or(header);
    let (frame, exit_slot) = (Local(flow.locals), Local(flow.locals));
    flow.locals += 1;
    let (mut used, mut changed) = (BTreeMap::new(), BTreeMap::new());
    for step in flow.blocks[header.index()..=last.index()].iter().flat_map(|block| &block.steps) {
        if let Op::Get(class, local) | Op::Set(class, local) = step.op {
            used.insert(local, class);
            changed.extend(matches!(step.op, Op::Set(..)).then_some((local, class)));
        }
    }
    let access = |local: Local, prim: Prim| {
        [
            Op::Get(RegClass::Int, frame),
            Op::int(Cell::from(local.0) * CELL),
            Op::Prim(Prim::Add),
            Op::Prim(prim),
        ]
    };
    let steps = |ops: Vec<Op>| ops.into_iter().map(|op| Step { op, origin: Origin::default() }).collect();
    let entry_heat = flow[header].heat / 64.0;
    for exit in flow.loop_exits(header, last) {
        let mut ops = Vec::new();
        for (local, class) in &changed {
            ops.push(Op::Get(*class, *local));
            ops.extend(access(*local, Prim::store(*class)));
        }
        ops.push(Op::int(exit.0.into()));
        ops.extend(access(exit_slot, Prim::Store));
        let leave = flow.add(steps(ops), End::Exit, entry_heat);
        for block in &mut flow.blocks[header.index()..=last.index()] {
            block.end = block.end.retargeted(|to| if to == exit { leave } else { to });
        }
    }
    let loads = used.iter().flat_map(|(local, class)| {
        access(*local, Prim::load(*class)).into_iter().chain([Op::Set(*class, *local)])
    });
    flow.blocks[0] =
        crate::code::Block { steps: steps(loads.collect()), end: End::Jump(header), heat: entry_heat };
    frame
}
