//! Partial inlining: copies in only a callee's first test and the early exit that it often takes, such as the
//! base case of a recursion. The test works on copies of its inputs, so the call is unchanged otherwise.

use super::cost_of;
use crate::analysis::op_effects;
use crate::opt::prelude::*;

pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    for site in flow.ids() {
        let Some(&Step { op: Op::Call(id), .. }) = flow[site].steps.last() else { continue };
        let is_hot = flow[site].frequency * PARTIAL_INLINE_COLDNESS >= context.hot;
        let callee = context.program.callee(id);
        let can_copy = !callee.promised && !callee.exposes_stacks;
        if is_hot && can_copy && (context.measured || id == context.unit.def.id) {
            let mut inner = analysis::flow(context.program, &callee).clone();
            super::frequency::annotate(&mut inner, &callee, context.driver);
            inline(flow, site, &inner, callee.built_in);
        }
    }
}

/// The steps from `block` to an exit, if there are only jumps on the way.
fn way_out(callee: &Flow, block: BlockId) -> Option<(Vec<Step>, usize)> {
    let next = |at: &BlockId| if let End::Jump(to) = callee[*at].end { Some(to) } else { None };
    let path: Vec<BlockId> = std::iter::successors(Some(block), next).take(4).collect();
    let steps: Vec<Step> = path.iter().flat_map(|at| callee[*at].steps.clone()).collect();
    let is_quick = callee[*path.last()?].end == End::Exit && !path.iter().any(|at| callee[*at].has_calls());
    is_quick.then(|| (steps, path.iter().map(|at| cost_of(&callee[*at])).sum()))
}

/// Puts the early exit of `callee`, if it has one, before the call that ends block `site`.
fn inline(flow: &mut Flow, site: BlockId, callee: &Flow, opaque: bool) -> Option<()> {
    let test = &callee.blocks[0];
    let (End::Branch { nonzero, zero, .. }, End::Jump(after)) = (test.end, flow[site].end) else {
        return None;
    };
    let (arm, (rest, cost)) =
        [nonzero, zero].into_iter().find_map(|arm| Some((arm, way_out(callee, arm)?)))?;
    let share =
        callee[arm].frequency.min(1.0 - callee[if arm == zero { nonzero } else { zero }].frequency.min(0.75));
    let is_often_taken = share >= EARLY_EXIT_SHARE && callee[arm].frequency >= EARLY_EXIT_SHARE;
    (is_often_taken && cost + cost_of(test) <= EARLY_EXIT_COST).then_some(())?;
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
    let (adoption, flag) = (flow.adopt(callee, call.origin, opaque), flow.new_local());
    let own = |op: Op| Step { op, ..call };
    let test = || test.steps.iter().map(|step| adoption.step(*step));
    let repeated = |op: fn(RegClass, i32) -> Op, counts: PerClass<i32>| {
        RegClass::ALL
            .into_iter()
            .flat_map(move |class| std::iter::repeat_n(own(op(class, counts[class])), counts[class] as usize))
    };
    let steps = &mut flow[site].steps;
    steps.extend(repeated(|class, count| Op::Pick(class, (count - 1) as u16), inputs).chain(test()));
    steps.push(own(Op::set(flag)));
    let left = PerClass::from_fn(|class| inputs[class] + depth[class]);
    steps.extend(repeated(|class, _| Op::Drop(class), left));
    steps.push(own(Op::get(flag)));
    let quick = test().chain([own(Op::DROP)]).chain(rest.into_iter().map(|step| adoption.step(step)));
    let frequency = flow[site].frequency;
    let quick = flow.add(quick, End::Jump(after), frequency * share);
    let slow = flow.add([call], End::Jump(after), frequency * (1.0 - share).max(RARE_SHARE));
    flow[site].end = if arm == nonzero { End::branch(quick, slow) } else { End::branch(slow, quick) };
    Some(())
}
