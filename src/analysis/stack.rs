//! Infers the stack effect of a flow over all its paths.

use crate::code::Class;
use crate::code::{
    Bank, BlockId, Body, DefId, Effects, End, Flow, Op, PerBank, Program, SideEffects, StackEffect, Step,
};

/// The effects of an operation other than a call.
pub(crate) fn op_effects(op: Op) -> Effects {
    let on = |bank: Bank, inputs: u32, outputs: u32| {
        let count = |n: u32| PerBank::from_fn(|other| if other == bank { n } else { 0 });
        StackEffect { inputs: count(inputs), outputs: count(outputs) }
    };
    let (stack, side) = match op {
        Op::Lit(bank, _) | Op::Get(bank, _) => (on(bank, 0, 1), SideEffects::NONE),
        Op::Drop(bank) | Op::Set(bank, _) => (on(bank, 1, 0), SideEffects::NONE),
        Op::Pick(bank, n) => (on(bank, u32::from(n) + 1, u32::from(n) + 2), SideEffects::NONE),
        Op::Roll(bank, n) => (on(bank, u32::from(n) + 1, u32::from(n) + 1), SideEffects::NONE),
        Op::Prim(prim) => {
            let side = match prim.class() {
                Class::Load(_) => SideEffects::READS | SideEffects::FAULTS,
                Class::Store(_) => SideEffects::WRITES | SideEffects::FAULTS,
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
        [.., Step { op: Op::Lit(Bank::Int, n), .. }, _] => Some(*n),
        _ => None,
    };
    match (steps[steps.len() - 1].op, literal) {
        (Op::Call(id), Some(xt)) if program.with(id, |def| matches!(def.body, Body::Catch)) => {
            program.fixed_at(xt).map_or(Effects::UNKNOWN, |def| caught(callee(def.id)))
        }
        (Op::Call(id), _) => callee(id),
        (op @ Op::Prim(prim), Some(address)) if program.is_safe(address, 8) => match prim.class() {
            Class::Load(_) => Effects { side: SideEffects::READS, ..op_effects(op) },
            Class::Store(_) => Effects { side: SideEffects::WRITES, ..op_effects(op) },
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
        effect.inputs[Bank::Int] += 1;
        effect.outputs[Bank::Int] += 1;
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
/// `effect_of` gives that of the last of some steps, and `None` for an unknown one. If no path
/// exits, the inputs are those of all paths and there are no outputs.
pub(crate) fn stack_effect(
    flow: &Flow,
    include: impl Fn(BlockId) -> bool,
    effect_of: impl Fn(&[Step]) -> Option<(StackEffect, bool)>,
) -> Option<StackEffect> {
    let mut starts: Vec<Option<PerBank<i64>>> = vec![None; flow.blocks.len()];
    let (mut lowest, mut at_exit) = (PerBank([0i64; 2]), None);
    let mut waiting = vec![(BlockId(0), PerBank([0i64; 2]))];
    'blocks: while let Some((id, mut depth)) = waiting.pop() {
        match starts[id.index()].replace(depth) {
            Some(known) if known != depth => return None,
            Some(_) => continue,
            None => {}
        }
        let mut apply = |effect: StackEffect| {
            for bank in Bank::ALL {
                lowest[bank] = lowest[bank].min(depth[bank] - i64::from(effect.inputs[bank]));
                depth[bank] += i64::from(effect.net(bank));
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
    for bank in Bank::ALL {
        effect.inputs[bank] = count(-lowest[bank])?;
        effect.outputs[bank] = count(at_exit[bank] - lowest[bank])?;
    }
    Some(effect)
}
