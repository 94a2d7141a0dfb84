//! Straightens a flow: threads jumps, joins blocks, and drops what cannot be reached.
//!
//! A test is copied into a block that knows its outcome. That gives `?dup if`, and a word that
//! returns `x true | false` to an `if`, one stack depth on each path.

use super::peephole::Peephole;
use crate::code::{BlockId, End, Flow, Op, PrimKind, RegClass, Step};

/// The most steps in a test that is copied to where its flag is made.
const SHORT_TEST: usize = 3;
/// The most steps in a loop's test that is copied to the loop's end, to save a jump in each iteration.
const LOOP_TEST: usize = 10;

pub(crate) fn tidy(flow: &mut Flow, peephole: Peephole) {
    drop_unreachable(flow);
    for _ in 0..6 {
        let changed = thread(flow, peephole) | join(flow, peephole);
        drop_unreachable(flow);
        if !changed {
            break;
        }
    }
}

/// Adds the steps and end of `to` to `from`, which jumped there.
fn absorb(flow: &mut Flow, from: BlockId, to: BlockId, peephole: Peephole) {
    let mut steps = std::mem::take(&mut flow[from].steps);
    for step in &flow[to].steps {
        peephole.push(&mut steps, *step);
    }
    flow[from].steps = steps;
    let end = flow[to].end;
    peephole.close(&mut flow[from], end);
}

fn past_empty_blocks(flow: &Flow, mut to: BlockId) -> BlockId {
    for _ in 0..16 {
        match flow[to].end {
            End::Jump(next) if flow[to].steps.is_empty() => to = next,
            _ => break,
        }
    }
    to
}

fn is_worth_copying(flow: &Flow, from: BlockId, to: BlockId, rotates_loops: bool) -> bool {
    let (test, last) = (&flow[to], flow[from].steps.last().map(|step| step.op));
    let makes_flag = match last {
        Some(Op::Lit(RegClass::Int, _) | Op::NonZero) => true,
        Some(Op::Prim(prim)) => prim.kind() == PrimKind::Compare,
        _ => false,
    };
    // A test that fetches something is seldom decided by the flag, and a copy would only obscure the C.
    let fetches =
        |step: &Step| matches!(step.op, Op::Get(..)) || matches!(step.op, Op::Prim(prim) if !prim.is_pure());
    if !rotates_loops && test.steps.iter().any(fetches) {
        return false;
    }
    match test.end {
        End::Exit => test.steps.is_empty(),
        End::Branch { nonzero, zero, counted: false } if nonzero > to && zero > to => {
            let leaves_loop = to < from && nonzero.max(zero) > from && nonzero.min(zero) <= from;
            let leaves_loop =
                leaves_loop && (rotates_loops || matches!(last, Some(Op::Lit(..) | Op::NonZero)));
            let longest = if leaves_loop { LOOP_TEST } else { SHORT_TEST };
            (leaves_loop || (makes_flag && to > from)) && test.steps.len() <= longest && !test.has_calls()
        }
        End::Branch { counted: false, .. } => {
            makes_flag && to > from && test.steps.len() <= SHORT_TEST && !test.has_calls()
        }
        _ => false,
    }
}

fn thread(flow: &mut Flow, peephole: Peephole) -> bool {
    let mut changed = false;
    for id in flow.ids().rev() {
        let before = flow[id].end;
        let end = before.retargeted(|to| past_empty_blocks(flow, to));
        if end != before {
            peephole.close(&mut flow[id], end);
        }
        if let End::Jump(to) = flow[id].end
            && to != id
            && is_worth_copying(flow, id, to, peephole.program.rotates_loops)
        {
            absorb(flow, id, to, peephole);
            let (moved, target) = (flow[id].frequency, &mut flow[to]);
            target.frequency = (target.frequency - moved).max(target.frequency / 8.0);
        }
        changed |= flow[id].end != before;
    }
    changed
}

/// Joins each block that has one way in, a jump, to the block that it is entered from.
fn join(flow: &mut Flow, peephole: Peephole) -> bool {
    drop_unreachable(flow);
    let predecessors = flow.predecessors();
    let mut changed = false;
    for id in flow.ids() {
        while let End::Jump(to) = flow[id].end
            && to != id
            && predecessors[to.index()].len() == 1
        {
            absorb(flow, id, to, peephole);
            flow[to].steps = Vec::new();
            flow[to].end = End::Unreachable;
            changed = true;
        }
    }
    changed
}

fn drop_unreachable(flow: &mut Flow) {
    let reached = flow.reachable_from(vec![BlockId(0)]);
    if reached.contains(&false) {
        flow.reorder(&flow.ids().filter(|id| reached[id.index()]).collect::<Vec<_>>());
    }
}
