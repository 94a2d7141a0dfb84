//! Infers the stack effect of a flow over all its paths.

use crate::code::*;

/// The effects of an operation other than a call.
pub(crate) fn op_effects(op: Op) -> Effects {
    let on = |class: RegClass, inputs: u32, outputs: u32| {
        let count = |n: u32| PerClass::from_fn(|other| if other == class { n } else { 0 });
        StackEffect { inputs: count(inputs), outputs: count(outputs) }
    };
    let (stack, side) = match op {
        Op::Lit(class, _) | Op::Get(class, _) => (on(class, 0, 1), SideEffects::NONE),
        Op::User(_) => (StackEffect::cells(0, 1), SideEffects::NONE),
        Op::Drop(class) | Op::Set(class, _) => (on(class, 1, 0), SideEffects::NONE),
        Op::Pick(class, n) => (on(class, u32::from(n) + 1, u32::from(n) + 2), SideEffects::NONE),
        Op::Roll(class, n) => (on(class, u32::from(n) + 1, u32::from(n) + 1), SideEffects::NONE),
        Op::Prim(prim) => {
            let side = match prim.kind() {
                PrimKind::Load(_) => SideEffects::READS | SideEffects::FAULTS,
                PrimKind::Store(_) => SideEffects::WRITES | SideEffects::FAULTS,
                _ => SideEffects::NONE,
            };
            (StackEffect::of_prim(prim), side)
        }
        Op::FaultIf(_) => (StackEffect::cells(1, 0), SideEffects::FAULTS),
        Op::Pointer(_) => (StackEffect::cells(0, 1), SideEffects::STACKS),
        Op::NonZero => (StackEffect::cells(1, 1), SideEffects::NONE),
        _ => return Effects::UNKNOWN,
    };
    Effects::new(Some(stack), side)
}

/// The effects of the last of `steps`. A literal before it may say what is fetched or caught.
pub(crate) fn step_effects(program: &Program, steps: &[Step], callee: &dyn Fn(DefId) -> Effects) -> Effects {
    let literal = match steps {
        [.., Step { op: Op::Lit(RegClass::Int, n), .. }, _] => Some(*n),
        _ => None,
    };
    let is_safe = literal.is_some_and(|address| program.is_safe(address, CELL))
        || matches!(steps, [.., Step { op: Op::User(_), .. }, _]);
    match (steps[steps.len() - 1].op, literal) {
        (Op::Call(id), Some(xt)) if program.is_catch(id) => {
            program.fixed_at(xt).map_or(Effects::UNKNOWN, |def| caught(callee(def.id)))
        }
        (Op::Call(id), _) => callee(id),
        (op @ Op::Prim(prim), _) if is_safe => match prim.kind() {
            PrimKind::Load(_) => Effects { side: SideEffects::READS, ..op_effects(op) },
            PrimKind::Store(_) => Effects { side: SideEffects::WRITES, ..op_effects(op) },
            _ => op_effects(op),
        },
        (op, _) => op_effects(op),
    }
}

/// The effects of `catch` on a known word.
///
/// Any word can throw, on Ctrl-C or a full stack, and a throw leaves the depths as they were. So the
/// effect is known only if the word leaves them so too, and has touched no item under its inputs.
fn caught(word: Effects) -> Effects {
    let with_code = |mut effect: StackEffect| {
        effect.outputs = if word.returns { effect.outputs } else { effect.inputs };
        effect.inputs[RegClass::Int] += 1;
        effect.outputs[RegClass::Int] += 1;
        effect
    };
    let reaches_deeper = word.side.has_any(SideEffects::REACHES_DEEPER);
    let stack = word.stack.map(with_code).filter(|effect| effect.inputs == effect.outputs && !reaches_deeper);
    let side = word.side
        | SideEffects::CATCHES
        | if reaches_deeper { SideEffects::STACKS } else { SideEffects::NONE };
    Effects { stack, usual: word.usual.map(with_code), returns: true, side }
}

/// The effect of the paths through the blocks that `include` accepts, if they agree.
///
/// `effect_of` gives the effect of the last of some steps and whether it returns, or `None` if that is unknown.
/// If no path exits, the inputs are those of all paths and there are no outputs.
pub(crate) fn stack_effect(
    flow: &Flow,
    include: impl Fn(BlockId) -> bool,
    effect_of: impl Fn(&[Step]) -> Option<(StackEffect, bool)>,
) -> Option<StackEffect> {
    let mut starts: Vec<Option<PerClass<i64>>> = vec![None; flow.blocks.len()];
    let (mut lowest, mut at_exit) = (PerClass([0i64; 2]), None);
    let mut waiting = vec![(BlockId(0), PerClass([0i64; 2]))];
    'blocks: while let Some((id, mut depth)) = waiting.pop() {
        match starts[id.index()].replace(depth) {
            Some(known) if known != depth => return None,
            Some(_) => continue,
            None => {}
        }
        let mut apply = |effect: StackEffect| {
            for class in RegClass::ALL {
                lowest[class] = lowest[class].min(depth[class] - i64::from(effect.inputs[class]));
                depth[class] += i64::from(effect.net(class));
            }
        };
        let block = &flow[id];
        for count in 1..=block.steps.len() {
            let (effect, returns) = effect_of(&block.steps[..count])?;
            apply(effect);
            if !returns {
                continue 'blocks;
            }
        }
        if matches!(block.end, End::Branch { .. } | End::Throw(_)) {
            apply(StackEffect::cells(1, 0));
        }
        if block.end == End::Exit && *at_exit.get_or_insert(depth) != depth {
            return None;
        }
        waiting.extend(block.end.successors().into_iter().filter(|to| include(*to)).map(|to| (to, depth)));
    }
    let at_exit = at_exit.unwrap_or(lowest);
    // Words that each double the effect of the last soon pass any real stack.
    let count = |n: i64| u32::try_from(n).ok().filter(|n| *n < 1 << 24);
    let mut effect = StackEffect::default();
    for class in RegClass::ALL {
        effect.inputs[class] = count(-lowest[class])?;
        effect.outputs[class] = count(at_exit[class] - lowest[class])?;
    }
    Some(effect)
}
