//! Inlines only a callee's first test and the quick way out that it often takes, such as the base
//! case of a recursion. The test works on copies of its inputs, so the call is unchanged otherwise.

use super::inline::cost_of;
use crate::analysis::op_effects;
use crate::code::{BlockId, End, Flow, Local, Op, PerClass, RegClass, SideEffects, Step};

/// The most that the test and the way out may cost, and the least share of calls that must take it.
const LIMITS: (usize, f32) = (12, 0.25);

/// The steps from `block` to an exit, if there are only jumps on the way.
fn way_out(callee: &Flow, block: BlockId) -> Option<(Vec<Step>, usize)> {
    let next = |at: &BlockId| if let End::Jump(to) = callee[*at].end { Some(to) } else { None };
    let path: Vec<BlockId> = std::iter::successors(Some(block), next).take(4).collect();
    let steps: Vec<Step> = path.iter().flat_map(|at| callee[*at].steps.clone()).collect();
    let is_quick = callee[*path.last()?].end == End::Exit
        && !steps.iter().any(|step| matches!(step.op, Op::Call(_) | Op::Execute));
    is_quick.then(|| (steps, path.iter().map(|at| cost_of(&callee[*at])).sum()))
}

/// For the call that ends block `site`. `callee` has heat.
pub(super) fn inline(flow: &mut Flow, site: BlockId, callee: &Flow, opaque: bool) -> Option<()> {
    let test = &callee.blocks[0];
    let (End::Branch { nonzero, zero, .. }, End::Jump(after)) = (test.end, flow[site].end) else {
        return None;
    };
    let (arm, (rest, cost)) =
        [nonzero, zero].into_iter().find_map(|arm| Some((arm, way_out(callee, arm)?)))?;
    let share = callee[arm].heat.min(1.0 - callee[if arm == zero { nonzero } else { zero }].heat.min(0.75));
    (cost + cost_of(test) <= LIMITS.0 && share >= LIMITS.1 && callee[arm].heat >= LIMITS.1).then_some(())?;
    let (mut depth, mut inputs) = (PerClass([0; 2]), PerClass([0; 2]));
    for step in &test.steps {
        let effects = op_effects(step.op);
        let effect =
            effects.stack.filter(|_| !effects.side.has_any(SideEffects::WRITES | SideEffects::STACKS))?;
        for class in RegClass::ALL {
            inputs[class] = inputs[class].max(effect.inputs[class] as i32 - depth[class]);
            depth[class] += effect.net(class);
        }
    }
    // The flag itself may be an input.
    inputs[RegClass::Int] = inputs[RegClass::Int].max(1 - depth[RegClass::Int]);
    depth[RegClass::Int] -= 1;

    let call = flow[site].steps.pop()?;
    let (adoption, flag) = (flow.adopt(callee, call.origin, opaque), Local(flow.locals));
    flow.locals += 1;
    let own = |op: Op| Step { op, ..call };
    let test = || test.steps.iter().map(|step| adoption.step(*step));
    let repeated = |op: fn(RegClass, i32) -> Op, counts: PerClass<i32>| {
        RegClass::ALL
            .into_iter()
            .flat_map(move |class| std::iter::repeat_n(own(op(class, counts[class])), counts[class] as usize))
    };
    let steps = &mut flow[site].steps;
    steps.extend(repeated(|class, count| Op::Pick(class, (count - 1) as u16), inputs).chain(test()));
    steps.push(own(Op::Set(RegClass::Int, flag)));
    steps.extend(repeated(
        |class, _| Op::Drop(class),
        PerClass::from_fn(|class| inputs[class] + depth[class]),
    ));
    steps.push(own(Op::Get(RegClass::Int, flag)));
    let quick =
        test().chain([own(Op::DROP)]).chain(rest.into_iter().map(|step| adoption.step(step))).collect();
    let heat = flow[site].heat;
    let (quick, slow) = (
        flow.add(quick, End::Jump(after), heat * share),
        flow.add(vec![call], End::Jump(after), heat * (1.0 - share).max(0.01)),
    );
    let (nonzero, zero) = if arm == nonzero { (quick, slow) } else { (slow, quick) };
    flow[site].end = End::Branch { nonzero, zero, counted: false };
    Some(())
}
